package loudness

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func measure(rate int, left, right []float32) *Meter {
	m := NewMeter(rate)
	for at := 0; at < len(left); at += 1601 {
		end := min(at+1601, len(left))
		m.Add(end-at, left[at:end], right[at:end])
	}
	return m
}

func sine(hz, dBFS, phase float64) []float32 {
	samples := make([]float32, 2*48000)
	for i := range samples {
		samples[i] = float32(math.Pow(10, dBFS/20) * math.Sin(2*math.Pi*hz*float64(i)/48000+phase))
	}
	return samples
}

func TestKnownSignals(t *testing.T) {
	tone := sine(1000, -23, 0)
	if lufs, _ := measure(48000, tone, tone).Integrated(); math.Abs(lufs+23) > 0.05 {
		t.Errorf("a tone at -23 dBFS on both sides reads %.2f LUFS", lufs)
	}
	// Every sample of this one is 3 dB under its crest.
	between := sine(12000, -6, math.Pi/4)
	if peak := measure(48000, between, between).TruePeak(); math.Abs(peak+6) > 0.1 {
		t.Errorf("true peak %.2f", peak)
	}
	if _, known := measure(48000, sine(1000, -80, 0), sine(1000, -80, 0)).Integrated(); known {
		t.Error("a tone under the gate has a loudness")
	}
}

func TestEqualsFFmpeg(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	for _, rate := range []int{48000, 96000} {
		random := rand.New(rand.NewPCG(3, uint64(rate)))
		var sides [2][]float32
		var both []float32
		var smooth [2][2]float64
		for i := range 12 * rate {
			gain := []float64{0.5, 0.02, 0, 0.2}[i/rate%4] // both gates matter
			for c := range sides {
				smooth[c][0] += (random.NormFloat64() - smooth[c][0]) / 4
				smooth[c][1] += (smooth[c][0] - smooth[c][1]) / 4
				sides[c] = append(sides[c], float32(gain*smooth[c][1]))
				both = append(both, sides[c][i])
			}
		}
		input, err := binary.Append(nil, binary.LittleEndian, both)
		testenv.Check(t, err)
		cmd := exec.Command("ffmpeg", "-f", "f32le", "-ar", strconv.Itoa(rate), "-ac", "2", "-i", "-",
			"-af", "ebur128=peak=true", "-f", "null", "-")
		cmd.Stdin = bytes.NewReader(input)
		out, err := cmd.CombinedOutput()
		testenv.Check(t, err)
		summary := regexp.MustCompile(`(?s)Summary.* I: +(\S+) LUFS.*Peak: +(\S+) dBFS`).FindSubmatch(out)
		m := measure(rate, sides[0], sides[1])
		lufs, _ := m.Integrated()
		for i, got := range []float64{lufs, m.TruePeak()} {
			want, err := strconv.ParseFloat(string(summary[1+i]), 64)
			if err != nil || math.Abs(got-want) > 0.11 {
				t.Errorf("%d Hz: %.2f, but FFmpeg has %s", rate, got, summary[1+i])
			}
		}
	}
}
