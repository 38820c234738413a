package klv

import (
	"bytes"
	"errors"
	"testing"
)

var lengths = []struct {
	coded string
	want  int64
	err   error
}{
	{"\x00", 0, nil},
	{"\x7f", 127, nil},
	{"\x81\x05", 5, nil},
	{"\x83\x01\x00\x00", 65536, nil},
	{"\x88\x00\x00\x00\x01\x00\x00\x00\x00", 1 << 32, nil},
	{"", 0, ErrShort},
	{"\x83\x01", 0, ErrShort},
	{"\x80", 0, ErrMalformed},
	{"\x89\x00\x00\x00\x00\x00\x00\x00\x00\x01", 0, ErrMalformed},
	{"\x88\xff\xff\xff\xff\xff\xff\xff\xff", 0, ErrMalformed},
}

func TestLengthsAsST377Allows(t *testing.T) {
	for _, c := range lengths {
		if got, size, err := ParseLength([]byte(c.coded)); got != c.want || !errors.Is(err, c.err) ||
			err == nil && size != len(c.coded) {
			t.Errorf("%x: %d in %d bytes, %v", c.coded, got, size, err)
		}
	}
}

func TestFillHasTheSizeAskedFor(t *testing.T) {
	for _, size := range []int{HeaderSize, 4096, HeaderSize + MaxLength4, HeaderSize + MaxLength4 + 1} {
		b := AppendFill(nil, size)
		if key, _, rest, err := Cut(b); len(b) != size || key != Fill || len(rest) > 0 || err != nil {
			t.Errorf("%d bytes for %d: %v", len(b), size, err)
		}
	}
}

func TestABatchMustFillItsBytes(t *testing.T) {
	for _, c := range [][3]int{{2, 4, 7}, {2, 4, 9}, {2, 5, 8}, {1<<32 - 1, 4, 8}} {
		b := append(AppendBatchHeader(nil, c[0], c[1]), make([]byte, c[2])...)
		if _, err := ParseBatch(b, 4); !errors.Is(err, ErrMalformed) {
			t.Errorf("%d of %d bytes in %d: %v", c[0], c[1], c[2], err)
		}
	}
}

func FuzzCut(f *testing.F) {
	for _, c := range lengths {
		f.Add(append(append(Fill[:16:16], c.coded...), "\x01\x02\x00\x01value"...))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		key, value, rest, err := Cut(b)
		if err != nil {
			return
		}
		key2, value2, rest2, err := Cut(append(Append(nil, key, value), rest...))
		if err != nil || key2 != key || !bytes.Equal(value2, value) || !bytes.Equal(rest2, rest) {
			t.Errorf("it does not come back: %v", err)
		}
		if _, item, after, err := CutItem(key, value); err == nil && len(item)+len(after)+3 > len(value) {
			t.Errorf("an item of %d bytes and %d more come out of %d", len(item), len(after), len(value))
		}
	})
}
