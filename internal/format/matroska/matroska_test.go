package matroska

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
)

var check = testenv.Check

// The first two have sizes either side of 127 and 16383, whose all-ones forms would mean unknown.
var pictures = [][]byte{bytes.Repeat([]byte{1}, 122), bytes.Repeat([]byte{2}, 16379), {3}, {4}}

var cadence = Cadence{2, 1, 2, 1, 2}

func audioOf(frame int) []byte { return bytes.Repeat([]byte{byte(0x10 + frame)}, 3*cadence[frame]) }

func file(t testing.TB) []byte {
	f, err := os.Create(t.TempDir() + "/a.mkv")
	check(t, err)
	defer f.Close()
	w := NewWriter(f, Header{
		Format: capture.Format{Mode: capture.Modes()[0]}, Audio: []int{1}, SampleBits: 24, Tags: map[string]string{"A": "b"},
	})
	for i, picture := range pictures {
		check(t, w.WriteFrame(picture, Audio{Data: audioOf(i)}))
	}
	check(t, w.Finish(f, End{
		Attachments: []Attachment{{"a", "text/plain", "note", strings.NewReader("text"), 4}},
		Tags:        map[string]string{"LATE": "0"},
	}))
	check(t, w.RewriteTags(f, map[string]string{"LATE": "1"}))
	b, err := os.ReadFile(f.Name())
	check(t, err)
	return b
}

// readAll lists the frames that came back as they were written, and says whether any damage was noticed.
func readAll(b []byte) (good []int, noticed bool) {
	f, err := Open(bytes.NewReader(b), int64(len(b)))
	if err != nil {
		return nil, true
	}
	noticed = len(f.Damage) > 0 || f.CutShort || !f.HasOwnStart()
	r, err := f.ReadFrames(context.Background(), ReadOptions{Cadence: cadence, OnDamage: func(Damage) { noticed = true }})
	for err == nil {
		var frame *Frame
		frame, err = r.Next()
		if err != nil {
			break
		}
		n := int(frame.Number)
		noticed = noticed || frame.Damaged
		if n < len(pictures) && bytes.Equal(frame.Picture.Data, pictures[n]) && len(frame.Audio) == 1 &&
			bytes.Equal(frame.Audio[0].Data, audioOf(n)) {
			good = append(good, n)
		}
	}
	return good, noticed || !errors.Is(err, io.EOF)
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

func TestAllComesBack(t *testing.T) {
	b := file(t)
	good, noticed := readAll(b)
	testenv.Same(t, "frames", good, []int{0, 1, 2, 3})
	testenv.Same(t, "damage", noticed, false)
	f, err := Open(bytes.NewReader(b), int64(len(b)))
	check(t, err)
	testenv.Same(t, "tags", f.Tags, map[string]string{"A": "b", "LATE": "1"})
	testenv.Same(t, "length", f.Frames(), int64(4))
	content, err := io.ReadAll(f.Content(f.Attachment("a")))
	check(t, err)
	testenv.Same(t, "attachment", string(content), "text")
}

func TestEveryFlippedBitAndEveryCutIsNoticed(t *testing.T) {
	b := file(t)
	first := bytes.LastIndex(b[:bytes.Index(b, pictures[0])], shortest(uint64(idCluster)))
	long := bytes.Index(b, pictures[1])
	for at := range b {
		if at > long+2 && at < long+len(pictures[1])-2 {
			continue
		}
		if _, noticed := readAll(b[:at]); !noticed {
			t.Fatalf("a cut at %d is not noticed", at)
		}
		for bit := range 8 {
			b[at] ^= 1 << bit
			good, noticed := readAll(b)
			b[at] ^= 1 << bit
			if !noticed || at >= first && len(good) < len(pictures)-1 {
				t.Fatalf("bit %d of byte %d: noticed %t, and frames %v are left", bit, at, noticed, good)
			}
		}
	}
}

func TestALargeAttachmentIsStoredInParts(t *testing.T) {
	defer func(old int64) { maxPart = old }(maxPart)
	maxPart = 3
	b := file(t)
	testenv.Contains(t, string(b), "a.part2")
	f, err := Open(bytes.NewReader(b), int64(len(b)))
	check(t, err)
	content, err := io.ReadAll(f.Content(f.Attachment("a")))
	check(t, err)
	testenv.Same(t, "attachment", string(content), "text")
	testenv.Same(t, "attachments", len(f.Attachments), 1)
}

func TestLacingAsInRFC9559(t *testing.T) {
	parts := make([]byte, 2300)
	for lacing, head := range map[byte]string{1: "\x02\xff\xff\xff\x23\xff\xf5", 3: "\x02\x43\x20\x5e\xd3"} {
		sizes, rest, ok := laceSizes(lacing, slices.Concat([]byte(head), parts))
		if !ok || !slices.Equal(sizes, []int{800, 500, 1000}) || len(rest) != len(parts) {
			t.Errorf("lacing %d: %v, %t", lacing, sizes, ok)
		}
	}
}

func TestLanguagesGetTheirBibliographicCodes(t *testing.T) {
	for tag, want := range map[string]string{
		"": "und", "und": "und", "und-GB": "und", "x-own": "und", "en-GB": "eng", "de-CH": "ger", "fr": "fre",
		"zh-Hant": "chi", "cmn": "chi", "haw": "haw", "iw": "heb", "zxx": "zxx", "no": "nor", "nb": "nob",
	} {
		testenv.Same(t, tag, languageCode(tag), want)
	}
}

func FuzzReader(f *testing.F) {
	f.Add(file(f))
	f.Fuzz(func(t *testing.T, b []byte) {
		if good, _ := readAll(b); !slices.IsSorted(good) {
			t.Errorf("the frames came as %v", good)
		}
		_ = ReadStream(bytes.NewReader(b), func(int, []byte) error { return nil })
		DamagedSlice(b)
	})
}
