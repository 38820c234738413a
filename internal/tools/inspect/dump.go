package inspect

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/partitioner"
	"recorderd/timecode"
)

const (
	shownBytes    = 64 // of a value whose type is not known
	maxIndent     = 40
	maxSystemItem = 1 << 16
)

// Node is one line of a dump: a packet, a set or a value. It belongs to the last node before it of a lesser depth.
type Node struct {
	Depth int    `json:"depth"`
	Name  string `json:"name"`
	// Offset is that of a packet or a set, and nil for a value.
	Offset *int64 `json:"offset,omitempty"`
	Key    string `json:"key,omitempty"`
	Value  string `json:"value,omitempty"`
}

func (n Node) String() string {
	line := strings.Repeat("  ", min(n.Depth, maxIndent)) + n.Name + ifSet(": %s", n.Value)
	if n.Offset != nil {
		line += fmt.Sprintf("  @%d %s", *n.Offset, n.Key)
	}
	return Printable(line)
}

type dumper struct {
	*mxfread.File
	window *mxfread.Window
	emit   func(Node) error
	err    error
	base   int // of the master timecode
}

// Dump passes every packet of a file to emit, in order, with the header metadata as trees.
// It reads only the keys and lengths of essence.
func Dump(ctx context.Context, r io.ReaderAt, size int64, emit func(Node) error) error {
	f, err := mxfread.Open(ctx, r, size)
	if err == nil {
		err = f.Survey()
	}
	if err != nil {
		return err
	}
	d := &dumper{File: f, window: f.Window(ctx, mxfread.Pass{}), emit: emit}
	defer d.window.Close()
	if main := mxfread.Main(f.Containers()); main != nil {
		if clock, ok := mxfread.Master(main.Tracks).Clock(); ok {
			d.base = clock.Base
		}
	}
	if f.RunIn > 0 {
		d.value(0, "run-in", count(f.RunIn, "byte"))
	}
	for _, p := range f.Partitions {
		d.partition(p)
	}
	if f.RIPErr == nil {
		d.packets(0, f.RIPOffset, f.Size)
		for _, e := range f.RIP {
			d.value(1, fmt.Sprint("stream ", e.BodySID), e.Offset)
		}
	}
	return cmp.Or(d.err, d.window.Err(), f.Err())
}

func (d *dumper) node(n Node) {
	if d.err == nil {
		d.err = d.emit(n)
	}
}

func (d *dumper) value(depth int, name string, value any) {
	d.node(Node{Depth: depth, Name: name, Value: fmt.Sprint(value)})
}

var partitionKinds = map[partitioner.Kind]string{
	partitioner.Header: "header",
	partitioner.Body:   "body",
	partitioner.Footer: "footer",
}

func (d *dumper) partition(p *mxfread.Partition) {
	d.node(Node{0, partitionKinds[p.Kind] + " partition", &p.Offset, p.Key.String(), status(p)})
	d.value(1, "Version", fmt.Sprint(p.MajorVersion, ".", p.MinorVersion))
	d.value(1, "KAGSize", p.KAGSize)
	d.value(1, "ThisPartition", p.ThisPartition)
	d.value(1, "PreviousPartition", p.PreviousPartition)
	d.value(1, "FooterPartition", p.FooterPartition)
	d.value(1, "HeaderByteCount", p.HeaderByteCount)
	d.value(1, "IndexByteCount", p.IndexByteCount)
	d.value(1, "IndexSID", p.IndexSID)
	d.value(1, "BodyOffset", p.BodyOffset)
	d.value(1, "BodySID", p.BodySID)
	d.value(1, "OperationalPattern", showLabel(p.OperationalPattern))
	for _, label := range p.EssenceContainers {
		d.value(1, "EssenceContainer", showLabel(label))
	}
	pack, _ := d.window.Packet(p.Offset, p.End) // the reader has already found it valid
	if p.Sets.Length == 0 {
		d.packets(1, pack.End(), p.End)
		return
	}
	d.packets(1, pack.End(), p.Sets.Offset)
	d.metadata(p)
	d.packets(1, p.Sets.End(), p.End)
}

func (d *dumper) packets(depth int, at, end int64) {
	for at < end && d.err == nil && d.window.Err() == nil {
		k, err := d.window.Packet(at, end)
		if err != nil {
			d.node(Node{Depth: depth, Name: "damage", Offset: new(at), Value: err.Error()})
			at = d.window.Find(at+1, end, func(k mxfread.Packet) bool { return k.Kind() != mxfread.Other })
			continue
		}
		d.node(Node{depth, k.Kind().String(), &k.Offset, k.Key.String(), count(k.Length, "byte")})
		at = k.End()
		if k.Kind() == mxfread.Segment {
			d.segment(depth+1, k)
		} else if k.Key.HasPrefix(mxf.SystemItemKey, 14) && k.Length < maxSystemItem {
			d.systemItem(depth+1, k)
		}
	}
}

