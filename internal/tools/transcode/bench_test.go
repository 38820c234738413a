package transcode

import (
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/pixels"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// BenchmarkMatroskaAndMXF compares a transcode, up to its read-back, with FFmpeg doing the same encode alone.
// Both sync their output. The target is 0.9 of FFmpeg's speed, and a heap that does not grow.
func BenchmarkMatroskaAndMXF(b *testing.B) {
	const frames = 600
	d := mxftest.Describe(b, "486i29.97")
	d.Format.Pixels = capture.V210
	d.Mono = false
	random := rand.New(rand.NewPCG(1, 2))
	picture := pixels.Draw(d.Format, func(component, x, y int) int {
		return 300 + (x+component*y)%360 + random.IntN(24) // a ramp with a tape's noise
	})
	master := b.TempDir() + "/a.mxf"
	mxftest.Write(b, master, d, frames, func(_ int64, f *wrapper.Frame) {
		f.Picture.Set(picture)
		for i := range f.Sound {
			f.Sound[i] = int32(random.Uint32()) >> 16 << 8
		}
	})
	const ffv1 = "-map 0:v -map 0:a -c:v ffv1 -level 3 -coder 1 -context 0 -g 1 -slicecrc 1 "
	for _, c := range []struct {
		name, ffmpeg string
		Options
	}{
		{"mkv-pcm", ffv1 + "-slices 24 -c:a copy -f matroska", Options{Out: ".mkv"}},
		{"mkv-flac", ffv1 + "-slices 24 -c:a flac -f matroska", Options{Out: ".mkv", AudioCodec: FLAC}},
		// FFmpeg 5.1 cannot put FFV1 in MXF.
		{"mxf-ffv1", ffv1 + "-slices 16 -c:a copy -f matroska", Options{Out: ".mxf", Codec: wrapper.FFV1}},
		{"mxf-uncompressed", "-map 0:v -map 0:a -c copy -f mov", Options{Out: ".mxf", Codec: wrapper.Uncompressed}},
	} {
		b.Run(c.name, func(b *testing.B) {
			o := c.Options
			o.In = master
			o.Out = master + "." + c.name + o.Out
			var ours, theirs time.Duration
			var heap [2]uint64
			for b.Loop() {
				began := time.Now()
				testenv.Run(b, "ffmpeg", slices.Concat([]string{"-i", master}, strings.Fields(c.ffmpeg), []string{o.Out})...)
				file, err := os.Open(o.Out)
				check(b, err)
				check(b, file.Sync())
				theirs += time.Since(began)
				check(b, errors.Join(file.Close(), os.Remove(o.Out)))

				began = time.Now()
				o.Replace = true // the report of the run before
				o.Progress = func(checking bool, done, _ int64) {
					if checking && done == 1 {
						ours += time.Since(began)
					} else if !checking && done%(frames/3) == 0 && done < frames {
						heap[done/(frames/3)-1] = liveHeap()
					}
				}
				_, err = File(b.Context(), o)
				check(b, errors.Join(err, os.Remove(o.Out)))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(frames*float64(b.N)/ours.Seconds(), "frames/s")
			b.ReportMetric(theirs.Seconds()/ours.Seconds(), "x-ffmpeg")
			b.ReportMetric(float64(heap[1])/1e6, "MB-heap")
			b.ReportMetric((float64(heap[1])-float64(heap[0]))/1e6, "MB-heap-growth")
		})
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
