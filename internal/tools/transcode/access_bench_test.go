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

// BenchmarkQuickTimeAndMP4 compares a transcode, up to its read-back, with FFmpeg doing the same encode alone.
// Both sync their output. The target is 0.9 of FFmpeg's speed, and a heap that does not grow.
func BenchmarkQuickTimeAndMP4(b *testing.B) {
	d := mxftest.Describe(b, "486i29.97")
	d.Format.Pixels = capture.V210
	d.Mono = false
	random := rand.New(rand.NewPCG(1, 2))
	var pictures [30][]byte
	for n := range pictures {
		pictures[n] = pixels.Draw(d.Format, func(component, x, y int) int {
			return 300 + (x+24*n+component*y)%360 + random.IntN(24) // a ramp that moves, with a tape's noise
		})
	}
	for _, c := range [][2]string{
		{"mov", "-c:v v210 -c:a pcm_s24le"},
		{"mp4", "-vf " + accessFilters(&d) + " -c:v libx264 -crf 21 -c:a aac -b:a 320k -movflags +faststart"},
	} {
		b.Run(c[0], func(b *testing.B) {
			frames := map[string]int64{"mov": 1200, "mp4": 150}[c[0]]
			master := b.TempDir() + "/a.mxf"
			mxftest.Write(b, master, d, frames, func(n int64, f *wrapper.Frame) { f.Picture.Set(pictures[n%30]) })
			out := master + "." + c[0]
			var ours, theirs time.Duration
			var heap [2]uint64
			for b.Loop() {
				began := time.Now()
				testenv.Run(b, "ffmpeg", slices.Concat([]string{"-i", master}, strings.Fields(c[1]), []string{out})...)
				file, err := os.Open(out)
				testenv.Check(b, err)
				testenv.Check(b, file.Sync())
				theirs += time.Since(began)
				testenv.Check(b, errors.Join(file.Close(), os.Remove(out)))

				began = time.Now()
				_, err = File(b.Context(), Options{In: master, Out: out, Progress: func(checking bool, done, _ int64) {
					if checking && !began.IsZero() {
						ours += time.Since(began)
						began = time.Time{}
					} else if !checking && done%(frames/2) == 0 {
						var stats runtime.MemStats
						runtime.GC()
						runtime.ReadMemStats(&stats)
						heap[done/frames] = stats.HeapAlloc
					}
				}})
				testenv.Check(b, errors.Join(err, os.Remove(out)))
			}
			b.ReportMetric(float64(frames)*float64(b.N)/ours.Seconds(), "frames/s")
			b.ReportMetric(theirs.Seconds()/ours.Seconds(), "of-FFmpeg")
			b.ReportMetric((float64(heap[1])-float64(heap[0]))/1e6, "MB-heap-growth")
		})
	}
}
