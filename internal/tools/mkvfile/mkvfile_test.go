package mkvfile

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"testing"

	"recorderd/internal/codec"
	"recorderd/internal/testutil/testenv"
)

// FuzzRecording starts from a file of release 0.1.0, whose tags, report and timecodes no checksum hides from it.
func FuzzRecording(f *testing.F) {
	packed, err := os.ReadFile(filepath.Join(testenv.Root(), "cmd/recorderd/testdata/0.1.0/copy.mkv.gz"))
	testenv.Check(f, err)
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	testenv.Check(f, err)
	seed, err := io.ReadAll(unpacked)
	testenv.Check(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := Open(bytes.NewReader(b), int64(len(b)))
		if err != nil {
			return
		}
		d := r.Description()
		testenv.Check(t, d.Check())
		frames, err := r.Read(t.Context(), 0, r.Frames(), true)
		if err != nil {
			return
		}
		_ = frames.Each(t.Context(), func(f *codec.Frame) error { // an error is a valid answer
			testenv.Same(t, "samples", len(f.Sound), d.Samples(f.Number)*d.Format.Channels)
			return nil
		})
	})
}
