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

// captionLine is a sliced line 21 or 22, of either field.
type captionLine struct {
	found bool
	pair  [2]byte
}

// storeLine decodes a blanking line that has no packets, and stores it unless it holds only noise.
func (d *Decoder) storeLine(line capture.Line) {
	r := &d.result
	d.luma.FromV210(line.V210)
	var found capture.Waveforms
	var whole bool
	if !d.SkipWaveforms {
		found, whole = d.slice(line.Number)
	}
	if whole {
		d.watch.read(line.Number, found)
	} else if d.watch.follows(line.Number) && d.luma.HasWaveform() {
		d.watch.failed(line.Number)
	}
	switch {
	case whole && found == capture.Teletext:
		r.VBI = d.layout.AppendVBI(r.VBI, line.Number, &d.luma)
	case !whole && vanc.HasColor(line.V210):
		r.VBI = d.layout.AppendVBIMultiplex(r.VBI, line.Number, line.V210)
	case found != 0 || d.luma.HasSignal():
		r.VBI = d.layout.AppendVBITenBit(r.VBI, line.Number, &d.luma)
	}
}

// slice looks for a waveform in d.luma, which holds a blanking line. It is not whole if its parity is wrong.
func (d *Decoder) slice(line int) (found capture.Waveforms, whole bool) {
	if d.format.Height == lines625 {
		if data, ok := d.luma.WST(); ok {
			text := vanc.Teletext{Line: line, Data: data}
			d.teletext = append(d.teletext, text)
			return capture.Teletext, !text.Damaged()
		}
		if line == wssLine && d.wss.slice(&d.luma) {
			return 0, false
		}
	}
	if pair, ok := d.luma.Line21(); ok {
		field := d.fieldOfLine(line)
		// Other services use the same waveform on nearby lines.
		if !d.captions[field].found || line == d.captionLines()[field] {
			d.captions[field] = captionLine{true, pair}
		}
		return capture.CaptionLine, validPair(pair)
	}
	if d.vitc.slice(&d.luma, line) {
		return capture.VITC, true
	}
	return 0, false
}

func (d *Decoder) fieldOfLine(line int) int {
	if d.format.Height == lines525 && line >= field2Of525 || line > field2Of625 {
		return 1
	}
	return 0
}

// captionLines are the usual lines of captions, by field.
func (d *Decoder) captionLines() [2]int {
	if d.format.Height == lines525 {
		return [2]int{21, 284}
	}
	return [2]int{22, 335}
}

// loadRow fills luma from a row of the picture.
func (d *Decoder) loadRow(luma *vanc.Luma, picture []byte, row int) {
	size := d.format.Pixels.RowBytes(d.format.Width)
	switch samples := picture[row*size:][:size]; d.format.Pixels {
	case capture.V210:
		luma.FromV210(samples)
	case capture.UYVY:
		luma.FromUYVY(samples)
	case capture.R210:
		luma.FromR210(samples)
	}
}

// slicePicture looks for waveforms in the top rows, where they belong or where a time-base corrector has moved them.
func (d *Decoder) slicePicture(picture []byte) {
	if !d.layout.SD || len(picture) < (searchedRows+comparedRows)*d.format.Pixels.RowBytes(d.format.Width) {
		return
	}
	var rows [searchedRows]captionLine
	for i := range rows {
		line := d.lineOfRow(i)
		d.loadRow(&d.luma, picture, i)
		if d.format.Height == lines625 && i < wssRows && d.wss.slice(&d.luma) {
			continue
		}
		rows[i].pair, rows[i].found = d.luma.Line21()
		switch {
		case rows[i].found && validPair(rows[i].pair):
			d.watch.read(line, capture.CaptionLine)
		case !rows[i].found && d.vitc.slice(&d.luma, line):
			d.watch.read(line, capture.VITC)
		case d.watch.follows(line) && d.luma.HasWaveform() && !d.isPicture(picture, i):
			d.watch.failed(line)
		}
	}
	if d.format.Height == lines625 { // line 22 belongs outside the picture, so one that was found there comes first
		for i, row := range rows {
			if !d.captions[i%2].found {
				d.captions[i%2] = row
			}
		}
		return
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

// addCaptions makes ST 334-1 packets of the caption lines, unless the source's own packets have that field's captions.
func (d *Decoder) addCaptions() {
	offset := vanc.Line21Offset
	if d.format.Height == lines625 {
		offset = vanc.Line22Offset
	}
	for field, line := range d.captionLines() {
		c := d.captions[field]
		if c.found && d.sent608[field].wants(c.pair) {
			packet := vanc.CEA608{Field2: field == 1, Offset: offset, Pair: c.pair}.Packet(line, d.buffer[:])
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