func (d *dumper) segment(depth int, k mxfread.Packet) {
	s, err := d.ParseSegment(k)
	if err != nil {
		d.value(depth, "damage", err)
		return
	}
	d.value(depth, "index", fmt.Sprintf("%d of stream %d at %d/%d, %d edit units from %d, EditUnitByteCount %d",
		s.IndexSID, s.BodySID, s.EditRateNum, s.EditRateDen, s.Duration, s.StartPosition, s.EditUnitByteCount))
	for _, delta := range s.Deltas {
		d.value(depth, "delta",
			fmt.Sprintf("slice %d + %d, PosTableIndex %d", delta.Slice, delta.ElementDelta, delta.PosTableIndex))
	}
	for i, e := range s.Entries {
		text := fmt.Sprintf("offset %d, slices %d, flags %02x, temporal offset %d, key frame %d",
			e.StreamOffset, e.SliceOffsets, e.Flags, e.TemporalOffset, e.KeyFrameOffset)
		d.value(depth, fmt.Sprint("entry ", s.StartPosition+int64(i)), text)
	}
}

func (d *dumper) systemItem(depth int, k mxfread.Packet) {
	var s mxf.SystemItem
	if err := s.Parse(d.window.Bytes(k.Whole())); err != nil {
		d.value(depth, "damage", err)
	}
	for i, w := range s.Timecodes {
		text := fmt.Sprintf("%x", w[:])
		if t, valid := w.Timecode(cmp.Or(d.base, 30)); valid {
			text = t.String() + " " + text
		}
		if w != timecode.Absent {
			d.value(depth, fmt.Sprint("timecode ", i), text)
		}
	}
	if len(s.Hashes) > 0 {
		d.value(depth, "checksums", fmt.Sprintf("%08x", s.Hashes))
	}
	if s.HasRecord {
		d.value(depth, "frame record", fmt.Sprintf("%+v", s.Record))
	}
}

func (d *dumper) metadata(p *mxfread.Partition) {
	m, err := d.Decode(p)
	defined := m.Defined()
	d.node(Node{1, "primer pack", &p.Sets.Offset, mxf.PrimerKey.String(), count(int64(len(m.Primer)), "tag")})
	for _, tag := range slices.Sorted(maps.Keys(m.Primer)) {
		d.value(2, fmt.Sprintf("%04x", tag), m.Primer[tag])
	}
	// A stack, since a hostile file can nest its sets to any depth.
	type step struct {
		depth int
		set   *mxf.Set
		item  *mxf.Item // nil for the set itself
	}
	var stack []step
	for _, s := range slices.Backward(m.Sets) {
		if s.Owner == nil {
			stack = append(stack, step{1, s, nil})
		}
	}
	for len(stack) > 0 {
		next := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if next.item != nil {
			d.node(itemNode(next.depth, next.item, defined))
			for _, target := range slices.Backward(next.item.Targets) {
				stack = append(stack, step{next.depth + 1, target, nil})
			}
			continue
		}
		s := next.set
		definition, _ := defined.Of(s.Key)
		if s.Class != nil {
			definition.Name = s.Class.Name
		}
		d.node(Node{next.depth, cmp.Or(definition.Name, "unknown set"), new(p.Sets.Offset + s.Offset), s.Key.String(), ""})
		for i := range slices.Backward(s.Items) {
			stack = append(stack, step{next.depth + 1, s, &s.Items[i]})
		}
	}
	if err != nil {
		d.value(1, "damage", err)
	}
}

func itemNode(depth int, item *mxf.Item, defined mxf.Defined) Node {
	p := item.Property
	if p == nil {
		definition, _ := defined.Of(item.UL)
		p = &mxf.Property{
			Name: cmp.Or(definition.Name, fmt.Sprintf("unknown %04x %s", item.Tag, item.UL)),
			Type: definition.Type,
		}
	}
	n := Node{Depth: depth, Name: p.Name, Key: item.UL.String()}
	switch lost := len(item.References()) - len(item.Targets); {
	case len(item.Targets) == 0 && p.Type != mxf.StrongRef && p.Type != mxf.StrongRefs:
		n.Value = show(new(mxf.Set).Put(p, item.Value), p)
	case lost > 0:
		n.Value = count(int64(lost), "broken reference")
	}
	return n
}

func showLabel(label klv.UL) string { return label.String() + ifSet(" (%s)", mxf.LabelName(label)) }

func show(s *mxf.Set, p *mxf.Property) string {
	b := s.Bytes(p)
	t := p.Type
	if t.Size() != 0 && t.Size() != len(b) {
		t = mxf.Bytes
	}
	switch t {
	case mxf.Boolean:
		return strconv.FormatBool(s.Bool(p))
	case mxf.UInt8, mxf.UInt16, mxf.UInt32, mxf.Int8, mxf.Int16, mxf.Int32, mxf.Int64:
		return strconv.FormatInt(s.Int(p), 10)
	case mxf.Rational:
		num, den := s.Rational(p)
		return fmt.Sprint(num, "/", den)
	case mxf.Timestamp:
		return s.Time(p).Format(time.RFC3339Nano)
	case mxf.Label, mxf.UUID, mxf.AUID:
		if label := s.Label(p); label.IsSMPTE() {
			return showLabel(label)
		}
		return s.UUID(p).String()
	case mxf.UTF16, mxf.UTF8, mxf.ISO7:
		return strconv.Quote(s.Text(p))
	case mxf.Labels:
		var names []string
		for _, label := range s.Labels(p) {
			names = append(names, showLabel(label))
		}
		return "[" + strings.Join(names, ", ") + "]"
	case mxf.UInt32s, mxf.Int32s:
		return fmt.Sprint(s.Ints(p))
	default:
		return fmt.Sprintf("%.*x%s", shownBytes, b, ifSet(" and %d more bytes", max(len(b)-shownBytes, 0)))
	}
}
