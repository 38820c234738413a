package vanc

import (
	"math"
	"math/bits"
)

// WSS is the 14 bits of wide-screen signalling (ETSI EN 300 294), the first bit lowest.
type WSS uint16

// The waveform is made of elements of 200 ns. A bit is six of them: three high and three low for a 1.
const (
	wssElement          = 2.7                       // samples
	wssStart            = 16.5                      // 11 µs after sync
	wssPreamble         = 0x1f1c71c7<<24 | 0x1e3c1f // run-in and start code, first element highest
	wssPreambleElements = 29 + 24
	wssBits             = 14
	wssSwing            = 80 // the least that counts as a signal
)

// Valid reports whether the four bits of the aspect have odd parity.
func (w WSS) Valid() bool { return bits.OnesCount16(uint16(w&15))&1 == 1 }

// Anamorphic reports whether the whole picture is 16:9. A letterbox lies in a picture of 4:3.
func (w WSS) Anamorphic() bool { return w&15 == 7 }

func wssPreambleHigh(element int) bool {
	return uint64(wssPreamble)>>(wssPreambleElements-1-element)&1 == 1
}

// DrawWSS fills l with wide-screen signalling.
func (l *Luma) DrawWSS(w WSS) {
	const elements = wssPreambleElements + 6*wssBits
	var line [elements/8 + 1]byte
	for n := range elements {
		data := n - wssPreambleElements
		if data < 0 && wssPreambleHigh(n) || data >= 0 && (w>>(data/6)&1 == 1) == (data%6 < 3) {
			line[n/8] |= 1 << (n % 8)
		}
	}
	nrz{start: wssStart, period: wssElement, edge: wssElement, high: 690}.draw(l, line[:], elements)
}

// wssRuns are the middles of the preamble's runs of high and low, in samples from its start. The first is high.
var wssRuns = func() (middles []float64) {
	from := 0
	for n := 1; n <= wssPreambleElements; n++ {
		if n == wssPreambleElements || wssPreambleHigh(n) != wssPreambleHigh(from) {
			middles = append(middles, float64(from+n)/2*wssElement)
			from = n
		}
	}
	return middles
}()

// WSS slices wide-screen signalling, which may be 16 samples early or 30 late. It returns false
// unless the line has the run-in, the start code and a change of level in every bit. See also Valid.
func (l *Luma) WSS() (WSS, bool) {
	level := func(x float64) float64 { return (l.at(x-1.5) + l.at(x) + l.at(x+1.5)) / 3 }
	start := 0.0
	swing := 0.0
	for t := 0.0; t < wssStart+30; t++ {
		sum := 0.0
		least := math.Inf(1)
		for i := 1; i < len(wssRuns) && least > wssSwing/2; i++ {
			step := (level(t+wssRuns[i-1]) - level(t+wssRuns[i])) * float64(i%2*2-1)
			least = min(least, step)
			sum += step
		}
		if mean := sum / float64(len(wssRuns)-1); mean > swing && least > max(mean, wssSwing)/2 {
			start = t
			swing = mean
		}
	}
	if swing < wssSwing {
		return 0, false
	}
	var w WSS
	for bit := range wssBits {
		first := start + (wssPreambleElements+6*float64(bit)+1.5)*wssElement
		step := level(first) - level(first+3*wssElement)
		if math.Abs(step) < swing/3 {
			return 0, false
		}
		if step > 0 {
			w |= 1 << bit
		}
	}
	return w, true
}
