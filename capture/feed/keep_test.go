package feed_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/capture/feed"
	"recorderd/internal/testutil/testenv"
)

func TestALiveFeedDeliversAudioWhosePicturesDoNotCome(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	testenv.Check(t, syscall.Mkfifo(path, 0o600))
	r, err := feed.Open(t.Context(), path)
	testenv.Check(t, err)
	defer r.Close()
	r.KeepAudio()
	pipe, err := os.OpenFile(path, os.O_WRONLY, 0)
	testenv.Check(t, err)
	defer pipe.Close()

	mode, _ := capture.ParseMode("576i25")
	format := capture.Format{Mode: mode, Pixels: capture.UYVY, Channels: 1, SampleRate: 48000}
	w := feed.NewWriter(pipe, true)
	goOn := make(chan struct{})
	written := make(chan error, 1)
	go func() {
		var err error
		for n := int32(0); n < 5 && err == nil; n++ {
			f := &capture.Frame{Format: format, Counter: uint64(n), Dropped: n%4 != 0}
			f.Sound = slices.Repeat([]int32{n}, 1920)
			if n == 3 {
				f.AddLine(9, capture.V210.RowBytes(format.Width))
			}
			if n == 4 {
				<-goOn
			}
			err = w.WriteFrame(f, bytes.NewReader(make([]byte, format.PictureBytes())))
		}
		written <- err
	}()

	var f capture.Frame
	testenv.Check(t, r.Next(&f))
	for samples := 0; samples < 3*1920; samples += len(f.Sound) {
		testenv.Check(t, r.Next(&f))
		if !f.Dropped || len(f.Lines) > 0 || int(f.Sound[0]) != 1+samples/1920 {
			t.Fatalf("sample %d: dropped %t, %d lines, audio %d", samples, f.Dropped, len(f.Lines), f.Sound[0])
		}
	}
	close(goOn)
	testenv.Check(t, r.Next(&f))
	if f.Dropped || f.Counter != 4 || len(f.Sound) != 1920 || len(f.Lines) != 1 {
		t.Errorf("then: dropped %t, counter %d, %d samples, %d lines", f.Dropped, f.Counter, len(f.Sound), len(f.Lines))
	}
	_, err = r.Read(make([]byte, format.PictureBytes()))
	testenv.Check(t, err)
	testenv.Check(t, <-written)
}
