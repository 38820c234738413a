// Package scope shows a signal as an engineer's instruments do: as a small
// picture, a waveform, a vectorscope and audio meters.
package scope

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/jpeg"

	"recorderd/capture"
)

// Code values of 10-bit video.
const (
	Black   = 64
	White   = 940
	Neutral = 512 // of chroma
	Levels  = 1024
)

// maxWidth is the widest mode's, and a whole number of v210 groups.
const maxWidth = 1920

// Row is one row of any packing as 10-bit Y'CbCr 4:2:2.
type Row struct {
	Y      [maxWidth]uint16
	Cb, Cr [maxWidth / 2]uint16
}

// Load unpacks a row from pixel from, which is a multiple of six, to its end.
func (r *Row) Load(f capture.Format, picture []byte, y, from int) {
	const tenBits = Levels - 1
	size := f.Pixels.RowBytes(f.Width)
	row := picture[y*size:][:size]
	switch f.Pixels {
	case capture.V210:
		for group := from / 6; group*6 < f.Width; group++ {
			words := row[16*group:][:16]
			y := r.Y[6*group:][:6]
			cb := r.Cb[3*group:][:3]
			cr := r.Cr[3*group:][:3]
			a := binary.LittleEndian.Uint64(words)
			b := binary.LittleEndian.Uint64(words[8:])
			cb[0] = uint16(a & tenBits)
			y[0] = uint16(a >> 10 & tenBits)
			cr[0] = uint16(a >> 20 & tenBits)
			y[1] = uint16(a >> 32 & tenBits)
			cb[1] = uint16(a >> 42 & tenBits)
			y[2] = uint16(a >> 52 & tenBits)
			cr[1] = uint16(b & tenBits)
			y[3] = uint16(b >> 10 & tenBits)
			cb[2] = uint16(b >> 20 & tenBits)
			y[4] = uint16(b >> 32 & tenBits)
			cr[2] = uint16(b >> 42 & tenBits)
			y[5] = uint16(b >> 52 & tenBits)
		}
	case capture.UYVY:
		for x := from / 2; x < f.Width/2; x++ {
			pair := row[4*x:][:4]
			r.Cb[x] = uint16(pair[0]) << 2
			r.Y[2*x] = uint16(pair[1]) << 2
			r.Cr[x] = uint16(pair[2]) << 2
			r.Y[2*x+1] = uint16(pair[3]) << 2
		}
	case capture.R210:
		m := matrixOf(f)
		for x := from; x < f.Width; x++ {
			word := int32(binary.BigEndian.Uint32(row[4*x:]))
			red := word >> 20 & tenBits
			green := word >> 10 & tenBits
			blue := word & tenBits
			luma := (m.red*red + (one-m.red-m.blue)*green + m.blue*blue + one/2) >> 16
			r.Y[x] = uint16(luma)
			if x%2 == 0 {
				r.Cb[x/2] = uint16(min(max(Neutral+((blue-luma)*m.cb+one/2)>>16, 0), tenBits))
				r.Cr[x/2] = uint16(min(max(Neutral+((red-luma)*m.cr+one/2)>>16, 0), tenBits))
			}
		}
	}
}

const one = 1 << 16

// matrix holds, in fixed point, the weights in luma and the scales of the colour differences.
type matrix struct{ red, blue, cb, cr int32 }

func newMatrix(kr, kb float64) matrix {
	const span = one * 448.0 / 876
	return matrix{int32(one * kr), int32(one * kb), int32(span / (1 - kb)), int32(span / (1 - kr))}
}

// LumaWeights returns the weights of red and blue in luma: those of BT.601 in SD, and of BT.709 in HD.
// It goes by the width, since a picture may have been thinned to fewer rows.
func LumaWeights(f capture.Format) (red, blue float64) {
	if f.Width <= 720 {
		return 0.299, 0.114
	}
	return 0.2126, 0.0722
}

func matrixOf(f capture.Format) matrix { return newMatrix(LumaWeights(f)) }

// Preview makes small JPEG pictures. It keeps its memory between them.
type Preview struct {
	// Highlight paints what is out of range: red above white, blue below black, and yellow for chroma.
	Highlight bool

	image *image.YCbCr
	row   Row
}

// JPEG shrinks a picture to an even width and a height, neither above its own.
func (p *Preview) JPEG(f capture.Format, picture []byte, width, height int) []byte {
	if bounds := image.Rect(0, 0, width, height); p.image == nil || p.image.Rect != bounds {
		p.image = image.NewYCbCr(bounds, image.YCbCrSubsampleRatio422)
	}
	// JPEG has the full range, and always the matrix of BT.601.
	const luma, chroma = one * 255 / (White - Black), one * 255.0 / 896
	m := [3][2]float64{{0, 0}, {1, 0}, {0, 1}}
	if f.Width > 720 {
		m = [3][2]float64{{0.1016, 0.1961}, {0.9899, -0.1107}, {-0.0725, 0.9834}}
	}
	var k [3][2]int32
	for i, weights := range m {
		k[i] = [2]int32{int32(chroma * weights[0]), int32(chroma * weights[1])}
	}
	level := func(v int32) byte { return byte(min(max((v+one/2)>>16, 0), 255)) }
	r := &p.row
	step := f.Width << 16 / width
	for y := range height {
		r.Load(f, picture, y*f.Height/height, 0)
		outY := p.image.Y[y*p.image.YStride:]
		outCb := p.image.Cb[y*p.image.CStride:]
		outCr := p.image.Cr[y*p.image.CStride:]
		for x := range width {
			at := x * step >> 16
			cb := int32(r.Cb[at/2]) - Neutral
			cr := int32(r.Cr[at/2]) - Neutral
			outY[x] = level((int32(r.Y[at])-Black)*luma + k[0][0]*cb + k[0][1]*cr)
			if x%2 == 0 {
				outCb[x/2] = level(128*one + k[1][0]*cb + k[1][1]*cr)
				outCr[x/2] = level(128*one + k[2][0]*cb + k[2][1]*cr)
			}
		}
		if p.Highlight {
			p.highlight(y, step)
		}
	}
	var b bytes.Buffer
	_ = jpeg.Encode(&b, p.image, &jpeg.Options{Quality: 80}) // a buffer takes every write
	return b.Bytes()
}

// The limits of EBU R 103 for luma, and the ends of the chroma range.
const (
	lowestLuma, highestLuma     = 20, 984
	lowestChroma, highestChroma = 64, 960
)

// highlight paints row y, which is still in p.row. It looks at every sample, so that shrinking hides none.
func (p *Preview) highlight(y, step int) {
	r := &p.row
	width := p.image.Rect.Dx()
	for x, luma := range r.Y[:width*step>>16] {
		var paint color.YCbCr
		switch cb, cr := r.Cb[x/2], r.Cr[x/2]; {
		case luma > highestLuma:
			paint = color.YCbCr{Y: 76, Cb: 85, Cr: 255}
		case luma < lowestLuma:
			paint = color.YCbCr{Y: 104, Cb: 213, Cr: 54}
		case min(cb, cr) < lowestChroma || max(cb, cr) > highestChroma:
			paint = color.YCbCr{Y: 226, Cb: 0, Cr: 149}
		default:
			continue
		}
		at := x << 16 / step
		p.image.Y[p.image.YOffset(at, y)] = paint.Y
		p.image.Cb[p.image.COffset(at, y)] = paint.Cb
		p.image.Cr[p.image.COffset(at, y)] = paint.Cr
	}
}
