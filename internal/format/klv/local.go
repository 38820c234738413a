package klv

import (
	"encoding/binary"
	"fmt"
)

// MaxItem is the longest value in a local set with 2-byte lengths.
const MaxItem = 1<<16 - 1

// AppendItemHeader begins a local set item of at most MaxItem bytes.
func AppendItemHeader(b []byte, tag uint16, length int) []byte {
	return binary.BigEndian.AppendUint32(b, uint32(tag)<<16|uint32(length))
}

// CutItem splits the first item from the value of a local set with 2-byte
// tags. Byte 6 of the set's key says whether lengths are 2-byte or BER (§6.3.5).
func CutItem(set UL, b []byte) (tag uint16, value, rest []byte, err error) {
	ber := set[5] == 0x13
	if len(b) < 3 || len(b) < 4 && !ber {
		return 0, nil, nil, fmt.Errorf("%w: %d bytes where an item should be", ErrShort, len(b))
	}
	tag = binary.BigEndian.Uint16(b)
	b = b[2:]
	var length int64
	size := 2
	if ber {
		length, size, err = ParseLength(b)
		if err != nil {
			return 0, nil, nil, err
		}
	} else {
		length = int64(binary.BigEndian.Uint16(b))
	}
	b = b[size:]
	if length > int64(len(b)) {
		return 0, nil, nil, fmt.Errorf("%w: item %04x has %d of its %d bytes", ErrShort, tag, len(b), length)
	}
	return tag, b[:length], b[length:], nil
}

// AppendBatchHeader begins a batch or an array (ST 377-1 §4.3).
func AppendBatchHeader(b []byte, count, size int) []byte {
	return binary.BigEndian.AppendUint64(b, uint64(count)<<32|uint64(size))
}

// ParseBatch returns the elements of a batch or an array, end to end, after
// checking that they have the given size and fill b exactly.
func ParseBatch(b []byte, size int) ([]byte, error) {
	if len(b) < 8 {
		return nil, fmt.Errorf("%w: a batch of %d bytes", ErrShort, len(b))
	}
	count := int64(binary.BigEndian.Uint32(b))
	declared := int64(binary.BigEndian.Uint32(b[4:]))
	b = b[8:]
	if count*int64(size) != int64(len(b)) || count > 0 && declared != int64(size) {
		return nil, fmt.Errorf("%w: a batch of %d elements of %d bytes in %d bytes; elements should have %d",
			ErrMalformed, count, declared, len(b), size)
	}
	return b, nil
}
