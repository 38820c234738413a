package partitioner

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"recorderd/internal/format/klv"
)

// ErrNoRIP reports a file that does not end in a Random Index Pack.
var ErrNoRIP = errors.New("partitioner: no Random Index Pack")

var ripKey = klv.Label("02050101.0d010201.01110100")

const (
	ripEntrySize = 12
	maxRIPSize   = 16 << 20 // over a million partitions
)

// RIP is the Random Index Pack: every partition, in file order (§12).
type RIP []RIPEntry

// RIPEntry locates one partition.
type RIPEntry struct {
	BodySID uint32
	Offset  int64
}

// IsRIP reports whether key is that of a Random Index Pack.
func IsRIP(key [16]byte) bool { return ripKey.Is(key) }

// Append appends r as a KLV packet.
func (r RIP) Append(b []byte) []byte {
	length := int64(len(r)*ripEntrySize + 4)
	b = klv.AppendHeader(b, ripKey, length)
	for _, e := range r {
		b = binary.BigEndian.AppendUint32(b, e.BodySID)
		b = binary.BigEndian.AppendUint64(b, uint64(e.Offset))
	}
	return binary.BigEndian.AppendUint32(b, uint32(klv.Size(length)))
}

// ReadRIP reads the pack that ends a file of the given size (§12.3), and returns its offset too.
func ReadRIP(file io.ReaderAt, size int64) (r RIP, offset int64, err error) {
	var last [4]byte
	if size < int64(len(last)) {
		return nil, 0, ErrNoRIP
	}
	if _, err := file.ReadAt(last[:], size-4); err != nil {
		return nil, 0, err
	}
	length := int64(binary.BigEndian.Uint32(last[:]))
	if length < 17+4 || length > min(size, maxRIPSize) {
		return nil, 0, ErrNoRIP
	}
	b := make([]byte, length)
	if _, err := file.ReadAt(b, size-length); err != nil {
		return nil, 0, err
	}
	if !IsRIP([16]byte(b)) {
		return nil, 0, ErrNoRIP
	}
	_, b, rest, err := klv.Cut(b)
	if err != nil || len(rest) > 0 || len(b)%ripEntrySize != 4 {
		return nil, 0, fmt.Errorf("%w: the two lengths of the Random Index Pack disagree", ErrMalformed)
	}
	for e := range slices.Chunk(b[:len(b)-4], ripEntrySize) {
		r = append(r, RIPEntry{binary.BigEndian.Uint32(e), int64(binary.BigEndian.Uint64(e[4:]))})
	}
	return r, size - length, nil
}
