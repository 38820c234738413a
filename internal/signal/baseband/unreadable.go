package baseband

import (
	"slices"

	"recorderd/capture"
	"recorderd/timecode"
)

const (
	// readsToFollow is how often a signal must be decoded to count as being read.
	readsToFollow = 3
	// followMemory is after how many frames without it a signal has ended.
	followMemory = 30
	// comparedRows is how many rows of picture a row is compared with.
	comparedRows = 2
)

// followed is a place where a signal has been decoded.
type followed struct {
	reads int
	seen  int64 // the last frame in which it was there
}

func (f *followed) active(frame int64) bool {
	return f.reads >= readsToFollow && frame-f.seen <= followMemory
}

func (f *followed) read(frame int64) {
	if frame-f.seen > followMemory {
		f.reads = 0
	}
	f.reads = min(f.reads+1, readsToFollow)
	f.seen = frame
}

// lineWatch remembers which signal each line has been carrying.
type lineWatch struct {
	frame    int64 // counts only those with a picture
	lines    [626]followed
	signals  [626]capture.Waveforms
	failures []int // the lines of this frame whose signal is there but was not decoded
}

func (w *lineWatch) nextFrame() { w.failures = w.failures[:0] }

func (w *lineWatch) read(line int, signal capture.Waveforms) {
	if line < 0 || line >= len(w.lines) {
		return
	}
	if w.signals[line] != signal {
		w.signals[line] = signal
		w.lines[line] = followed{}
	}
	w.lines[line].read(w.frame)
}

func (w *lineWatch) follows(line int) bool {
	return line >= 0 && line < len(w.lines) && w.lines[line].active(w.frame)
}

// failed takes a line that it follows.
func (w *lineWatch) failed(line int) { w.failures = append(w.failures, line) }

// isPicture reports whether d.luma, which holds a row, resembles the rows below it that carry no signal.
func (d *Decoder) isPicture(picture []byte, row int) bool {
	compared := 0
	for below := row + 1; compared < comparedRows && below < searchedRows+comparedRows; below++ {
		if d.watch.follows(d.lineOfRow(below)) {
			continue
		}
		compared++
		d.loadRow(&d.below, picture, below)
		if d.luma.Resembles(&d.below) {
			return true
		}
	}
	return false
}

// unreadableLines ends a frame. A line that failed does not count if its data came another way.
func (d *Decoder) unreadableLines() (unreadable capture.Waveforms) {
	w := &d.watch
	for _, line := range w.failures {
		signal := w.signals[line]
		switch {
		case signal == capture.VITC && d.result.Timecodes[timecode.VITC] != timecode.Absent:
		case signal == capture.Teletext && d.sentOP47:
		case signal == capture.CaptionLine && !d.lacksCaptions():
		default:
			unreadable |= signal
			w.lines[line].seen = w.frame
		}
	}
	for field, c := range d.captions {
		if c.found && validPair(c.pair) {
			d.captionFields[field].read(w.frame)
		} else if unreadable&capture.CaptionLine != 0 && d.captionFields[field].active(w.frame) {
			d.captionFields[field].seen = w.frame
		}
	}
	w.frame++
	return unreadable
}

// lacksCaptions reports whether a field that was being read has no captions in this frame.
func (d *Decoder) lacksCaptions() bool {
	for field, c := range d.captions {
		sent := d.sent608[field].inFrame && d.sent608[field].packetText > 0
		if d.captionFields[field].active(d.watch.frame) && !sent && (!c.found || !validPair(c.pair)) {
			return true
		}
	}
	return false
}

// ltcWatch follows the channel that LTC was read from.
type ltcWatch struct {
	followed
	frame   int64
	channel int
	power   float64 // of the last frame that was read
	present int     // frames in a row
}

// unreadable reports whether LTC is there in a frame for which r has none.
func (w *ltcWatch) unreadable(r *Result, f capture.Format, audio, ahead []int32) bool {
	w.frame++
	if r.Timecodes[timecode.LTC] != timecode.Absent {
		w.read(w.frame)
		w.channel = r.LTCChannel
		w.power = power(audio, w.channel, 7*f.Channels)
		w.present++
		return false
	}
	halfBit := f.SampleRate / 4000
	if !w.active(w.frame) || r.CodedMask>>w.channel&1 != 0 || !w.loud(audio, f.Channels) ||
		!mayBeLTC(audio[w.channel:], f.Channels, halfBit) {
		w.present = 0
		return false
	}
	w.seen = w.frame
	w.present++
	// A word that the signal's start or end has cut short is not unreadable.
	return w.present >= readsToFollow && len(ahead) >= len(audio)/2 && w.loud(ahead, f.Channels) &&
		mayBeLTC(ahead[w.channel:], f.Channels, halfBit)
}

// loud reports whether each quarter of audio is within 20 dB of the LTC that was read.
func (w *ltcWatch) loud(audio []int32, channels int) bool {
	quarter := (len(audio)/channels + 3) / 4 * channels
	if quarter == 0 {
		return false
	}
	for part := range slices.Chunk(audio, quarter) {
		if power(part, w.channel, channels) <= w.power/100 {
			return false
		}
	}
	return true
}

// power is the mean square of the samples at first, first+step and so on.
func power(audio []int32, first, step int) float64 {
	sum := 0.0
	n := 0
	for i := first; i < len(audio); i += step {
		sum += float64(audio[i]) * float64(audio[i])
		n++
	}
	return sum / float64(max(n, 1))
}

// mayBeLTC is false for what may follow LTC on its track: speech and music, which lie
// lower and so change little in half a bit, and a pure tone.
func mayBeLTC(audio []int32, channels, halfBit int) bool {
	lag := halfBit * channels
	var squares, products, neighbours float64
	for i := lag; i+lag < len(audio); i += channels {
		v := float64(audio[i])
		around := (float64(audio[i-lag]) + float64(audio[i+lag])) / 2
		squares += v * v
		products += v * around
		neighbours += around * around
	}
	// In a tone, the mean of two such neighbours is a fixed multiple of the sample between them.
	unexplained := neighbours - products*products/max(squares, 1)
	return products < 0.4*squares && unexplained > 0.002*squares
}
