package mxftest

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/google/uuid"

	"recorderd/indexer"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/testutil/testenv"
	"recorderd/partitioner"
)

// Model is a file taken apart. Bytes recomputes every offset, count, index and
// checksum, so that one change to the model makes only one thing wrong.
type Model struct {
	*mxf.Metadata
	RunIn      []byte
	Partitions []*Partition
	NoRIP      bool
	// Foreign leaves our frame records out, Legacy makes the checksums CRC-32, and BER gives the sets BER lengths.
	Foreign, Legacy, BER bool

	t testing.TB
}

// Partition is one partition of a Model.
type Partition struct {
	partitioner.Pack
	HasMetadata bool
	Room        int // of fill after the metadata
	Frames      []*Frame
	// Indexed are the frames that this partition indexes. Index and Body are the raw bytes of other streams.
	Indexed     []*Frame
	Index, Body []byte
	// Before goes between the pack and the rest. Last may change the finished pack.
	Before []byte
	Last   func(*partitioner.Pack)
}

// Frame is a content package.
type Frame struct {
	mxf.SystemItem
	Elements []Element
	Unhashed int // elements at the end with no checksum

	number, offset int64
	slices         []uint32
}

// Element is a KLV packet. Long gives it a nine-byte length.
type Element struct {
	Key   klv.UL
	Value []byte
	Long  bool
}

// Open opens and surveys a file in memory.
func Open(t testing.TB, b []byte) *mxfread.File {
	t.Helper()
	f, err := mxfread.Open(t.Context(), bytes.NewReader(b), int64(len(b)))
	testenv.Check(t, err)
	testenv.Check(t, f.Survey())
	return f
}

// Contents lists the content packages of a file's main container.
func Contents(t testing.TB, f *mxfread.File) (all []mxfread.Content) {
	main := mxfread.Main(f.Containers())
	cursor := mxfread.Cursor{
		Container: main,
		Window:    f.Window(t.Context(), mxfread.Pass{}),
		Package: func(c *mxfread.Content) {
			own := *c
			own.Packets = slices.Clone(c.Packets)
			own.System.Timecodes = slices.Clone(c.System.Timecodes)
			own.System.Hashes = slices.Clone(c.System.Hashes)
			all = append(all, own)
		},
	}
	for _, p := range main.Partitions {
		cursor.Walk(p)
	}
	return all
}

// TakeApart makes a model of one of our files.
func TakeApart(t testing.TB, b []byte) *Model {
	f := Open(t, b)
	m := &Model{Metadata: f.Metadata, t: t}
	contents := Contents(t, f)
	for _, p := range f.Partitions {
		part := &Partition{Pack: p.Pack, HasMetadata: p.Sets.Length > 0}
		if p == f.Header {
			part.Room = 8 << 10
		}
		for ; len(contents) > 0 && contents[0].Offset < p.End; contents = contents[1:] {
			frame := &Frame{SystemItem: contents[0].System}
			for _, k := range contents[0].Packets {
				if k.IsEssence() {
					frame.Elements = append(frame.Elements, Element{Key: k.Key, Value: f.Bytes(k.Value())})
				}
			}
			part.Frames = append(part.Frames, frame)
		}
		part.Indexed = part.Frames
		if part.Frames == nil {
			part.Index = f.Bytes(p.Index)
			part.Body = f.Bytes(p.Body)
		}
		m.Partitions = append(m.Partitions, part)
	}
	return m
}

// Frames lists the frames of all partitions.
func (m *Model) Frames() (frames []*Frame) {
	for _, p := range m.Partitions {
		frames = append(frames, p.Frames...)
	}
	return frames
}

// Footer is the last partition.
func (m *Model) Footer() *Partition { return m.Partitions[len(m.Partitions)-1] }

// Remove takes sets out, with what they own and the references to them.
func (m *Model) Remove(sets ...*mxf.Set) {
	for _, s := range sets {
		tree := s.Tree()
		m.Sets = slices.DeleteFunc(m.Sets, func(set *mxf.Set) bool { return slices.Contains(tree, set) })
		for _, item := range slices.Clone(s.Owner.Items) {
			rest := slices.DeleteFunc(slices.Clone(item.Targets), func(target *mxf.Set) bool { return target == s })
			if len(rest) == len(item.Targets) {
				continue
			}
			s.Owner.PutRefs(item.Property, rest...)
			if item.Property.Type == mxf.StrongRef {
				Drop(s.Owner, item.Property)
			}
		}
	}
}

// Drop takes a property out of a set.
func Drop(s *mxf.Set, p *mxf.Property) {
	s.Items = slices.DeleteFunc(s.Items, func(item mxf.Item) bool { return item.Property == p })
}

// MakeForeign makes the file look as if another program wrote it.
func (m *Model) MakeForeign() {
	m.Foreign = true
	for _, s := range m.Preface.Refs(mxf.Identifications) {
		s.PutUUID(mxf.ProductUID, uuid.Max)
	}
}

// Plain is MakeForeign, and also removes all AS-07 and ST 377-2 metadata.
func (m *Model) Plain() {
	m.MakeForeign()
	m.Remove(m.Root.Refs(mxf.RootExtensions)...)
	m.Remove(slices.Concat(
		m.Preface.All(mxf.StaticTrack),
		m.Preface.All(mxf.DateTimeDescriptor),
		m.Preface.All(mxf.SegmentationFramework),
	)...)
	m.Sets = m.Sets[1:]
	m.Preface.PutLabels(mxf.DMSchemes, nil)
}

