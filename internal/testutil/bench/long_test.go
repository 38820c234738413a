package bench

import (
	"context"
	"fmt"
	"runtime"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/internal/record"
	"recorderd/internal/signal/baseband"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/tools/inspect"
	"recorderd/wrapper"
)

const sd = "486i29.97"

func memory() (m runtime.MemStats) {
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m
}

// BenchmarkTwelveHours records the test signal, with its timecodes and captions, to a disk that keeps nothing.
func BenchmarkTwelveHours(b *testing.B) {
	hour := formatOf(b, sd, 4).Rate.Frames(time.Hour)
	for b.Loop() {
		sink := simdisk.New()
		dir := b.TempDir()
		sink.Discard = true
		var frames int64
		var first, last runtime.MemStats
		var ended time.Time
		recordJob(b, record.Config{
			FS:   sink,
			Open: func(ctx context.Context) (capture.Source, error) { return fake.Open(ctx, scenario(sd, 4, 12*hour)) },
			OnWrite: func(time.Duration, float64) {
				frames++
				switch frames {
				case hour:
					first = memory()
				case 12 * hour:
					last = memory()
					ended = time.Now()
				}
			},
		}, defaultJob(b, dir+"/long.mxf"))
		report(b, map[string]float64{
			"heap-MiB-1h": float64(first.HeapAlloc) / mib, "heap-MiB-12h": float64(last.HeapAlloc) / mib,
			"allocs/frame": float64(last.Mallocs-first.Mallocs) / float64(11*hour), "close-s": time.Since(ended).Seconds(),
		})
	}
}

// writeLong writes the test signal's timecodes and captions with pictures and audio of zeros, which a thin disk
// need not keep.
func writeLong(b *testing.B, files disk.FS, path string, length time.Duration) *wrapper.Writer {
	d := wrapper.Description{Format: formatOf(b, sd, 2), SampleBits: 24}
	source, err := fake.Open(b.Context(), scenario(sd, 2, 0))
	check(b, err)
	defer source.Close()
	w, err := wrapper.Create(path, wrapper.Options{FS: files})
	check(b, err)
	check(b, w.Begin(d))
	decoder := baseband.NewDecoder(d.Format)
	picture := make([]byte, d.Format.PictureBytes())
	silence := make([]int32, 2*2000)
	var zeros wrapper.Picture
	zeros.Set(picture)
	var f capture.Frame
	for n := range d.Format.Rate.Frames(length) {
		check(b, source.Next(&f))
		_, err := source.Read(picture[:3*d.Format.Pixels.RowBytes(d.Format.Width)]) // as far as line 284
		check(b, err)
		sound := silence[:2*d.Samples(n)]
		signals := decoder.Decode(&f, picture, sound, nil)
		check(b, w.WriteFrame(&wrapper.Frame{Picture: &zeros, Sound: sound, ANC: signals.ANC, Timecodes: signals.Timecodes}))
	}
	return w
}

// BenchmarkLongFile closes, inspects and recovers SD on a simulated disk, whose own work is in the figures.
func BenchmarkLongFile(b *testing.B) {
	for _, hours := range []time.Duration{1, 10} {
		b.Run(fmt.Sprint(int(hours), "h"), func(b *testing.B) {
			figures := map[string]float64{}
			step := func(name string, do func() error) {
				before := memory()
				began := time.Now()
				check(b, do())
				figures[name+"-s"], figures[name+"-MiB-allocated"] = time.Since(
					began,
				).Seconds(), float64(
					memory().TotalAlloc-before.TotalAlloc,
				)/mib
			}
			for b.Loop() {
				thin := simdisk.New()
				dir := b.TempDir()
				thin.Thin = true
				path := dir + "/long.mxf"
				w := writeLong(b, thin, path, hours*time.Hour)
				crashed := thin.Snapshot()
				step("close", func() error { _, err := w.Close(); return err })
				step("inspect", func() error { return inspectFile(b, thin, path) })
				step("recover", func() error {
					r, err := wrapper.Recover(path+wrapper.PartSuffix, wrapper.RecoverOptions{FS: crashed})
					if err == nil && (r.Frames != w.Frames() || r.Verdict == wrapper.Losses) {
						err = fmt.Errorf("%d of %d frames: %s", r.Frames, w.Frames(), r.Summary)
					}
					return err
				})
			}
			report(b, figures)
		})
	}
}

func inspectFile(b *testing.B, on *simdisk.Disk, path string) error {
	f, err := on.Open(path)
	check(b, err)
	defer f.Close()
	size, err := f.Size()
	check(b, err)
	_, err = inspect.Reader(b.Context(), f, size)
	return err
}
