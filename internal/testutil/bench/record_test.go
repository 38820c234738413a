package bench

import (
	"context"
	"os"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/config"
	"recorderd/internal/record"
	"recorderd/internal/record/job"
	"recorderd/wrapper"
)

// BenchmarkAgainstDD records 450 frames of 1080i with 8 channels from a feed file,
// in turns with dd copying that feed, and compares the best of three.
func BenchmarkAgainstDD(b *testing.B) {
	recorderd := build(b)
	dir := b.TempDir()
	feed := dir + "/feed"
	output := dir + "/out.mxf"
	writeFeed(b, feed, scenario("1080i29.97", 8, 450))
	run := func(flags ...string) cost {
		defer os.Remove(output)
		return measure(
			b,
			recorderd,
			append([]string{"record", "--source", "feed:" + feed, "--output", output, "--force"}, flags...)...)
	}
	var copied, plain, analysed cost
	for b.Loop() {
		for range 3 {
			copied, plain, analysed = copied.best(dd(b, feed, output)), plain.best(run("--no-analysis")), analysed.best(run())
		}
	}
	ring := record.LeastSlots * wrapper.PictureMemory(formatOf(b, "1080i29.97", 8))
	report(b, map[string]float64{
		"dd-cpu-s":        copied.cpu.Seconds(),
		"dd-wall-s":       copied.wall.Seconds(),
		"x-cpu":           plain.cpu.Seconds() / copied.cpu.Seconds(),
		"x-wall":          plain.wall.Seconds() / copied.wall.Seconds(),
		"x-cpu-analysis":  analysed.cpu.Seconds() / copied.cpu.Seconds(),
		"x-wall-analysis": analysed.wall.Seconds() / copied.wall.Seconds(),
		"MiB-over-ring":   float64(max(plain.memory, analysed.memory)-int64(ring)) / mib,
	})
}

func defaultJob(b *testing.B, path string) record.Job {
	j, err := job.New(config.Default().Recording, path, func(err error) { b.Error(err) })
	check(b, err)
	return j
}

// BenchmarkLive records 60 s of 1080p59.94 in real time, with analysis.
func BenchmarkLive(b *testing.B) {
	for b.Loop() {
		s := scenario("1080p59.94", 8, 3596)
		s.Live = true
		var latencies, fills, syncs []float64
		file := recordJob(b, record.Config{
			Open: func(ctx context.Context) (capture.Source, error) { return fake.Open(ctx, s) },
			OnWrite: func(took time.Duration, fill float64) {
				latencies = append(latencies, took.Seconds())
				fills = append(fills, fill)
			},
			OnSync: func(took time.Duration) { syncs = append(syncs, took.Seconds()) },
		}, defaultJob(b, b.TempDir()+"/live.mxf"))
		check(b, os.Remove(file.Path))
		totals := file.Report.Totals
		report(b, map[string]float64{
			"frames": float64(
				file.Report.Frames,
			),
			"lost": float64(
				totals[wrapper.Overrun].Frames + totals[wrapper.Dropped].Frames + totals[wrapper.NoSignal].Frames,
			),
			"write-ms-p50":   1e3 * percentile(latencies, 50),
			"write-ms-p99.9": 1e3 * percentile(latencies, 99.9),
			"ring-%-p99.9":   100 * percentile(fills, 99.9),
			"sync-ms-max":    1e3 * percentile(syncs, 100),
		})
	}
}
