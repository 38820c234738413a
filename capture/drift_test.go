package capture_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
)

// firstDrift plays frames whose audio ends at end(frame, due), and returns the first drift and its frame.
func firstDrift(t *testing.T, name string, frames int64, end func(frame, due int64) int64) (ppm int, at int64) {
	mode, err := capture.ParseMode(name)
	testenv.Check(t, err)
	format := capture.Format{Mode: mode, Pixels: capture.V210, Channels: 1, SampleRate: 48000}
	aligner := capture.NewAligner(format, func(a *capture.Aligned) error {
		if ppm == 0 {
			ppm = a.DriftPPM
			at++
		}
		return nil
	})
	silence := make([]int32, 8192)
	sent := int64(0)
	for n := int64(0); n < frames && ppm == 0; n++ {
		length := max(end(n, format.SamplesBefore(n+1))-sent, 0)
		sent += length
		testenv.Check(t, aligner.Push(&capture.Frame{Format: format, Counter: uint64(n), Sound: silence[:length]}, 0, nil))
	}
	return ppm, at
}

var driftModes = []string{"486i29.97", "576i25", "720p59.94", "720p50", "1080p23.98", "1080p24"}

func TestDriftIsFoundBeforeHalfAFrameHasBuiltUp(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, mode := range driftModes {
		for _, want := range []float64{20, -100, 1000, -5000} {
			for name, disturb := range map[string]func(frame, end int64) int64{
				"even":   func(_, end int64) int64 { return end },
				"jitter": func(_, end int64) int64 { return end + r.Int64N(41) - 20 },
				"a step": func(frame, end int64) int64 { return end + min(frame/5, 1)*60 },
			} {
				ppm, at := firstDrift(t, mode, 100_000, func(frame, due int64) int64 {
					return disturb(frame, due+int64(float64(due)*want/1e6))
				})
				if builtUp := math.Abs(want) * float64(at) / 1e6; math.Abs(float64(ppm)/want-1) > 0.2 || builtUp > 0.3 {
					t.Errorf("%s, %g ppm, %s: found %d ppm after %.2f of a frame", mode, want, name, ppm, builtUp)
				}
			}
		}
	}
}

func TestLockedAudioHasNoDrift(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, mode := range driftModes {
		for name, end := range map[string]func(frame, due int64) int64{
			"jitter":         func(_, due int64) int64 { return due + r.Int64N(301) - 150 },
			"a step":         func(frame, due int64) int64 { return due + min(frame/500, 1)*300 },
			"a loss":         func(frame, due int64) int64 { return due - frame/700*1500 },
			"blocks of 256":  func(_, due int64) int64 { return due &^ 255 },
			"blocks of 480":  func(_, due int64) int64 { return due / 480 * 480 },
			"blocks of 512":  func(_, due int64) int64 { return due &^ 511 },
			"blocks of 1024": func(_, due int64) int64 { return due &^ 1023 },
			"blocks of 2048": func(_, due int64) int64 { return due &^ 2047 },
		} {
			if ppm, at := firstDrift(t, mode, 5000, end); ppm != 0 {
				t.Errorf("%s, %s: %d ppm at frame %d", mode, name, ppm, at)
			}
		}
	}
}
