package timecode

import (
	"math/bits"
	"slices"
)

// ltcFloor is the least swing that counts as a signal: peaks of -72 dBFS.
const ltcFloor = 1 << 31 / 2000

// slicer is a way of finding the edges of LTC.
type slicer struct {
	// unsmoothed is for LTC that has leaked from another track. That is only a spike at each edge.
	unsmoothed bool
	// before and after are the quarters to subtract of the audio a quarter of a bit away. That restores
	// lost treble, without which ones are weaker than zeros and out of step with them.
	before, after int32
	// margin is how far the two slicing levels lie from the signal's extremes, in sixteenths of its swing.
	margin int32
}

// slicers are tried in this order. Each suits another kind of wear.
var slicers = [...]slicer{
	{margin: 6},
	{before: 2, margin: 7},
	{unsmoothed: true, margin: 4},
	{before: 2, after: 3, margin: 6},
}

// smooth takes out hiss, with a running mean over a fifth of a bit. It reports false if the audio is silent.
// The result is halved, so that differences fit.
func (d *LTCDecoder) smooth(audio []int32) bool {
	if len(audio) == 0 {
		return false
	}
	out := slices.Grow(d.smoothed[:0], len(audio))[:len(audio)]
	d.smoothed = out
	shift := bits.Len(uint(d.period/5)|1) - 1
	taps := 1 << shift
	sum := int64(audio[0]) << shift
	low := audio[0]
	high := audio[0]
	for i, v := range audio {
		sum += int64(v) - int64(audio[max(i-taps, 0)])
		out[i] = int32(sum >> (shift + 1))
		low = min(low, v)
		high = max(high, v)
	}
	return int64(high)-int64(low) >= ltcFloor
}

// filter returns the signal that s slices, from some audio and the same audio smoothed.
func (d *LTCDecoder) filter(audio, in []int32, s slicer) []int32 {
	if !s.unsmoothed && s.before == 0 {
		return in
	}
	out := slices.Grow(d.filtered[:0], len(in))[:len(in)]
	d.filtered = out
	if s.unsmoothed {
		for i, v := range audio {
			out[i] = v / 2
		}
		return out
	}
	lag := max(int(d.period/4), 1)
	for i, v := range in {
		out[i] = v>>2 - in[max(i-lag, 0)]>>4*s.before - in[min(i+lag, len(in)-1)]>>4*s.after
	}
	return out
}

// findEdges lists the samples, from start, at which audio that has been given to smooth crosses the slicing level.
// That level follows the signal every few bits, which takes care of level, offset and hum.
func (d *LTCDecoder) findEdges(audio []int32, s slicer, start, end int) {
	d.edges = d.edges[:0]
	signal := d.filter(audio[start:end], d.smoothed[start:end], s)
	side := 0
	block := max(int(3*d.period), 1)
	for from := 0; from < len(signal); from += block {
		to := min(from+block, len(signal))
		low := signal[from]
		high := signal[from]
		for _, v := range signal[max(to-block, 0):to] {
			low = min(low, v)
			high = max(high, v)
		}
		if high-low < ltcFloor/2 {
			side = 0
			continue
		}
		margin := (high - low) / 16 * s.margin
		above := high - margin
		below := low + margin
		for i, v := range signal[from:to] {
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
