package loudness

import "math"

// The signal is oversampled four times (BS.1770 annex 2), with a windowed sinc.
const (
	oversampling = 4
	taps         = 16
)

// phases interpolate at 1/4, 2/4 and 3/4 of the way between the two middle taps.
var phases = func() (filters [oversampling - 1][taps]float32) {
	for p := range filters {
		for i := range filters[p] {
			x := math.Pi * (float64(i-(taps/2-1)) - float64(p+1)/oversampling)
			window := 0.5 + 0.5*math.Cos(x/(taps/2+1))
			filters[p][i] = float32(math.Sin(x) / x * window)
		}
	}
	return filters
}()

// truePeak follows the highest level of one channel.
type truePeak struct {
	highest float32
	// samples begins with the last taps samples of the call before.
	samples []float32
}

// add interpolates only beside a crest that comes within 6 dB of the highest so far, since no other can beat that.
func (t *truePeak) add(samples []float32) {
	t.samples = append(t.samples, samples...)
	s := t.samples
	if len(s) <= taps {
		return
	}
	for _, v := range samples {
		if v > t.highest || -v > t.highest {
			t.highest = abs(v)
		}
	}
	least := t.highest / 2
	for i := taps / 2; i < len(s)-taps/2; i++ {
		v := s[i]
		isCrest := v > least && v >= s[i-1] && v > s[i+1] || v < -least && v <= s[i-1] && v < s[i+1]
		if isCrest {
			t.interpolate((*[taps]float32)(s[i-taps/2:]))
			t.interpolate((*[taps]float32)(s[i-taps/2+1:]))
		}
	}
	t.samples = append(s[:0], s[len(s)-taps:]...)
}

func (t *truePeak) interpolate(s *[taps]float32) {
	var first, second, third float32
	for i, v := range s {
		first += v * phases[0][i]
		second += v * phases[1][i]
		third += v * phases[2][i]
	}
	for _, v := range [...]float32{first, second, third} {
		if abs(v) > t.highest {
			t.highest = abs(v)
		}
	}
}

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }
