package mxfread

import (
	"errors"
	"fmt"
	"iter"

	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

const (
	maxPackets    = 2 * 5 * 127 // every element of every item, each with fill (ST 379-2 §8.2)
	maxSystemItem = 1 << 20
	// rewindAllowance limits the search for keys after damage: it may read again the file's size plus this much.
	rewindAllowance = 256 << 20
)

// Content is one content package.
type Content struct {
	Frame                int64
	Offset, StreamOffset int64
	Packets              []Packet // with the fill
	// Elements counts the essence elements so far, including the one that is being visited.
	Elements int

	// System holds the timecodes of either kind of system item, and ST 394's hashes.
	System    mxf.SystemItem
	HasSystem bool
	SystemErr error
	// Broken is true if some of the package's packets are missing. A Gap covers such a package.
	Broken bool

	items    int // packets that are not fill
	elements []element
}

// HasValidRecord reports whether the package has one of our frame records, with a correct checksum.
func (c *Content) HasValidRecord() bool { return c.System.HasRecord && c.SystemErr == nil }

// Fields yields the packets of each essence element, numbered from 0 as the
// checksums are: one packet, or two where each field has its own.
func (c *Content) Fields() iter.Seq2[int, []Packet] {
	return func(yield func(int, []Packet) bool) {
		for i, e := range c.elements {
			if !yield(i, e.packets[:e.n]) {
				return
			}
		}
	}
}

// Element returns the first packet of essence element i.
func (c *Content) Element(i int) Packet { return c.elements[i].packets[0] }

type element struct {
	packets [2]Packet
	n       int
}

// Gap is a part of an essence container that is not KLV, or a run of missing frames.
type Gap struct {
	Extent
	Frame, Frames int64
	Err           error
}

// ErrSkipped is the cause of a gap that only the frame numbers show.
var ErrSkipped = errors.New("the frames' own numbers jump")

// Cursor goes through the content packages of a container, one partition after another.
type Cursor struct {
	Container *Container
	Window    *Window
	Index     *Index // may be nil

	// Packet is called for each packet, Package at the end of each package, and Gap for each gap. Each may be nil.
	Packet  func(*Content, Packet)
	Package func(*Content)
	Gap     func(Gap)

	// Next is the number of the next frame.
	Next int64

	content Content
	open    bool
	items   int // in the last whole package
	gap     *Gap
	offset  int64 // in the stream, of the partition's body
	rewound int64
}

// Walk visits the packages in the container's next partition.
func (c *Cursor) Walk(p *Partition) {
	w := c.Window
	c.offset = p.BodyOffset
	for at := p.Body.Offset; at < p.End && w.err == nil; {
		k, err := w.Packet(at, p.End)
		if kind := k.Kind(); err == nil && (kind == Pack || kind == Primer || kind == Segment || kind == RIP) {
			err = fmt.Errorf("a %s lies among the essence", kind)
		}
		if err != nil {
			at = c.resume(at, p.End, err)
			continue
		}
		if c.begins(k) {
			c.flush()
			c.begin(k, p)
		}
		at = k.End()
		if c.open {
			c.add(k)
		}
	}
	c.flush()
}

// Finish reports a gap that reaches the end of the container.
func (c *Cursor) Finish() {
	if c.gap != nil {
		c.endGap(max(c.Container.Duration, c.Next))
	}
}

// begins reports whether k starts a package (ST 379-2 §8.3).
func (c *Cursor) begins(k Packet) bool {
	p := &c.content
	kind := k.Kind()
	switch {
	case kind == Fill && len(p.Packets) < maxPackets:
		return false
	case !c.open || len(p.Packets) >= maxPackets:
		return true
	case p.HasValidRecord():
		return kind == System || k.Offset-p.Offset >= int64(p.System.Record.Size)
	case kind == System:
		return p.Elements > 0 || k.Key == p.Packets[0].Key
	case kind == Other:
		return p.HasSystem && p.items == c.items // a damaged system item, most likely
	}
	for _, before := range p.Packets {
		if before.IsEssence() {
			return before.Key == k.Key && !c.secondField(k)
		}
	}
	return false
}

func (c *Cursor) secondField(k Packet) bool {
	if !c.Container.packetPerField || k.Key[12] != mxf.PictureItem {
		return false
	}
	fields := 0
	for _, before := range c.content.Packets {
		if before.Key == k.Key {
			fields++
		}
	}
	return fields == 1
}

func (c *Cursor) begin(k Packet, in *Partition) {
	p := &c.content
	*p = Content{
		Frame:        c.Next,
		Offset:       k.Offset,
		StreamOffset: c.offset + k.Offset - in.Body.Offset,
		Packets:      p.Packets[:0],
		elements:     p.elements[:0],
		System:       mxf.SystemItem{Timecodes: p.System.Timecodes[:0], Hashes: p.System.Hashes[:0]},
		HasSystem:    k.Kind() == System,
	}
	c.open = true
	if p.HasSystem && k.Length <= maxSystemItem {
		c.readSystemItem(k)
	}
	claimed := int64(p.System.Record.Frame)
	if c.gap != nil {
		p.Frame = c.frameAfterGap()
		c.endGap(p.Frame)
	} else if p.HasValidRecord() && claimed > c.Next && c.indexed(claimed) {
		c.gap = &Gap{Extent: Extent{Offset: k.Offset}, Frame: c.Next, Err: ErrSkipped}
		p.Frame = claimed
		c.endGap(claimed)
	}
	c.Next = p.Frame + 1
}

// The user date/time stamp in an ST 385 system metadata pack.
const (
	stampOffset = 40
	st12Stamp   = 0x81
)

func (c *Cursor) readSystemItem(k Packet) {
	p := &c.content
	b := c.Window.Bytes(k.Whole())
	stamp := k.Size + stampOffset
	switch {
	case k.Key[12] == mxf.SystemItemKey[12] && k.Key[13] == mxf.SystemItemKey[13]:
		p.SystemErr = p.System.Parse(b)
	case k.Key[12] == 0x04 && k.Key[14] == 0x01 && len(b) > stamp+len(timecode.Word{}) && b[stamp] == st12Stamp:
		p.System.Timecodes = append(p.System.Timecodes, timecode.Word(b[stamp+1:]))
	}
}

func (c *Cursor) indexed(frame int64) bool {
	e, ok := c.Index.Lookup(frame)
	return ok && e.StreamOffset == c.content.StreamOffset
}

// frameAfterGap finds the frame number of the first package after a gap, from its record, the index or its timecode.
func (c *Cursor) frameAfterGap() int64 {
	p := &c.content
	// No frame is smaller than a key and a length, which bounds how many the gap can have held.
	least := c.gap.Frame
	most := c.Next + (p.Offset-c.gap.Offset)/17 + 1
	if claimed := int64(p.System.Record.Frame); p.HasValidRecord() && claimed >= least {
		return claimed
	}
	for frame := least; frame <= most; frame++ {
		e, ok := c.Index.Lookup(frame)
		if !ok || e.StreamOffset > p.StreamOffset {
			break
		}
		if e.StreamOffset == p.StreamOffset {
			return frame
		}
	}
	if clock, ok := Master(c.Container.Tracks).Clock(); ok && len(p.System.Timecodes) > 0 {
		t, valid := p.System.Timecodes[0].Timecode(clock.Base)
		if frame := t.Frames(clock.Base) - clock.Start; valid && frame >= least && frame <= most {
			return frame
		}
	}
	return max(c.Next, least+1)
}

func (c *Cursor) endGap(frame int64) {
	g := *c.gap
	g.Frames = frame - g.Frame
	c.gap = nil
	if c.Gap != nil {
		c.Gap(g)
	}
}

func (c *Cursor) add(k Packet) {
	p := &c.content
	if k.IsEssence() && c.secondField(k) && p.Element(p.Elements-1).Key == k.Key {
		last := &p.elements[p.Elements-1]
		last.n = 2
		last.packets[1] = k
	} else if k.IsEssence() {
		p.Elements++
		p.elements = append(p.elements, element{[2]Packet{k}, 1})
	}
	p.Packets = append(p.Packets, k)
	if k.Kind() != Fill {
		p.items++
	}
	if c.Packet != nil {
		c.Packet(p, k)
	}
}

func (c *Cursor) flush() {
	if !c.open {
		return
	}
	c.open = false
	if !c.content.Broken {
		c.items = c.content.items
	}
	if c.Package != nil {
		c.Package(&c.content)
	}
}

// resume finds the next package after damage at an offset, and notes the gap.
func (c *Cursor) resume(at, end int64, cause error) int64 {
	p := &c.content
	from := at + 1
	whole := !c.open || p.HasValidRecord() && at-p.Offset == int64(p.System.Record.Size)
	if !whole && c.rewound < c.Window.size+rewindAllowance { // the last packet's length may be wrong
		from = p.Packets[len(p.Packets)-1].Value().Offset
		c.rewound += at - from
	}
	next := c.Window.Find(from, end, c.canStartPackage)
	if c.open && !p.HasValidRecord() {
		whole = p.items == c.items && next > at
	}
	if c.gap == nil {
		c.gap = &Gap{Extent: Extent{Offset: min(at, from)}, Frame: c.Next, Err: cause}
		if !whole {
			c.gap.Frame = p.Frame
		}
	}
	c.gap.Length = next - c.gap.Offset
	p.Broken = !whole
	c.flush()
	return next
}

// canStartPackage reports whether a package can begin with k.
func (c *Cursor) canStartPackage(k Packet) bool {
	switch p := &c.content; {
	case k.Kind() == System:
		return k.Key[14] == 0x01
	case p.HasSystem:
		return false
	case len(p.Packets) > 0 && p.Packets[0].IsEssence():
		return k.Key == p.Packets[0].Key
	}
	// Before any package is seen, only a container of one track is known to have no system item.
	return k.IsEssence() && len(c.Container.Essence) == 1
}
