// Package captions turns the CEA-608, CEA-708 and teletext subtitles in stored
// ST 436 ANC elements into timed text and SCC, and encodes text as each of them.
package captions

import (
	"recorderd/capture"
	"recorderd/vanc"
)

// Collector follows a recording's captions. It reads nothing but the stored
// elements, so a recovered file gets the same text as one that was closed.
type Collector struct {
	rate    capture.Rate
	packets packets

	fields   [2]field608
	dtvcc    dtvcc
	teletext teletext
	saw608   bool
}

// NewCollector returns a Collector for frames at rate.
func NewCollector(rate capture.Rate) *Collector {
	base := int64(rate.Base())
	c := &Collector{rate: rate, packets: packets{base: base}}
	c.fields[0].base = base
	c.fields[1].base = base
	c.dtvcc.base = base
	c.teletext.base = base
	return c
}

// Add takes each frame's ST 436 ANC element value, in order.
func (c *Collector) Add(frame int64, anc []byte) {
	c.packets.read(frame, anc)
	c.dtvcc.resume(frame)
	for _, cc := range c.packets.cc {
		if cc.Type <= vanc.CCField2 {
			c.saw608 = true
			c.fields[cc.Type].decode(frame, cc.Pair)
		} else {
			c.dtvcc.decode(frame, cc)
		}
	}
	for i := range c.packets.teletext {
		c.teletext.decode(frame, &c.packets.teletext[i].Data)
	}
	c.fields[0].show(frame)
	c.fields[1].show(frame)
	c.dtvcc.show(frame)
	c.teletext.showIdle(frame)
}

// Present reports whether any real CEA-608, CEA-708 or teletext subtitle data was seen.
func (c *Collector) Present() bool { return c.saw608 || c.dtvcc.present || c.teletext.present }

// chosen returns the one service that becomes timed text, or nil. It is the first of CC1, CC3, CC2,
// CC4 and the CEA-708 services that has text, or else the teletext page with the most cues.
func (c *Collector) chosen() *track {
	field1 := c.fields[0].channels
	field2 := c.fields[1].channels
	for _, ch := range [...]*channel608{field1[0], field2[0], field1[1], field2[1]} {
		if ch != nil && ch.track.count() > 0 {
			return &ch.track
		}
	}
	for _, s := range c.dtvcc.services {
		if s != nil && s.track.count() > 0 {
			return &s.track
		}
	}
	var busiest *track
	for _, p := range c.teletext.pages {
		if n := p.track.count(); n > 0 && (busiest == nil || n > busiest.count()) {
			busiest = &p.track
		}
	}
	return busiest
}

// Current returns the text that is on screen now, with a line for each row.
func (c *Collector) Current() string {
	if t := c.chosen(); t != nil {
		return t.shown.text()
	}
	return ""
}

// Size is an upper bound on the size of TimedText's result so far.
func (c *Collector) Size() int64 {
	var size int64
	if t := c.chosen(); t != nil {
		size = t.size()
	}
	for _, p := range c.teletext.pages {
		if p.changed { // TimedText will show it, and may then choose it
			size = max(size, p.track.size()+cueBytes+maxRows*maxColumns*cellBytes)
		}
	}
	return size
}

// TimedText returns the captions of a recording that is frames long as SMPTE-TT
// that is also IMSC 1 Text, or nil if there are none. The language may be "".
func (c *Collector) TimedText(frames int64, language string) []byte {
	for _, p := range c.teletext.pages {
		p.show()
	}
	if t := c.chosen(); t != nil {
		return t.document(c.rate, frames, language)
	}
	return nil
}

// packets takes the caption data out of an ANC element.
type packets struct {
	base     int64
	cc       []vanc.CC // without padding and nulls
	teletext []vanc.Teletext

	reader vanc.Reader
	// A source may send the same data twice, in CEA-608 packets and in CDPs.
	// For each field only one of the two is followed.
	carriers [2]carrier
	cdp      [31]vanc.CC
	op47     [vanc.OP47Lines]vanc.Teletext
}

type carrier struct {
	packet vanc.Type
	until  int64 // the frame from which another may take over
}

func (p *packets) read(frame int64, anc []byte) {
	p.cc = p.cc[:0]
	p.teletext = p.teletext[:0]
	p.reader.Reset(anc)
	for {
		packet := p.reader.Next()
		if packet == nil {
			return
		}
		if packet.Damaged {
			continue
		}
		if c, ok := packet.CEA608(); ok {
			cc := vanc.CC{Valid: true, Pair: c.Pair}
			if c.Field2 {
				cc.Type = vanc.CCField2
			}
			p.add(frame, vanc.TypeCEA608, cc)
		} else if cdp, ok := packet.CDP(p.cdp[:0]); ok {
			for _, cc := range cdp.CC {
				p.add(frame, vanc.TypeCDP, cc)
			}
		} else if op47, ok := packet.OP47(p.op47[:0]); ok {
			p.teletext = append(p.teletext, op47.Teletext...)
		}
	}
}

func (p *packets) add(frame int64, from vanc.Type, cc vanc.CC) {
	if !cc.Valid {
		return
	}
	if cc.Type <= vanc.CCField2 {
		c := &p.carriers[cc.Type]
		if (cc.Pair[0]|cc.Pair[1])&0x7f == 0 || c.packet != from && frame < c.until {
			return
		}
		*c = carrier{from, frame + 2*p.base}
	}
	p.cc = append(p.cc, cc)
}
