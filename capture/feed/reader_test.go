package feed

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"recorderd/capture"
)

const palBytes = 720 * 2 * 576

func record(kind, payload string) string {
	return kind + string(binary.BigEndian.AppendUint32(nil, uint32(len(payload)))) + payload
}

var (
	pal     = "SDIFEED1" + record("FRMT", `{"mode":"576i25","pixels":"uyvy","audio_channels":2,"live":true}`)
	picture = record("VIDE", "\x00\x00\x00\x00\x00\x00\x01\x02\x00\x00\x00\x01"+strings.Repeat("p", palBytes))
	line    = record("VANC", "\x01\x4c"+strings.Repeat("l", 1920))
)

func drain(r *Reader) error { return NewWriter(io.Discard, false).Copy(r) }

func TestRecordsMakeAFrame(t *testing.T) {
	r := NewReader(strings.NewReader(pal + record("AUDI", "\x00\x01\x02") + record("note", "skipped") + line +
		record("AUDI", "\x03\xff\xff\xff\xff") + picture + picture + record("AUDI", "\x01\x00\x00\x00\x02\x00\x00\x00")))
	var f capture.Frame
	if err := r.Next(&f); err != nil {
		t.Fatal(err)
	}
	if f.Format.String() != "576i25 uyvy, 2 ch 48 kHz" || f.Counter != 258 || !f.NoSignal || !r.Info().Live ||
		!slices.Equal(f.Sound, []int32{0x03020100, -1}) ||
		!reflect.DeepEqual(f.Lines, []capture.Line{{Number: 332, V210: []byte(line[10:])}}) {
		t.Errorf("got %s, counter %d, sound %x", f.Format, f.Counter, f.Sound)
	}
	if err := r.Next(&f); err != nil { // past the unread picture
		t.Fatal(err)
	}
	if got, err := io.ReadAll(r); err != nil || string(got) != picture[20:] {
		t.Errorf("picture of %d bytes, %v", len(got), err)
	}
	if err := r.Next(&f); !errors.Is(err, io.EOF) || !slices.Equal(f.Sound, []int32{1, 2}) {
		t.Errorf("at the end: %v, sound %v", err, f.Sound)
	}
}

func TestPaddedR210(t *testing.T) {
	row := strings.Repeat("rgb.", 720)
	padded := record("VIDE", picture[8:20]+strings.Repeat(row+strings.Repeat("-", 48*4), 576))
	r := NewReader(strings.NewReader(magic + record("FRMT", `{"mode":"576i25","pixels":"r210"}`) + padded + padded))
	var f capture.Frame
	err := r.Next(&f)
	_, partly := io.ReadFull(r, make([]byte, 5000))
	if err := errors.Join(err, partly, r.Next(&f)); err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(r); err != nil || string(got) != strings.Repeat(row, 576) || !errors.Is(r.Next(&f), io.EOF) {
		t.Errorf("picture of %d bytes, %v", len(got), err)
	}
}

var broken = []struct {
	feed string
	kind error
	says string
}{
	{"", ErrBroken, "empty"},
	{"RIFF....", ErrBroken, `"RIFF...."`},
	{pal, ErrBroken, "before its first picture"},
	{magic + line, ErrBroken, "byte 8: broken feed: VANC comes before any FRMT"},
	{magic + record("FRMT", "{"), ErrBroken, "JSON"},
	{magic + record("FRMT", `{"mode":"576i50","pixels":"v210"}`), capture.ErrFormat, "576i25"},
	{magic + record("FRMT", `{"mode":"576i25","pixels":"v210","audio_channels":17}`), capture.ErrFormat, "17"},
	{magic + record("FRMT", `{"mode":"576i25","pixels":"v210"}`) + record("AUDI", "1234"), ErrBroken, "no audio_channels"},
	{pal + "VIDE\xff\xff\xff\xff", ErrBroken, "longer than any frame"},
	{pal + "AUDI\x7f\x00\x00\x00", ErrBroken, "longer than any frame"},
	{pal + "\x00\x01\x02\x03\x00\x00\x00\x00", ErrBroken, "not a record type"},
	{pal + record("VIDE", "short"), ErrBroken, "needs 829452"},
	{pal + record("VANC", "short"), ErrBroken, "needs 1922"},
	{pal + strings.Repeat(line, maxLines+1), ErrBroken, "more than 256"},
	{pal + record("AUDI", "1234") + picture, ErrBroken, "not whole"},
	{pal + picture + "VI", ErrBroken, "truncated"},
	{pal + picture[:1000], ErrBroken, "truncated at byte 1080"},
}

func TestBrokenFeeds(t *testing.T) {
	for _, c := range broken {
		if err := drain(NewReader(strings.NewReader(c.feed))); !errors.Is(err, c.kind) ||
			!strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %q", err, c.says)
		}
	}
}

// Whatever is read can be written, and reads back the same.
func FuzzReader(f *testing.F) {
	for _, c := range broken {
		f.Add([]byte(c.feed[:min(len(c.feed), 2200)]))
	}
	f.Add([]byte(pal + line + record("AUDI", "12345678")))
	f.Fuzz(func(t *testing.T, start []byte) {
		var once, twice bytes.Buffer
		if NewWriter(&once, false).
			Copy(NewReader(io.MultiReader(bytes.NewReader(start), strings.NewReader(picture)))) != nil {
			return
		}
		if err := NewWriter(&twice, false).Copy(NewReader(bytes.NewReader(once.Bytes()))); err != nil ||
			!bytes.Equal(once.Bytes(), twice.Bytes()) {
			t.Errorf("the copy differs: %v", err)
		}
	})
}

func open(ctx context.Context, t *testing.T, path string) *Reader {
	r, err := Open(ctx, path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func TestFileWaitsAndAllocatesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "feed")
	if err := os.WriteFile(path, []byte(pal+strings.Repeat(line+record("AUDI", "12345678")+picture, 6)),
		0o600); err != nil {
		t.Fatal(err)
	}
	r := open(t.Context(), t, path)
	f := new(capture.Frame)
	p := make([]byte, palBytes)
	allocations := testing.AllocsPerRun(5, func() {
		err := r.Next(f)
		if _, failure := io.ReadFull(r, p); err != nil || failure != nil {
			t.Fatal(err, failure)
		}
	})
	if allocations > 0 || r.Info().Live {
		t.Errorf("%g allocations a frame; live: %t", allocations, r.Info().Live)
	}
}

func TestFIFO(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := drain(open(ctx, t, path)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("with no writer: %v", err)
	}
	r := open(t.Context(), t, path)
	written := make(chan error)
	go func() { written <- os.WriteFile(path, []byte(pal+picture+picture), 0) }()
	if err := errors.Join(drain(r), <-written); err != nil || r.pictures != 2 || !r.Info().Live {
		t.Errorf("%d pictures, %v", r.pictures, err)
	}
}

func TestCancelInsideAPictureOnStandardInput(t *testing.T) {
	in, out, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func(stdin *os.File) { os.Stdin = stdin; in.Close(); out.Close() }(os.Stdin)
	os.Stdin = in
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := open(ctx, t, "-")
	_, err = out.WriteString(pal + picture[:1000])
	if err := errors.Join(err, r.Next(new(capture.Frame))); err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(10*time.Millisecond, cancel)
	if _, err := io.ReadAll(r); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
