package tapefault

import (
	"math/rand/v2"
	"sync"

	"recorderd/internal/qc/scope"
)

// unit is a standard deviation of 1 in the noise table.
const unit = 1 << 10

// noiseTable is Gaussian noise, with the upper half of its band weakened as a tape's is.
var noiseTable = sync.OnceValue(func() []int16 {
	random := rand.New(rand.NewPCG(1, 2))
	table := make([]int16, 1<<17)
	before := 0.0
	for i := range table {
		v := random.NormFloat64()
		table[i] = int16((0.8*v + 0.6*before) * unit)
		before = v
	}
	return table
})

// mix scales the samples' distance from a level by keep, and adds noise with a standard deviation in codes.
func (p *Picture) mix(samples []uint16, level int32, keep, deviation float64) {
	table := noiseTable()
	// The step keeps rows that are near each other from getting the same noise.
	p.noiseAt = (p.noiseAt + 500 + p.random.IntN(2000)) % (len(table) - len(samples))
	noise := table[p.noiseAt:][:len(samples)]
	k := int32(keep * unit)
	d := int32(deviation * 16)
	for i, v := range samples {
		mixed := level + ((int32(v)-level)*k+int32(noise[i])*d>>4+unit/2)>>10
		samples[i] = uint16(min(max(mixed, lowest), highest))
	}
}

// mixRow is mix for a whole row.
func (p *Picture) mixRow(y int, keep, lumaNoise, chromaNoise float64) {
	const grey = 450
	luma, cb, cr := p.Row(y)
	p.mix(luma, grey, keep, lumaNoise)
	p.mix(cb, scope.Neutral, keep, chromaNoise)
	p.mix(cr, scope.Neutral, keep, chromaNoise)
}

// AddNoise adds the noise of a good tape, with a standard deviation in 10-bit codes.
func (p *Picture) AddNoise(deviation float64) {
	for y := range p.Format.Height {
		p.mixRow(y, 1, deviation, deviation*0.7)
	}
}

// Clog buries one field or both, by the parity of their rows, in coloured noise.
func (p *Picture) Clog(deviation float64, parities ...int) {
	keep := 1 - min(deviation/300, 0.8)
	for _, parity := range parities {
		for y := parity; y < p.Format.Height; y += 2 {
			p.mixRow(y, keep, deviation, deviation/2)
		}
	}
}

// Snow replaces the picture with colourless noise.
func (p *Picture) Snow(deviation float64) {
	for y := range p.Format.Height {
		p.mixRow(y, 0, deviation, 1)
	}
}

// randomRow avoids the top and the bottom, which analysis leaves out.
func (p *Picture) randomRow() int {
	const margin = 20
	return margin + p.random.IntN(p.Format.Height-2*margin)
}

// AddStreaks draws streaks of a length, in pixels. Each is white or black, whichever shows.
func (p *Picture) AddStreaks(count, length int) {
	for range count {
		luma, _, _ := p.Row(p.randomRow())
		streak := luma[p.random.IntN(len(luma)-length+1):][:length]
		level := uint16(scope.White)
		if streak[length/2] > 600 {
			level = scope.Black
		}
		fill(streak, level)
	}
}

// Conceal repeats the line before over a length, in pixels, as a dropout compensator does.
func (p *Picture) Conceal(count, length int) {
	for range count {
		y := p.randomRow()
		x := p.random.IntN(p.Format.Width - length + 1)
		luma, _, _ := p.Row(y)
		before, _, _ := p.Row(y - 2)
		copy(luma[x:][:length], before[x:])
	}
}

// RemoveColour acts as a colour killer.
func (p *Picture) RemoveColour() {
	fill(p.Cb, scope.Neutral)
	fill(p.Cr, scope.Neutral)
}

// CutTo8Bits clears the two lowest bits.
func (p *Picture) CutTo8Bits() {
	for _, samples := range [...][]uint16{p.Y, p.Cb, p.Cr} {
		for i := range samples {
			samples[i] &^= 3
		}
	}
}

// Clip amplifies the luma above black, and cuts it off at a code.
func (p *Picture) Clip(gain float64, limit uint16) {
	for i, v := range p.Y {
		p.Y[i] = min(code(scope.Black+(float64(v)-scope.Black)*gain), limit)
	}
}
