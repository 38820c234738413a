package baseband

import (
	"recorderd/capture"
	"recorderd/timecode"
)

// ltcFinder looks for linear timecode on every channel. Each frame gets the word
// that covers its middle, since the frame holds more of that word than of any other.
type ltcFinder struct {
	decoder        *timecode.LTCDecoder
	channels, base int

	past    [3][]int32 // the audio of the frames before, oldest first
	mono    []int32
	channel int  // where timecode was last found, or -1
	turn    int  // selects the channel to search in full, even if a quick probe finds no LTC there
	started bool // false for the first frame
	bias    int  // moves the middle away from a word's end that lies close to it

	position int64 // of this frame's first sample
	history  ltcHistory
	// faint counts the frames whose LTC was faint, less those whose LTC was not.
	faint int64
}

func newLTCFinder(f capture.Format) *ltcFinder {
	base := f.Rate.Base()
	return &ltcFinder{decoder: timecode.NewLTCDecoder(f.SampleRate, base), channels: f.Channels, base: base, channel: -1}
}

// find returns the frame's word and its channel.
func (f *ltcFinder) find(audio, ahead []int32) (timecode.Word, int) {
	word, channel := f.search(audio, ahead)
	if word != timecode.Absent {
		f.weigh(audio, channel)
	}
	f.past = [...][]int32{f.past[1], f.past[2], append(f.past[0][:0], audio...)}
	f.started = true
	f.position += int64(len(audio) / f.channels)
	f.turn = (f.turn + 1) % (4 * f.channels)
	return word, channel
}

// weigh judges the LTC's level by its edges, since lower audio on the same channel may be much louder.
func (f *ltcFinder) weigh(audio []int32, channel int) {
	const faintEdge = 1 << 31 / 100 // -40 dBFS
	lag := 2 * f.channels
	var steepest int64
	for i := channel + lag; i < len(audio)/4; i += f.channels {
		step := int64(audio[i]) - int64(audio[i-lag])
		steepest = max(steepest, step, -step)
	}
	if steepest < faintEdge {
		f.faint++
	} else {
		f.faint--
	}
}

// isFaint reports whether most of the LTC so far was faint. Worn LTC that fades now and then is not.
func (f *ltcFinder) isFaint() bool { return f.faint > 0 }

func (f *ltcFinder) search(audio, ahead []int32) (timecode.Word, int) {
	if len(audio) < f.channels {
		return timecode.Absent, 0
	}
	if f.channel >= 0 {
		if w, ok := f.read(f.channel, audio, ahead); ok {
			return w, f.channel
		}
	}
	probe := f.decoder.WordSamples() / 10
	for channel := range f.channels {
		if channel == f.channel {
			continue
		}
		if f.started && f.turn != 4*channel {
			from := len(audio) / f.channels / 2
			f.mono = f.gather(f.mono[:0], audio, channel, from, from+probe)
			if !f.decoder.Plausible(f.mono) {
				continue
			}
		}
		if w, ok := f.read(channel, audio, ahead); ok {
			f.channel = channel
			return w, channel
		}
	}
	f.bias = 0
	return timecode.Absent, 0
}

// gather appends one channel's samples between from and to, as far as audio has them.
func (f *ltcFinder) gather(mono, audio []int32, channel, from, to int) []int32 {
	step := f.channels
	end := min(to, len(audio)/step) * step
	for i := max(from, 0)*step + channel; i < end; i += step {
		mono = append(mono, audio[i])
	}
	return mono
}

func (f *ltcFinder) read(channel int, audio, ahead []int32) (timecode.Word, bool) {
	samples := len(audio) / f.channels
	middle := samples / 2
	if f.base > 30 {
		// A word's data lasts 1.6 frames, and only one frame ahead is known.
		middle = samples * 3 / 8
	}
	reach := f.decoder.WordSamples() * 3 / 2
	start := 0 // of each part, from the start of this frame
	for _, part := range f.past {
		start -= len(part) / f.channels
	}
	origin := max(start, middle-reach)
	f.mono = f.mono[:0]
	for _, part := range [...][]int32{f.past[0], f.past[1], f.past[2], audio, ahead} {
		f.mono = f.gather(f.mono, part, channel, middle-reach-start, middle+reach-start)
		start += len(part) / f.channels
	}
	middle -= origin
	found, ok := f.decoder.Find(f.mono, middle+f.bias)
	if !ok || !f.confirm(found, f.position+int64(origin)) {
		return timecode.Absent, false
	}
	from := found.Start
	to := found.End
	if f.base > 30 {
		half := (from + to) / 2
		second := middle+f.bias >= half
		found.Word = found.Word.Marked(f.base, second)
		if second {
			from = half
		} else {
			to = half
		}
	}
	// Without this, jitter would make timecode that is half a frame out repeat and skip.
	switch near := samples / 100; {
	case middle-from < near:
		f.bias = 2 * near
	case to-middle < near:
		f.bias = -2 * near
	default:
		f.bias = 0
	}
	return found.Word, true
}

// confirm reports whether a word that was found in f.mono, which begins at a position, can be trusted.
func (f *ltcFinder) confirm(found timecode.LTCWord, position int64) bool {
	word := placeWord(found, position)
	trusted := !found.Doubtful() || f.history.confirms(word, f.base)
	f.history.add(word)
	if trusted {
		return true
	}
	// The first word after a gap or an edit can be confirmed only by the next.
	next, ok := f.decoder.Find(f.mono, found.End+(found.End-found.Start)/2)
	return ok && word.sameFlagsAndUserBits(next.Word, f.base) && word.counts(placeWord(next, position), 1, f.base)
}
