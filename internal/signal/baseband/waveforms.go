package baseband

import (
	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/vanc"
)

const (
	lines525     = 486 // picture height
	lines625     = 576
	field2Of525  = 264 // first line
	field2Of625  = 313
	searchedRows = 6 // at the top of the picture, for line 21
)

// captionLine is a sliced line 21 or 284.
type captionLine struct {
	found bool
	pair  [2]byte
}

// slice looks for a waveform in d.luma, which holds a blanking line.
func (d *Decoder) slice(line int) {
	r := &d.result
	if d.format.Height == lines625 {
		if data, ok := d.luma.WST(); ok {
			r.VBI = d.layout.AppendVBI(r.VBI, line, &d.luma)
			d.teletext = append(d.teletext, vanc.Teletext{Line: line, Data: data})
			return
		}
	} else if pair, ok := d.luma.Line21(); ok {
		field := 0
		if line >= field2Of525 {
			field = 1
		}
		// Other services use the same waveform on nearby lines.
		if !d.captions[field].found || line == 21 || line == 284 {
			d.captions[field] = captionLine{true, pair}
		}
		return
	}
	if r.Timecodes[timecode.VITC] == timecode.Absent || line < r.VITCLine {
		if w, ok := d.luma.VITC(); ok {
			r.VITCLine = line
			r.Timecodes[timecode.VITC] = w
		}
	}
}

// captionRows tells which field a row of the picture belongs to. Line 21 should
// be row 1 and line 284 row 2, but equipment moves the picture by a row or two.
type captionRows struct{ evenIsField1 bool }

// assign gives each field the first of its rows that has a waveform.
func (c *captionRows) assign(rows *[searchedRows]captionLine) (fields [2]captionLine) {
	if rows[1].found && rows[2].found && (!rows[0].found || !c.evenIsField1) {
		c.evenIsField1 = false
		return [2]captionLine{rows[1], rows[2]}
	}
	first := true
	for i, row := range rows {
		if !row.found {
			continue
		}
		// Of two adjacent rows, the upper one is line 21, because line 283 carries no captions.
		if first && (i == 0 || i+1 < len(rows) && rows[i+1].found) {
			c.evenIsField1 = i%2 == 0
		}
		first = false
		field := 1
		if (i%2 == 0) == c.evenIsField1 {
			field = 0
		}
		if !fields[field].found {
			fields[field] = row
		}
	}
	return fields
}

// addCaptions makes ST 334-1 packets of lines 21 and 284.
func (d *Decoder) addCaptions(picture []byte) {
	size := d.format.Pixels.RowBytes(d.format.Width)
	var fields [2]captionLine
	if d.format.Height == lines525 && len(picture) >= searchedRows*size {
		var rows [searchedRows]captionLine
		for i := range rows {
			switch row := picture[i*size:][:size]; d.format.Pixels {
			case capture.V210:
				d.luma.FromV210(row)
			case capture.UYVY:
				d.luma.FromUYVY(row)
			case capture.R210:
				d.luma.FromR210(row)
			}
			rows[i].pair, rows[i].found = d.luma.Line21()
		}
		fields = d.rows.assign(&rows)
	}
	for field, line := range [...]int{21, 284} {
		c := fields[field]
		if !c.found {
			c = d.captions[field]
		}
		if c.found {
			packet := vanc.CEA608{Field2: field == 1, Offset: vanc.Line21Offset, Pair: c.pair}.Packet(line, d.buffer[:])
			d.store(&vanc.Received{Packet: packet})
		}
	}
}

// addTeletext makes OP-47 packets of the sliced lines. Each packet holds lines of one
// field, and has the line number of its first line.
func (d *Decoder) addTeletext() {
	rest := d.teletext
	for len(rest) > 0 {
		n := 1
		for n < min(len(rest), vanc.OP47Lines) && (rest[n].Line > field2Of625) == (rest[0].Line > field2Of625) {
			n++
		}
		packet := vanc.OP47{Sequence: d.sequence, Teletext: rest[:n]}.Packet(rest[0].Line, d.buffer[:])
		d.store(&vanc.Received{Packet: packet})
		d.sequence++
		rest = rest[n:]
	}
}
