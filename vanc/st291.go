package vanc

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// ErrNoRoom reports a packet that does not fit where it should go.
var ErrNoRoom = errors.New("vanc: no room for the packet")

const (
	flagWords    = 3 // 000 3ff 3ff
	headerWords  = 3 // DID, SDID, data count
	maxUserWords = 255
	maxWords     = flagWords + headerWords + maxUserWords + 1
	sdWidth      = 720
)

// Type is a packet's DID and SDID.
type Type uint16

// The types that have a meaning here.
const (
	TypeAFD       Type = 0x4105 // ST 2016-3
	TypePanScan   Type = 0x4106 // ST 2016-4
	TypeOP47      Type = 0x4302 // RDD 8 subtitling distribution packet
	TypeOP47Multi Type = 0x4303 // RDD 8 multipacket
	TypeATC       Type = 0x6060 // ST 12-2
	TypeCDP       Type = 0x6101 // ST 334-2
	TypeCEA608    Type = 0x6102 // ST 334-1
)

// Type returns p's DID and SDID.
func (p Packet) Type() Type { return Type(p.DID)<<8 | Type(p.SDID) }

func (t Type) packet(line int, data []byte) Packet {
	return Packet{Line: line, DID: byte(t >> 8), SDID: byte(t), Data: data}
}

// eightBit reports whether t's own standard puts parity in its user words.
// ST 291 leaves all ten bits of any other type to its application.
func (t Type) eightBit() bool {
	switch t {
	case TypeAFD, TypePanScan, TypeOP47, TypeOP47Multi, TypeATC, TypeCDP, TypeCEA608,
		0x4101, 0x4107, 0x6061: // payload ID, SCTE 104, high-frame-rate timecode
		return true
	}
	return false
}

// Received is a packet as it was found.
type Received struct {
	Packet
	// Damaged is set for a bad checksum or parity, or a packet that was cut short.
	Damaged bool
	// Words is nil unless the user words are ten-bit data, which Data cannot
	// hold. It then has every word from the DID to the checksum.
	Words []uint16
}

// withParity adds even parity in bit 8 and its inverse in bit 9.
func withParity(b byte) uint16 { return uint16(b) | 0x200>>(bits.OnesCount8(b)&1) }

func checksum(words []uint16) uint16 {
	var sum uint16
	for _, w := range words {
		sum += w
	}
	return sum&0x1ff | ^sum&0x100<<1
}

// AppendWords appends p's ten-bit words, from the DID to the checksum.
// User words after the 255th are left out.
func (p Packet) AppendWords(words []uint16) []uint16 {
	start := len(words)
	data := p.Data[:min(len(p.Data), maxUserWords)]
	words = append(words, withParity(p.DID), withParity(p.SDID), withParity(byte(len(data))))
	for _, b := range data {
		words = append(words, withParity(b))
	}
	return append(words, checksum(words[start:]))
}

// Put writes p into a v210 line of width pixels, at a word of p's stream: the
// whole multiplex in SD, luma or chroma in HD. It returns where the next packet goes.
func (p Packet) Put(v210 []byte, width, at int) (int, error) {
	if len(p.Data) > maxUserWords {
		return at, fmt.Errorf("%w: %d user words, limit %d", ErrNoRoom, len(p.Data), maxUserWords)
	}
	var words [maxWords]uint16
	return PutWords(v210, width, at, p.Chroma, p.AppendWords(words[:0]))
}

// PutWords is like Put for the words from the DID to the checksum. It does not check them.
func PutWords(v210 []byte, width, at int, chroma bool, words []uint16) (int, error) {
	first := 0
	step := 1
	if width > sdWidth {
		step = 2
		if !chroma {
			first = 1
		}
	}
	end := at + flagWords + len(words)
	room := samples(v210, width) / step
	if at < 0 || end > room {
		return at, fmt.Errorf("%w: words %d to %d of a line of %d", ErrNoRoom, at, end, room)
	}
	for i, w := range [flagWords]uint16{0, 0x3ff, 0x3ff} {
		setSample(v210, first+(at+i)*step, w)
	}
	for i, w := range words {
		setSample(v210, first+(at+flagWords+i)*step, w&0x3ff)
	}
	return end, nil
}

