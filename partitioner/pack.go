// Package partitioner encodes and decodes MXF partition packs and the Random Index Pack
// (SMPTE ST 377-1 §7 and §12), and says where AS-07 starts a partition.
package partitioner

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"recorderd/internal/format/klv"
)

// ErrMalformed reports bytes that are not a valid pack.
var ErrMalformed = errors.New("partitioner: malformed pack")

// Frames is the number of frames in a partition at an edit rate of num/den:
// the nearest to 10 s (AS-07 §6.2.3.2) that is a whole number of timecode seconds.
func Frames(num, den int) int { return 10 * ((num + den - 1) / den) }

// Kind is byte 14 of a partition pack's key.
type Kind byte

// The kinds of partition.
const (
	Header Kind = 2
	Body   Kind = 3
	Footer Kind = 4
)

// Status is byte 15 of a partition pack's key (§6.2.3).
type Status byte

// The states of a partition.
const (
	OpenIncomplete   Status = 1
	ClosedIncomplete Status = 2
	OpenComplete     Status = 3
	ClosedComplete   Status = 4
	GenericStream    Status = 0x11 // a Body partition of ST 410
)

// Pack is a partition pack (table 5). Offsets count from the header partition pack.
type Pack struct {
	Kind                       Kind
	Status                     Status
	MajorVersion, MinorVersion uint16
	KAGSize                    uint32
	ThisPartition              int64
	PreviousPartition          int64
	FooterPartition            int64
	HeaderByteCount            int64
	IndexByteCount             int64
	IndexSID                   uint32
	BodyOffset                 int64
	BodySID                    uint32
	OperationalPattern         [16]byte
	EssenceContainers          [][16]byte
}

var packKey = klv.Label("02050101.0d010201.01000000")

const fixedSize = 80 // up to the batch of essence containers

// IsPack reports whether key is that of a partition pack.
func IsPack(key [16]byte) bool {
	return packKey.HasPrefix(key, 13) && Kind(key[13]) >= Header && Kind(key[13]) <= Footer
}

// Size is the number of bytes that Append adds.
func (p *Pack) Size() int { return klv.HeaderSize + fixedSize + 8 + 16*len(p.EssenceContainers) }

// Append appends p as a KLV packet.
func (p *Pack) Append(b []byte) []byte {
	be := binary.BigEndian
	key := packKey
	key[13] = byte(p.Kind)
	key[14] = byte(p.Status)
	b = klv.AppendHeader(b, key, int64(p.Size()-klv.HeaderSize))
	b = be.AppendUint16(b, p.MajorVersion)
	b = be.AppendUint16(b, p.MinorVersion)
	b = be.AppendUint32(b, p.KAGSize)
	b = be.AppendUint64(b, uint64(p.ThisPartition))
	b = be.AppendUint64(b, uint64(p.PreviousPartition))
	b = be.AppendUint64(b, uint64(p.FooterPartition))
	b = be.AppendUint64(b, uint64(p.HeaderByteCount))
	b = be.AppendUint64(b, uint64(p.IndexByteCount))
	b = be.AppendUint32(b, p.IndexSID)
	b = be.AppendUint64(b, uint64(p.BodyOffset))
	b = be.AppendUint32(b, p.BodySID)
	b = append(b, p.OperationalPattern[:]...)
	b = klv.AppendBatchHeader(b, len(p.EssenceContainers), 16)
	for _, label := range p.EssenceContainers {
		b = append(b, label[:]...)
	}
	return b
}

// ParsePack reads the partition pack at the start of b and returns what follows it.
func ParsePack(b []byte) (p Pack, rest []byte, err error) {
	key, b, rest, err := klv.Cut(b)
	if err != nil {
		return Pack{}, nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if !IsPack(key) || len(b) < fixedSize {
		return Pack{}, nil, fmt.Errorf("%w: %s with %d bytes is no partition pack", ErrMalformed, key, len(b))
	}
	labels, err := klv.ParseBatch(b[fixedSize:], 16)
	if err != nil {
		return Pack{}, nil, fmt.Errorf("%w: essence containers: %w", ErrMalformed, err)
	}
	be := binary.BigEndian
	position := func(at int) int64 { return int64(be.Uint64(b[at:])) }
	p = Pack{
		Kind: Kind(key[13]), Status: Status(key[14]),
		MajorVersion: be.Uint16(b), MinorVersion: be.Uint16(b[2:]), KAGSize: be.Uint32(b[4:]),
		ThisPartition: position(8), PreviousPartition: position(16), FooterPartition: position(24),
		HeaderByteCount: position(32), IndexByteCount: position(40), IndexSID: be.Uint32(b[48:]),
		BodyOffset: position(52), BodySID: be.Uint32(b[60:]), OperationalPattern: [16]byte(b[64:]),
	}
	for label := range slices.Chunk(labels, 16) {
		p.EssenceContainers = append(p.EssenceContainers, [16]byte(label))
	}
	return p, rest, nil
}
