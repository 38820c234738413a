// Package mxftest makes MXF files for testing readers. It records our own files, and can take
// them apart and rebuild them to imitate damage or other writers.
package mxftest

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// Put writes a file in a folder of its own, and returns its path.
func Put(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	testenv.Check(t, os.WriteFile(path, data, 0o666))
	return path
}

// Describe returns a plain description of eight-bit pictures and two mono tracks.
func Describe(t testing.TB, mode string) wrapper.Description {
	m, err := capture.ParseMode(mode)
	testenv.Check(t, err)
	return wrapper.Description{
		Format:     capture.Format{Mode: m, Pixels: capture.UYVY, Channels: 2, SampleRate: 48000},
		SampleBits: 24,
		Mono:       true,
	}
}

// Tiny describes a file whose pictures are a few opaque bytes.
func Tiny(t testing.TB) wrapper.Description {
	d := Describe(t, "486p23.98")
	d.Format.Channels = 1
	d.SampleBits = 16
	d.Coding = wrapper.Coding{Codec: wrapper.FFV1, Header: []byte("configuration")}
	return d
}

// STL is an EBU Tech 3264 file with one subtitle.
var STL = slices.Concat(
	[]byte("850STL25.011000F"), bytes.Repeat([]byte(" "), 240), []byte("00000000"), bytes.Repeat([]byte(" "), 760),
	[]byte{0, 1, 0, 0xff, 0, 0, 0, 0, 0, 0, 0, 0, 2, 20, 2, 0}, []byte("Hello"), bytes.Repeat([]byte{0x8f}, 107))

// WithAllExtras gives d one of everything: metadata, attachments, subtitles and segments.
func WithAllExtras(t testing.TB, d wrapper.Description) wrapper.Description {
	d.Start = timecode.Timecode{Hour: 1}
	d.Metadata = wrapper.Metadata{
		Identifier:       "tape-42",
		OtherIdentifiers: []string{"shelf 7"},
		Title:            `=Æ <b>&"日本語" 😀`,
		Organization:     "Archive & Co",
		Language:         "fr",
		ChannelLabels:    []string{"L"},
		DialNorm:         new(int8(-27)),
		AFD:              "1000",
		Devices:          []wrapper.Device{{Type: "Deck", Model: "BVW-75"}},
	}
	d.Extras = wrapper.Extras{
		Attachments: []wrapper.Attachment{
			{Path: Put(t, "notes é.txt", []byte("notes"))},
			{Path: Put(t, "box.png", []byte("\x89PNG\x00"))},
		},
		Subtitles:     Put(t, "film.stl", STL),
		Supplementary: map[string]string{"a <key>": "@value\n2"},
		Segments:      []wrapper.Segment{{Frame: 0, Frames: 1, Note: "bars"}, {Frame: 2, Frames: 1}},
	}
	return d
}

// FrameOf makes frame n: random picture and audio, and LTC that counts from 10:00:00:00.
func FrameOf(d wrapper.Description, n int64) *wrapper.Frame {
	random := rand.NewChaCha8([32]byte{byte(n), byte(n >> 8)})
	picture := make([]byte, 40+n%7)
	if d.Coding.Codec == "" {
		picture = make([]byte, d.Format.PictureBytes())
	}
	_, _ = random.Read(picture) // it cannot fail
	f := &wrapper.Frame{
		Picture:   &wrapper.Picture{},
		Timecodes: timecode.NoTimecodes(),
		Sound:     make([]int32, d.Samples(n)*d.Format.Channels),
	}
	f.Picture.Set(picture)
	for i := range f.Sound {
		f.Sound[i] = int32(random.Uint64()) >> (32 - d.SampleBits) << (32 - d.SampleBits)
	}
	base := d.Format.Rate.Base()
	f.Timecodes[timecode.LTC] = timecode.FromFrames(int64(36000*base)+n, base, false).Word(base)
	return f
}

// Write records frames to path. Each change may alter a frame before it is written.
func Write(t testing.TB, path string, d wrapper.Description, frames int64, changes ...func(int64, *wrapper.Frame)) {
	t.Helper()
	w, err := wrapper.Create(path, wrapper.Options{})
	testenv.Check(t, err)
	testenv.Check(t, w.Begin(d))
	for n := range frames {
		f := FrameOf(d, n)
		for _, change := range changes {
			change(n, f)
		}
		testenv.Check(t, w.WriteFrame(f))
	}
	_, err = w.Close()
	testenv.Check(t, err)
}

// Record is Write to memory.
func Record(t testing.TB, d wrapper.Description, frames int64, changes ...func(int64, *wrapper.Frame)) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.mxf")
	Write(t, path, d, frames, changes...)
	b, err := os.ReadFile(path)
	testenv.Check(t, err)
	testenv.Check(t, os.Remove(path))
	return b
}

// Samples names the files of other writers that testenv.Sample may have.
var Samples = []string{
	"as07-opencube-header-only.mxf",
	"avid-opatom-metadictionary.mxf",
	"bmx-open-incomplete-header.mxf",
	"bmx-rp2057-text.mxf",
	"clipster-wave-mca.mxf",
	"ffmpeg-op1a-st385.mxf",
	"opencube-j2k-cdci.mxf",
	"opencube-wave-mca.mxf",
}
