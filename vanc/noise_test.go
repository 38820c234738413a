package vanc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// tapeNoise has a bandwidth, as a tape's has.
func tapeNoise(r *rand.Rand, rms, megahertz float64) (s signal) {
	k := 1 - math.Exp(-2*math.Pi*megahertz/13.5)
	level := rms * r.NormFloat64()
	for i := range s {
		level += k * (rms*math.Sqrt((2-k)/k)*r.NormFloat64() - level)
		s[i] = level
	}
	return s
}

func (s *signal) luma() (l Luma) {
	for i, v := range s {
		l[i] = uint16(min(max(black+v+0.5, 4), 1019))
	}
	return l
}

func TestNoiseIsNoSignal(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	row := make([]byte, 1920)
	for _, rms := range []float64{0, 0.5, 2, 8, 25, 40} {
		for _, megahertz := range []float64{1, 3, 100} {
			for range 200 {
				s := tapeNoise(r, rms, megahertz)
				l := s.luma()
				for i, v := range tapeNoise(r, rms/2, megahertz) {
					setSample(row, i%360*4+i/360*2, uint16(noColour+v))
				}
				if l.HasSignal() || l.HasWaveform() || HasColor(row) {
					t.Fatalf("%g RMS, %g MHz: luma %t, colour %t", rms, megahertz, l.HasSignal(), HasColor(row))
				}
			}
		}
	}
}

func TestWeakSignalsAreMoreThanNoise(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var caption, text Luma
	caption.DrawLine21([2]byte{0x80, 0x80})
	text.DrawWST((*[42]byte)(randomBytes(r, 42)))
	shapes := map[string]func(i int) float64{
		"a level of 2 IRE":   func(int) float64 { return 18 },
		"below blanking":     func(int) float64 { return -18 },
		"nulls at 6 IRE":     func(i int) float64 { return (float64(caption[i]) - black) * 0.12 },
		"teletext at 5 IRE":  func(i int) float64 { return (float64(text[i]) - black) * 0.075 },
		"one pulse of 2T":    func(i int) float64 { return 180 * math.Exp(-float64((i-400)*(i-400))/3) },
		"a short, low pulse": func(i int) float64 { return 45 * math.Exp(-math.Pow(float64(i-100)/30, 6)) },
	}
	for cycles := 1.0; cycles < 320; cycles += 7 {
		shapes[fmt.Sprint(cycles, " cycles")] = func(i int) float64 {
			return 30 * math.Sin(2*math.Pi*cycles*float64(i)/sdWidth)
		}
	}
	for name, shape := range shapes {
		for range 20 {
			s := tapeNoise(r, 12, 3)
			for i := range s {
				s[i] += shape(i)
			}
			if l := s.luma(); !l.HasSignal() {
				t.Errorf("%s is taken for noise", name)
				break
			}
		}
	}
}
