package codec

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// yardstick gives ffmpeg the same encoder and as many of the same settings as it has options for.
func yardstick(b *testing.B, name wrapper.Codec, f capture.Format) []string {
	if name == wrapper.FFV1 {
		return append(slices.Clone(ffv1Settings), "-slices", "16")
	}
	if !bytes.Contains(testenv.Run(b, "ffmpeg", "-hide_banner", "-encoders"), []byte("libopenjpeg")) {
		testenv.Missing(b, "an ffmpeg with libopenjpeg")
	}
	settings := []string{
		"-c:v",
		"libopenjpeg",
		"-format",
		"j2k",
		"-prog_order",
		"cprl",
		"-numresolution",
		"6",
		"-irreversible",
		"0",
	}
	if f.Interlaced {
		settings = append(settings, "-vf", "setfield=tff,separatefields", "-fps_mode", "passthrough")
	}
	return settings
}

// BenchmarkCodec takes turns with ffmpeg at coding the same noisy v210 pictures
// on all cores. Both times run from the start of the processes to their end.
func BenchmarkCodec(b *testing.B) {
	cores := runtime.GOMAXPROCS(0)
	for _, c := range []struct {
		name    wrapper.Codec
		mode    string
		perCore int
	}{
		{wrapper.FFV1, "486i29.97", 150}, {wrapper.FFV1, "1080i25", 30}, {wrapper.JPEG2000, "486i29.97", 40},
		{wrapper.JPEG2000, "1080i25", 8},
	} {
		b.Run(fmt.Sprint(c.name, "/", c.mode), func(b *testing.B) {
			d := describe(b, c.mode, capture.V210)
			frames := c.perCore * cores
			picture := tapePicture(d.Format)
			path := filepath.Join(b.TempDir(), "picture.v210")
			check(b, os.WriteFile(path, picture, 0o600))
			check(b, Check(c.name))
			args := slices.Concat(
				[]string{
					"-v",
					"error",
					"-stream_loop",
					strconv.Itoa(frames - 1),
					"-f",
					"v210",
					"-video_size",
					fmt.Sprint(d.Format.Width, "x", d.Format.Height),
					"-i",
					path,
				},
				yardstick(b, c.name, d.Format),
				[]string{"-threads", strconv.Itoa(cores), "-f", "null", "-"},
			)
			var ours, theirs time.Duration
			var size int
			for b.Loop() {
				began := time.Now()
				e, err := NewEncoder(c.name, d)
				check(b, err)
				through(b, e.Pipeline, frames, func(int) []byte { return picture }, func(_ int, coded []byte) { size = len(coded) })
				e.Close()
				between := time.Now()
				testenv.Run(b, "ffmpeg", args...)
				ours = ours + between.Sub(began)
				theirs = theirs + time.Since(between)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(b.N*frames)/ours.Seconds(), "frames/s")
			b.ReportMetric(float64(b.N*frames)/theirs.Seconds(), "ffmpeg-frames/s")
			b.ReportMetric(theirs.Seconds()/ours.Seconds(), "x-ffmpeg")
			b.ReportMetric(100*float64(size)/float64(len(picture)), "%-of-v210")
		})
	}
}
