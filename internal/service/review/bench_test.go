package review

import (
	"encoding/json"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/simdisk"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// BenchmarkTenHours opens the master anew for each frame, as a first request does. The simulated disk keeps only zeros
// of so long a file, so each step also draws a noisy picture, which costs the most.
func BenchmarkTenHours(b *testing.B) {
	const target = 200 * time.Millisecond
	thin := simdisk.New()
	thin.Thin = true
	path := b.TempDir() + "/long.mxf"
	d := mxftest.Describe(b, "486i29.97")
	d.Format.Pixels = capture.V210
	frames := d.Format.Rate.Frames(10 * time.Hour)
	writeZeros(b, thin, path, d, frames)
	file, err := thin.OpenToRead(path)
	check(b, err)
	defer file.Close()
	size, err := file.Size()
	check(b, err)
	noise := mxftest.FrameOf(d, 0).Picture.Bytes()
	random := rand.New(rand.NewPCG(1, 2))
	var times []time.Duration
	runtime.GC() // of what the writing has left
	cpuBefore := cpuTime(b)
	for number := frames - 1; b.Loop(); number = random.Int64N(frames) {
		began := time.Now()
		f := &frameReader{}
		f.reader, err = wrapper.NewReader(file, size)
		check(b, err)
		v, err := f.view(frameRequest{frame: number})
		check(b, err)
		f.draw(v, d.Format, noise)
		_, err = json.Marshal(v)
		check(b, err)
		times = append(times, time.Since(began))
	}
	b.ReportMetric((cpuTime(b)-cpuBefore).Seconds()*1000/float64(len(times)), "cpu-ms/op")
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(slices.Max(times).Seconds()*1000, "worst-ms")
	if slices.Max(times) > target {
		b.Logf("the slowest frame missed the target of %s", target)
	}
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func writeZeros(b *testing.B, files wrapper.FS, path string, d wrapper.Description, frames int64) {
	w, err := wrapper.Create(path, wrapper.Options{FS: files})
	check(b, err)
	check(b, w.Begin(d))
	var zeros wrapper.Picture
	zeros.Set(make([]byte, d.Format.PictureBytes()))
	silence := make([]int32, 2*2000)
	for n := range frames {
		f := &wrapper.Frame{Picture: &zeros, Sound: silence[:2*d.Samples(n)], Timecodes: timecode.NoTimecodes()}
		check(b, w.WriteFrame(f))
	}
	_, err = w.Close()
	check(b, err)
}
