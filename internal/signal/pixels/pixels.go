// Package pixels moves samples between a card's packings and the planes that
// codecs take. No value is changed, not even those that SDI reserves.
//
// A planar picture is laid out as FFmpeg's: whole planes, one after another,
// with no padding, and 10-bit samples in little-endian 16-bit words.
package pixels

import (
	"encoding/binary"

	"recorderd/capture"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// Layout describes the planar form of a format's pictures.
type Layout struct {
	// Name is FFmpeg's name for the pixel format.
	Name string
	Bits int
	// Planes are in the order Y, Cb, Cr or R, G, B, whatever their order in memory.
	Planes [3]Plane
	Bytes  int
}

// Plane is the place of one component in a planar picture.
type Plane struct{ Offset, Width, RowBytes int }

// Row returns one row of p.
func (p Plane) Row(planar []byte, y int) []byte { return planar[p.Offset+y*p.RowBytes:][:p.RowBytes] }

// LayoutOf returns the planar form of f.
func LayoutOf(f capture.Format) Layout {
	l := Layout{Name: "yuv422p10le", Bits: 10}
	order := [3]int{0, 1, 2}
	widths := [3]int{f.Width, f.Width / 2, f.Width / 2}
	switch f.Pixels {
	case capture.UYVY:
		l.Name = "yuv422p"
		l.Bits = 8
	case capture.R210:
		l.Name = "gbrp10le"
		order = [3]int{1, 2, 0}
		widths = [3]int{f.Width, f.Width, f.Width}
	}
	for _, i := range order {
		l.Planes[i] = Plane{l.Bytes, widths[i], widths[i] * ((l.Bits + 7) / 8)}
		l.Bytes += l.Planes[i].RowBytes * f.Height
	}
	return l
}

// Unpack fills planar, which holds Layout.Bytes, from a packed picture.
func Unpack(f capture.Format, planar, packed []byte) {
	eachRow(f, planar, packed, unpackers[f.Pixels])
}

// Pack is the inverse of Unpack. Bits that hold no sample become zero.
func Pack(f capture.Format, packed, planar []byte) {
	eachRow(f, planar, packed, packers[f.Pixels])
}

type rowFunc func(packed, first, second, third []byte)

var (
	unpackers = map[capture.Pixels]rowFunc{capture.V210: unpackV210, capture.UYVY: unpackUYVY, capture.R210: unpackR210}
	packers   = map[capture.Pixels]rowFunc{capture.V210: packV210, capture.UYVY: packUYVY, capture.R210: packR210}
)

func eachRow(f capture.Format, planar, packed []byte, convert rowFunc) {
	p := LayoutOf(f).Planes
	size := f.Pixels.RowBytes(f.Width)
	for y := range f.Height {
		convert(packed[y*size:][:size], p[0].Row(planar, y), p[1].Row(planar, y), p[2].Row(planar, y))
	}
}

// RowMask returns a packed row in which just the bits that hold samples are set.
func RowMask(f capture.Format) []byte {
	f.Height = 1
	planar := make([]byte, LayoutOf(f).Bytes)
	row := make([]byte, f.PictureBytes())
	for i := range planar {
		planar[i] = 0xff
	}
	Pack(f, row, planar)
	return row
}

const mask10 = 1<<10 - 1

// In v210, four words hold six pixels: (Cb0 Y0 Cr0) (Y1 Cb1 Y2) (Cr1 Y3 Cb2) (Y4 Cr2 Y5).
func unpackV210(row, y, cb, cr []byte) {
	for len(row) >= 16 && len(y) >= 12 && len(cb) >= 6 && len(cr) >= 6 {
		a := le.Uint32(row)
		b := le.Uint32(row[4:])
		c := le.Uint32(row[8:])
		d := le.Uint32(row[12:])
		le.PutUint32(y, a>>10&mask10|b&mask10<<16)
		le.PutUint32(y[4:], b>>20&mask10|c>>10&mask10<<16)
		le.PutUint32(y[8:], d&mask10|d>>20&mask10<<16)
		le.PutUint32(cb, a&mask10|b>>10&mask10<<16)
		le.PutUint16(cb[4:], uint16(c>>20&mask10))
		le.PutUint32(cr, a>>20&mask10|c&mask10<<16)
		le.PutUint16(cr[4:], uint16(d>>10&mask10))
		row = row[16:]
		y = y[12:]
		cb = cb[6:]
		cr = cr[6:]
	}
	if len(y) > 0 { // 1280 is no multiple of six
		var last [24]byte
		unpackV210(row, last[:12], last[12:18], last[18:])
		copy(y, last[:])
		copy(cb, last[12:])
		copy(cr, last[18:])
	}
}

func sample(b []byte) uint32 { return uint32(le.Uint16(b)) & mask10 }

func packV210(row, y, cb, cr []byte) {
	for len(row) >= 16 && len(y) >= 12 && len(cb) >= 6 && len(cr) >= 6 {
		le.PutUint32(row, sample(cb)|sample(y)<<10|sample(cr)<<20)
		le.PutUint32(row[4:], sample(y[2:])|sample(cb[2:])<<10|sample(y[4:])<<20)
		le.PutUint32(row[8:], sample(cr[2:])|sample(y[6:])<<10|sample(cb[4:])<<20)
		le.PutUint32(row[12:], sample(y[8:])|sample(cr[4:])<<10|sample(y[10:])<<20)
		row = row[16:]
		y = y[12:]
		cb = cb[6:]
		cr = cr[6:]
	}
	clear(row)
	if len(y) > 0 {
		var last [24]byte
		copy(last[:], y)
		copy(last[12:], cb)
		copy(last[18:], cr)
		packV210(row, last[:12], last[12:18], last[18:])
	}
}

func unpackUYVY(row, y, cb, cr []byte) {
	for i := range cb {
		pair := row[4*i : 4*i+4]
		cb[i] = pair[0]
		y[2*i] = pair[1]
		cr[i] = pair[2]
		y[2*i+1] = pair[3]
	}
}

func packUYVY(row, y, cb, cr []byte) {
	for i := range cb {
		pair := row[4*i : 4*i+4]
		pair[0] = cb[i]
		pair[1] = y[2*i]
		pair[2] = cr[i]
		pair[3] = y[2*i+1]
	}
}

func unpackR210(row, r, g, b []byte) {
	for len(row) >= 4 && len(r) >= 2 && len(g) >= 2 && len(b) >= 2 {
		word := be.Uint32(row)
		le.PutUint16(r, uint16(word>>20&mask10))
		le.PutUint16(g, uint16(word>>10&mask10))
		le.PutUint16(b, uint16(word&mask10))
		row = row[4:]
		r = r[2:]
		g = g[2:]
		b = b[2:]
	}
}

func packR210(row, r, g, b []byte) {
	for len(row) >= 4 && len(r) >= 2 && len(g) >= 2 && len(b) >= 2 {
		be.PutUint32(row, sample(r)<<20|sample(g)<<10|sample(b))
		row = row[4:]
		r = r[2:]
		g = g[2:]
		b = b[2:]
	}
}

// Draw makes a packed picture from a function that gives the 10-bit value of
// each component at each place. An 8-bit format takes the upper bits.
func Draw(f capture.Format, value func(component, x, y int) int) []byte {
	l := LayoutOf(f)
	planar := make([]byte, l.Bytes)
	packed := make([]byte, f.PictureBytes())
	for c, p := range l.Planes {
		for y := range f.Height {
			row := p.Row(planar, y)
			for x := range p.Width {
				if l.Bits == 8 {
					row[x] = byte(value(c, x, y) >> 2)
				} else {
					le.PutUint16(row[2*x:], uint16(value(c, x, y)))
				}
			}
		}
	}
	Pack(f, packed, planar)
	return packed
}
