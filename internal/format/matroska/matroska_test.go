package matroska

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
)

// Sizes either side of 127 and 16383, whose all-ones forms would mean unknown.
var blocks = [][][]byte{
	{make([]byte, 122), make([]byte, 123)}, {make([]byte, 16379), {1, 2, 3}},
}

func file(t testing.TB) []byte {
	f, err := os.Create(t.TempDir() + "/a.mkv")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	w := NewWriter(
		f,
		Header{Format: capture.Format{Mode: capture.Modes()[0]}, Audio: []int{1}, Tags: map[string]string{"A": "b"}},
	)
	err = errors.Join(w.WriteFrame(blocks[0]...), w.WriteFrame(blocks[1]...),
		w.Finish(f, []Attachment{{"a", "text/plain", strings.NewReader("text"), 4}}))
	b, readErr := os.ReadFile(f.Name())
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	return b
}

func readAll(b []byte) (frames int, same bool, err error) {
	same = true
	for r := NewReader(bytes.NewReader(b)); ; frames++ {
		got, err := r.Next()
		if err != nil {
			return frames, same, err
		}
		same = same && frames < len(blocks) && slices.EqualFunc(got, blocks[frames], bytes.Equal)
	}
}

func TestSizesAsInRFC8794(t *testing.T) {
	for size, want := range map[int64]string{
		0: "\x80", 126: "\xfe", 127: "\x40\x7f", 16383: "\x20\x3f\xff",
		1 << 40: "\x05\x00\x00\x00\x00\x00", unknownSize: "\x01\xff\xff\xff\xff\xff\xff\xff",
	} {
		head := idSimpleBlock.head(size)
		if i, got, n := parseHead(head); string(head[1:]) != want || i != idSimpleBlock || got != size || n != len(head) {
			t.Errorf("%d is % x, which reads as %d", size, head, got)
		}
	}
}

func TestFramesComeBackAndDamageIsFound(t *testing.T) {
	b := file(t)
	if frames, same, err := readAll(b); frames != 2 || !same || !errors.Is(err, io.EOF) {
		t.Fatalf("%d frames, same %t, error %v", frames, same, err)
	}
	for _, text := range []string{"V_FFV1", "\x01\x02\x03", "text/plain"} {
		bad := bytes.Clone(b)
		bad[bytes.Index(bad, []byte(text))] ^= 1
		if _, _, err := readAll(bad); !errors.Is(err, ErrDamaged) {
			t.Errorf("a change in %q: got %v", text, err)
		}
	}
	for size := range len(b) {
		if _, _, err := readAll(b[:size]); !errors.Is(err, ErrDamaged) || errors.Is(err, io.EOF) {
			t.Fatalf("cut at %d: got %v", size, err)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(file(f))
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, _, err := readAll(b); !errors.Is(err, io.EOF) && !errors.Is(err, ErrDamaged) {
			t.Errorf("got %v", err)
		}
	})
}
