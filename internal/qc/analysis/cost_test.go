package analysis

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/wrapper"
)

func TestTwelveHoursKeepFewThumbnails(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 0)
	a := newThumbnails(&wrapper.Description{Format: f, Wide: true})
	picture := flat(f, 502)
	const frames = 12 * 3600 * 25
	for frame := range int64(frames) {
		a.want(report.Event{Kind: report.Clipping, Frame: frame})
		a.offer(frame, picture)
	}
	if n := len(a.filmstrip); n > maxFilmstrip || n < maxFilmstrip/2 || a.filmstrip[n-1].Frame < frames*9/10 ||
		len(a.illustrations) != maxOfKind {
		t.Errorf("%d in the filmstrip, %d illustrations", n, len(a.illustrations))
	}
	if c, err := jpeg.DecodeConfig(bytes.NewReader(a.filmstrip[0].JPEG)); err != nil || c.Width*9 != c.Height*16 {
		t.Errorf("%+v, %v", c, err)
	}
}

// loop is more frames of programme than a cache holds.
type loop struct {
	pictures [][]byte
	audio    [][]int32
}

func newLoop(f capture.Format, frames int64, each part) (l loop) {
	p := tapefault.New(f)
	channels := make([]signal, f.Channels)
	for c := range channels {
		channels[c] = music(220 + 70*float64(c))
	}
	for frame := range frames {
		each.draw(p, frame)
		l.pictures = append(l.pictures, make([]byte, f.PictureBytes()))
		p.Store(l.pictures[frame])
		l.audio = append(l.audio, audioOf(f, frame, channels...))
	}
	return l
}

func (l loop) next(b *bench) {
	i := int(b.frame) % len(l.pictures)
	b.add(l.pictures[i], l.audio[i])
}

func TestAFrameAllocatesNothing(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 8)
	b := newBench(f)
	l := newLoop(f, 20, part{})
	for range 30 {
		l.next(b)
	}
	b.thumbnails.interval = 1000
	if n := testing.AllocsPerRun(40, func() { l.next(b) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkAnalysis gives the time for one frame. In SD it also gives how many times as long FFmpeg's filters take.
func BenchmarkAnalysis(b *testing.B) {
	streaks := func(p *tapefault.Picture) { p.AddStreaks(30, 200) }
	for _, test := range []struct {
		mode, name string
		part
	}{
		{"486i29.97", "programme", part{}}, {"486i29.97", "bars", part{picture: bars}},
		{"486i29.97", "dropouts", part{fault: streaks}}, {"486i29.97", "snow", part{fault: snow}},
		{"1080i29.97", "programme", part{}},
	} {
		f := formatOf(b, test.mode, capture.V210, 2)
		l := newLoop(f, 40, test.part)
		for _, vector := range slices.Compact([]bool{canCompare(), false}) {
			b.Run(fmt.Sprintf("%s/%s/avx2=%t", test.mode, test.name, vector), func(b *testing.B) {
				a := newBench(f)
				a.picture.scanner.vector = vector
				a.picture.rows.vector = vector
				for b.Loop() {
					l.next(a)
				}
				if f.SD() && vector && test.name == "programme" {
					b.ReportMetric(float64(ffmpegTime(b, l))*float64(b.N)/float64(b.Elapsed()), "ffmpeg/ours")
				}
			})
		}
	}
}

// ffmpegTime is the CPU time that FFmpeg's filters add to each picture.
func ffmpegTime(b *testing.B, l loop) time.Duration {
	testenv.Need(b, "ffmpeg")
	const repeats = 5
	path := filepath.Join(b.TempDir(), "pictures.v210")
	if err := os.WriteFile(path, bytes.Repeat(slices.Concat(l.pictures...), repeats), 0o600); err != nil {
		b.Fatal(err)
	}
	run := func(filter string) time.Duration {
		cmd := exec.Command("ffmpeg", "-v", "error", "-threads", "1", "-filter_threads", "1", "-f", "v210", "-s", "720x486",
			"-i", path, "-vf", filter, "-f", "null", "-")
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatal(err, string(out))
		}
		return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	return (run("signalstats=stat=tout+vrep+brng,idet") - run("null")) / time.Duration(repeats*len(l.pictures))
}

func TestAnHourOfFilmKeepsFewRepeats(t *testing.T) {
	f := newRepeatFinder(newBench(formatOf(t, "486i29.97", capture.V210, 0)).Analyzer)
	for frame := range int64(3600 * 30) {
		f.update(frame, frame%5 == 0, true)
	}
	if len(f.recent) > 10 {
		t.Errorf("%d repeats are kept", len(f.recent))
	}
}

// TestMemoryStaysFlat plays a tape that is full of faults: for twelve hours in the long form.
func TestMemoryStaysFlat(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 2)
	l := newLoop(f, 20, part{})
	faulty := newLoop(f, 3, part{fault: func(p *tapefault.Picture) { p.AddStreaks(5, 100) }})
	l.pictures = slices.Concat(l.pictures, faulty.pictures, faulty.pictures[2:], [][]byte{flat(f, 64)})
	l.audio = append(l.audio, slices.Repeat([][]int32{make([]int32, len(l.audio[0]))}, 5)...)
	b := newBench(f)
	heapAfter := func(frames int64) int64 {
		for b.frame < frames {
			l.next(b)
			b.events = b.events[:0]
		}
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	seconds := int64(100)
	if os.Getenv("RECORDERD_TEST_LONG") != "" {
		seconds = 12 * 3600
	}
	before := heapAfter(50 * 25)
	// The levels of each second take 44 bytes, in a list that grows by a quarter at a time.
	if grown := heapAfter(seconds*25) - before; grown > 400<<10+seconds*55 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	runtime.KeepAlive(b)
	runtime.KeepAlive(l)
}
