package timecode

import (
	"math"
	"math/bits"
	"slices"
)

const (
	ltcFloor   = 1 << 31 / 2000 // least swing that counts as a signal: peaks of -72 dBFS
	syncHalves = 24             // the twelve ones of the sync word
)

// LTCWord is a word of linear timecode and the samples that it spans.
type LTCWord struct {
	Word       Word
	Start, End int
}

// LTCDecoder finds linear timecode in mono audio: at any level from -66 dBFS up,
// in either polarity and direction, and from 0.75 to 1.9 times its speed. It
// remembers nothing between calls, and never guesses a word that it did not read.
type LTCDecoder struct {
	period float64 // samples a bit at the proper speed
	smooth []int32
	edges  []int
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

// findEdges lists the samples at which the audio crosses the slicing level. The slicing level
// follows the signal every few bits, which takes care of level, offset and hum.
func (d *LTCDecoder) findEdges(audio []int32) {
	d.edges = d.edges[:0]
	if len(audio) == 0 {
		return
	}
	smooth := slices.Grow(d.smooth[:0], len(audio))[:len(audio)]
	d.smooth = smooth
	// A running mean over a fifth of a bit takes out hiss.
	shift := bits.Len(uint(d.period/5)|1) - 1
	taps := 1 << shift
	sum := int64(audio[0]) << shift
	for i, v := range audio {
		sum += int64(v) - int64(audio[max(i-taps, 0)])
		smooth[i] = int32(sum >> (shift + 1)) // halved, so that differences fit
	}
	side := 0
	block := max(int(3*d.period), 1)
	for from := 0; from < len(smooth); from += block {
		to := min(from+block, len(smooth))
		low := smooth[from]
		high := smooth[from]
		for _, v := range smooth[max(to-block, 0):to] {
			low = min(low, v)
			high = max(high, v)
		}
		if high-low < ltcFloor/2 {
			side = 0
			continue
		}
		margin := (high - low) / 8 * 3
		above := high - margin
		below := low + margin
		for i, v := range smooth[from:to] {
			if side <= 0 && v > above {
				side = 1
				d.edges = append(d.edges, from+i)
			} else if side >= 0 && v < below {
				side = -1
				d.edges = append(d.edges, from+i)
			}
		}
	}
}

// Plausible is a quick test of about eight bits' worth of audio, for skipping
// channels of silence, noise, programme or line-up tone without a Find.
func (d *LTCDecoder) Plausible(audio []int32) bool {
	d.findEdges(audio)
	if len(d.edges) < 4 {
		return false
	}
	shortest := math.MaxInt
	longest := 0
	for i := 2; i < len(d.edges); i++ {
		gap := d.edges[i] - d.edges[i-1]
		shortest = min(shortest, gap)
		longest = max(longest, gap)
	}
	if float64(shortest) < d.period/5 || float64(longest) > 1.7*d.period || longest > 4*shortest {
		return false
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

// Find returns the word that spans one sample of the audio. It needs that
// word's 64 data bits and the sync word on one side of them.
func (d *LTCDecoder) Find(audio []int32, at int) (word LTCWord, found bool) {
	d.findEdges(audio)
	d.edges = append(d.edges, len(audio)) // which ends the last bit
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
			w, ok = d.unfinishedWord(end+3, period, len(audio))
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
	b := biphase{d.edges, edge, step, period}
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
	}
	w = LTCWord{Word: WordFromBits(data), Start: d.edges[b.at] + step*int(b.period)}
	beyond, _ := b.read(1 + 16)
	return w, true, uint16(beyond) == ltcSync
}

// unfinishedWord reads on from the end of a sync word, for a word whose own
// sync word lies beyond the end of the audio.
func (d *LTCDecoder) unfinishedWord(edge int, period float64, samples int) (LTCWord, bool) {
	if edge >= len(d.edges) || float64(samples-d.edges[edge]) > (ltcBits+2)*period {
		return LTCWord{}, false
	}
	b := biphase{d.edges, edge, 1, period}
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
	return LTCWord{WordFromBits(data), d.edges[edge], d.edges[b.at] + int(float64(ltcBits-n)*b.period)}, true
}