// Scanner finds the ST 291 packets in a line, wherever they start: in HD, those
// in luma and then those in chroma. The zero value is ready for Reset.
type Scanner struct {
	multiplex, luma, chroma []uint16
	rest, next              []uint16 // what is unread of this stream, and the stream after it
	found                   Received
	data                    [maxUserWords]byte
}

// Reset starts on a v210 line of width pixels.
func (s *Scanner) Reset(v210 []byte, width, line int) {
	s.rest = nil
	s.next = nil
	s.found = Received{Packet: Packet{Line: line}}
	n := samples(v210, width)
	first, last := flagSpan(v210[:min(len(v210), (n+5)/6*8)])
	if last == 0 {
		return
	}
	first = max(first-6, 0)
	last = min(last+2*maxWords, n)
	words := slices.Grow(s.multiplex[:0], last-first+2)[:last-first+2]
	from := v210[first/3*4:]
	for i := 0; i < last-first; i += 3 {
		w := uint32(from[0]) | uint32(from[1])<<8 | uint32(from[2])<<16 | uint32(from[3])<<24
		words[i] = uint16(w & 0x3ff)
		words[i+1] = uint16(w >> 10 & 0x3ff)
		words[i+2] = uint16(w >> 20 & 0x3ff)
		from = from[4:]
	}
	s.multiplex = words[:last-first]
	if width <= sdWidth {
		s.rest = s.multiplex
		return
	}
	half := len(s.multiplex) / 2
	luma := slices.Grow(s.luma[:0], half)[:half]
	chroma := slices.Grow(s.chroma[:0], half)[:half]
	for i := range half {
		chroma[i] = words[2*i]
		luma[i] = words[2*i+1]
	}
	s.luma = luma
	s.chroma = chroma
	s.rest = luma
	s.next = chroma
}

// findFlag returns the place of the first ancillary data flag, or -1. Eight-bit
// equipment may have changed the low two bits of its words.
func findFlag(words []uint16) int {
	for i := 2; i < len(words); i++ {
		if words[i] >= 0x3fc && words[i-1] >= 0x3fc && words[i-2] <= 3 {
			return i - 2
		}
	}
	return -1
}

// Next returns the next packet, valid until the next call, or nil at the end.
func (s *Scanner) Next() *Received {
	at := findFlag(s.rest)
	if at < 0 {
		s.rest = s.next
		s.next = nil
		s.found.Chroma = true
		at = findFlag(s.rest)
		if at < 0 {
			s.rest = nil
			return nil
		}
	}
	s.rest = s.rest[at+flagWords:]
	var header [headerWords]uint16
	copy(header[:], s.rest)
	size := headerWords + int(header[2]&0xff) + 1
	words := s.rest[:min(size, len(s.rest))]

	p := &s.found
	p.DID = byte(header[0])
	p.SDID = byte(header[1])
	p.Words = nil
	p.Damaged = len(words) < size || words[size-1] != checksum(words[:size-1]) || !goodParity(header[:])
	if p.Damaged {
		// The count may be wrong, so it must not hide the packet that follows.
		if next := findFlag(s.rest[:min(size+flagWords-1, len(s.rest))]); next >= 0 {
			words = words[:next]
		}
	}
	s.rest = s.rest[len(words):]
	user := words[min(headerWords, len(words)):min(size-1, len(words))]
	p.Data = s.data[:len(user)]
	for i, w := range user {
		s.data[i] = byte(w)
	}
	if !p.Damaged && !goodParity(user) {
		p.Damaged = p.Type().eightBit()
		if !p.Damaged {
			p.Words = words
		}
	}
	return p
}

func goodParity(words []uint16) bool {
	for _, w := range words {
		if w != withParity(byte(w)) {
			return false
		}
	}
	return true
}
