package verify

import (
	"math/big"
	"slices"

	"recorderd/indexer"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

// An index entry's flags (ST 377-1 table 28).
const (
	randomAccess = 0x80
	predicted    = 0x30
)

// indexState follows one index table through the file.
type indexState struct {
	container *mxfread.Container
	first     *indexer.Segment
	end       int64 // of the edit units indexed so far
	offset    int64 // of the last of them
	stored    int64 // bytes of essence so far
}

func (c *checker) checkIndexes() {
	c.indexes = map[uint32]*mxfread.Index{}
	tables := map[uint32]*indexState{}
	for _, k := range c.containers {
		c.indexes[k.BodySID] = c.NewIndex()
		tables[k.BodySID] = &indexState{container: k, offset: -1}
	}
	for _, p := range c.Partitions {
		for _, packet := range p.Segments {
			s, err := c.ParseSegment(packet)
			t := tables[s.BodySID]
			switch {
			case err != nil:
				c.add(indexSegment, packet.Offset, "%v", err)
			case t == nil && s.BodySID == 0: // of essence in another file (§11.5.2)
			case t == nil,
				s.IndexSID != p.IndexSID,
				t.container.Package != nil && s.IndexSID != t.container.IndexSID,
				p.BodySID != 0 && p.BodySID != s.BodySID:
				c.add(indexForm, packet.Offset, "a segment of index %d for stream %d does not match its partition or the metadata",
					s.IndexSID, s.BodySID)
			default:
				c.checkSegment(t, &s, packet)
				c.indexes[s.BodySID].Add(packet, &s)
			}
		}
		if t := tables[p.BodySID]; t != nil {
			t.stored += p.Body.Length
		}
	}
	for _, k := range c.containers {
		c.checkCoverage(k, tables[k.BodySID])
	}
}

func (c *checker) checkSegment(t *indexState, s *indexer.Segment, packet mxfread.Packet) {
	at := packet.Offset
	k := t.container
	extra := int64(len(s.Entries)) - s.Duration
	marksEnd := extra == 1 && !c.result.AS07 && !k.FrameWrapped // as Avid's last entry does
	if s.StartPosition < 0 || s.StartPosition >= mxfread.Endless || s.Duration < 0 ||
		s.EditUnitByteCount == 0 && extra != 0 && !marksEnd {
		c.add(indexSegment, at, "a segment for %d edit units from %d has %d entries",
			s.Duration, s.StartPosition, len(s.Entries))
		return
	}
	if len(k.Essence) > 0 && !hasEditRate(s, k.Essence[0]) {
		c.add(indexForm, at, "the segment's edit rate, %d/%d, is not that of the tracks", s.EditRateNum, s.EditRateDen)
	}
	if t.first == nil {
		t.first = s
	}
	if s.EditUnitByteCount == 0 && (s.SliceCount != t.first.SliceCount || !slices.Equal(s.Deltas, t.first.Deltas)) {
		c.add(indexForm, at, "the segment's slices or delta entries are not those of the first segment")
	}
	intra := c.isIntra(k)
	for i, d := range s.Deltas {
		if int(d.Slice) > s.SliceCount || intra && d.PosTableIndex < 0 ||
			c.ours && (d.PosTableIndex != 0 || i == 0 && d != indexer.Delta{}) {
			c.add(indexDelta, at, "delta entry %d names a slice, a position or a reordering that does not exist", i)
		}
	}
	if c.result.AS07 {
		c.checkDirection(t, s, packet)
	}
	c.checkEntries(t, s, at)
}

func hasEditRate(s *indexer.Segment, t *mxfread.Track) bool {
	if s.EditRateDen <= 0 {
		return false
	}
	return sameRate(big.NewRat(int64(s.EditRateNum), int64(s.EditRateDen)), rateOf(t.Set, mxf.EditRate))
}

func (c *checker) checkEntries(t *indexState, s *indexer.Segment, at int64) {
	k := t.container
	intra := c.isIntra(k)
	for i, e := range s.Entries {
		frame := s.StartPosition + int64(i)
		run := Run{frame, 1}
		if k != c.main {
			run = Run{}
		}
		if intra && (e.TemporalOffset != 0 || e.KeyFrameOffset != 0 || e.Flags&predicted != 0) ||
			c.ours && e.Flags != randomAccess {
			c.addFrames(indexEntry, run, at,
				"the index entry's flags or temporal offsets are not those of a frame that stands alone")
		}
		if frame < t.end {
			continue // a repetition
		}
		if e.StreamOffset <= t.offset || frame == 0 && e.StreamOffset != 0 && (k.FrameWrapped || c.ours) {
			c.addFrames(indexEntry, run, at, "the index entry's offset does not follow on from the one before")
		}
		t.end = frame + 1
		t.offset = e.StreamOffset
	}
}

func (c *checker) isIntra(k *mxfread.Container) bool {
	label := k.Label()
	return c.ours || label.HasPrefix(mxf.UncompressedContainer, 14) || label.HasPrefix(mxf.JPEG2000P1Container, 14)
}

// shimLocations are Single Index Location, Single Essence Location and Forward Index Direction, by local tag.
var shimLocations = map[uint16]bool{0x3f11: false, 0x3f12: false, 0x3f13: true}

func (c *checker) checkDirection(t *indexState, s *indexer.Segment, packet mxfread.Packet) {
	if !t.container.FrameWrapped {
		return
	}
	late := s == t.first && t.stored > 0
	if len(s.Entries) > 0 {
		late = s.StartPosition >= t.end && s.Entries[0].StreamOffset < t.stored
	}
	if late {
		c.add(forwardIndex, packet.Offset, "the segment comes after the essence that it indexes")
	}
	b := c.Bytes(packet.Value())
	for len(b) > 0 {
		tag, value, rest, _ := klv.CutItem(packet.Key, b) // it has been parsed
		if want, is := shimLocations[tag]; is && (len(value) != 1 || (value[0] != 0) != want) {
			c.add(forwardIndex, packet.Offset, "the segment's item %04x is not %t", tag, want)
		}
		b = rest
	}
}

func (c *checker) checkCoverage(k *mxfread.Container, t *indexState) {
	if c.open || c.truncated || !k.FrameWrapped || k.Duration < 0 {
		return
	}
	at := c.at(k.Package)
	if t.end > 0 && t.offset >= t.stored {
		c.addFrames(indexEntry, Run{t.end - 1, 1}, at, "the index points past the %d bytes of essence", t.stored)
	}
	if c.result.AS07 {
		c.indexes[k.BodySID].Gaps(k.Duration, func(first, count int64) {
			c.addFrames(fullIndex, Run{first, count}, at, "the index has no entry")
		})
	}
}

// checkEntry compares a content package with its index entry.
func (e *essenceChecker) checkEntry(p *mxfread.Content) {
	entry, indexed := e.Index.Lookup(p.Frame)
	if !indexed {
		return
	}
	run := Run{p.Frame, 1}
	if entry.StreamOffset != p.StreamOffset {
		e.addFrames(indexEntry, run, entry.Packet.Offset, "the index entry does not point at the content package")
		return
	}
	packets := p.Packets
	for _, d := range entry.Segment.Deltas {
		offset := p.Offset + int64(d.ElementDelta)
		if d.Slice > 0 && int(d.Slice) <= len(entry.SliceOffsets) {
			offset += int64(entry.SliceOffsets[d.Slice-1])
		}
		i := slices.IndexFunc(packets, func(k mxfread.Packet) bool { return k.Offset == offset })
		if i < 0 || i > 0 && p.HasValidRecord() { // we index every element
			e.addFrames(indexDelta, run, entry.Packet.Offset, "the slice offsets and delta entries do not point at the elements")
			return
		}
		packets = packets[i+1:]
	}
}
