package mxfread

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"recorderd/indexer"
)

const maxSegment = 32 << 20

// ParseSegment reads one of a partition's index table segments.
func (f *File) ParseSegment(p Packet) (indexer.Segment, error) {
	if p.Length > maxSegment {
		return indexer.Segment{}, fmt.Errorf("%w: an index table segment of %d bytes, limit %d",
			ErrLimit, p.Length, maxSegment)
	}
	s, _, err := indexer.ParseSegment(f.w.Bytes(p.Whole()))
	return s, err
}

// Index is one index table. It remembers where its segments are, and holds only one segment's entries at a time.
type Index struct {
	file   *File
	spans  []span
	sorted bool

	loaded  *span
	segment indexer.Segment
}

// span is the edit units that a segment indexes.
type span struct {
	packet     Packet
	start, end int64
	base       int64 // with constant sizes: the stream offset of start
	size       int64
}

// Endless is the end of a constant-size segment with no duration (ST 377-1 §11.2.3).
const Endless = 1 << 40

// NewIndex returns a table with no segments.
func (f *File) NewIndex() *Index { return &Index{file: f} }

// Add adds a segment that ParseSegment has read.
func (x *Index) Add(p Packet, s *indexer.Segment) {
	n := int64(len(s.Entries))
	if s.EditUnitByteCount != 0 {
		n = cmp.Or(s.Duration, Endless)
	}
	if s.StartPosition >= 0 && s.StartPosition < Endless && n > 0 {
		end := s.StartPosition + min(n, Endless)
		x.spans = append(x.spans, span{packet: p, start: s.StartPosition, end: end, size: int64(s.EditUnitByteCount)})
		x.sorted = false
		x.loaded = nil
	}
}

// sort puts the segments in order and drops those that only repeat others.
func (x *Index) sort() {
	if x.sorted {
		return
	}
	slices.SortStableFunc(x.spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	kept := x.spans[:0]
	for _, s := range x.spans {
		s.base = s.start * s.size
		if n := len(kept); n > 0 {
			last := kept[n-1]
			if s.end <= last.end {
				continue
			}
			if last.size != 0 { // the first edit unit may have its own size (§11.1.9)
				s.base = last.base + (s.start-last.start)*last.size
			}
		}
		kept = append(kept, s)
	}
	x.spans = kept
	x.sorted = true
}

// Gaps calls f for each run of edit units before end that no segment indexes.
func (x *Index) Gaps(end int64, f func(first, count int64)) {
	x.sort()
	var next int64
	for _, s := range append(slices.Clip(x.spans), span{start: end}) {
		if gap := min(s.start, end) - next; gap > 0 {
			f(next, gap)
		}
		next = max(next, s.end)
	}
}

// End is the edit unit after the last that is indexed.
func (x *Index) End() int64 {
	x.sort()
	if len(x.spans) == 0 {
		return 0
	}
	return x.spans[len(x.spans)-1].end
}

// Located is an edit unit's index entry, with the segment that holds it.
type Located struct {
	indexer.Entry
	Segment *indexer.Segment // valid until the next look-up
	Packet  Packet
}

// Lookup finds an edit unit.
func (x *Index) Lookup(frame int64) (Located, bool) {
	if x == nil {
		return Located{}, false
	}
	x.sort()
	i := sort.Search(len(x.spans), func(i int) bool { return x.spans[i].end > frame })
	if i == len(x.spans) || x.spans[i].start > frame {
		return Located{}, false
	}
	s := &x.spans[i]
	if s != x.loaded {
		x.segment, _ = x.file.ParseSegment(s.packet) // it was valid before, and File.Err reports a read error
		x.loaded = s
	}
	found := Located{Segment: &x.segment, Packet: s.packet}
	if s.size != 0 {
		found.StreamOffset = s.base + (frame-s.start)*s.size
	} else if frame-s.start < int64(len(x.segment.Entries)) {
		found.Entry = x.segment.Entries[frame-s.start]
	} else {
		return Located{}, false
	}
	return found, true
}
