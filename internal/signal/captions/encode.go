package captions

import (
	"slices"
	"strings"

	"recorderd/vanc"
)

// Null608 is the CEA-608 pair for a frame that has no caption data.
var Null608 = [2]byte{0x80, 0x80}

func withParity(b byte) byte {
	if oddParity(b) {
		return b
	}
	return b | 0x80
}

// lines splits text into at most four rows of at most width characters.
func lines(text string, width int) (rows [][]rune) {
	for line := range strings.Lines(text) {
		for part := range slices.Chunk([]rune(strings.TrimRight(line, "\r\n")), width) {
			rows = append(rows, part)
		}
	}
	return rows[:min(len(rows), 4)]
}

// pairs608 builds a run of CEA-608 pairs.
type pairs608 struct {
	pairs [][2]byte
	half  bool // the last pair has room for a character
}

func (p *pairs608) control(first, second byte) {
	pair := [2]byte{withParity(first), withParity(second)}
	p.pairs = append(p.pairs, pair, pair)
	p.half = false
}

func (p *pairs608) basic(b byte) {
	if p.half {
		p.pairs[len(p.pairs)-1][1] = withParity(b)
	} else {
		p.pairs = append(p.pairs, [2]byte{withParity(b), 0x80})
	}
	p.half = !p.half
}

func (p *pairs608) char(char rune) {
	if char == '’' {
		char = '\''
	}
	if i := slices.Index(basic608, char); i >= 0 {
		p.basic(0x20 + byte(i))
		return
	}
	if i := slices.Index(special608, char); i >= 0 {
		p.control(0x11, 0x30+byte(i))
		return
	}
	p.basic('?') // an extended character replaces this
	if i := slices.Index(extended608, char); i >= 0 {
		p.control(0x12+byte(i>>5), 0x20+byte(i&0x1f))
	}
}

// PopOn608 returns the field 1 pairs, one a frame, that load text as a CC1
// caption of up to four rows. The caption appears at the second-to-last pair.
func PopOn608(text string) [][2]byte {
	var p pairs608
	p.control(0x14, resumeLoading)
	p.control(0x14, eraseNonDisplayed)
	rows := lines(text, columns608)
	for i, row := range rows {
		code := byte(slices.Index(addressRows[:], rows608+1-len(rows)+i))
		indent := byte(columns608-len(row)) / 8
		p.control(0x10|code>>1, 0x50|code&1<<5|indent<<1)
		for _, char := range row {
			p.char(char)
		}
	}
	p.control(0x14, endOfCaption)
	return p.pairs
}

// Erase608 returns the pairs that take a CC1 caption off the screen.
func Erase608() [][2]byte {
	var p pairs608
	p.control(0x14, eraseDisplayed)
	return p.pairs
}

// Encoder708 encodes captions for CEA-708 service 1. The zero value is ready.
type Encoder708 struct{ sequence byte }

// Caption returns the packets that replace what is on screen with text, which
// appears with the last CC. They may be spread over any number of CDPs. Empty text erases.
func (e *Encoder708) Caption(text string) []vanc.CC {
	commands := [][]byte{{deleteWindows, 0xff}}
	if rows := lines(text, columns608); len(rows) > 0 {
		// A hidden window, anchored at its bottom centre.
		commands = append(commands, []byte{defineWindow, 0x18, 0x80 | 99, 50, 0x70 | byte(len(rows)-1), columns608 - 1, 0x09})
		for i, row := range rows {
			commands = append(commands, []byte{setPenLocation, byte(i), byte(columns608-len(row)) / 2})
			for _, char := range row {
				commands = append(commands, char708(char))
			}
		}
		commands = append(commands, []byte{displayWindows, 1})
	}
	var ccs []vanc.CC
	for len(commands) > 0 {
		packet := []byte{0, 0} // its header and that of its one service block
		for len(commands) > 0 && len(packet)-2+len(commands[0]) <= 31 {
			packet = append(packet, commands[0]...)
			commands = commands[1:]
		}
		packet[1] = 1<<5 | byte(len(packet)-2)
		if len(packet)%2 == 1 {
			packet = append(packet, 0)
		}
		packet[0] = e.sequence<<6 | byte(len(packet)/2)
		e.sequence++
		kind := vanc.CC708Start
		for pair := range slices.Chunk(packet, 2) {
			ccs = append(ccs, vanc.CC{Valid: true, Type: kind, Pair: [2]byte(pair)})
			kind = vanc.CC708
		}
	}
	return ccs
}

func char708(char rune) []byte {
	switch {
	case char == '♪':
		return []byte{0x7f}
	case char >= 0x20 && char < 0x7f, char >= 0xa0 && char <= 0xff:
		return []byte{byte(char)}
	}
	for code, c := range g2 {
		if c == char {
			return []byte{extension, code}
		}
	}
	return []byte{'?'}
}

// TeletextPage returns the packets that show text on a subtitle page, such as
// 0x888: a header, a packet for each row, and a header that ends the page.
// Empty text erases the page. It uses the national option that covers the most characters.
func TeletextPage(number int, text string) [][42]byte {
	option := 0
	best := 0
	for o := range 7 {
		n := 0
		for _, char := range text {
			if slices.Contains(subsets[o], char) {
				n++
			}
		}
		if n > best {
			option = o
			best = n
		}
	}
	packet := func(row int, coded []int, chars []byte) (p [42]byte) {
		for i := range p {
			p[i] = ' '
		}
		address := row<<3 | number>>8&7
		for i, n := range append([]int{address, address >> 4}, coded...) {
			p[i] = hamming84[n&15]
		}
		for i, b := range chars {
			p[2+i] = withParity(b)
		}
		return p
	}
	const (
		erase                   = 8
		subtitle                = 8
		suppressHeaderAndUpdate = 3
	)
	national := option>>2<<1 | option&2<<1 | option&1<<3
	packets := [][42]byte{
		packet(0, []int{number, number >> 4, 0, erase, 0, subtitle, suppressHeaderAndUpdate, national}, nil),
	}
	const width = columnsTeletext - 5
	rows := lines(text, width)
	for i, row := range rows {
		chars := append([]byte(strings.Repeat(" ", (width-len(row))/2)), doubleHeight, startBox, startBox)
		for _, char := range row {
			if i := slices.Index(subsets[option], char); i >= 0 {
				char = rune(nationalPlaces[i])
			} else if char < 0x20 || char > 0x7e || strings.ContainsRune(nationalPlaces, char) {
				char = '?'
			}
			chars = append(chars, byte(char))
		}
		packets = append(packets, packet(rowsTeletext-2*(len(rows)-i), nil, append(chars, endBox, endBox)))
	}
	return append(packets, packet(0, []int{15, 15, 0, 0, 0, 0, 0, national}, nil))
}
