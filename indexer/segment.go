// Package indexer builds and reads MXF index table segments (SMPTE ST 377-1 §11).
package indexer

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"recorderd/internal/format/klv"
)

// ErrMalformed reports bytes that are not an index table segment.
var ErrMalformed = errors.New("indexer: malformed segment")

var segmentKey = klv.Label("02530101.0d010201.01100100")

// The local tags of table 26.
const (
	tagInstanceUID           = 0x3c0a
	tagEditUnitByteCount     = 0x3f05
	tagIndexSID              = 0x3f06
	tagBodySID               = 0x3f07
	tagSliceCount            = 0x3f08
	tagDeltaEntries          = 0x3f09
	tagIndexEntries          = 0x3f0a
	tagEditRate              = 0x3f0b
	tagStartPosition         = 0x3f0c
	tagDuration              = 0x3f0d
	tagPosTableCount         = 0x3f0e
	tagSingleIndexLocation   = 0x3f11
	tagSingleEssenceLocation = 0x3f12
	tagForwardIndexDirection = 0x3f13
)

const (
	deltaSize      = 6
	entryFixedSize = 11
	randomAccess   = 0x80
)

// Segment is an index table segment (table 26).
type Segment struct {
	InstanceUID              [16]byte
	EditRateNum, EditRateDen int
	StartPosition, Duration  int64
	EditUnitByteCount        uint32 // 0 if Entries give the offsets
	IndexSID, BodySID        uint32
	SliceCount               int // the number of slices less one
	Deltas                   []Delta
	Entries                  []Entry
}

// Delta locates an element within its slice (table 27).
type Delta struct {
	PosTableIndex int8
	Slice         uint8
	ElementDelta  uint32
}

// Entry locates an edit unit in the essence container (table 28).
type Entry struct {
	TemporalOffset, KeyFrameOffset int8
	Flags                          byte
	StreamOffset                   int64
	SliceOffsets                   []uint32
}

// IsSegment reports whether key is that of an index table segment, with either length coding.
func IsSegment(key [16]byte) bool {
	if key[5] == 0x13 {
		key[5] = 0x53
	}
	return segmentKey.Is(key)
}

// append appends s, whose entries must fit a 2-byte length, as a KLV packet.
func (s *Segment) append(b []byte) []byte {
	be := binary.BigEndian
	start := len(b)
	number := func(tag uint16, size int, n int64) {
		b = klv.AppendItemHeader(b, tag, size)
		for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
			b = append(b, byte(n>>shift))
		}
	}
	b = klv.AppendHeader(b, segmentKey, 0)
	b = append(klv.AppendItemHeader(b, tagInstanceUID, 16), s.InstanceUID[:]...)
	number(tagEditRate, 8, int64(s.EditRateNum)<<32|int64(s.EditRateDen))
	number(tagStartPosition, 8, s.StartPosition)
	number(tagDuration, 8, s.Duration)
	number(tagEditUnitByteCount, 4, int64(s.EditUnitByteCount))
	number(tagIndexSID, 4, int64(s.IndexSID))
	number(tagBodySID, 4, int64(s.BodySID))
	number(tagSliceCount, 1, int64(s.SliceCount))
	number(tagPosTableCount, 1, 0)
	// The values of AS-07 appendix J.
	number(tagSingleIndexLocation, 1, 0)
	number(tagSingleEssenceLocation, 1, 0)
	number(tagForwardIndexDirection, 1, 1)

	b = klv.AppendItemHeader(b, tagDeltaEntries, 8+deltaSize*len(s.Deltas))
	b = klv.AppendBatchHeader(b, len(s.Deltas), deltaSize)
	for _, d := range s.Deltas {
		b = append(b, byte(d.PosTableIndex), d.Slice)
		b = be.AppendUint32(b, d.ElementDelta)
	}
	size := entryFixedSize + 4*s.SliceCount
	b = klv.AppendItemHeader(b, tagIndexEntries, 8+size*len(s.Entries))
	b = klv.AppendBatchHeader(b, len(s.Entries), size)
	for _, e := range s.Entries {
		b = append(b, byte(e.TemporalOffset), byte(e.KeyFrameOffset), e.Flags)
		b = be.AppendUint64(b, uint64(e.StreamOffset))
		for _, offset := range e.SliceOffsets {
			b = be.AppendUint32(b, offset)
		}
	}
	klv.AppendHeader(b[:start], segmentKey, int64(len(b)-start-klv.HeaderSize)) // overwrites the length of 0
	return b
}

// ParseSegment reads the segment at the start of b and returns what follows it.
// It skips position tables.
func ParseSegment(b []byte) (s Segment, rest []byte, err error) {
	key, b, rest, err := klv.Cut(b)
	if err == nil && !IsSegment(key) {
		err = fmt.Errorf("its key is %s", key)
	}
	items := map[uint16][]byte{}
	for err == nil && len(b) > 0 {
		var tag uint16
		var value []byte
		tag, value, b, err = klv.CutItem(key, b)
		items[tag] = value
	}
	if err == nil {
		err = s.fill(items)
	}
	if err != nil {
		return Segment{}, nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return s, rest, nil
}

func (s *Segment) fill(items map[uint16][]byte) (err error) {
	number := func(tag uint16, size int) (n int64) {
		value, present := items[tag]
		if present && len(value) != size {
			err = fmt.Errorf("item %04x has %d bytes, not %d", tag, len(value), size)
			return 0
		}
		for _, digit := range value {
			n = n<<8 | int64(digit)
		}
		return n
	}
	array := func(tag uint16, size int) (elements []byte) {
		if value, present := items[tag]; present && err == nil {
			elements, err = klv.ParseBatch(value, size)
		}
		return elements
	}
	be := binary.BigEndian
	copy(s.InstanceUID[:], items[tagInstanceUID])
	rate := number(tagEditRate, 8)
	s.EditRateNum = int(int32(rate >> 32))
	s.EditRateDen = int(int32(rate))
	s.StartPosition = number(tagStartPosition, 8)
	s.Duration = number(tagDuration, 8)
	s.EditUnitByteCount = uint32(number(tagEditUnitByteCount, 4))
	s.IndexSID = uint32(number(tagIndexSID, 4))
	s.BodySID = uint32(number(tagBodySID, 4))
	s.SliceCount = int(number(tagSliceCount, 1))
	for d := range slices.Chunk(array(tagDeltaEntries, deltaSize), deltaSize) {
		s.Deltas = append(s.Deltas, Delta{int8(d[0]), d[1], be.Uint32(d[2:])})
	}
	size := entryFixedSize + 4*s.SliceCount + 8*int(number(tagPosTableCount, 1))
	entries := array(tagIndexEntries, size)
	offsets := make([]uint32, 0, len(entries)/size*s.SliceCount)
	for e := range slices.Chunk(entries, size) {
		first := len(offsets)
		for i := range s.SliceCount {
			offsets = append(offsets, be.Uint32(e[entryFixedSize+4*i:]))
		}
		entry := Entry{int8(e[0]), int8(e[1]), e[2], int64(be.Uint64(e[3:])), slices.Clip(offsets[first:])}
		s.Entries = append(s.Entries, entry)
	}
	return err
}
