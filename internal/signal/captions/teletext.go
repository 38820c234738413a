package captions

import (
	"bytes"
	"math/bits"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const (
	rowsTeletext    = 24
	columnsTeletext = 40
	maxPages        = 32 // subtitle pages that are followed

	endBox       = 0x0a
	startBox     = 0x0b
	doubleHeight = 0x0d
)

// hamming84 is the code of each nibble (ETSI EN 300 706 §8.2).
var hamming84 = [16]byte{0x15, 0x02, 0x49, 0x5e, 0x64, 0x73, 0x38, 0x2f, 0xd0, 0xc7, 0x8c, 0x9b, 0xa1, 0xb6, 0xfd, 0xea}

// nibbles decodes Hamming 8/4 bytes, the first lowest, correcting one bit in each.
func nibbles(codes []byte) (value int, ok bool) {
	for i, code := range codes {
		n := slices.IndexFunc(hamming84[:], func(c byte) bool { return bits.OnesCount8(c^code) <= 1 })
		if n < 0 {
			return 0, false
		}
		value |= n << (4 * i)
	}
	return value, true
}

// triplet decodes Hamming 24/18 (§8.3), correcting one bit.
func triplet(b []byte) (value int, ok bool) {
	code := int(b[0]) | int(b[1])<<8 | int(b[2])<<16
	wrong := 0x1f
	for place := 1; place < 24; place++ {
		wrong ^= place * (code >> (place - 1) & 1)
	}
	if wrong != 0 {
		if bits.OnesCount(uint(code))%2 == 1 || wrong > 23 {
			return 0, false
		}
		code ^= 1 << (wrong - 1)
	}
	return code>>2&1 | code>>3&0xe | code>>4&0x7f0 | code>>5&0x3f800, true
}

// The Latin national option subsets (§15.6.2) fill these places of the G0 set.
const nationalPlaces = "#$@[\\]^_`{|}~"

// subsets is indexed by the region of packet 28 or 29 times 8, plus C12 C13 C14.
// A region that has no subset of its own for an option uses region 0's.
var subsets = map[int][]rune{
	0x00: []rune("£$@←½→↑#—¼‖¾÷"), // English
	0x01: []rune("#$§ÄÖÜ^_°äöüß"), // German
	0x02: []rune("#¤ÉÄÖÅÜ_éäöåü"), // Swedish, Finnish, Hungarian
	0x03: []rune("£$é°ç→↑#ùàòèì"), // Italian
	0x04: []rune("éïàëêùî#èâôûç"), // French
	0x05: []rune("ç$¡áéíóú¿üñèà"), // Portuguese, Spanish
	0x06: []rune("#ůčťžýířéáěúš"), // Czech, Slovak
	0x07: []rune(nationalPlaces),
	0x08: []rune("#ńąƵŚŁćóężśłź"), // Polish
	0x16: []rune("₺ğİŞÖÇÜĞışöçü"), // Turkish
	0x1d: []rune("#ËČĆŽĐŠëčćžđš"), // Serbian, Croatian, Slovenian
	0x1f: []rune("#¤ŢÂŞĂÎıţâşăî"), // Romanian
	0x22: []rune("#õŠÄÖŽÜÕšäöžü"), // Estonian
	0x23: []rune("#$ŠėęŽčūšąųžį"), // Latvian, Lithuanian
}

var (
	latinG2 = []rune(" ¡¢£$¥#§¤‘“«←↑→↓°±²³×µ¶·÷’”»¼½¾¿ ˋˊˆ˜ˉ˘˙¨.˚ˏˍ˝˛ˇ—¹®©™♪₠‰α   ⅛⅜⅝⅞ΩÆĐªĦ ĲĿŁØŒºÞŦŊŉĸæđðħıĳŀłøœßþŧŋ■")
	accents = []rune("\x00\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0323\u030a\u0327\u0332\u030b\u0328\u030c")
)

// teletext follows the pages whose headers mark them as subtitles.
type teletext struct {
	base      int64
	pages     []*page
	receiving [8]*page // by magazine
	regions   [8]int
	present   bool
}

type page struct {
	number  int
	track   track
	changed bool
	at      int64 // the frame of its last packet

	region, option int
	rows           [rowsTeletext][columnsTeletext]byte
	enhanced       [rowsTeletext][columnsTeletext]rune // by packet 26
	activeRow      int
}

func (t *teletext) decode(frame int64, data *[42]byte) {
	address, ok := nibbles(data[:2])
	if !ok {
		return
	}
	magazine := address & 7
	number := address >> 3
	body := data[2:]
	p := t.receiving[magazine]
	switch {
	case number == 0:
		t.header(frame, magazine, body)
	case number == 29:
		if region, ok := designation(body); ok {
			t.regions[magazine] = region
		}
	case p == nil:
	case number < rowsTeletext:
		p.changed = true
		p.at = frame
		p.rows[number] = [columnsTeletext]byte(body)
		t.present = true
	case number == 26:
		p.enhance(body[1:])
		p.changed = true
		p.at = frame
	case number == 28:
		if region, ok := designation(body); ok {
			p.region = region
		}
	}
}

// designation reads the character set region of packet 28 or 29.
func designation(body []byte) (int, bool) {
	code, ok := nibbles(body[:1])
	value, good := triplet(body[1:])
	return value >> 10 & 15, ok && good && (code == 0 || code == 4) && value&15 == 0
}

func (t *teletext) header(frame int64, magazine int, body []byte) {
	low, ok := nibbles(body[:4])
	high, good := nibbles(body[4:8])
	erase := low>>15&1 == 1
	subtitle := high>>7&1 == 1
	serial := high>>12&1 == 1
	for m, p := range t.receiving {
		if p != nil && (m == magazine || serial) {
			p.show()
			t.receiving[m] = nil
		}
	}
	if !ok || !good || low&0xff == 0xff { // page FF only ends the one before
		return
	}
	number := magazine<<8 | low&0xff
	i := slices.IndexFunc(t.pages, func(p *page) bool { return p.number == number })
	if i < 0 {
		if !subtitle || len(t.pages) == maxPages {
			return
		}
		i = len(t.pages)
		layout := grid{rows: rowsTeletext, columns: columnsTeletext, doubleHeight: true}
		t.pages = append(t.pages, &page{number: number, track: track{grid: layout}})
	}
	p := t.pages[i]
	if erase {
		clear(p.rows[:])
		clear(p.enhanced[:])
		p.changed = true
	}
	p.region = t.regions[magazine]
	p.option = int(bits.Reverse8(byte(high>>13)) >> 5)
	p.at = frame
	t.receiving[magazine] = p
}

// showIdle shows a page whose sender has paused without ending it.
func (t *teletext) showIdle(frame int64) {
	for _, p := range t.receiving {
		if p != nil && frame-p.at > t.base/4 {
			p.show()
		}
	}
}

// enhance takes the characters of packet 26, which Level 1.5 adds (§12.3).
func (p *page) enhance(triplets []byte) {
	for ; len(triplets) >= 3; triplets = triplets[3:] {
		value, ok := triplet(triplets)
		address := value & 0x3f
		mode := value >> 6 & 0x1f
		data := value >> 11
		switch {
		case !ok:
		case address >= columnsTeletext && mode == 0x1f:
			return
		case address >= columnsTeletext:
			if mode == 1 || mode == 4 {
				p.activeRow = address - columnsTeletext
			}
		case data < 0x20:
		case mode == 0x0f:
			p.enhanced[p.activeRow][address] = latinG2[data-0x20]
		case mode == 0x10 && data == '*':
			p.enhanced[p.activeRow][address] = '@'
		case mode >= 0x10 && data < 0x7f:
			composed := norm.NFC.String(string([]rune{rune(data), accents[mode&15]}))
			p.enhanced[p.activeRow][address], _ = utf8.DecodeRuneInString(composed)
		}
	}
}

// show puts the page on screen, from the frame of its last packet.
func (p *page) show() {
	if !p.changed {
		return
	}
	subset, ok := subsets[p.region<<3|p.option]
	if !ok {
		subset = subsets[p.option]
	}
	var s screen
	for r := 1; r < rowsTeletext; r++ {
		// Only boxed text shows; a row with no box at all is taken whole.
		boxed := bytes.IndexByte(p.rows[r][:], startBox) < 0
		colour := white
		mosaic := false
		tall := false
		for c, b := range p.rows[r] {
			char := rune(b & 0x7f)
			switch {
			case !oddParity(b):
			case char < 8 || char >= 0x10 && char < 0x18:
				colour = style(char & 7)
				mosaic = char >= 0x10
			case char == startBox || char == endBox:
				boxed = char == startBox
			case char < 0x20:
				tall = tall || char == doubleHeight
			case !boxed || mosaic && char&0x20 != 0:
			case p.enhanced[r][c] != 0:
				s[r][c] = cell{p.enhanced[r][c], colour}
			default:
				if i := bytes.IndexByte([]byte(nationalPlaces), byte(char)); i >= 0 {
					char = subset[i]
				} else if char == 0x7f {
					char = '■'
				}
				s[r][c] = cell{char, colour}
			}
		}
		if tall { // it covers the next row
			r++
		}
	}
	p.track.update(p.at, &s, true)
	p.changed = false
}
