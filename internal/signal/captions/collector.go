// Package captions turns the CEA-608, CEA-708 and teletext subtitles in stored
// ST 436 ANC elements into timed text and SCC, and encodes text as each of them.
package captions

import (
	"recorderd/capture"
	"recorderd/vanc"
)

// lostFrames is after how many frames without valid data CTA-608 erases the screen, at up to 30 frames a second.
const lostFrames = 45

// Collector follows a recording's captions. It reads nothing but the stored
// elements, so a recovered file gets the same text as one that was closed.
type Collector struct {
	rate    capture.Rate
	packets packets
	origin  int64 // the decoders' number for frame 0

	fields   [2]field608
	dtvcc    dtvcc
	teletext teletext
	saw608   bool
	// eraseAt is the frame at which each field, and then CEA-708, is erased unless its signal comes again; or 0.
	eraseAt [3]int64
}

// NewCollector returns a Collector for frames at rate.
func NewCollector(rate capture.Rate) *Collector {
	base := int64(rate.Base())
	c := &Collector{rate: rate, packets: packets{base: base}}
	c.fields[0].base = base
	c.fields[1].base = base
	c.fields[1].number = 1
	c.dtvcc.base = base
	c.teletext.base = base
	return c
}

// lostAt is the frame at which text is erased, if its signal was last seen in another.
func lostAt(frame, base int64) int64 { return frame + 1 + lostFrames*((base+29)/30) }

// Add takes each frame's ST 436 ANC element value, in order.
func (c *Collector) Add(frame int64, anc []byte) {
	frame += c.origin
	c.packets.read(frame, anc)
	c.eraseLost(frame)
	c.dtvcc.resume(frame)
	for _, cc := range c.packets.cc {
		if cc.Type <= vanc.CCField2 {
			c.saw608 = true
			c.fields[cc.Type].decode(frame, cc.Pair)
		} else {
			c.dtvcc.decode(frame, cc)
		}
	}
	c.teletext.add(frame, c.packets.teletext)
	c.fields[0].show(frame)
	c.fields[1].show(frame)
	c.dtvcc.show(frame)
}

func (c *Collector) eraseLost(frame int64) {
	for i, at := range c.eraseAt {
		switch {
		case at == 0 || frame < at:
		case i < len(c.fields):
			c.fields[i].erase(at)
			c.eraseAt[i] = 0
		default:
			c.dtvcc.erase(at)
			c.eraseAt[i] = 0
		}
		if c.packets.signal[i] {
			c.eraseAt[i] = lostAt(frame, c.packets.base)
		}
	}
}

// StartAt makes a frame number 0, for an excerpt. The frames that were added
// before it count only for the captions that are still showing, or still to show.
func (c *Collector) StartAt(frame int64) {
	c.origin += frame
	c.saw608 = false
	c.dtvcc.present = false
	c.teletext.startAt()
	for t := range c.tracks {
		t.dropBefore(c.origin)
	}
}

// tracks yields the services in the order of preference.
func (c *Collector) tracks(yield func(*track) bool) {
	channel := func(c *channel608) bool { return c == nil || yield(&c.track) }
	service := func(s *service708) bool { return s == nil || yield(&s.track) }
	field1 := c.fields[0].channels
	field2 := c.fields[1].channels
	more := channel(field1[0]) && service(c.dtvcc.services[1]) &&
		channel(field2[0]) && channel(field1[1]) && channel(field2[1])
	for number, s := range c.dtvcc.services {
		more = more && (number == 1 || service(s))
	}
	for _, p := range c.teletext.pages {
		more = more && yield(&p.track)
	}
}

// Present reports whether any real CEA-608, CEA-708 or teletext subtitle data was seen.
func (c *Collector) Present() bool {
	return c.saw608 || c.dtvcc.present || c.teletext.present || c.chosen() != nil
}

// chosen returns the service with the most whole text so far, or nil.
func (c *Collector) chosen() (best *track) {
	for t := range c.tracks {
		if t.count() > 0 && (best == nil || t.beats(best)) {
			best = t
		}
	}
	return best
}

// Current returns the text that is on screen now, with a line for each row.
func (c *Collector) Current() string {
	t := c.chosen()
	if t == nil {
		return ""
	}
	if text := t.shown.text(); t.readable(text) {
		return text
	}
	return ""
}

// Size is an upper bound on the size of any service's TTML so far.
func (c *Collector) Size() int64 {
	var size int64
	for t := range c.tracks {
		if t.count() > 0 {
			size = max(size, t.size())
		}
	}
	for _, p := range c.teletext.pages {
		if p.changed { // Services will show it
			size = max(size, p.track.size()+cueBytes+maxRows*maxColumns*cellBytes)
		}
	}
	return size
}

// packets takes the caption data out of an ANC element.
type packets struct {
	base     int64
	cc       []vanc.CC // without padding and nulls
	teletext []vanc.Teletext
	// signal says whether each field, and then CEA-708, had valid data, if only nulls.
	signal [3]bool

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
	p.signal = [3]bool{}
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
			p.signal[cc.Type] = p.signal[cc.Type] || oddParity(c.Pair[0]) && oddParity(c.Pair[1]) || c.Pair == [2]byte{}
			p.add(frame, vanc.TypeCEA608, cc)
		} else if cdp, ok := packet.CDP(p.cdp[:0]); ok {
			p.signal = [3]bool{true, true, true} // many encoders mark their nulls as not valid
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