func (m *Model) encodeFrame(f *Frame) []byte {
	table := crc32.MakeTable(crc32.Castagnoli)
	if m.Legacy {
		table = crc32.IEEETable
	}
	const systemSize = 256
	var b []byte
	f.Hashes = nil
	f.slices = nil
	for i, e := range f.Elements {
		if i > 0 && e.Key == f.Elements[i-1].Key { // a second field
			f.Hashes[len(f.Hashes)-1] = crc32.Update(f.Hashes[len(f.Hashes)-1], table, e.Value)
		} else {
			f.Hashes = append(f.Hashes, crc32.Checksum(e.Value, table))
			f.slices = append(f.slices, uint32(systemSize+len(b)))
		}
		if e.Long {
			b = append(b, e.Key[:]...)
			b = append(b, 0x88)
			b = binary.BigEndian.AppendUint64(b, uint64(len(e.Value)))
			b = append(b, e.Value...)
		} else {
			b = klv.Append(b, e.Key, e.Value)
		}
	}
	b = klv.AppendFill(b, 32)
	f.Hashes = f.Hashes[:len(f.Hashes)-f.Unhashed]
	f.Record.Size = uint32(systemSize + len(b))
	system := f.AppendTo(nil, systemSize)
	if m.Foreign { // the record becomes a tag that nothing knows
		system[klv.HeaderSize+24+8*len(f.Timecodes)+4*len(f.Hashes)] = 0x80
	}
	return append(system, b...)
}

func (m *Model) encodeIndex(frames []*Frame) []byte {
	if len(frames) == 0 {
		return nil
	}
	first := frames[0]
	template := indexer.Segment{
		InstanceUID: uuid.Max, StartPosition: first.number, IndexSID: 2, BodySID: 1,
		SliceCount: len(first.slices) - 1, Deltas: []indexer.Delta{{}, {ElementDelta: first.slices[0]}},
	}
	template.EditRateNum, template.EditRateDen = m.Preface.First(mxf.TimelineTrack).Rational(mxf.EditRate)
	for slice := range template.SliceCount {
		template.Deltas = append(template.Deltas, indexer.Delta{Slice: uint8(slice + 1)})
	}
	table := indexer.NewTable(template)
	for _, f := range frames {
		table.Add(f.offset, f.slices[1:])
	}
	return table.Flush(nil)
}

func (m *Model) encodeMetadata() []byte {
	b, err := mxf.Encode(m.Sets)
	testenv.Check(m.t, err)
	if !m.BER {
		return b
	}
	key, value, b, _ := klv.Cut(b)
	out := klv.Append(nil, key, value)
	for len(b) > 0 {
		var items []byte
		key, value, b, _ = klv.Cut(b)
		for len(value) > 0 {
			tag, item, rest, _ := klv.CutItem(key, value)
			items = append(append(items, byte(tag>>8), byte(tag), 0x82, byte(len(item)>>8), byte(len(item))), item...)
			value = rest
		}
		key[5] = 0x13
		out = klv.Append(out, key, items)
	}
	return out
}

// encodeBodies returns each partition's body, and sets the frame numbers and the stream offsets.
func (m *Model) encodeBodies() map[*Partition][]byte {
	bodies := map[*Partition][]byte{}
	var frame, stored int64
	for _, p := range m.Partitions {
		bodies[p] = p.Body
		if p.Frames != nil {
			p.BodyOffset = stored
		}
		for _, f := range p.Frames {
			b := m.encodeFrame(f)
			f.number = frame
			f.offset = stored
			bodies[p] = append(bodies[p], b...)
			frame++
			stored += int64(len(b))
		}
	}
	return bodies
}

// Bytes puts the file together.
func (m *Model) Bytes() []byte {
	metadata := m.encodeMetadata()
	packs := []partitioner.Pack{}
	rests := [][]byte{}
	bodies := m.encodeBodies()
	var offset, previous, footer int64
	var rip partitioner.RIP
	for _, p := range m.Partitions {
		var own []byte
		if p.HasMetadata {
			own = slices.Clone(metadata)
			if p.Room > 0 {
				own = klv.AppendFill(own, p.Room)
			}
		}
		pack := p.Pack
		index := append(m.encodeIndex(p.Indexed), p.Index...)
		pack.ThisPartition = offset
		pack.PreviousPartition = previous
		pack.HeaderByteCount = int64(len(own))
		pack.IndexByteCount = int64(len(index))
		if len(p.Index) == 0 {
			pack.IndexSID = uint32(2 * min(len(index), 1))
		}
		pack.OperationalPattern = m.Preface.Label(mxf.OperationalPattern)
		pack.EssenceContainers = nil
		for _, label := range m.Preface.Labels(mxf.EssenceContainers) {
			pack.EssenceContainers = append(pack.EssenceContainers, label)
		}
		if pack.Kind == partitioner.Footer {
			footer = offset
		}
		packs = append(packs, pack)
		rests = append(rests, slices.Concat(p.Before, own, index, bodies[p]))
		rip = append(rip, partitioner.RIPEntry{BodySID: p.BodySID, Offset: offset})
		previous = offset
		offset += int64(pack.Size() + len(rests[len(rests)-1]))
	}
	b := slices.Clone(m.RunIn)
	for i, pack := range packs {
		pack.FooterPartition = footer
		if m.Partitions[i].Last != nil {
			m.Partitions[i].Last(&pack)
		}
		b = append(pack.Append(b), rests[i]...)
	}
	if m.NoRIP {
		return b
	}
	return rip.Append(b)
}
