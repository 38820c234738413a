package lineup

import (
	"math"
	"math/cmplx"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
)

// columns is how many means a row is reduced to.
const columns = 120

// point is a colour. Chroma has Cb as its real part and Cr as its imaginary part, as on a vectorscope.
type point struct {
	luma   float64
	chroma complex128
}

// profile is one row of a picture, or the mean of several.
type profile [columns]point

// load sets p to the mean of count rows from top on.
func (p *profile) load(row *scope.Row, f capture.Format, picture []byte, top, count int) {
	var sums [columns][3]int32
	pairs := f.Width / 2
	for y := top; y < top+count; y++ {
		row.Load(f, picture, y, 0)
		from := 0
		for i := range sums {
			to := (i + 1) * pairs / columns
			for x := from; x < to; x++ {
				sums[i][0] += int32(row.Y[2*x]) + int32(row.Y[2*x+1])
				sums[i][1] += int32(row.Cb[x]) - scope.Neutral
				sums[i][2] += int32(row.Cr[x]) - scope.Neutral
			}
			from = to
		}
	}
	for i, sum := range sums {
		n := float64(count * ((i+1)*pairs/columns - i*pairs/columns))
		p[i] = point{float64(sum[0]) / (2 * n), complex(float64(sum[1])/n, float64(sum[2])/n)}
	}
}

// mean returns the colour from one share of the width to another, and how far its luma strays from that.
func (p *profile) mean(from, to float64) (mean point, unevenness float64) {
	first := min(max(int(from*columns+0.5), 0), columns-1)
	part := p[first:min(max(int(to*columns+0.5), first+1), columns)]
	for _, c := range part {
		mean.luma += c.luma
		mean.chroma += c.chroma
	}
	mean.luma /= float64(len(part))
	mean.chroma *= complex(1/float64(len(part)), 0)
	for _, c := range part {
		unevenness += math.Abs(c.luma-mean.luma) / float64(len(part))
	}
	return mean, unevenness
}

// layout says where a pattern's bars lie, in shares of the width.
type layout struct {
	name string
	// The grey bar begins at left. Then come yellow, cyan, green, magenta, red and blue.
	left, barWidth float64
	// blackBar is set if a black bar follows the blue one.
	blackBar bool
	// black and white are the patches near the picture's bottom, if the pattern has them.
	black, white [2]float64
}

var layouts = [...]layout{
	{name: "SMPTE", barWidth: 1.0 / 7, black: [2]float64{0.58, 0.68}, white: [2]float64{0.22, 0.30}},
	{name: "EBU", barWidth: 1.0 / 8, blackBar: true, black: [2]float64{0.58, 0.68}, white: [2]float64{0.22, 0.30}},
	{
		name:     "SMPTE RP 219",
		left:     1.0 / 8,
		barWidth: 0.75 / 7,
		black:    [2]float64{0.16, 0.25},
		white:    [2]float64{0.33, 0.45},
	},
}

// bar returns the middle of a bar, counted from the grey one, in a pattern that lies shift to the right.
func (l *layout) bar(p *profile, n int, shift float64) (mean point, unevenness float64) {
	left := l.left + shift + float64(n)*l.barWidth
	return p.mean(left+0.28*l.barWidth, left+0.72*l.barWidth)
}

// colours are the six coloured bars at 100 %, with luma from 0 to 1 and chroma in 10-bit codes.
type colours [6]point

func coloursOf(f capture.Format) (c colours) {
	kr, kb := scope.LumaWeights(f)
	for i, rgb := range [...][3]float64{{1, 1, 0}, {0, 1, 1}, {0, 1, 0}, {1, 0, 1}, {1, 0, 0}, {0, 0, 1}} {
		y := kr*rgb[0] + (1-kr-kb)*rgb[1] + kb*rgb[2]
		c[i] = point{y, complex(448*(rgb[2]-y)/(1-kb), 448*(rgb[0]-y)/(1-kr))}
	}
	return c
}

// fit is how the coloured bars of a row relate to the colours at 100 %.
type fit struct {
	// Luma is black + span * the colour's, and chroma is gain * the colour's.
	black, span float64
	gain        complex128
}

// fit reports whether a row shows the layout's bars, however they are adjusted.
func (l *layout) fit(p *profile, want *colours, shift float64) (f fit, ok bool) {
	var got colours
	var energy, meanLuma, unevenness float64
	for i := range got {
		var uneven float64
		got[i], uneven = l.bar(p, i+1, shift)
		unevenness = max(unevenness, uneven)
		meanLuma += got[i].luma / 6
		f.gain += got[i].chroma * cmplx.Conj(want[i].chroma)
		energy += power(want[i].chroma)
	}
	f.gain *= complex(1/energy, 0)
	var variance float64
	for i := range got { // the colours' own luma has a mean of one half
		f.span += (got[i].luma - meanLuma) * (want[i].luma - 0.5)
		variance += (want[i].luma - 0.5) * (want[i].luma - 0.5)
	}
	f.span /= variance
	f.black = meanLuma - f.span/2
	var chromaError, lumaError float64
	for i := range got {
		chromaError += power(got[i].chroma - f.gain*want[i].chroma)
		lumaError = max(lumaError, math.Abs(got[i].luma-f.black-f.span*want[i].luma))
	}
	const leastSpan, leastGain = 250, 0.15
	grey, _ := l.bar(p, 0, shift)
	return f, f.span > leastSpan && cmplx.Abs(f.gain) > leastGain && grey.luma > got[0].luma-0.02*f.span &&
		lumaError < 0.17*f.span && unevenness < 0.04*f.span && chromaError < 0.06*energy*power(f.gain)
}

func power(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }

// edge finds where bar n-1 ends and bar n begins, by their chroma. It searches around the given place.
func edge(p *profile, want *colours, n int, around, reach float64, gain complex128) float64 {
	before := want[n-2].chroma * gain
	step := want[n-1].chroma*gain - before
	first := max(int((around-reach)*columns), 0)
	place := float64(first)
	for _, c := range p[first:min(int((around+reach)*columns)+1, columns)] {
		along := real((c.chroma-before)*cmplx.Conj(step)) / power(step)
		place += 1 - min(max(2*along-0.5, 0), 1)
	}
	return place / columns
}

// match is a layout that was found in a row.
type match struct {
	layout *layout
	shift  float64
	fit
}

// findBars tries each layout, up to 6 % of the width to the left or the right.
func findBars(p *profile, want *colours) (best match, found bool) {
	leastError := math.Inf(1)
	for i := range layouts {
		l := &layouts[i]
		for _, shift := range [...]float64{0, -0.025, 0.025, -0.05, 0.05} {
			f, ok := l.fit(p, want, shift)
			if !ok {
				continue
			}
			// A fit leaves room for the wrong width, so the edges decide: yellow to cyan, and red to blue.
			var shifts [2]float64
			for j, n := range [...]int{2, 6} {
				nominal := l.left + float64(n)*l.barWidth
				shifts[j] = edge(p, want, n, nominal+shift, 0.45*l.barWidth, f.gain) - nominal
			}
			if e := math.Abs(shifts[0] - shifts[1]); e < leastError {
				leastError = e
				best = match{l, (shifts[0] + shifts[1]) / 2, f}
				found = true
			}
			break
		}
	}
	return best, found
}
