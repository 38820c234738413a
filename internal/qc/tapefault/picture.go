// Package tapefault imitates what a worn tape or a bad playback does to a picture, and draws colour bars.
// It serves the test signal and the tests of analysis.
package tapefault

import (
	"encoding/binary"
	"math/rand/v2"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/internal/signal/pixels"
)

// Picture is 10-bit Y'CbCr 4:2:2, whatever the packing of its format.
type Picture struct {
	Format    capture.Format
	Y, Cb, Cr []uint16

	random  *rand.Rand
	seed    *rand.PCG
	noiseAt int
	planar  []byte
	row     scope.Row
}

// New returns a black picture.
func New(f capture.Format) *Picture {
	n := f.Width * f.Height
	p := &Picture{
		Format: f, Y: make([]uint16, n), Cb: make([]uint16, n/2), Cr: make([]uint16, n/2),
		seed: rand.NewPCG(0, 0), planar: make([]byte, pixels.LayoutOf(f).Bytes),
	}
	p.random = rand.New(p.seed)
	p.Fill(scope.Black, scope.Neutral, scope.Neutral)
	return p
}

// Seed decides the noise and the places of the faults that follow.
func (p *Picture) Seed(seed int64) {
	p.seed.Seed(uint64(seed), 0x9e3779b97f4a7c15*uint64(seed+1))
	p.noiseAt = p.random.IntN(len(noiseTable()))
}

// Row returns the samples of one row.
func (p *Picture) Row(y int) (luma, cb, cr []uint16) {
	w := p.Format.Width
	return p.Y[y*w:][:w], p.Cb[y*w/2:][:w/2], p.Cr[y*w/2:][:w/2]
}

// Fill makes the whole picture one colour.
func (p *Picture) Fill(luma, cb, cr uint16) {
	fill(p.Y, luma)
	fill(p.Cb, cb)
	fill(p.Cr, cr)
}

func fill(samples []uint16, v uint16) {
	for i := range samples {
		samples[i] = v
	}
}

// CopyFrom takes the samples of another picture of the same size.
func (p *Picture) CopyFrom(other *Picture) {
	copy(p.Y, other.Y)
	copy(p.Cb, other.Cb)
	copy(p.Cr, other.Cr)
}

// LoadRow takes one packed row.
func (p *Picture) LoadRow(y int, packed []byte) {
	p.row.Load(p.Format, packed, 0, 0)
	luma, cb, cr := p.Row(y)
	copy(luma, p.row.Y[:])
	copy(cb, p.row.Cb[:])
	copy(cr, p.row.Cr[:])
}

// Store packs the picture in its format.
func (p *Picture) Store(packed []byte) {
	l := pixels.LayoutOf(p.Format)
	if p.Format.Pixels == capture.R210 {
		p.storeRGB(l)
	} else {
		for i, samples := range [...][]uint16{p.Y, p.Cb, p.Cr} {
			storePlane(p.planar[l.Planes[i].Offset:], samples, l.Bits)
		}
	}
	pixels.Pack(p.Format, packed, p.planar)
}

func storePlane(plane []byte, samples []uint16, bits int) {
	if bits == 8 {
		for i, v := range samples {
			plane[i] = byte(min(v+2, highest) >> 2)
		}
		return
	}
	for i, v := range samples {
		binary.LittleEndian.PutUint16(plane[2*i:], v)
	}
}

func (p *Picture) storeRGB(l pixels.Layout) {
	kr, kb := scope.LumaWeights(p.Format)
	const scale = 876.0 / 448
	for i, v := range p.Y {
		luma := float64(v)
		red := luma + (float64(p.Cr[i/2])-scope.Neutral)*(1-kr)*scale
		blue := luma + (float64(p.Cb[i/2])-scope.Neutral)*(1-kb)*scale
		green := (luma - kr*red - kb*blue) / (1 - kr - kb)
		for c, level := range [...]float64{red, green, blue} {
			binary.LittleEndian.PutUint16(p.planar[l.Planes[c].Offset+2*i:], code(level))
		}
	}
}

// SDI reserves the codes outside these.
const (
	lowest  = 4
	highest = 1019
)

func code(level float64) uint16 { return uint16(min(max(int(level+0.5), lowest), highest)) }
