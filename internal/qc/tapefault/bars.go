package tapefault

import (
	"math"
	"math/cmplx"

	"recorderd/internal/qc/scope"
)

// Bars describes colour bars, and how they are misadjusted.
type Bars struct {
	// EBU has eight bars from top to bottom. Otherwise they are SMPTE's seven, above patches of white and black.
	EBU bool
	// Amplitude is 0.75 or 1.
	Amplitude float64
	// Black and White are 10-bit codes. Hue is in degrees, and Shift in pixels to the right.
	Black, White, ChromaGain, Hue float64
	Shift                         int
}

// GoodBars are SMPTE's at 75 %.
var GoodBars = Bars{Amplitude: 0.75, Black: scope.Black, White: scope.White, ChromaGain: 1}

// DrawBars replaces the picture.
func (p *Picture) DrawBars(b Bars) {
	kr, kb := scope.LumaWeights(p.Format)
	turn := cmplx.Rect(448*b.ChromaGain, b.Hue*math.Pi/180)
	for y := range p.Format.Height {
		luma, cb, cr := p.Row(y)
		if y > 0 && y != p.Format.Height*3/4 {
			copy(luma, p.Y[(y-1)*len(luma):])
			copy(cb, p.Cb[(y-1)*len(cb):])
			copy(cr, p.Cr[(y-1)*len(cr):])
			continue
		}
		for x := range luma {
			across := float64(x-b.Shift) / float64(len(luma))
			rgb := b.colour(across, y > 0)
			level := kr*rgb[0] + (1-kr-kb)*rgb[1] + kb*rgb[2]
			chroma := complex((rgb[2]-level)/(1-kb), (rgb[0]-level)/(1-kr)) * turn
			luma[x] = code(b.Black + (b.White-b.Black)*level)
			cb[x/2] = code(scope.Neutral + real(chroma))
			cr[x/2] = code(scope.Neutral + imag(chroma))
		}
	}
}

// colour returns red, green and blue at a share of the width.
func (b Bars) colour(across float64, atBottom bool) (rgb [3]float64) {
	bar := int(7 * across)
	switch {
	case across < 0 || across >= 1:
		return rgb
	case b.EBU && across < 1.0/8, !b.EBU && atBottom && int(across*28/5) == 1:
		return [3]float64{1, 1, 1}
	case b.EBU:
		bar = int(8 * across)
	case atBottom:
		return rgb
	}
	// The bars count down in binary, with green as the highest bit and blue as the lowest.
	for c, bit := range [...]int{1, 2, 0} {
		rgb[c] = b.Amplitude * float64(^bar>>bit&1)
	}
	return rgb
}
