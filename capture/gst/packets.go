package gst

import (
	"slices"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
	"recorderd/vanc"
)

// packetBuilder makes ST 291 packets from a picture's metas.
type packetBuilder struct {
	buffer   [255]byte
	cc       []vanc.CC
	sequence uint16
	whole    int // how many of the frame's packets came whole
}

// assumedLine is the line that we give a packet whose meta has
// none: the second line after the switching line of RP 168.
func assumedLine(m capture.Mode, field2 bool) int {
	lines := [2]int{9, 571}
	switch m.Height {
	case 486:
		lines = [2]int{12, 275}
	case 576:
		lines = [2]int{8, 321}
	}
	if field2 && m.Interlaced {
		return lines[1]
	}
	return lines[0]
}

func (r *packetBuilder) add(f *capture.Frame, metas *gstreamer.Metas) {
	line := assumedLine(f.Format.Mode, false)
	for _, a := range metas.Ancillary {
		p := vanc.Packet{Line: a.Line, Chroma: a.Chroma, DID: a.DID, SDID: a.SDID, Data: r.buffer[:len(a.Words)]}
		if p.Line == 0 {
			p.Line = line
		}
		for i, word := range a.Words {
			p.Data[i] = byte(word)
		}
		f.AddPacket(p)
	}
	r.whole = len(f.Packets)
	for _, c := range metas.Captions {
		r.addCaption(f, c, line)
	}
	for field, a := range metas.Fields {
		if a.HasAFD || a.HasBars {
			r.addRebuilt(f, afdOf(a, f).Packet(assumedLine(f.Format.Mode, field == 1)+2, r.buffer[:0]))
		}
	}
}

// addRebuilt adds p, unless a whole packet of its type came too.
func (r *packetBuilder) addRebuilt(f *capture.Frame, p vanc.Packet) {
	if !slices.ContainsFunc(f.Packets[:r.whole], func(q vanc.Packet) bool { return q.Type() == p.Type() }) {
		f.AddPacket(p)
	}
}

func (r *packetBuilder) addCaption(f *capture.Frame, c gstreamer.Caption, line int) {
	verbatim := func(kind vanc.Type, data []byte) {
		r.addRebuilt(f, vanc.Packet{Line: line, DID: byte(kind >> 8), SDID: byte(kind), Data: data})
	}
	switch data := c.Data; c.Type {
	case gstreamer.CEA708CDP:
		verbatim(vanc.TypeCDP, data[:min(len(data), len(r.buffer))])
	case gstreamer.CEA608S334:
		for ; len(data) >= 3; data = data[3:] {
			verbatim(vanc.TypeCEA608, data[:3])
		}
	case gstreamer.CEA608Raw:
		for ; len(data) >= 2; data = data[2:] {
			r.addRebuilt(f, vanc.CEA608{Offset: vanc.Line21Offset, Pair: [2]byte(data)}.Packet(line, r.buffer[:0]))
		}
	case gstreamer.CEA708Raw:
		const maxCC = 31 // in one CDP
		r.cc = r.cc[:0]
		for ; len(data) >= 3 && len(r.cc) < maxCC; data = data[3:] {
			r.cc = append(r.cc, vanc.CC{Valid: data[0]&4 != 0, Type: vanc.CCType(data[0] & 3), Pair: [2]byte(data[1:])})
		}
		rate := vanc.CDPRateOf(f.Format.Rate.Num, f.Format.Rate.Den)
		r.addRebuilt(f, vanc.CDP{Rate: rate, Sequence: r.sequence, CC: r.cc}.Packet(line, r.buffer[:0]))
		r.sequence++
	}
}

// afdOf restores what the metas leave out: the aspect bit from the caps, and
// the bar flags, which the plugins attach even to bar data that had none.
func afdOf(a gstreamer.ActiveFormat, f *capture.Frame) vanc.AFD {
	afd := vanc.AFD{Code: a.AFD, Wide: f.Wide || !f.Format.SD()}
	if a.HasBars && a.Bars != [2]uint16{} {
		afd.Values = a.Bars
		afd.Bars = vanc.BarLeft | vanc.BarRight
		if a.Letterbox {
			afd.Bars = vanc.BarTop | vanc.BarBottom
		}
	}
	return afd
}
