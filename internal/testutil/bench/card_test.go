package bench

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"recorderd/internal/testutil/fakedecklink"
	"recorderd/wrapper"
)

// BenchmarkCard compares the CPU time of further live frames with that of dd on as many bytes.
// Each figure is a long run less a short one, so that starting up does not count. What the fake driver and
// GStreamer's bare source cost is taken off. dd copies from the page cache, as in BenchmarkAgainstDD.
func BenchmarkCard(b *testing.B) {
	const short, further = 60, 300
	recorderd := build(b)
	for _, mode := range []string{"1080i29.97", sd} {
		b.Run(mode, func(b *testing.B) {
			dir := b.TempDir()
			output := dir + "/out.mxf"
			feed := fakedecklink.WriteFeed(b, scenario(mode, 8, 30))
			for _, variable := range fakedecklink.New(b, "feed="+feed, "loop=1", "fill=once", "max_channels=8").Env() {
				name, value, _ := strings.Cut(variable, "=")
				b.Setenv(name, value)
			}
			record := func(flags ...string) func(int) cost {
				return func(frames int) cost {
					defer os.Remove(output)
					args := []string{"record", "--output", output, "--force", "--no-analysis", "--frames", fmt.Sprint(frames)}
					return measure(b, recorderd, append(args, flags...)...)
				}
			}
			frameBytes := (&wrapper.Description{Format: formatOf(b, mode, 8), SampleBits: 24}).BytesPerFrame()
			writeFeed(b, dir+"/bytes", scenario(mode, 8, short+further+10))
			runs := map[string]func(int) cost{
				"direct":    record("--source", "decklink-direct:0"),
				"copying":   record("--source", "decklink-direct:0", "--copy-pictures"),
				"gstreamer": record("--source", "decklink:0"),
				"bare": func(frames int) cost {
					// Now and then the plugin starts the streams twice, and fails at once.
					const launch = "gst-launch-1.0 -q decklinkvideosrc video-format=10bit-yuv num-buffers=$0 ! fakesink"
					return measure(b, "sh", "-c", launch+" || "+launch+" || "+launch, fmt.Sprint(frames))
				},
				"dd": func(frames int) cost {
					return dd(b, dir+"/bytes", output, "iflag=count_bytes", fmt.Sprint("count=", int64(frames)*frameBytes))
				},
			}
			shortRuns := map[string]cost{}
			longRuns := map[string]cost{}
			for b.Loop() {
				for range 3 {
					for name, run := range runs {
						shortRuns[name] = shortRuns[name].best(run(short))
						longRuns[name] = longRuns[name].best(run(short + further))
					}
				}
			}
			perFrame := func(name string) float64 {
				return float64(longRuns[name].cpu-shortRuns[name].cpu) / further / float64(time.Millisecond)
			}
			figures := map[string]float64{"dd-ms/frame": perFrame("dd"), "bare-ms/frame": perFrame("bare")}
			for _, name := range []string{"direct", "copying", "gstreamer"} {
				figures["x-cpu-"+name] = (perFrame(name) - perFrame("bare")) / perFrame("dd")
			}
			report(b, figures)
		})
	}
}
