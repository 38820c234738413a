package vanc

import (
	"encoding/binary"
	"math"
)

// These limits, in ten-bit codes, tell a signal from the noise of a tape. In doubt a line counts as a signal.
const (
	levelTolerance = 4  // of the blanking level itself
	strongestNoise = 50 // RMS; VHS has about half of that
)

// moments returns the mean and the standard deviation of samples, whose number is even.
func moments(samples []uint16) (mean, deviation float64) {
	var sum, squares int
	for i := 1; i < len(samples); i += 2 {
		a := int(samples[i-1])
		b := int(samples[i])
		sum += a + b
		squares += a*a + b*b
	}
	n := float64(len(samples))
	mean = float64(sum) / n
	return mean, math.Sqrt(max(float64(squares)/n-mean*mean, 0))
}

// moreThanNoise reports whether samples hold more than noise about a level: another level, a large
// swing, a pulse or a pattern. Noise of little bandwidth strays further by chance, and needs a slack above 1.
func moreThanNoise(samples []uint16, level, slack float64) bool {
	mean, deviation := moments(samples)
	if math.Abs(mean-level) > levelTolerance+0.4*slack*deviation || deviation > strongestNoise {
		return true
	}
	reach := 2*levelTolerance + 5.5*deviation
	lowest := int(mean - reach)
	span := uint(2*reach + 1)
	for _, v := range samples {
		if uint(int(v)-lowest) > span {
			return true
		}
	}
	return deviation >= levelTolerance && strongestEcho(samples, mean) > 0.26*slack*deviation*deviation
}

// strongestEcho is the largest covariance of samples with those 8, 11, 19 or 27 later. At such a distance noise
// no longer resembles itself. Bits do, and so does a tone of any frequency at one of the four.
func strongestEcho(samples []uint16, mean float64) float64 {
	const longest = 27
	var sum, at8, at11, at19, at27 int
	centre := int(mean + 0.5)
	for i := longest; i < len(samples); i++ {
		v := int(samples[i]) - centre
		sum += v
		at8 += v * int(samples[i-8])
		at11 += v * int(samples[i-11])
		at19 += v * int(samples[i-19])
		at27 += v * int(samples[i-longest])
	}
	offset := float64(sum) * mean
	largest := max(float64(max(at8, at11, at19, at27))-offset, offset-float64(min(at8, at11, at19, at27)))
	return largest / float64(len(samples)-longest)
}

// HasSignal reports whether l holds more than noise about blanking level.
func (l *Luma) HasSignal() bool { return moreThanNoise(l[:], black, 1) }

// HasWaveform is like HasSignal, but a line that keeps to any one level has none.
func (l *Luma) HasWaveform() bool {
	mean, deviation := moments(l[:])
	return deviation > 2*levelTolerance && moreThanNoise(l[:], mean, 1) ||
		deviation > strongestNoise/2 && l.HasSignal()
}

// Resembles reports whether two lines differ less than neighbouring rows of a picture do.
func (l *Luma) Resembles(other *Luma) bool {
	_, deviation := moments(l[:])
	squares := 0
	for i, v := range l {
		difference := int(v) - int(other[i])
		squares += difference * difference
	}
	return math.Sqrt(float64(squares)/sdWidth) < 0.8*deviation
}

// HasColor reports whether the chroma of a standard-definition v210 line holds more than noise.
func HasColor(v210 []byte) bool {
	const (
		lineBytes = sdWidth / 6 * 16
		chroma    = 1 | 1<<20 | 1<<42 // in each eight bytes
		slack     = 1.9
	)
	if len(v210) < lineBytes {
		return false
	}
	line := (*[lineBytes]byte)(v210)
	var differs uint64
	for at := 0; at < lineBytes; at += 16 {
		differs |= binary.LittleEndian.Uint64(line[at:]) ^ noColour*chroma
		differs |= binary.LittleEndian.Uint64(line[at+8:]) ^ noColour*chroma
	}
	if differs&(0x3ff*chroma) == 0 {
		return false
	}
	var cb, cr [sdWidth / 2]uint16
	for group := range sdWidth / 6 {
		first := binary.LittleEndian.Uint64(line[16*group:])
		second := binary.LittleEndian.Uint64(line[16*group+8:])
		cb[3*group] = uint16(first & 0x3ff)
		cr[3*group] = uint16(first >> 20 & 0x3ff)
		cb[3*group+1] = uint16(first >> 42 & 0x3ff)
		cr[3*group+1] = uint16(second & 0x3ff)
		cb[3*group+2] = uint16(second >> 20 & 0x3ff)
		cr[3*group+2] = uint16(second >> 42 & 0x3ff)
	}
	return moreThanNoise(cb[:], noColour, slack) || moreThanNoise(cr[:], noColour, slack)
}
