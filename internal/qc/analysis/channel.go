package analysis

import (
	"math"

	"recorderd/internal/qc/scope"
)

// Levels are RMS, in dBFS.
const (
	// A channel under silent holds nothing. One over audible holds programme, unless it is hiss.
	silent  = -60
	audible = -50
)

// channel is what is measured of one audio channel of the source, in the current frame.
type channel struct {
	// number counts the stored channels from 1. It is 0 for a channel that is not stored.
	number int

	// samples have 1 as full scale. They are nil if the frame's audio is missing, or is not audio.
	samples, buffer []float32
	loudness        scope.Loudness
	level           float64
	lowest, highest float32
	// brightness is the power of the differences between samples over that of the samples. White noise has 2.
	brightness float64

	isTone, isTimecode, isCoded bool

	// ltcLevel is the level at which timecode was last decoded from it, which counts up to the frame ltcUntil.
	ltcLevel float64
	ltcUntil int64
}

func (c *channel) measure(audio []int32, index, stride int) {
	n := len(audio) / stride
	if cap(c.buffer) < n {
		c.buffer = make([]float32, n+n/8)
	}
	c.samples = c.buffer[:n]
	var lowest, highest int32
	var squares, steps, before float64
	if n > 0 {
		before = float64(audio[index])
	}
	for i := range c.samples {
		sample := audio[index+i*stride]
		lowest = min(lowest, sample)
		highest = max(highest, sample)
		v := float64(sample)
		squares += v * v
		steps += (v - before) * (v - before)
		before = v
		c.samples[i] = float32(v * (1.0 / (1 << 31)))
	}
	c.lowest = float32(lowest) / (1 << 31)
	c.highest = float32(highest) / (1 << 31)
	c.loudness = scope.NewLoudness(max(-float64(lowest), float64(highest)), squares, n)
	c.level = c.loudness.RMS()
	c.brightness = steps / max(squares, 1)
}

// exempt keeps the frame out of every check.
func (c *channel) exempt() {
	c.samples = nil
	c.level = scope.Floor
}

// dominatedByTimecode reports whether LTC dominates the frame. Timecode that only leaks into programme does not.
func (c *channel) dominatedByTimecode(frame int64, rate int) bool {
	const leastBrightness, levelRange = 0.015, 6 // the brightness of 1 kHz, the lower pitch of LTC
	scale := float64(rate) / 48000
	if c.level < silent || c.brightness*scale*scale < leastBrightness {
		return false
	}
	return frame < c.ltcUntil && math.Abs(c.level-c.ltcLevel) < levelRange || hasTimecodePulses(c.samples, rate)
}

// hasTimecodePulses reports whether the samples cross zero as LTC does: after whole bits and half bits, and seldom
// else. It finds the timecode that the decoder has not locked to yet.
func hasTimecodePulses(samples []float32, rate int) bool {
	// A bit lasts from 1/2400 s at 30 frames a second to 1/1920 s at 24.
	shortest := rate / 2400
	longest := rate / 1920
	var halves, wholes, others int
	last := 0
	for i := 1; i < len(samples) && others <= 8; i++ {
		if (samples[i] < 0) == (samples[i-1] < 0) {
			continue
		}
		switch length := i - last; {
		case length >= shortest-2 && length <= longest+2:
			wholes++
		case length >= shortest/2-2 && length <= longest/2+2:
			halves++
		default:
			others++
		}
		last = i
	}
	return others <= 8 && halves >= 6 && wholes >= 12 && (2*wholes+halves)*longest > len(samples)*3/2
}

// correlation is 1 if two channels are the same but for level, and -1 if one is inverted.
func correlation(a, b *channel) float64 {
	var even, odd float32
	left := a.samples
	right := b.samples[:len(left)]
	for i := 1; i < len(left); i += 2 {
		even += left[i-1] * right[i-1]
		odd += left[i] * right[i]
	}
	return float64(even+odd) / (float64(len(left)) / 2 * math.Pow(10, (a.level+b.level)/20))
}
