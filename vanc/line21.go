package vanc

import (
	"math"
	"math/bits"
)

// The CEA-608 waveform, in samples and ten-bit levels.
const (
	line21Period = 858.0 / 32
	line21RunIn  = 19.75                          // first half-amplitude rise
	line21Start  = line21RunIn + 8.5*line21Period // rise of the start bit
	line21High   = 504                            // 50 IRE
	line21Swing  = 50                             // the least that counts as a signal: 6 IRE
	runInWindow  = 134                            // five cycles
)

var runInSin, runInCos = func() (sin, cos [runInWindow]float64) {
	for i := range sin {
		sin[i], cos[i] = math.Sincos(2 * math.Pi * float64(i) / line21Period)
	}
	return sin, cos
}()

// DrawLine21 fills l with two caption bytes, which include their parity bits.
func (l *Luma) DrawLine21(pair [2]byte) {
	data := [3]byte{1 | pair[0]<<1, pair[0]>>7 | pair[1]<<1, pair[1] >> 7}
	nrz{start: line21Start, period: line21Period, edge: 6, high: line21High}.draw(l, data[:], 17)
	for i := range l {
		if cycles := (float64(i)-line21RunIn)/line21Period + 0.25; cycles > 0 && cycles < 7 {
			l[i] = uint16(black + (line21High-black)*(1-math.Cos(2*math.Pi*cycles))/2 + 0.5)
		}
	}
}

// runIn measures five cycles from a sample on: their mean, the amplitude at the
// clock's frequency, and the share of the power that lies at that frequency.
func (l *Luma) runIn(from int) (mean, amplitude, purity float64) {
	var sum, squares, sin, cos float64
	for i, s := range l[from : from+runInWindow] {
		v := float64(s)
		sum += v
		squares += v * v
		sin += v * runInSin[i]
		cos += v * runInCos[i]
	}
	mean = sum / runInWindow
	amplitude = 2 * math.Hypot(sin, cos) / runInWindow
	return mean, amplitude, amplitude * amplitude / 2 / max(squares/runInWindow-mean*mean, 1)
}

// Line21 slices two caption bytes with their parity bits. It returns false unless the line has the clock
// run-in, the start bits and sixteen bits. The waveform may be 50 samples early or 30 late.
// A line that keeps to two levels is returned even if its parity is wrong; a distorted one is not.
func (l *Luma) Line21() ([2]byte, bool) {
	middle, amplitude, purity := l.runIn(40)
	if amplitude < line21Swing/4 || purity < 0.25 {
		return [2]byte{}, false
	}
	var sums integral
	sums.fill(l)
	pair, ok := l.cleanLine21(&sums, middle, amplitude)
	if ok && oddParity(pair) {
		return pair, true
	}
	if distorted, found := l.distortedLine21(&sums); found {
		return distorted, true
	}
	return pair, ok
}

func oddParity(pair [2]byte) bool { return bits.OnesCount8(pair[0])&bits.OnesCount8(pair[1])&1 == 1 }

// cleanLine21 reads a line whose run-in and bits have the same two levels, however noisy it is.
func (l *Luma) cleanLine21(sums *integral, middle, amplitude float64) ([2]byte, bool) {
	const d = line21Period
	// The start bit is the first whole bit of high after a bit and a half of low.
	start := 0.0
	steepest := 0.0
	for t := 190.0; t < 290 && (start == 0 || t < start+d/2); t++ {
		before := max(sums.mean(t-1.5*d, t-d), sums.mean(t-d, t-d/2), sums.mean(t-d/2, t))
		after := min(sums.mean(t, t+d/2), sums.mean(t+d/2, t+0.9*d))
		step := sums.mean(t, t+d/2) - sums.mean(t-d/2, t)
		if min(middle-before, after-middle) > amplitude/4 && step > steepest {
			start = t
			steepest = step
		}
	}
	if start == 0 {
		return [2]byte{}, false
	}
	middle, amplitude, purity := l.runIn(max(int(start-7.5*d), 0))
	low := sums.mean(start-1.5*d, start-0.2*d)
	high := sums.mean(start+0.2*d, start+0.8*d)
	swing := high - low
	if swing < line21Swing || purity < 0.4 || amplitude < 0.2*swing || amplitude > 0.9*swing ||
		math.Abs(middle-(low+high)/2) > 0.3*swing {
		return [2]byte{}, false
	}
	// A tape's time base stretches the line, so the best fitting bit rate is used.
	word := uint16(0)
	fitError := math.Inf(1)
	for _, stretch := range [...]float64{1, 0.988, 1.012, 0.975, 1.025} {
		if w, m := sums.line21Bits(start, d*stretch, low, high); m < fitError {
			word = w
			fitError = m
		}
	}
	return [2]byte{byte(word), byte(word >> 8)}, fitError < 0.22*swing
}

// line21Bits reads the bits after the start bit, with their RMS distance from the two levels.
func (s *integral) line21Bits(start, period, low, high float64) (word uint16, fitError float64) {
	for i := range 16 {
		from := start + (float64(i)+1.15)*period
		if from > sdWidth-2 {
			if i < 15 {
				return 0, math.Inf(1)
			}
			// Only the last parity bit fell off the line.
			word |= uint16(^bits.OnesCount16(word>>8)&1) << 15
			break
		}
		level := low
		if s.mean(from, from+0.7*period) > (low+high)/2 {
			word |= 1 << i
			level = high
		}
		// A bit is flat, which fine picture detail is not.
		early := s.mean(from, from+0.35*period) - level
		late := s.mean(from+0.35*period, from+0.7*period) - level
		fitError += early*early + late*late
	}
	return word, math.Sqrt(fitError / 32)
}
