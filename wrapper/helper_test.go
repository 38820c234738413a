package wrapper_test

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/wrapper"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func describe(t testing.TB, mode string, pixels capture.Pixels, channels int) wrapper.Description {
	m, err := capture.ParseMode(mode)
	check(t, err)
	return wrapper.Description{Format: capture.Format{Mode: m, Pixels: pixels, Channels: channels, SampleRate: 48000}, SampleBits: 24}
}

// tiny describes a file whose pictures are a few opaque bytes, so that tests can afford many partitions.
func tiny(t testing.TB) wrapper.Description {
	d := describe(t, "486p23.98", capture.V210, 1)
	d.Coding = wrapper.Coding{Codec: wrapper.FFV1, Header: []byte("configuration")}
	return d
}

// frameOf makes frame n of a file: random picture and sound, and LTC that counts from 10:00:00:00.
func frameOf(d wrapper.Description, n int64) *wrapper.Frame {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], uint64(n))
	random := rand.NewChaCha8(seed)
	picture := make([]byte, d.Format.PictureBytes())
	if d.Coding.Codec == wrapper.FFV1 {
		picture = picture[:100+random.Uint64()%9000]
	}
	_, _ = random.Read(picture)
	f := &wrapper.Frame{Picture: &wrapper.Picture{}, Timecodes: timecode.NoTimecodes(), Sound: make([]int32, d.Samples(n)*d.Format.Channels)}
	f.Picture.Set(picture)
	for i := range f.Sound {
		f.Sound[i] = int32(random.Uint64()) >> (32 - d.SampleBits) << (32 - d.SampleBits)
	}
	base := d.Format.Rate.Base()
	f.Timecodes[timecode.LTC] = timecode.FromFrames(int64(36000*base)+n, base, false).Word(base)
	return f
}

func begin(t testing.TB, path string, d wrapper.Description) *wrapper.Writer {
	t.Helper()
	w, err := wrapper.Create(path, wrapper.Options{})
	check(t, err)
	t.Cleanup(func() { _ = w.Abort() })
	check(t, w.Begin(d))
	return w
}

func write(t testing.TB, w *wrapper.Writer, d wrapper.Description, frames int64) {
	t.Helper()
	for range frames {
		check(t, w.WriteFrame(frameOf(d, w.Frames())))
	}
}

func record(t testing.TB, path string, d wrapper.Description, frames int64) *wrapper.Report {
	t.Helper()
	w := begin(t, path, d)
	write(t, w, d, frames)
	report, err := w.Close()
	check(t, err)
	return report
}
