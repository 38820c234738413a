package baseband

import (
	"recorderd/capture"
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
	d.vitc.slice(&d.luma, line)
}

// slicePicture looks for line 21 and VITC in the top rows, where a time-base corrector may have moved them.
func (d *Decoder) slicePicture(picture []byte) {
	size := d.format.Pixels.RowBytes(d.format.Width)
	if !d.layout.SD || len(picture) < searchedRows*size {
		return
	}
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
		if d.format.Height == lines525 {
			rows[i].pair, rows[i].found = d.luma.Line21()
		}
		if !rows[i].found {
			d.vitc.slice(&d.luma, d.lineOfRow(i))
		}
	}
	for field, line := range d.rows.assign(&rows) {
		if line.found {
			d.captions[field] = line
		}
	}
}

// lineOfRow is the SMPTE line number of a row of an interlaced picture.
func (d *Decoder) lineOfRow(row int) int {
	if d.format.Height == lines525 {
		return [2]int{283, 21}[row%2] + row/2
	}
	return [2]int{23, 336}[row%2] + row/2
}

// addCaptions makes ST 334-1 packets of lines 21 and 284, unless the source's own packets have that field's captions.
func (d *Decoder) addCaptions() {
	for field, line := range [...]int{21, 284} {
		c := d.captions[field]
		if c.found && d.sent608[field].wants(c.pair) {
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
