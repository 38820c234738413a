package transcode

import (
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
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
	const frames = 300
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
	const v210 = "-map 0:v -map 0:a -c:v v210 -c:a copy -f mov"
	const ffv1 = "-map 0:v -map 0:a -c:v ffv1 -level 3 -coder 1 -context 0 -g 1 -slicecrc 1 "
	for _, c := range []struct {
		name, ffmpeg string
		Options
	}{
		{"mkv-pcm", ffv1 + "-slices 24 -c:a copy -f matroska", Options{Out: ".mkv"}},
		{"mkv-flac", ffv1 + "-slices 24 -c:a flac -f matroska", Options{Out: ".mkv", AudioCodec: FLAC}},
		// FFmpeg 5.1 cannot put FFV1 in MXF.
		{"mxf-ffv1", ffv1 + "-slices 16 -c:a copy -f matroska", Options{Out: ".mxf", Codec: wrapper.FFV1}},
		{"mxf-uncompressed", v210, Options{Out: ".mxf", Codec: wrapper.Uncompressed}},
		{"mkv-to-mxf", v210, Options{In: ".mkv", Out: ".mxf"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			o := c.Options
			o.In = master + o.In
			if o.In != master {
				_, err := File(b.Context(), Options{In: master, Out: o.In, Replace: true})
				check(b, err)
			}
			o.Out = master + "." + c.name + o.Out
			var ours, theirs cost
			var heap [2]uint64
			for b.Loop() {
				began := spent()
				testenv.Run(b, "ffmpeg", slices.Concat([]string{"-i", o.In}, strings.Fields(c.ffmpeg), []string{o.Out})...)
				file, err := os.Open(o.Out)
				check(b, err)
				check(b, file.Sync())
				theirs.addSince(began)
				check(b, errors.Join(file.Close(), os.Remove(o.Out)))

				began = spent()
				o.Replace = true // the report of the run before
				o.Progress = func(checking bool, done, _ int64) {
					if checking && done == 1 {
						ours.addSince(began)
					} else if !checking && done%(frames/3) == 0 && done < frames {
						heap[done/(frames/3)-1] = liveHeap()
					}
				}
				_, err = File(b.Context(), o)
				check(b, errors.Join(err, os.Remove(o.Out)))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(frames*float64(b.N)/ours.wall.Seconds(), "frames/s")
			b.ReportMetric(theirs.wall.Seconds()/ours.wall.Seconds(), "x-ffmpeg")
			b.ReportMetric(theirs.cpu.Seconds()/ours.cpu.Seconds(), "x-ffmpeg-by-CPU")
			b.ReportMetric(float64(heap[1])/1e6, "MB-heap")
			b.ReportMetric((float64(heap[1])-float64(heap[0]))/1e6, "MB-heap-growth")
		})
	}
}

// cost has the CPU time too, which other work on the host disturbs far less.
type cost struct{ wall, cpu time.Duration }

// spent counts this process, and its children that have ended.
func spent() cost {
	c := cost{wall: time.Duration(time.Now().UnixNano())}
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage) // it fails only for a wrong argument
		c.cpu += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return c
}

func (c *cost) addSince(before cost) {
	now := spent()
	c.wall += now.wall - before.wall
	c.cpu += now.cpu - before.cpu
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
