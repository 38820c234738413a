package captions

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// maxUndesignated is how many versions of a page are kept in case its character set comes late.
const maxUndesignated = 100

// page is one teletext subtitle page.
type page struct {
	pageContent
	number    int
	track     track
	changed   bool
	activeRow int

	sets    designation
	ownSets bool // sets came with this page, and not for its magazine
	exact   bool // they came with this very version of it

	// undesignated has all that was shown before any packet gave the character set, until that is settled.
	undesignated []pageContent
	settled      bool
	unreadable   [rowsTeletext][columnsTeletext]byte // the last rows that were left out
}

// pageContent is one version of a page.
type pageContent struct {
	at     int64 // the frame of its last packet
	option int
	rows   [rowsTeletext][columnsTeletext]byte
	// enhanced has the characters of packet 26. Below 0 they are codes of the G2 set.
	enhanced [rowsTeletext][columnsTeletext]rune
}

func newPage(number int, sets designation) *page {
	name := fmt.Sprintf("teletext-%x", (number-0x100)&0x7ff+0x100) // magazine 0 is called 8
	layout := grid{rows: rowsTeletext, columns: columnsTeletext, doubleHeight: true}
	return &page{number: number, track: track{name: name, grid: layout}, sets: sets, settled: sets.known}
}

func (p *page) erase() {
	clear(p.rows[:])
	clear(p.enhanced[:])
	p.changed = true
}

// designate gives the page its character sets. A recording may begin between two
// such packets, so what was shown before is decoded again, if that began after a frame.
func (p *page) designate(sets designation, since int64) {
	p.sets = sets
	if len(p.undesignated) > 0 && p.undesignated[0].at >= since {
		p.track = track{name: p.track.name, grid: p.track.grid}
		clear(p.unreadable[:])
		for i := range p.undesignated {
			p.display(&p.undesignated[i])
		}
	}
	p.undesignated = nil
	p.settled = true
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
			p.enhanced[p.activeRow][address] = -rune(data)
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
	p.changed = false
	p.display(&p.pageContent)
	switch n := len(p.undesignated); {
	case p.settled, n > 0 && p.undesignated[n-1].rows == p.rows:
	case n == maxUndesignated:
		p.undesignated = nil
		p.settled = true
	default:
		p.undesignated = append(p.undesignated, p.pageContent)
	}
}

func (p *page) display(content *pageContent) {
	sets := [2]characterSet{p.sets.set(content.option, p.exact)}
	sets[1] = sets[0]
	if second, ok := characterSets[p.sets.second]; ok && p.sets.known {
		sets[1] = second
	}
	var s screen
	var counts wholeness
	for r := 1; r < rowsTeletext; r++ {
		if content.decodeRow(r, &sets, &s[r], &counts) { // it covers the next row
			r++
		}
	}
	if sets[0].g0 == nil {
		if counts.letters > 0 && content.rows != p.unreadable {
			p.track.leftOut++
		}
		p.unreadable = content.rows
		s = screen{}
	} else if s != p.track.shown {
		p.track.letters += counts.letters
		p.track.damaged += counts.damaged
	}
	p.track.update(content.at, &s, true)
}

// decodeRow fills a row of the screen, and reports whether it has double height.
func (c *pageContent) decodeRow(r int, sets *[2]characterSet, to *row, counts *wholeness) (tall bool) {
	// Only boxed text shows; a row with no box at all is taken whole.
	boxed := bytes.IndexByte(c.rows[r][:], startBox) < 0
	colour := white
	mosaic := false
	set := 0
	for i, b := range c.rows[r] {
		char := rune(b & 0x7f)
		enhanced := c.enhanced[r][i]
		switch {
		case b == 0: // never sent
		case !oddParity(b):
			counts.damaged++
		case char < 8 || char >= 0x10 && char < 0x18:
			colour = style(char & 7)
			mosaic = char >= 0x10
		case char == startBox || char == endBox:
			boxed = char == startBox
		case char == switchSet:
			set ^= 1
		case char < 0x20:
			tall = tall || char == doubleHeight
		case !boxed || mosaic && char&0x20 != 0:
		case sets[0].g0 == nil:
			counts.put(&to[i], cell{char, colour})
		case enhanced < 0:
			counts.put(&to[i], cell{sets[0].g2[-enhanced-0x20], colour})
		case enhanced > 0:
			counts.put(&to[i], cell{enhanced, colour})
		default:
			counts.put(&to[i], cell{sets[set].g0[char-0x20], colour})
		}
	}
	to.putInReadingOrder()
	return tall
}
