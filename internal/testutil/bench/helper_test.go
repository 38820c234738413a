package bench

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/internal/record"
	"recorderd/internal/testutil/testenv"
)

const mib = 1 << 20

var check = testenv.Check

// report gives figures by their units, in place of the time that the benchmark took.
func report(b *testing.B, figures map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, value := range figures {
		b.ReportMetric(value, unit)
	}
}

func build(b *testing.B) string {
	path := filepath.Join(b.TempDir(), "recorderd")
	b.Setenv("CGO_ENABLED", "0")
	testenv.Run(b, "go", "build", "-trimpath", "-o", path, "recorderd/cmd/recorderd")
	return path
}

func scenario(mode string, channels int, frames int64) fake.Scenario {
	s := fake.Default()
	s.Mode, s.Channels, s.Frames, s.Live = mode, channels, frames, false
	return s
}

func writeFeed(b *testing.B, path string, s fake.Scenario) {
	source, err := fake.Open(b.Context(), s)
	check(b, err)
	defer source.Close()
	f, err := os.Create(path)
	check(b, err)
	defer f.Close()
	check(b, feed.NewWriter(f, false).Copy(source))
	check(b, f.Sync())
}

func formatOf(b *testing.B, mode string, channels int) capture.Format {
	m, err := capture.ParseMode(mode)
	check(b, err)
	return capture.Format{Mode: m, Pixels: capture.V210, Channels: channels, SampleRate: 48000}
}

// cost is what a process took.
type cost struct {
	wall, cpu time.Duration
	memory    int64
}

func (c cost) best(o cost) cost {
	if c == (cost{}) {
		return o
	}
	return cost{min(c.wall, o.wall), min(c.cpu, o.cpu), max(c.memory, o.memory)}
}

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// peakMemory is read while the process runs, since its rusage starts from its parent's peak.
func peakMemory(pid int) int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if m := highWater.FindSubmatch(status); m != nil {
		kib, _ := strconv.ParseInt(string(m[1]), 10, 64)
		return kib << 10
	}
	return 0
}

func measure(b *testing.B, program string, args ...string) (c cost) {
	b.Helper()
	var output bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdout = &output
	cmd.Stderr = &output
	began := time.Now()
	check(b, cmd.Start())
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case err := <-ended:
			if err != nil {
				b.Fatalf("%s: %v\n%s", program, err, &output)
			}
			c.wall = time.Since(began)
			c.cpu = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
			return c
		case <-time.After(50 * time.Millisecond):
			c.memory = max(c.memory, peakMemory(cmd.Process.Pid))
		}
	}
}

func dd(b *testing.B, from, to string, more ...string) cost {
	defer os.Remove(to)
	return measure(b, "dd", append([]string{"if=" + from, "of=" + to, "bs=5M", "oflag=direct", "conv=fsync"}, more...)...)
}

// recordJob runs a channel in this process for one job.
func recordJob(b *testing.B, config record.Config, job record.Job) record.File {
	c := record.New(config)
	r, err := c.Start(job)
	check(b, err)
	ctx, cancel := context.WithCancel(b.Context())
	var running sync.WaitGroup
	running.Go(func() { c.Run(ctx) })
	files, err := r.Result()
	cancel()
	running.Wait()
	check(b, err)
	return files[0]
}

func percentile(values []float64, p float64) float64 {
	slices.Sort(values)
	return values[int(p/100*float64(len(values)-1)+0.5)]
}
