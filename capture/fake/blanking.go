package fake

import (
	"cmp"
	"fmt"
	"slices"

	"recorderd/capture"
	"recorderd/vanc"
)

// raster says where things go in a mode's blanking. Lines are those of field 1.
type raster struct {
	last     int // before the picture
	field2   int // what field 2 adds to a line number; 0 if progressive
	packets  int // the first of two lines: timecode and AFD, then captions
	vitc     int
	teletext int
}

func rasterOf(m capture.Mode) raster {
	var r raster
	switch {
	case m.Height == 486:
		r = raster{last: 19, field2: 263, packets: 12, vitc: 14}
	case m.Height == 576:
		r = raster{last: 22, field2: 313, packets: 9, vitc: 19, teletext: 21}
	case m.Height == 720:
		r = raster{last: 25, packets: 9}
	case m.Interlaced:
		r = raster{last: 20, field2: 562, packets: 9}
	default:
		r = raster{last: 41, packets: 9}
	}
	if !m.Interlaced {
		r.field2 = 0
	}
	return r
}

// free reports whether a line can take packets.
func (r raster) free(line int) bool {
	if line > r.field2 {
		line -= r.field2
	}
	return line >= 1 && line <= r.last && line != r.vitc && line != r.teletext
}

// String lists the free lines.
func (r raster) String() string {
	s := fmt.Sprintf("1 to %d", r.last)
	for _, line := range []int{r.vitc, r.teletext} {
		if line != 0 {
			s += fmt.Sprintf(", but not %d", line)
		}
	}
	if r.field2 != 0 {
		s += fmt.Sprintf("; add %d for field 2", r.field2)
	}
	return s
}

func (p Packet) packet() vanc.Packet {
	return vanc.Packet{Line: p.Line, Chroma: p.Chroma, DID: p.DID, SDID: p.SDID, Data: p.Data}
}

// blanking writes the raw lines of one frame.
type blanking struct {
	used   [][2]int // words of luma and chroma, for each of the frame's lines
	words  []uint16
	buffer [255]byte
	luma   vanc.Luma
	err    error
}

func (b *blanking) reset() {
	b.used = b.used[:0]
	b.err = nil
}

// line returns the index in f of a line, which it adds if necessary.
func (b *blanking) line(f *capture.Frame, number int) int {
	i := slices.IndexFunc(f.Lines, func(l capture.Line) bool { return l.Number == number })
	if i < 0 {
		vanc.Blank(f.AddLine(number, capture.V210.RowBytes(f.Format.Width)))
		i = len(b.used)
		b.used = append(b.used, [2]int{})
	}
	return i
}

func (b *blanking) put(f *capture.Frame, p vanc.Packet) {
	b.words = p.AppendWords(b.words[:0])
	b.putWords(f, p)
}

func (b *blanking) putDamaged(f *capture.Frame, p vanc.Packet) {
	b.words = p.AppendWords(b.words[:0])
	b.words[len(b.words)-1] ^= 1
	b.putWords(f, p)
}

func (b *blanking) putWords(f *capture.Frame, p vanc.Packet) {
	i := b.line(f, p.Line)
	stream := 0
	if p.Chroma && !f.Format.SD() {
		stream = 1
	}
	next, err := vanc.PutWords(f.Lines[i].V210, f.Format.Width, b.used[i][stream], stream == 1, b.words)
	b.used[i][stream] = next
	b.err = cmp.Or(b.err, err)
}

// putLuma writes the waveform in b.luma to a line.
func (b *blanking) putLuma(f *capture.Frame, number int) {
	i := b.line(f, number)
	b.luma.PutV210(f.Lines[i].V210)
}

// finish puts the lines in the order in which a card would send them.
func (b *blanking) finish(f *capture.Frame) error {
	slices.SortFunc(f.Lines, func(a, b capture.Line) int { return a.Number - b.Number })
	return b.err
}
