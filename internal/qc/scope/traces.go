package scope

import (
	"bytes"
	"compress/zlib"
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
	// Chroma puts Cb in the left half of the waveform and Cr in the right, in place of luma.
	Chroma bool
	// Waveform is indexed by column and then by code value.
	Waveform [WaveformColumns * Levels]byte
	// Vectors is indexed by Cr and then by Cb, each without its two low bits.
	Vectors [VectorSize * VectorSize]byte

	row      Row
	deflater *zlib.Writer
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
		if t.Chroma {
			t.trace(r.Cb[:f.Width/2], 0, step)
			t.trace(r.Cr[:f.Width/2], f.Width/2, step)
		} else {
			t.trace(r.Y[:f.Width], 0, step)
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

func (t *Traces) trace(samples []uint16, left, step int) {
	for x, v := range samples {
		hit(&t.Waveform[(left+x)*step>>16*Levels+int(v)])
	}
}

// Deflated returns the waveform and the vectors, each compressed with zlib.
func (t *Traces) Deflated() (waveform, vectors []byte) {
	return t.deflate(t.Waveform[:]), t.deflate(t.Vectors[:])
}

func (t *Traces) deflate(trace []byte) []byte {
	if t.deflater == nil {
		t.deflater, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed) // the level is valid
	}
	var b bytes.Buffer
	t.deflater.Reset(&b)
	_, _ = t.deflater.Write(trace) // a buffer takes every write
	t.deflater.Close()
	return b.Bytes()
}

func hit(count *byte) {
	if *count < math.MaxUint8 {
		*count++
	}
}
