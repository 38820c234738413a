package vanc

import "encoding/binary"

// Bars says which two bars the values of an AFD measure.
type Bars byte

// The flags of bar data.
const (
	BarTop Bars = 8 >> iota
	BarBottom
	BarLeft
	BarRight
)

// AFD is an active format description with bar data (ST 2016-3).
type AFD struct {
	Code byte // four bits
	Wide bool // the coded frame is 16:9
	Bars Bars
	// Values are where the first bar ends and the second starts, in lines or pixels.
	Values [2]uint16
}

// Packet encodes a for a line, in buffer's memory.
func (a AFD) Packet(line int, buffer []byte) Packet {
	first := a.Code & 15 << 3
	if a.Wide {
		first |= 4
	}
	data := append(buffer[:0], first, 0, 0, byte(a.Bars)<<4)
	for _, v := range a.Values {
		if a.Bars != 0 {
			v |= 0xc000 // marker bits
		}
		data = binary.BigEndian.AppendUint16(data, v)
	}
	return TypeAFD.packet(line, data)
}

// AFD decodes p, or returns false if it is not an AFD packet.
func (p Packet) AFD() (AFD, bool) {
	b := p.Data
	if p.Type() != TypeAFD || len(b) < 8 {
		return AFD{}, false
	}
	values := [2]uint16{binary.BigEndian.Uint16(b[4:]) & 0x3fff, binary.BigEndian.Uint16(b[6:]) & 0x3fff}
	return AFD{b[0] >> 3 & 15, b[0]&4 != 0, Bars(b[3] >> 4), values}, true
}
