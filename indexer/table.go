package indexer

import (
	"encoding/binary"
	"slices"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
)

// Table collects the entries of one partition at a time, for intra-coded
// essence whose edit units vary in size. It reuses its memory.
type Table struct {
	template Segment
	entries  []Entry
	offsets  []uint32
}

// NewTable returns a table whose segments copy their edit rate, stream IDs, slice count
// and deltas from template. Their instance UIDs are derived from the template's.
func NewTable(template Segment) *Table {
	return &Table{template: template}
}

// Add indexes the next edit unit, which has SliceCount slice offsets.
func (t *Table) Add(streamOffset int64, sliceOffsets []uint32) {
	first := len(t.offsets)
	t.offsets = append(t.offsets, sliceOffsets...)
	t.entries = append(t.entries, Entry{Flags: randomAccess, StreamOffset: streamOffset, SliceOffsets: t.offsets[first:]})
}

// perSegment is the most entries that fit a 2-byte length (§11.2).
func (t *Table) perSegment() int {
	return (klv.MaxItem - 8) / (entryFixedSize + 4*t.template.SliceCount)
}

// Size is the number of bytes that Flush appends for a number of entries.
func (t *Table) Size(entries int) int {
	segments := (entries + t.perSegment() - 1) / t.perSegment()
	return segments*len(t.template.append(nil)) + entries*(entryFixedSize+4*t.template.SliceCount)
}

// Flush appends the entries added since the last Flush, in as many segments as they need.
func (t *Table) Flush(b []byte) []byte {
	for entries := range slices.Chunk(t.entries, t.perSegment()) {
		s := t.template
		s.InstanceUID = uuid.NewSHA1(s.InstanceUID, binary.BigEndian.AppendUint64(nil, uint64(s.StartPosition)))
		s.Duration = int64(len(entries))
		s.Entries = entries
		b = s.append(b)
		t.template.StartPosition += s.Duration
	}
	t.entries = t.entries[:0]
	t.offsets = t.offsets[:0]
	return b
}
