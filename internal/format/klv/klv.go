// Package klv encodes and decodes keys, lengths and values (SMPTE ST 336, as ST 377-1 §6.3 constrains it).
package klv

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"
)

// Errors of the parsers.
var (
	ErrShort     = errors.New("klv: truncated")
	ErrMalformed = errors.New("klv: malformed")
)

const (
	// HeaderSize is the size of a key with a 4-byte length. We write this form for everything except streams.
	HeaderSize = 16 + 4
	// MaxHeaderSize is a key with the longest length that MXF allows (§6.3.4).
	MaxHeaderSize = 16 + 9
	// MaxLength4 is the longest value that a 4-byte length describes.
	MaxLength4 = 1<<24 - 1
)

// Prefix begins every SMPTE label.
const Prefix = "\x06\x0e\x2b\x34"

// UL is a SMPTE Universal Label.
type UL [16]byte

// Label makes a UL from its last twelve bytes in dotted hexadecimal. It is for
// tables of constants, so it panics on a typing mistake.
func Label(dotted string) UL {
	b, err := hex.DecodeString("060e2b34" + strings.ReplaceAll(dotted, ".", ""))
	if err != nil || len(b) != len(UL{}) {
		panic("klv: bad label " + dotted)
	}
	return UL(b)
}

// Is compares labels without their register version (byte 8).
func (u UL) Is(other UL) bool { return u.HasPrefix(other, len(u)) }

// HasPrefix compares the first n bytes of two labels, without their register version.
func (u UL) HasPrefix(other UL, n int) bool {
	u[7] = other[7]
	return string(u[:n]) == string(other[:n])
}

// IsSMPTE reports whether u begins as every SMPTE label does.
func (u UL) IsSMPTE() bool { return string(u[:len(Prefix)]) == Prefix }

func (u UL) String() string {
	return fmt.Sprintf("%x.%x.%x.%x", u[:4], u[4:8], u[8:12], u[12:])
}

// Fill is the key of a KLV Fill item (§6.3.3).
var Fill = Label("01010102.03010210.01000000")

// AppendHeader appends a key and a length. The length takes four bytes whenever
// it can, so that a packet keeps its size when it is rewritten in place.
func AppendHeader(b []byte, key UL, length int64) []byte {
	b = append(b, key[:]...)
	if length > MaxLength4 {
		return binary.BigEndian.AppendUint64(append(b, 0x88), uint64(length))
	}
	return binary.BigEndian.AppendUint32(b, 0x83<<24|uint32(length))
}

// Size is the size of a whole packet whose header was written by AppendHeader.
func Size(length int64) int64 {
	if length > MaxLength4 {
		return MaxHeaderSize + length
	}
	return HeaderSize + length
}

// Append appends a whole packet.
func Append(b []byte, key UL, value []byte) []byte {
	return append(AppendHeader(b, key, int64(len(value))), value...)
}

// AppendFill appends one Fill item. Size includes the header, so it must be at least HeaderSize.
func AppendFill(b []byte, size int) []byte {
	length := size - HeaderSize
	if length > MaxLength4 {
		length = size - MaxHeaderSize
		b = binary.BigEndian.AppendUint64(append(append(b, Fill[:]...), 0x88), uint64(length))
	} else {
		b = AppendHeader(b, Fill, int64(length))
	}
	return append(b, make([]byte, length)...)
}

// Padded is the first multiple of grid that leaves room for a Fill item after size bytes.
func Padded(size, grid int) int {
	return (size + HeaderSize + grid - 1) / grid * grid
}

// Header is the key and length of a packet.
type Header struct {
	Key    UL
	Size   int   // of key and length together
	Length int64 // of the value
}

// ParseHeader reads the key and length at the start of b.
func ParseHeader(b []byte) (Header, error) {
	if len(b) < len(UL{}) {
		return Header{}, fmt.Errorf("%w: %d bytes where a key should be", ErrShort, len(b))
	}
	length, n, err := ParseLength(b[len(UL{}):])
	return Header{UL(b), len(UL{}) + n, length}, err
}

// ParseLength reads a BER length. Size is the number of bytes that encode it.
func ParseLength(b []byte) (length int64, size int, err error) {
	if len(b) == 0 {
		return 0, 0, fmt.Errorf("%w: no length", ErrShort)
	}
	if b[0] < 0x80 {
		return int64(b[0]), 1, nil
	}
	n := int(b[0] & 0x7f)
	if n == 0 || n > 8 {
		return 0, 0, fmt.Errorf("%w: a length cannot begin with %02xh", ErrMalformed, b[0])
	}
	if len(b) <= n {
		return 0, 0, fmt.Errorf("%w: %d of a length's %d bytes", ErrShort, len(b), n+1)
	}
	var v uint64
	for _, digit := range b[1 : n+1] {
		v = v<<8 | uint64(digit)
	}
	if v > math.MaxInt64/2 { // leaves callers room to add an offset
		return 0, 0, fmt.Errorf("%w: a length of %d bytes", ErrMalformed, v)
	}
	return int64(v), n + 1, nil
}

// Cut splits the first packet from b.
func Cut(b []byte) (key UL, value, rest []byte, err error) {
	h, err := ParseHeader(b)
	if err != nil {
		return UL{}, nil, nil, err
	}
	b = b[h.Size:]
	if h.Length > int64(len(b)) {
		return UL{}, nil, nil, fmt.Errorf("%w: %s has %d of its %d bytes", ErrShort, h.Key, len(b), h.Length)
	}
	return h.Key, b[:h.Length], b[h.Length:], nil
}
