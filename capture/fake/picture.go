package fake

import (
	"encoding/binary"
	"io"
	"math"

	"recorderd/capture"
	"recorderd/vanc"
)

// colour is a pixel in 10-bit code values, both as Y'CbCr and as R'G'B'.
type colour struct{ y, cb, cr, r, g, b uint16 }

func grey(level uint16) colour { return colour{level, 512, 512, level, level, level} }

const (
	blackLevel   = 64
	whiteLevel   = 940
	slateLevel   = 300
	illegalLevel = 1016 // beyond what EBU R 103 tolerates
	dotPixels    = 6    // the shortest run that is whole bytes in every packing
)

// bars returns the 100/0/75/0 colour bars in the matrix of BT.601 or BT.709.
func bars(sd bool) (colours [8]colour) {
	kr := 0.2126
	kb := 0.0722
	if sd {
		kr = 0.299
		kb = 0.114
	}
	code := func(zero, span, v float64) uint16 { return uint16(math.Round(zero + span*v)) }
	for i := range colours {
		on := func(bit int) float64 { return 0.75 * float64(^i>>bit&1) }
		r := on(1)
		g := on(2)
		b := on(0)
		y := kr*r + (1-kr-kb)*g + kb*b
		colours[i] = colour{
			code(64, 876, y), code(512, 448, (b-y)/(1-kb)), code(512, 448, (r-y)/(1-kr)),
			code(64, 876, r), code(64, 876, g), code(64, 876, b),
		}
	}
	colours[0] = grey(whiteLevel)
	return colours
}

// pack writes an even number of pixels into row.
func pack(row []byte, packing capture.Pixels, pixels []colour) {
	if packing == capture.R210 {
		for x, c := range pixels {
			binary.BigEndian.PutUint32(row[4*x:], uint32(c.r)<<20|uint32(c.g)<<10|uint32(c.b))
		}
		return
	}
	var word uint32
	at := 0
	shift := 0
	for x := 0; x < len(pixels); x += 2 {
		for _, sample := range [...]uint16{pixels[x].cb, pixels[x].y, pixels[x].cr, pixels[x+1].y} {
			if packing == capture.UYVY {
				row[at] = byte((sample + 2) >> 2)
				at++
				continue
			}
			word |= uint32(sample) << shift
			binary.LittleEndian.PutUint32(row[at:], word)
			shift += 10
			if shift == 30 {
				word = 0
				shift = 0
				at += 4
			}
		}
	}
}

// glyphs are three dots wide and five high, one octal digit to a row.
var glyphs = [...]uint16{
	'0': 0o75557, '1': 0o26227, '2': 0o71747, '3': 0o71717, '4': 0o55711, '5': 0o74717,
	'6': 0o74757, '7': 0o71111, '8': 0o75757, '9': 0o75717, ':': 0o02020, ';': 0o02024,
}

const glyphRows = 5

// picture is a frame as a list of rows, most of which share memory, so
// that drawing costs little and reading copies from the cache.
type picture struct {
	format     capture.Format
	bars       [8]colour
	pixels     []colour  // scratch for one row
	dots       [2][]byte // a black and a white dot of the burn-in
	background []byte
	text       [2][glyphRows + 2][]byte
	line21     [2][]byte
	rows       [][]byte
	at         int // bytes that Read has delivered
}

func newPicture(format capture.Format) *picture {
	p := &picture{
		format: format,
		bars:   bars(format.SD()),
		pixels: make([]colour, format.Width),
		rows:   make([][]byte, format.Height),
	}
	p.background = p.newRow()
	p.line21 = [2][]byte{p.newRow(), p.newRow()}
	for i := range p.text {
		for j := range p.text[i] {
			p.text[i][j] = p.newRow()
		}
	}
	for i, level := range [...]uint16{blackLevel, whiteLevel} {
		p.fill(level)
		p.dots[i] = append([]byte(nil), p.background[:format.Pixels.RowBytes(48)*dotPixels/48*p.scale()]...)
	}
	p.at = format.PictureBytes()
	return p
}

func (p *picture) newRow() []byte { return make([]byte, p.format.Pixels.RowBytes(p.format.Width)) }

// scale is 1 for SD, 2 for 720 lines and 3 for 1080.
func (p *picture) scale() int { return p.format.Width / 640 }

// fill makes the whole picture one grey.
func (p *picture) fill(level uint16) {
	for x := range p.pixels {
		p.pixels[x] = grey(level)
	}
	p.fillRows()
}

// drawBars draws the bars as far as they have moved by a frame.
func (p *picture) drawBars(frame int64, white uint16) {
	width := len(p.pixels)
	x := int(frame * 4 * int64(p.scale()) % int64(width))
	p.bars[0] = grey(white)
	for _, bar := range p.bars {
		for range width / len(p.bars) {
			p.pixels[x] = bar
			x++
			if x == width {
				x = 0
			}
		}
	}
	p.fillRows()
}

func (p *picture) fillRows() {
	pack(p.background, p.format.Pixels, p.pixels)
	for y := range p.rows {
		p.rows[y] = p.background
	}
}

// burn writes text, white in a black box, on the first or second line of the burn-in.
func (p *picture) burn(line int, text []byte) {
	dotBytes := len(p.dots[0])
	dotRows := dotPixels * p.scale()
	left := (p.format.Width/dotRows - 4*len(text) - 1) / 2
	top := p.format.Height/4 + line*len(p.text[line])*dotRows
	for i, row := range p.text[line] {
		copy(row, p.background)
		for x := range 4*len(text) + 1 {
			var lit uint16
			if x%4 != 0 && i >= 1 && i <= glyphRows {
				lit = glyphs[text[x/4]] >> (3*(glyphRows-i) + 3 - x%4) & 1
			}
			copy(row[(left+x)*dotBytes:], p.dots[lit])
		}
		for y := range dotRows {
			p.rows[top+i*dotRows+y] = row
		}
	}
}

// putLine21 puts a waveform on line 21 or 284, which are rows 1 and 2 of 486.
func (p *picture) putLine21(field int, luma *vanc.Luma) {
	row := p.line21[field]
	switch p.format.Pixels {
	case capture.V210:
		luma.PutV210(row)
	case capture.UYVY:
		luma.PutUYVY(row)
	case capture.R210:
		luma.PutR210(row)
	}
	p.rows[1+field] = row
}

func (p *picture) Read(b []byte) (n int, err error) {
	size := len(p.background)
	if p.at == size*len(p.rows) {
		return 0, io.EOF
	}
	for n < len(b) && p.at < size*len(p.rows) {
		copied := copy(b[n:], p.rows[p.at/size][p.at%size:])
		n += copied
		p.at += copied
	}
	return n, nil
}
