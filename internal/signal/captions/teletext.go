package captions

import (
	"math/bits"
	"slices"

	"recorderd/vanc"
)

const (
	rowsTeletext    = 24
	columnsTeletext = 40
	maxPages        = 32 // subtitle pages that are followed
	// silentSeconds is how long a subtitle stays if its sender has been silent before, and now is again.
	silentSeconds = 15
	// lateSeconds is how long after a page's first text the packet with its character set may come.
	lateSeconds = 60

	endBox       = 0x0a
	startBox     = 0x0b
	doubleHeight = 0x0d
	switchSet    = 0x1b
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

// teletext follows the pages whose headers mark them as subtitles.
type teletext struct {
	base      int64
	pages     []*page
	receiving [8]*page // by magazine
	magazines [8]designation
	present   bool
	tooMany   bool // there are more than maxPages

	lastAt  int64 // the last frame with a packet
	steady  int64 // for how many frames up to then packets came without a pause
	eraseAt int64 // 0 if there is nothing to erase
}

// add takes a frame's packets.
func (t *teletext) add(frame int64, packets []vanc.Teletext) {
	if t.eraseAt > 0 && frame >= t.eraseAt {
		for _, p := range t.pages {
			p.show()
			p.erase()
			p.at = t.eraseAt
			p.show()
		}
		t.eraseAt = 0
	}
	if len(packets) > 0 {
		t.followSignal(frame)
	}
	for i := range packets {
		t.decode(frame, &packets[i].Data)
	}
	for _, p := range t.receiving {
		if p != nil && frame-p.at > t.base/4 { // its sender has paused without ending it
			p.show()
		}
	}
}

// followSignal decides when the signal counts as lost. Some senders are silent between subtitles, and get longer.
func (t *teletext) followSignal(frame int64) {
	if frame-t.lastAt > t.base/4 {
		t.steady = 0
	} else {
		t.steady += frame - t.lastAt
	}
	t.lastAt = frame
	t.eraseAt = frame + silentSeconds*t.base
	if t.steady >= t.base {
		t.eraseAt = lostAt(frame, t.base)
	}
}

func (t *teletext) startAt() {
	t.present = false
	for _, p := range t.pages {
		p.undesignated = nil
		p.settled = true
	}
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
		t.designateMagazine(frame, magazine, body)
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
		if d, ok := readDesignation(body); ok {
			p.ownSets = true
			p.exact = true
			p.designate(d, frame-lateSeconds*t.base)
		}
	}
}

func (t *teletext) designateMagazine(frame int64, magazine int, body []byte) {
	d, ok := readDesignation(body)
	if !ok {
		return
	}
	t.magazines[magazine] = d
	for _, p := range t.pages {
		if p.number>>8 == magazine && !p.ownSets {
			p.designate(d, frame-lateSeconds*t.base)
		}
	}
}

// readDesignation reads the character sets of packet 28 or 29 (§9.4.2).
func readDesignation(body []byte) (designation, bool) {
	code, ok := nibbles(body[:1])
	first, good := triplet(body[1:])
	second, alsoGood := triplet(body[4:])
	d := designation{known: true, first: first >> 7 & 0x7f, second: first>>14 | second&7<<4}
	return d, ok && good && alsoGood && (code == 0 || code == 4) && first&15 == 0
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
			t.tooMany = t.tooMany || subtitle
			return
		}
		i = len(t.pages)
		t.pages = append(t.pages, newPage(number, t.magazines[magazine]))
	}
	p := t.pages[i]
	if erase {
		p.erase()
	}
	p.exact = false
	p.option = int(bits.Reverse8(byte(high>>13)) >> 5)
	p.at = frame
	t.receiving[magazine] = p
}
