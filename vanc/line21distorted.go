package vanc

import (
	"math"
	"slices"
)

// The bits that are sampled: two zeros, the start bit, and the two bytes.
const (
	leadingBits = 3
	sampledBits = leadingBits + 16
)

// distortedLine21 reads a line with a ghost, a weak run-in or little bandwidth. Its bits have more than two
// levels, so it takes the timing that keeps them furthest from the threshold. Since that alone
// could fit a picture, the run-in must be pure and the parity right.
func (l *Luma) distortedLine21(sums *integral) ([2]byte, bool) {
	var best eye
	for start := 190.0; start < 300; start += 2 {
		e := sums.eyeAt(start)
		if e.opening > best.opening {
			best = e
		}
	}
	if best.opening < 0.15*best.swing || best.swing < line21Swing {
		return [2]byte{}, false
	}
	mean, amplitude, purity := l.runIn(max(int(best.start-7.5*line21Period), 0))
	level := (mean - best.low) / best.swing
	hasRunIn := purity > 0.6 && amplitude > 0.03*best.swing && amplitude < 0.9*best.swing && level > 0 && level < 0.8
	pair := [2]byte{byte(best.word), byte(best.word >> 8)}
	return pair, hasRunIn && oddParity(pair)
}

// eye is what one timing makes of a line.
type eye struct {
	start, low, swing float64
	// opening is the least distance of a bit from the threshold, or 0 if the leading bits are wrong.
	opening float64
	word    uint16
}

// eyeAt samples the middle of each bit, if the start bit rises at start.
func (s *integral) eyeAt(start float64) eye {
	var levels [sampledBits]float64
	level := func(i int) float64 {
		from := start + (float64(i-leadingBits+1)+0.25)*line21Period
		return s.mean(from, from+0.5*line21Period)
	}
	if level(2)-max(level(0), level(1)) < line21Swing/2 {
		return eye{}
	}
	for i := range levels {
		levels[i] = level(i)
	}
	e := eye{start: start, low: slices.Min(levels[:]), opening: math.Inf(1)}
	e.swing = slices.Max(levels[:]) - e.low
	threshold := e.low + e.swing/2
	for i, v := range levels {
		one := v > threshold
		if i < leadingBits && one != (i == leadingBits-1) {
			return eye{}
		}
		if i >= leadingBits && one {
			e.word |= 1 << (i - leadingBits)
		}
		e.opening = min(e.opening, math.Abs(v-threshold))
	}
	return e
}
