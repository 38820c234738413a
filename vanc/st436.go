package vanc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// ErrElement reports an ST 436 element value that ends too soon.
var ErrElement = errors.New("vanc: ST 436 element is cut short")

// ST 436 wrapping types and sample codings.
const (
	wrapFrame       = 1
	wrapProgressive = 4

	codingLuma    = 4
	codingChroma  = 5
	codingBoth    = 6
	codingTenBit  = 3 // added to one of the three above
	codingDamaged = 6 // likewise

	entryHeader = 14
)

// Layout is what ST 436 records about the signal that a packet or line came in.
type Layout struct{ SD, Interlaced bool }

// NewElement returns an ANC or VBI element value with no entries, in buffer's memory.
func NewElement(buffer []byte) []byte { return append(buffer[:0], 0, 0) }

// appendEntry counts a new entry and appends it with a payload of zeros, which
// it also returns. A full element stays as it is, and the payload is nil.
func (l Layout) appendEntry(element []byte, line int, coding byte, samples, size int) (grown, payload []byte) {
	if len(element) < 2 {
		element = NewElement(element)
	}
	count := binary.BigEndian.Uint16(element)
	if count == math.MaxUint16 {
		return element, nil
	}
	binary.BigEndian.PutUint16(element, count+1)
	wrapping := byte(wrapProgressive)
	if l.Interlaced {
		wrapping = wrapFrame
	}
	size = (size + 3) &^ 3
	element = append(binary.BigEndian.AppendUint16(element, uint16(line)), wrapping, coding)
	element = binary.BigEndian.AppendUint16(element, uint16(samples))
	element = binary.BigEndian.AppendUint64(element, uint64(size)<<32|1) // array count, item size
	element = append(element, make([]byte, size)...)
	return element, element[len(element)-size:]
}

// AppendANC adds p to an ANC element value, which holds at most 65,535 packets.
// The coding is eight-bit unless p has Words, and says whether p is damaged.
func (l Layout) AppendANC(element []byte, p *Received) []byte {
	coding := byte(codingLuma)
	if l.SD {
		coding = codingBoth
	} else if p.Chroma {
		coding = codingChroma
	}
	if p.Words != nil {
		element, payload := l.appendEntry(element, p.Line, coding+codingTenBit, len(p.Words), (len(p.Words)+2)/3*4)
		for i := 0; payload != nil && i < len(p.Words); i++ {
			word := payload[i/3*4:]
			binary.BigEndian.PutUint32(word, binary.BigEndian.Uint32(word)|uint32(p.Words[i]&0x3ff)<<(22-i%3*10))
		}
		return element
	}
	if p.Damaged {
		coding += codingDamaged
	}
	data := p.Data[:min(len(p.Data), maxUserWords)]
	element, payload := l.appendEntry(element, p.Line, coding, headerWords+len(data), headerWords+len(data))
	if payload != nil {
		payload[0] = p.DID
		payload[1] = p.SDID
		payload[2] = byte(len(data))
		copy(payload[headerWords:], data)
	}
	return element
}

// AppendVBI adds a line to a VBI element value as eight-bit luma.
func (l Layout) AppendVBI(element []byte, line int, luma *Luma) []byte {
	element, payload := l.appendEntry(element, line, codingLuma, len(luma), len(luma))
	for rest := luma[:]; len(rest) >= 4 && len(payload) >= 4; rest = rest[4:] {
		four := (uint64(rest[0]) | uint64(rest[1])<<16 | uint64(rest[2])<<32 | uint64(rest[3])<<48) >> 2 & 0x00ff00ff00ff00ff
		four |= four >> 8
		binary.LittleEndian.PutUint32(payload, uint32(four&0xffff|four>>16&0xffff0000))
		payload = payload[4:]
	}
	return element
}

// AppendVBITenBit adds a line to a VBI element value as ten-bit luma.
func (l Layout) AppendVBITenBit(element []byte, line int, luma *Luma) []byte {
	element, payload := l.appendEntry(element, line, codingLuma+codingTenBit, len(luma), len(luma)/3*4)
	for rest := luma[:]; len(rest) >= 3 && len(payload) >= 4; rest = rest[3:] {
		binary.BigEndian.PutUint32(payload, uint32(rest[0])<<22|uint32(rest[1]&0x3ff)<<12|uint32(rest[2]&0x3ff)<<2)
		payload = payload[4:]
	}
	return element
}

// AppendVBIMultiplex adds a standard-definition v210 line to a VBI element value as ten-bit Cb Y Cr Y.
func (l Layout) AppendVBIMultiplex(element []byte, line int, v210 []byte) []byte {
	n := samples(v210, sdWidth)
	element, payload := l.appendEntry(element, line, codingBoth+codingTenBit, n, n/3*4)
	for ; len(payload) >= 4 && len(v210) >= 4; v210 = v210[4:] {
		w := binary.LittleEndian.Uint32(v210)
		binary.BigEndian.PutUint32(payload, w<<22|w&(0x3ff<<10)<<2|w>>18&(0x3ff<<2))
		payload = payload[4:]
	}
	return element
}

