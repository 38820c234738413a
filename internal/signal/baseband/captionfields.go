package baseband

import "math/bits"

const (
	// fieldMemory is for how many frames a field counts as in use after its waveform was last seen.
	fieldMemory = 30
	// textMemory is for how many frames a source's packets are trusted after they last held text.
	// They may lag behind line 21, and two copies out of step would garble the text.
	textMemory = 300

	unknownField = -1
)

// validPair reports whether both bytes have odd parity. Some encoders send nulls without it.
func validPair(pair [2]byte) bool {
	return bits.OnesCount8(pair[0])&bits.OnesCount8(pair[1])&1 == 1 || isNull(pair)
}

// fieldOf tells a field by its bytes: 0 for field 1, 1 for field 2, or unknownField. Commands begin with
// 14h or 1Ch in field 1 and with 15h or 1Dh in field 2, and only field 2 has extended data (CTA-608).
func fieldOf(pair [2]byte) int {
	if !validPair(pair) {
		return unknownField
	}
	first := pair[0] & 0x7f
	command := pair[1]&0x70 == 0x20
	switch {
	case command && first&^0x08 == 0x14:
		return 0
	case command && first&^0x08 == 0x15, first >= 0x01 && first <= 0x0f:
		return 1
	}
	return unknownField
}

// captionRows tells which field a row of the picture belongs to. Line 21 should be row 1 and line 284
// row 2, but equipment moves them, even from frame to frame. So the bytes decide, and the row is only a hint.
type captionRows struct {
	evenIsField1 bool
	// swapped is set if the upper of two rows has shown that it is field 2.
	swapped bool
	// active counts down the frames for which each field is still taken to be in use.
	active [2]int
}

// assign gives each field one of the rows that have a waveform.
func (c *captionRows) assign(rows *[searchedRows]captionLine) (fields [2]captionLine) {
	found := make([]int, 0, searchedRows)
	for i, row := range rows {
		if row.found {
			found = append(found, i)
		}
	}
	for field := range c.active {
		c.active[field] = max(c.active[field]-1, 0)
	}
	switch {
	case len(found) == 1:
		fields[c.fieldOfLoneRow(found[0], rows[found[0]].pair)] = rows[found[0]]
	case len(found) > 1:
		fields = c.assignSeveral(rows, found)
	}
	for field, line := range fields {
		if line.found {
			c.active[field] = fieldMemory
		}
	}
	return fields
}

func (c *captionRows) fieldOfRow(row int) int {
	if (row%2 == 0) == c.evenIsField1 {
		return 0
	}
	return 1
}

func (c *captionRows) fieldOfLoneRow(row int, pair [2]byte) int {
	said := fieldOf(pair)
	switch {
	case c.active[0] > 0 && c.active[1] > 0:
		// The other row has dropped out. Many encoders send 14h in field 2 too, so that proves nothing here.
		return max(said, c.fieldOfRow(row))
	case said != unknownField:
		c.active[1-said] = 0
		return said
	case c.active[0] > 0, c.active[1] == 0 && row == 0: // line 283 carries no captions
		return 0
	case c.active[1] > 0:
		return 1
	}
	return c.fieldOfRow(row)
}

func (c *captionRows) assignSeveral(rows *[searchedRows]captionLine, found []int) (fields [2]captionLine) {
	upper := found[0]
	if rows[1].found && rows[2].found && (upper != 0 || !c.evenIsField1) {
		upper = 1 // row 0 holds some other service
	}
	lower := -1
	for _, row := range found {
		if lower < 0 && row > upper && (row-upper)%2 == 1 {
			lower = row
		}
	}
	if lower < 0 { // the rows are all of one field
		fields[c.fieldOfLoneRow(upper, rows[upper].pair)] = rows[upper]
		return fields
	}
	upperIs2 := fieldOf(rows[upper].pair) == 1
	if lowerIs2 := fieldOf(rows[lower].pair) == 1; upperIs2 != lowerIs2 {
		c.swapped = upperIs2
	}
	c.evenIsField1 = (upper%2 == 0) != c.swapped
	fields[c.fieldOfRow(upper)] = rows[upper]
	fields[c.fieldOfRow(lower)] = rows[lower]
	return fields
}

// sentCaptions follows the CEA-608 data of one field in the source's own packets.
type sentCaptions struct {
	inFrame, inCDP bool
	// These count down from when the packets, and our own copy of line 21, last held more than nulls.
	packetText, slicedText int
}

func isNull(pair [2]byte) bool { return (pair[0]|pair[1])&0x7f == 0 }

func (s *sentCaptions) nextFrame() {
	s.inFrame = false
	s.inCDP = true
	s.packetText = max(s.packetText-1, 0)
	s.slicedText = max(s.slicedText-1, 0)
}

func (s *sentCaptions) add(pair [2]byte, inCDP bool) {
	s.inFrame = true
	s.inCDP = s.inCDP && inCDP
	if !isNull(pair) {
		s.packetText = textMemory
	}
}

// wants reports whether a sliced pair must be stored beside the source's packets.
func (s *sentCaptions) wants(sliced [2]byte) bool {
	switch {
	case !s.inFrame:
	case isNull(sliced):
		return false
	case s.inCDP && s.slicedText > 0:
		// A reader follows the kind of packet that had the text first, so ours must go on.
	case s.packetText > 0:
		return false
	}
	if !isNull(sliced) {
		s.slicedText = textMemory
	}
	return true
}
