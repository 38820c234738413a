package reversible

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

var check = testenv.Check

var (
	events = []report.Event{{Kind: report.Mark, Frame: 1, Note: "é"}}
	frames = []*Frame{
		{Fixed: Fixed{BlockCRC: 1, DriftPPM: -2, Wide: true}, AudioCRCs: []uint32{3, 4}, ANC: []byte{0, 0}},
		{VBI: []byte{1}, Padding: []byte{0x40}},
	}
)

// unpacked returns an attachment without its gzip.
func unpacked(t testing.TB) []byte {
	var b bytes.Buffer
	w, err := NewWriter(&b, Header{Frames: 2, Master: []byte("{}")}, events)
	check(t, err)
	check(t, errors.Join(w.WriteFrame(frames[0]), w.WriteFrame(frames[1]), w.Close()))
	r, err := gzip.NewReader(&b)
	check(t, err)
	plain, err := io.ReadAll(r)
	check(t, err)
	return plain
}

var packer, _ = gzip.NewWriterLevel(nil, gzip.NoCompression)

func readAll(plain []byte) (noted []report.Event, all []*Frame, err error) {
	var b bytes.Buffer
	packer.Reset(&b)
	_, _ = packer.Write(plain)
	packer.Close()
	r, err := NewReader(&b)
	if err == nil {
		err = r.EachEvent(func(e report.Event) { noted = append(noted, e) })
	}
	for err == nil {
		var f *Frame
		f, err = r.Next()
		if err == nil {
			all = append(all, f)
		}
	}
	return noted, all, err
}

func TestAllComesBack(t *testing.T) {
	noted, all, err := readAll(unpacked(t))
	testenv.Same(t, "events", noted, events)
	testenv.Same(t, "frames", all, frames)
	testenv.Same(t, "end", err, io.EOF)
}

func TestTheLayoutIsAsDocumented(t *testing.T) {
	testenv.Same(t, "fixed part", binary.Size(Fixed{}), 138)
	testenv.Same(t, "start", string(unpacked(t)[:28]), "RECORDERD-REVERSIBLE\x00\x00\x00\x01HEAD")
	f := Frame{Fixed: Fixed{MasterBytes: 1, Faults: 2, Samples: 3, Audible: 4, VITCLine: 5, LTCChannel: 6, DriftPPM: 7}}
	b := f.appendTo(nil)
	testenv.Same(t, "fields", []byte{b[15], b[73], b[77], b[79], b[81], b[82], b[89]}, []byte{1, 2, 3, 4, 5, 6, 7})
}

func TestEveryChangeAndEveryCutIsNoticed(t *testing.T) {
	plain := unpacked(t)
	for at := range plain {
		_, _, cutErr := readAll(plain[:at])
		plain[at] ^= 1
		_, _, err := readAll(plain)
		plain[at] ^= 1
		if !errors.Is(cutErr, ErrDamaged) || !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrVersion) {
			t.Fatalf("at %d: %v, and cut there: %v", at, err, cutErr)
		}
	}
}

func TestASizeOverTheLimitIsRefusedBeforeItIsRead(t *testing.T) {
	for _, kind := range []string{headerKind, eventKind, frameKind} {
		plain := unpacked(t)
		copy(plain[bytes.Index(plain, []byte(kind))+4:], "\x7f\x00\x00\x00")
		_, _, err := readAll(plain)
		testenv.Contains(t, err.Error(), kind+" record has 2130706432 bytes, limit")
	}
	file := &File{Attachment: "a.gz"}
	_, err := io.ReadAll(&boundedFile{file, strings.NewReader("12345"), 4})
	testenv.Contains(t, err.Error(), "more than its stated size")
}

func FuzzReader(f *testing.F) {
	f.Add(unpacked(f))
	f.Fuzz(func(t *testing.T, plain []byte) {
		_, _, err := readAll(plain)
		if !errors.Is(err, io.EOF) && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrVersion) {
			t.Errorf("got %v", err)
		}
	})
}

// FuzzFrame reaches the parser that a record's checksum hides from FuzzReader.
func FuzzFrame(f *testing.F) {
	f.Add(frames[0].appendTo(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		var first, second Frame
		if first.parse(b) == nil {
			check(t, second.parse(first.appendTo(nil)))
			testenv.Same(t, "frame", second, first)
		}
	})
}
