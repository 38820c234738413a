package timecode

import (
	"math"
)

const (
	syncHalves = 24 // the twelve ones of the sync word
	// maxJitter is how far, in bits, an edge may be from its place in a word that is beyond doubt.
	maxJitter = 0.13
)

// LTCWord is a word of linear timecode and the samples that it spans.
type LTCWord struct {
	Word       Word
	Start, End int
	// Jitter is how far the worst edge was from its place, in bits.
	Jitter float64
}

// Doubtful reports whether a bit of w may be wrong. LTC has no checksum, so only its neighbours can confirm it.
func (w LTCWord) Doubtful() bool { return w.Jitter > maxJitter }

// LTCDecoder finds linear timecode in mono audio: at any level from -66 dBFS up,
// in either polarity and direction, and from 0.75 to 1.9 times its speed. It
// remembers nothing between calls, and never guesses a word that it did not read.
type LTCDecoder struct {
	period             float64 // samples a bit at the proper speed
	smoothed, filtered []int32
	edges              []int
}

// NewLTCDecoder returns a decoder for audio at sampleRate with pictures at base.
func NewLTCDecoder(sampleRate, base int) *LTCDecoder {
	if base > 30 {
		base /= 2
	}
	return &LTCDecoder{period: float64(sampleRate) / float64(max(base, 1)*ltcBits)}
}

// WordSamples is about how long a word is at the proper speed.
func (d *LTCDecoder) WordSamples() int { return int(d.period * ltcBits) }

// Plausible is a quick test of about eight bits' worth of audio, for skipping
// channels of silence, noise, programme or line-up tone without a Find.
func (d *LTCDecoder) Plausible(audio []int32) bool {
	if !d.smooth(audio) {
		return false
	}
	d.findEdges(audio, slicers[0], 0, len(audio))
	shortest, longest, ok := d.gapsFit()
	if !ok {
		// Without treble, the edges of ones are missing. Programme is like that too, so the speed must be right.
		if len(d.edges) < 3 || float64(len(d.edges))*d.period > 2*float64(len(audio)) {
			return false
		}
		d.findEdges(audio, slicers[1], 0, len(audio))
		shortest, longest, ok = d.gapsFit()
		if !ok || float64(shortest) < 0.35*d.period || float64(longest) > 1.15*d.period {
			return false
		}
	}
	if 2*longest > 3*shortest {
		return true
	}
	// Even gaps are a run of equal bits, or a tone. Only for a tone is each
	// sample a fixed multiple of the sum of its neighbours.
	var xx, xy, yy float64
	lag := shortest/4 + 1
	for i := shortest; i+lag < len(audio); i += 2 {
		x := float64(audio[i])
		y := float64(audio[i-lag]) + float64(audio[i+lag])
		xx += x * x
		xy += x * y
		yy += y * y
	}
	return xy*xy < 0.999*xx*yy
}

// gapsFit returns the least and greatest gap between edges, and whether LTC can have those.
func (d *LTCDecoder) gapsFit() (shortest, longest int, ok bool) {
	shortest = math.MaxInt
	for i := 2; i < len(d.edges); i++ {
		gap := d.edges[i] - d.edges[i-1]
		shortest = min(shortest, gap)
		longest = max(longest, gap)
	}
	inRange := float64(shortest) >= d.period/5 && float64(longest) <= 1.7*d.period
	return shortest, longest, len(d.edges) >= 4 && inRange && longest <= 4*shortest
}

// Find returns the word that spans one sample of the audio. It needs that
// word's 64 data bits and the sync word on one side of them.
func (d *LTCDecoder) Find(audio []int32, at int) (word LTCWord, found bool) {
	if !d.smooth(audio) {
		return word, false
	}
	for i, s := range slicers {
		if i > 0 && !d.promises(audio, at, s) {
			continue
		}
		d.findEdges(audio, s, 0, len(audio))
		w, ok := d.findInEdges(len(audio), at)
		if ok && (!found || w.Jitter < word.Jitter) {
			word = w
			found = true
		}
		if found && !word.Doubtful() {
			break
		}
	}
	return word, found
}

// promises tries a slicer on the 24 bits around a sample, so that programme costs little.
func (d *LTCDecoder) promises(audio []int32, at int, s slicer) bool {
	reach := int(12 * d.period)
	middle := min(max(at, 0), len(audio))
	d.findEdges(audio, s, max(middle-reach, 0), min(middle+reach, len(audio)))
	wrong := 0
	for i := 1; i < len(d.edges); i++ {
		if gap := float64(d.edges[i] - d.edges[i-1]); gap < d.period/4 || gap > 1.4*d.period {
			wrong++
		}
	}
	return len(d.edges) >= 8 && wrong <= 2 // the filter has false edges at its ends
}

