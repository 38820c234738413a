package wrapper_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"recorderd/capture"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/verify"
	"recorderd/timecode"
	"recorderd/wrapper"
)

var check, same = testenv.Check, testenv.Same

func describe(t testing.TB, mode string, pixels capture.Pixels, channels int) wrapper.Description {
	m, err := capture.ParseMode(mode)
	check(t, err)
	return wrapper.Description{
		Format:     capture.Format{Mode: m, Pixels: pixels, Channels: channels, SampleRate: 48000},
		SampleBits: 24,
	}
}

// tiny describes a file whose pictures are a few opaque bytes, so that tests can afford many partitions.
func tiny(t testing.TB) wrapper.Description {
	d := describe(t, "486p23.98", capture.V210, 1)
	d.Coding = wrapper.Coding{Codec: wrapper.FFV1, Header: []byte("configuration")}
	return d
}

// frameOf makes frame n of a file: random picture and audio, and LTC that counts from 10:00:00:00.
func frameOf(d wrapper.Description, n int64) *wrapper.Frame {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], uint64(n))
	random := rand.NewChaCha8(seed)
	picture := make([]byte, d.Format.PictureBytes())
	if d.Coding.Codec == wrapper.FFV1 {
		picture = picture[:100+random.Uint64()%9000]
	}
	_, _ = random.Read(picture)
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

func begin(t testing.TB, path string, d wrapper.Description) *wrapper.Writer {
	t.Helper()
	w, err := create(path, wrapper.Options{})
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

// open checks that a file, real or simulated, verifies, and opens it.
func open(t testing.TB, path string) *wrapper.Reader {
	t.Helper()
	file, err := diskOf(path).Open(path)
	check(t, err)
	t.Cleanup(func() { file.Close() })
	size, err := file.Size()
	check(t, err)
	result, err := verify.Reader(t.Context(), file, size, verify.Options{})
	check(t, err)
	if !result.OK {
		t.Fatalf("%s does not verify: %v", path, result.Findings)
	}
	r, err := wrapper.OpenAt(file, size)
	check(t, err)
	return r
}

// checkFrames checks that every frame that the report does not list as damaged is as it was written.
func checkFrames(t testing.TB, path string, d wrapper.Description) *wrapper.Report {
	t.Helper()
	r := open(t, path)
	defer r.Close()
	report, err := r.Report()
	check(t, err)
	if report.Frames != r.Frames() {
		t.Fatalf("the report has %d frames, the file %d", report.Frames, r.Frames())
	}
	for n := range r.Frames() {
		got, err := r.Next()
		check(t, err)
		listed := slices.ContainsFunc(report.Events, func(e wrapper.Event) bool {
			return e.Kind == wrapper.Recovered && n >= e.Frame && n < e.Frame+e.Frames
		})
		if listed != (got.Faults == capture.Damaged) {
			t.Fatalf("frame %d has faults %b, but the events are %+v", n, got.Faults, report.Events)
		}
		want := frameOf(d, n)
		if !listed &&
			(!bytes.Equal(got.Picture.Bytes(), want.Picture.Bytes()) || !slices.Equal(got.Sound, want.Sound) ||
				got.Timecodes != want.Timecodes) {
			t.Fatalf("frame %d is not as it was written", n)
		}
	}
	return report
}

// runs reduces the events of one kind to their first frames and lengths.
func runs(r *wrapper.Report, kind wrapper.Kind) (found [][2]int64) {
	for _, e := range r.Events {
		if e.Kind == kind {
			found = append(found, [2]int64{e.Frame, e.Frames})
		}
	}
	return found
}

// simulatedDisks holds the disk of each folder that a test has put on one.
var simulatedDisks sync.Map

func useDisk(dir string, files disk.FS) { simulatedDisks.Store(dir, files) }

func simulatedFolder(t testing.TB) (*simdisk.Disk, string) {
	sim := simdisk.New()
	dir := t.TempDir()
	useDisk(dir, sim)
	t.Cleanup(func() { simulatedDisks.Delete(dir) })
	return sim, dir
}

func diskOf(path string) disk.FS {
	found, _ := simulatedDisks.Load(filepath.Dir(path))
	files, _ := found.(disk.FS)
	return disk.OrOS(files)
}

func create(path string, options wrapper.Options) (*wrapper.Writer, error) {
	options.FS = diskOf(path)
	return wrapper.Create(path, options)
}

func recoverPart(part string, options wrapper.RecoverOptions) (*wrapper.Report, error) {
	options.FS = diskOf(part)
	return wrapper.Recover(part, options)
}
