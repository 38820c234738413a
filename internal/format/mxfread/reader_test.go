package mxfread_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"syscall"
	"testing"

	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/partitioner"
	"recorderd/wrapper"
)

func TestTheFinalMetadataIsFoundWhereverItIs(t *testing.T) {
	ours := mxftest.TakeApart(t, mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Tiny(t)), 3)).Bytes()
	onlyFooter := func(m *mxftest.Model) {
		m.Partitions[0].HasMetadata = false
		m.Partitions[0].Status = partitioner.OpenIncomplete
	}
	for name, change := range map[string]func(*mxftest.Model){
		"after a run-in":     func(m *mxftest.Model) { m.RunIn = []byte("\x06\x0e\x2b\x34 run-in") },
		"with BER lengths":   func(m *mxftest.Model) { m.BER = true },
		"with no RIP":        func(m *mxftest.Model) { m.NoRIP = true },
		"only in the footer": onlyFooter,
		"in a footer that nothing points to": func(m *mxftest.Model) {
			onlyFooter(m)
			m.NoRIP = true
			m.RunIn = []byte("run-in")
			m.Partitions[0].Last = func(p *partitioner.Pack) { p.FooterPartition = 0 }
		},
	} {
		m := mxftest.TakeApart(t, ours)
		change(m)
		b := m.Bytes()
		f, err := mxfread.Open(t.Context(), bytes.NewReader(b), int64(len(b)))
		testenv.Check(t, err)
		if f.Metadata.Preface.First(mxf.Device).Text(mxf.DeviceModel) != "BVW-75" {
			t.Fatalf("%s: no metadata", name)
		}
		notes := mxfread.Find(f.Streams(), mxfread.AttachmentRole)
		if text, _ := io.ReadAll(f.Reader(notes)); notes.Name != "notes é.txt" || string(text) != "notes" ||
			len(mxftest.Contents(t, mxftest.Open(t, b))) != 3 {
			t.Errorf("%s: %+v holds %q", name, notes, text)
		}
	}
}

func TestAnAttachedMXFFileIsNotTakenForPartitions(t *testing.T) {
	d := mxftest.Tiny(t)
	inner := mxftest.Put(t, "inner.mxf", mxftest.TakeApart(t, mxftest.Record(t, d, 2)).Bytes())
	d.Extras.Attachments = append(d.Extras.Attachments, wrapper.Attachment{Path: inner})
	b := mxftest.Record(t, d, 3)
	whole := mxftest.Open(t, b)
	if cut := mxftest.Open(t, b[:whole.Partitions[3].Offset-1]); len(cut.Partitions) != 3 || cut.Footer != nil {
		t.Errorf("%d partitions, and the footer %+v", len(cut.Partitions), cut.Footer)
	}
}

func TestWhatIsNoMXFFileIsRefused(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	testenv.Check(t, syscall.Mkfifo(fifo, 0o600))
	for _, path := range []string{fifo, t.TempDir(), fifo + "-not"} {
		if _, _, err := mxfread.OpenPath(path); err == nil {
			t.Errorf("%s opens", path)
		}
	}
	for _, b := range [][]byte{nil, []byte("MXF"), bytes.Repeat([]byte("\x06\x0e\x2b\x34"), 50_000)} {
		if _, err := mxfread.Open(t.Context(), bytes.NewReader(b), int64(len(b))); !errors.Is(err, mxfread.ErrNotMXF) {
			t.Errorf("%.20q: %v", b, err)
		}
	}
}

func TestAWindowGivesTheRightBytesInAnyOrder(t *testing.T) {
	b := mxftest.Record(t, mxftest.Describe(t, "576i25"), 10)
	source := rand.NewChaCha8([32]byte{})
	f := mxftest.Open(t, b)
	random := rand.New(source)
	_, _ = source.Read(b)
	var tee bytes.Buffer
	for _, pass := range []mxfread.Pass{{}, {Sequential: true}, {Sequential: true, Tee: &tee}} {
		w := f.Window(t.Context(), pass)
		for at := int64(0); at < f.Size; at = max(at+random.Int64N(2<<random.IntN(20))-20_000, 0) {
			e := mxfread.Extent{Offset: min(at, f.Size-1), Length: random.Int64N(2 << random.IntN(20))}
			var copied bytes.Buffer
			want := b[e.Offset:min(e.End(), f.Size)]
			if same := bytes.Equal(w.Bytes(e), want); !same || w.Copy(&copied, e) != nil || !bytes.Equal(copied.Bytes(), want) {
				t.Fatalf("%+v in %+v", e, pass)
			}
		}
		testenv.Check(t, w.Finish())
		w.Close()
	}
	if !bytes.Equal(tee.Bytes(), b) {
		t.Error("the tee did not get the file")
	}
}

func FuzzReader(f *testing.F) {
	for _, b := range mxftest.FuzzSeeds(f) {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		file, err := mxfread.Open(t.Context(), bytes.NewReader(b), int64(len(b)))
		if errors.Is(err, mxfread.ErrNotMXF) {
			return
		}
		testenv.Check(t, err)
		file.Streams()
		testenv.Check(t, file.Survey())
		for _, s := range file.Streams() {
			if n, err := io.Copy(io.Discard, file.Reader(s)); err != nil || n != s.Size {
				t.Errorf("%d bytes of %+v: %v", n, s, err)
			}
		}
		for _, c := range file.Containers() {
			cursor := mxfread.Cursor{
				Container: c,
				Window:    file.Window(t.Context(), mxfread.Pass{}),
				Packet: func(_ *mxfread.Content, k mxfread.Packet) {
					if k.Offset < 0 || k.End() > file.Size {
						t.Errorf("%+v lies outside the file", k)
					}
				},
			}
			for _, p := range c.Partitions {
				cursor.Walk(p)
			}
		}
	})
}
