package vanc

// CEA608 is a caption packet (ST 334-1 annex B).
type CEA608 struct {
	Field2 bool
	// Offset is the waveform's line, counted at 525 lines from 9 or 272, and at 625 from 5 or 318.
	Offset int
	Pair   [2]byte // with their parity bits
}

// Line21Offset is the Offset of lines 21 and 284.
const Line21Offset = 12

// Line22Offset is the Offset of lines 22 and 335 of a 625-line signal.
const Line22Offset = 17

// Packet encodes c for a line, in buffer's memory.
func (c CEA608) Packet(line int, buffer []byte) Packet {
	place := byte(c.Offset & 0x1f)
	if !c.Field2 {
		place |= 0x80
	}
	return TypeCEA608.packet(line, append(buffer[:0], place, c.Pair[0], c.Pair[1]))
}

// CEA608 decodes p, or returns false if it is not a CEA-608 packet.
func (p Packet) CEA608() (CEA608, bool) {
	if p.Type() != TypeCEA608 || len(p.Data) < 3 {
		return CEA608{}, false
	}
	return CEA608{p.Data[0]&0x80 == 0, int(p.Data[0] & 0x1f), [2]byte(p.Data[1:])}, true
}

// CCType says what the bytes of a CC are.
type CCType byte

// The types of caption data.
const (
	CCField1   CCType = iota // CEA-608, field 1
	CCField2                 // CEA-608, field 2
	CC708                    // continues a CEA-708 packet
	CC708Start               // starts a CEA-708 packet
)

// CC is one cc_data construct of CEA-708.
type CC struct {
	Valid bool
	Type  CCType
	Pair  [2]byte
}

// CDP is a caption distribution packet (ST 334-2), without its optional sections.
type CDP struct {
	Rate     CDPRate
	Sequence uint16
	CC       []CC // at most 31
}

// CDPRate is the code of a frame rate.
type CDPRate byte

// CDPRateOf returns the code of num/den frames a second, or 0 if it has none.
func CDPRateOf(num, den int) CDPRate {
	rates := [...][2]int{{24000, 1001}, {24, 1}, {25, 1}, {30000, 1001}, {30, 1}, {50, 1}, {60000, 1001}, {60, 1}}
	for i, r := range rates {
		if num*r[1] == den*r[0] {
			return CDPRate(i + 1)
		}
	}
	return 0
}

// Count is the number of CCs that each CDP has at this rate.
func (r CDPRate) Count() int { return [16]int{0, 25, 25, 24, 20, 20, 12, 10, 10}[r&15] }

const (
	cdpHeader      = 7
	cdpTimecode    = 0x71
	cdpCaptionData = 0x72
	footerID       = 0x74 // of a CDP and of an OP-47 packet
)

// Packet encodes c for a line, in buffer's memory, padded to the rate's Count.
func (c CDP) Packet(line int, buffer []byte) Packet {
	const flags = 0x43 // caption data present, service active, reserved
	count := min(max(len(c.CC), c.Rate.Count()), 31)
	data := append(buffer[:0], 0x96, 0x69, 0, byte(c.Rate)<<4|0x0f, flags, byte(c.Sequence>>8), byte(c.Sequence),
		cdpCaptionData, 0xe0|byte(count))
	for i := range count {
		cc := CC{Type: CC708}
		if i < len(c.CC) {
			cc = c.CC[i]
		}
		marker := 0xf8 | byte(cc.Type&3)
		if cc.Valid {
			marker |= 4
		}
		data = append(data, marker, cc.Pair[0], cc.Pair[1])
	}
	return TypeCDP.packet(line, appendFooter(data, c.Sequence))
}

// appendFooter ends a CDP or an OP-47 packet. In both, the third byte is the
// length and the last makes the sum of all bytes zero.
func appendFooter(data []byte, sequence uint16) []byte {
	data = append(data, footerID, byte(sequence>>8), byte(sequence))
	data[2] = byte(len(data) + 1)
	var sum byte
	for _, b := range data {
		sum += b
	}
	return append(data, -sum)
}

// CDP decodes p into buffer's memory, or returns false if it is not a whole CDP.
// The CDP's own checksum is not tested: the packet has one, and inserters get this one wrong.
func (p Packet) CDP(buffer []CC) (CDP, bool) {
	b := p.Data
	if p.Type() != TypeCDP || len(b) < cdpHeader || b[0] != 0x96 || b[1] != 0x69 {
		return CDP{}, false
	}
	c := CDP{CDPRate(b[3] >> 4), uint16(b[5])<<8 | uint16(b[6]), buffer[:0]}
	b = b[cdpHeader:]
	if len(b) >= 5 && b[0] == cdpTimecode {
		b = b[5:]
	}
	if len(b) < 2 || b[0] != cdpCaptionData {
		return c, true
	}
	count := int(b[1] & 0x1f)
	b = b[2:]
	if len(b) < 3*count {
		return CDP{}, false
	}
	for ; len(c.CC) < count; b = b[3:] {
		c.CC = append(c.CC, CC{b[0]&4 != 0, CCType(b[0] & 3), [2]byte(b[1:])})
	}
	return c, true
}
