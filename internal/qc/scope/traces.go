package scope

import (
	"math"

	"recorderd/capture"
)

// The sizes of the traces.
const (
	WaveformColumns = 320
	VectorSize      = 256
)

// Traces are a picture's waveform and vectorscope, as brightness. A single
// sample always leaves a visible dot.
type Traces struct {
	// Waveform is indexed by column and then by luma code value.
	Waveform [WaveformColumns * Levels]byte
	// Vectors is indexed by Cr and then by Cb, each without its two low bits.
	Vectors [VectorSize * VectorSize]byte

	row Row
}

// glow turns a count of samples into brightness.
var glow = func() (table [256]byte) {
	for n := 1; n < len(table); n++ {
		table[n] = byte(70.5 + 185*math.Log(float64(n))/math.Log(255))
	}
	return table
}()

// Draw traces every row of a picture.
func (t *Traces) Draw(f capture.Format, picture []byte) {
	clear(t.Waveform[:])
	clear(t.Vectors[:])
	r := &t.row
	step := WaveformColumns<<16/f.Width + 1
	for y := range f.Height {
		r.Load(f, picture, y, 0)
		for x, luma := range r.Y[:f.Width] {
			hit(&t.Waveform[x*step>>16*Levels+int(luma)])
		}
		for x, cb := range r.Cb[:f.Width/2] {
			hit(&t.Vectors[r.Cr[x]>>2*VectorSize+cb>>2])
		}
	}
	for _, trace := range [...][]byte{t.Waveform[:], t.Vectors[:]} {
		for i, n := range trace {
			trace[i] = glow[n]
		}
	}
}

func hit(count *byte) {
	if *count < math.MaxUint8 {
		*count++
	}
}
