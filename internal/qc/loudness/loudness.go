// Package loudness measures integrated loudness and true peak, as EBU R 128 and ITU-R BS.1770 define them.
package loudness

import "math"

const (
	// A gating block is four steps of 100 ms.
	stepsPerSecond = 10
	stepsPerBlock  = 4

	absoluteGate = -70 // LUFS
	relativeGate = -10 // LU
	// offset cancels the gain of the K-weighting at 1 kHz.
	offset = -0.691

	// Blocks are kept in bins of 0.1 LU, so that memory does not grow with the length.
	binsPerLU = 10
	bins      = 80 * binsPerLU
)

// Meter measures one channel, or a pair.
type Meter struct {
	shelf, highPass biquad
	channels        [2]channelState

	stepSamples, filled int
	steps               [stepsPerBlock]float64 // sums of squares; the last is being filled
	stepCount           int64
	blocks              [bins]bin
}

type channelState struct {
	shelf, highPass [2]float64
	peak            truePeak
}

type bin struct {
	count int64
	power float64
}

type biquad struct{ b0, b1, b2, a1, a2 float64 }

// NewMeter returns a meter for a sample rate.
func NewMeter(rate int) *Meter {
	return &Meter{shelf: shelf(float64(rate)), highPass: highPass(float64(rate)), stepSamples: rate / stepsPerSecond}
}

// shelf is the first stage of the K-weighting. At 48 kHz it gives the coefficients of BS.1770 table 1.
func shelf(rate float64) biquad {
	const hz, gainDB, q = 1681.974450955533, 3.999843853973347, 0.7071752369554196
	k := math.Tan(math.Pi * hz / rate)
	high := math.Pow(10, gainDB/20)
	band := math.Pow(high, 0.4996667741545416)
	a0 := 1 + k/q + k*k
	return biquad{
		b0: (high + band*k/q + k*k) / a0, b1: 2 * (k*k - high) / a0, b2: (high - band*k/q + k*k) / a0,
		a1: 2 * (k*k - 1) / a0, a2: (1 - k/q + k*k) / a0,
	}
}

// highPass is the second stage, of table 2.
func highPass(rate float64) biquad {
	const hz, q = 38.13547087602444, 0.5003270373238773
	k := math.Tan(math.Pi * hz / rate)
	a0 := 1 + k/q + k*k
	return biquad{b0: 1, b1: -2, b2: 1, a1: 2 * (k*k - 1) / a0, a2: (1 - k/q + k*k) / a0}
}

// Add takes the next samples, with 1 as full scale. A channel that is nil counts as silent.
func (m *Meter) Add(samples int, left, right []float32) {
	inputs := [2][]float32{left, right}
	for c, input := range inputs {
		m.channels[c].peak.add(input)
	}
	for from := 0; from < samples; {
		to := min(from+m.stepSamples-m.filled, samples)
		for c, input := range inputs {
			if input != nil {
				m.steps[stepsPerBlock-1] += m.weigh(&m.channels[c], input[from:to])
			}
		}
		m.filled += to - from
		from = to
		if m.filled == m.stepSamples {
			m.endStep()
		}
	}
}

// weigh returns the sum of the squares of the K-weighted samples.
func (m *Meter) weigh(c *channelState, samples []float32) (squares float64) {
	// Without this, silence would decay into denormal numbers, which are very slow.
	const bias = 1e-15
	s := m.shelf
	h := m.highPass
	s1 := c.shelf[0]
	s2 := c.shelf[1]
	h1 := c.highPass[0]
	h2 := c.highPass[1]
	for _, sample := range samples {
		x := float64(sample) + bias
		y := s.b0*x + s1
		s1 = s.b1*x + s2 - s.a1*y
		s2 = s.b2*x - s.a2*y
		z := y + h1
		h1 = h2 - 2*y - h.a1*z
		h2 = y - h.a2*z
		squares += z * z
	}
	c.shelf = [2]float64{s1, s2}
	c.highPass = [2]float64{h1, h2}
	return squares
}

func (m *Meter) endStep() {
	var squares float64
	for _, step := range m.steps {
		squares += step
	}
	copy(m.steps[:], m.steps[1:])
	m.steps[stepsPerBlock-1] = 0
	m.filled = 0
	m.stepCount++
	power := squares / float64(stepsPerBlock*m.stepSamples)
	if level := lufs(power); m.stepCount >= stepsPerBlock && level > absoluteGate {
		b := &m.blocks[min(int((level-absoluteGate)*binsPerLU), bins-1)]
		b.count++
		b.power += power
	}
}

func lufs(power float64) float64 { return offset + 10*math.Log10(power) }

// Integrated returns the gated loudness in LUFS, or false if no block has passed the gate.
func (m *Meter) Integrated() (float64, bool) {
	ungated, found := m.meanAbove(absoluteGate)
	if !found {
		return 0, false
	}
	return m.meanAbove(ungated + relativeGate)
}

func (m *Meter) meanAbove(gate float64) (float64, bool) {
	var sum bin
	for _, b := range m.blocks {
		if b.count > 0 && lufs(b.power/float64(b.count)) > gate {
			sum.count += b.count
			sum.power += b.power
		}
	}
	return lufs(sum.power / float64(sum.count)), sum.count > 0
}

// TruePeak returns the highest level between the samples too, in dBTP. Silence is minus infinity.
func (m *Meter) TruePeak() float64 {
	return 20 * math.Log10(float64(max(m.channels[0].peak.highest, m.channels[1].peak.highest)))
}