// Entry is one line or packet of an ST 436 element, as stored.
type Entry struct {
	Line             int
	Wrapping, Coding byte
	Samples          int
	Payload          []byte // with its padding
}

func (e Entry) tenBit() bool {
	return e.Coding >= codingLuma+codingTenBit && e.Coding <= codingBoth+codingTenBit
}

// stored is the number of samples that the payload really holds.
func (e Entry) stored() int {
	switch {
	case e.Coding < codingLuma || e.Coding > codingBoth+codingDamaged:
		return 0
	case e.tenBit():
		return min(e.Samples, len(e.Payload)/4*3)
	}
	return min(e.Samples, len(e.Payload))
}

func (e Entry) sample(i int) uint16 {
	if e.tenBit() {
		return uint16(binary.BigEndian.Uint32(e.Payload[i/3*4:]) >> (22 - i%3*10) & 0x3ff)
	}
	return uint16(e.Payload[i])
}

// AppendSamples appends the samples of an eight- or ten-bit entry as they are stored.
func (e Entry) AppendSamples(to []uint16) []uint16 {
	for i := range e.stored() {
		to = append(to, e.sample(i))
	}
	return to
}

// Luma fills l from a VBI entry. It returns false if the entry has no eight- or ten-bit luma.
func (e Entry) Luma(l *Luma) bool {
	first := 0
	step := 1
	shift := 2
	switch e.Coding {
	case codingLuma, codingLuma + codingTenBit:
	case codingBoth, codingBoth + codingTenBit:
		first = 1
		step = 2
	default:
		return false
	}
	if e.tenBit() {
		shift = 0
	}
	l.blank()
	for i := range min(len(l), e.stored()/step) {
		l[i] = e.sample(first+i*step) << shift
	}
	return true
}

// Reader reads an ST 436 element value. The zero value is ready for Reset.
type Reader struct {
	rest  []byte
	left  int
	err   error
	found Received
	words [maxWords]uint16
	data  [maxUserWords]byte
}

// Reset starts on an element value. An empty one has no entries.
func (r *Reader) Reset(element []byte) {
	r.rest = nil
	r.left = 0
	r.err = nil
	if len(element) >= 2 {
		r.rest = element[2:]
		r.left = int(binary.BigEndian.Uint16(element))
	}
}

// Err returns an ErrElement if reading stopped before the last entry.
func (r *Reader) Err() error { return r.err }

// NextEntry returns the next line or packet as stored, or false at the end.
func (r *Reader) NextEntry() (Entry, bool) {
	if r.left == 0 {
		return Entry{}, false
	}
	b := r.rest
	size := uint64(0)
	if len(b) >= entryHeader {
		size = uint64(binary.BigEndian.Uint32(b[6:]))
	}
	if uint64(len(b)) < entryHeader+size {
		r.err = fmt.Errorf("%w: %d bytes are left for %d entries", ErrElement, len(b), r.left)
		r.left = 0
		return Entry{}, false
	}
	r.left--
	r.rest = b[entryHeader+size:]
	// Some writers pad the payload but leave the padding out of the array count.
	// The next entry's item size, which is always 1, shows where that entry starts.
	if pad := int(-size & 3); pad > 0 && len(r.rest) >= pad+entryHeader && binary.BigEndian.Uint32(r.rest[10:]) != 1 {
		r.rest = r.rest[pad:]
	}
	return Entry{
		Line:     int(binary.BigEndian.Uint16(b)),
		Wrapping: b[2],
		Coding:   b[3],
		Samples:  int(binary.BigEndian.Uint16(b[4:])),
		Payload:  b[entryHeader : entryHeader+size],
	}, true
}

// Next returns the next packet of an ANC element, valid until the next call, or
// nil at the end. It skips entries that cannot be packets.
func (r *Reader) Next() *Received {
	for {
		e, ok := r.NextEntry()
		if !ok {
			return nil
		}
		n := e.stored()
		if n < headerWords {
			continue
		}
		end := headerWords + int(byte(e.sample(2)))
		p := &r.found
		*p = Received{
			Packet:  Packet{Line: e.Line, Chroma: e.Coding%3 == codingChroma%3, DID: byte(e.sample(0)), SDID: byte(e.sample(1))},
			Damaged: e.Coding >= codingLuma+codingDamaged || n < end,
		}
		if !e.tenBit() {
			p.Data = e.Payload[headerWords:min(end, n)]
			return p
		}
		p.Data = r.data[:min(end, n)-headerWords]
		p.Words = r.words[:min(end+1, n)]
		for i := range p.Words {
			p.Words[i] = e.sample(i)
		}
		for i := range p.Data {
			p.Data[i] = byte(p.Words[headerWords+i])
		}
		return p
	}
}