func (d *LTCDecoder) findInEdges(samples, at int) (word LTCWord, found bool) {
	d.edges = append(d.edges, samples) // which ends the last bit
	e := d.edges
	settled := false
	for i := 2; i+syncHalves+1 < len(e); i++ {
		end := i + syncHalves
		period := float64(e[end]-e[i]) / (syncHalves / 2)
		if !d.whole(i-1, period) || !d.whole(end, period) || period < d.period/2.2 || period > d.period*1.6 ||
			!d.halves(i, end, period) {
			continue
		}
		// The ones have two zeros on the side of their own word, and a zero and a one on the other.
		before := d.whole(i-2, period)
		after := d.whole(end+1, period)
		if before == after {
			continue
		}
		var w LTCWord
		var ok, enclosed bool
		switch {
		case before && d.spans(at, e[i], -66, 14, period):
			w, ok, enclosed = d.ownWord(i-2, -1, period)
			w.End = e[end] + int(2*period)
		case after && d.spans(at, e[end], -14, 66, period):
			w, ok, enclosed = d.ownWord(end+2, 1, period)
			w.End = w.Start
			w.Start = e[i] - int(2*period)
		}
		if before && at >= e[end]+int(2*period) {
			w, ok = d.unfinishedWord(end+3, period, samples)
			enclosed = false
		}
		// The margin closes any gap that rounding leaves between two words.
		margin := int(period)
		if ok && at >= w.Start-margin && at < w.End {
			// Digits that are not BCD can imitate a sync word, so a word with one
			// at each end wins, and after that one that runs forwards.
			if enclosed && before {
				return w, true
			}
			if enclosed || !settled && (!found || before) {
				word = w
				found = true
				settled = enclosed
			}
		}
	}
	return word, found
}

// spans reports whether at may lie between two distances, in bits, from a sample.
func (d *LTCDecoder) spans(at, origin int, from, to, period float64) bool {
	x := float64(at-origin) / period
	return x > 1.2*from && x < 1.2*to
}

// whole reports whether the gap after edge i is a whole bit.
func (d *LTCDecoder) whole(i int, period float64) bool {
	if i+1 >= len(d.edges) {
		return false
	}
	gap := float64(d.edges[i+1] - d.edges[i])
	return gap >= 0.75*period && gap < 1.35*period
}

// halves reports whether every gap between two edges is half a bit.
func (d *LTCDecoder) halves(from, to int, period float64) bool {
	for i := from; i < to; i++ {
		if gap := float64(d.edges[i+1] - d.edges[i]); gap < 0.25*period || gap >= 0.75*period {
			return false
		}
	}
	return true
}

// biphase reads bits from edge to edge, in either direction, following the speed.
type biphase struct {
	edges    []int
	at, step int
	period   float64
	jitter   float64 // of the worst edge so far
}

// gap is the distance to the nth edge ahead in bits, or 0 if there is none.
func (b *biphase) gap(n int) float64 {
	i := b.at + n*b.step
	if i < 0 || i >= len(b.edges) {
		return 0
	}
	return float64((b.edges[i]-b.edges[b.at])*b.step) / b.period
}

func (b *biphase) next() (bit uint64, ok bool) {
	length := b.gap(1)
	if length < 0.75 {
		if length < 0.25 {
			return 0, false
		}
		bit = 1
		length = b.gap(2)
	}
	if length < 0.75 || length > 1.3 {
		return 0, false
	}
	b.jitter = max(b.jitter, math.Abs(length-1), math.Abs(b.gap(1)-length/float64(1+bit)))
	b.at += b.step * int(1+bit)
	b.period *= 1 + (length-1)/8
	return bit, true
}

// read reads count bits, the first highest.
func (b *biphase) read(count int) (value uint64, ok bool) {
	for range count {
		bit, ok := b.next()
		if !ok {
			return 0, false
		}
		value = value<<1 | bit
	}
	return value, true
}

// ownWord reads from the edge between a sync word and its data, bit 63 first.
// Start is the far end of the data, and enclosed says that a sync word is there too.
func (d *LTCDecoder) ownWord(edge, step int, period float64) (w LTCWord, ok, enclosed bool) {
	b := biphase{edges: d.edges, at: edge, step: step, period: period}
	data, ok := b.read(63)
	if !ok {
		return w, false, false
	}
	// Bit 0 may have no outer edge, where the timecode or the audio begins.
	data <<= 1
	if length := b.gap(1); length < 0.75 {
		if length < 0.25 || b.gap(2) < 0.7 {
			return w, false, false
		}
		data |= 1
		b.jitter = max(b.jitter, math.Abs(length-0.5))
	} else {
		b.jitter = max(b.jitter, 1-length)
	}
	w = LTCWord{Word: WordFromBits(data), Start: d.edges[b.at] + step*int(b.period), Jitter: b.jitter}
	beyond, _ := b.read(1 + 16)
	return w, true, uint16(beyond) == ltcSync
}

// unfinishedWord reads on from the end of a sync word, for a word whose own
// sync word lies beyond the end of the audio.
func (d *LTCDecoder) unfinishedWord(edge int, period float64, samples int) (LTCWord, bool) {
	if edge >= len(d.edges) || float64(samples-d.edges[edge]) > (ltcBits+2)*period {
		return LTCWord{}, false
	}
	b := biphase{edges: d.edges, at: edge, step: 1, period: period}
	var data uint64
	n := 0
	for ; n < ltcBits; n++ {
		bit, ok := b.next()
		if !ok {
			break
		}
		if n < 64 {
			data |= bit << n
		} else if bit != ltcSync>>(n-64)&1 {
			return LTCWord{}, false
		}
	}
	// A steady tone reads as zeros, so those count only once the ones have begun.
	if n < 64 || data == 0 && n < 68 || float64(samples-d.edges[b.at]) > 2*period {
		return LTCWord{}, false
	}
	end := d.edges[b.at] + int(float64(ltcBits-n)*b.period)
	return LTCWord{Word: WordFromBits(data), Start: d.edges[edge], End: end, Jitter: b.jitter}, true
}
