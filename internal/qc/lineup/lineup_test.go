package lineup

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func formatOf(t *testing.T, mode string, p capture.Pixels) capture.Format {
	m, err := capture.ParseMode(mode)
	testenv.Check(t, err)
	return capture.Format{Mode: m, Pixels: p}
}

// measure shows three pictures of bars with noise. It returns nil if they are not recognised.
func measure(f capture.Format, b tapefault.Bars, noise float64, t Tolerances) *report.BarsReading {
	bars := NewBars(f, t)
	p := tapefault.New(f)
	packed := make([]byte, f.PictureBytes())
	for frame := range int64(3) {
		p.Seed(frame)
		p.DrawBars(b)
		p.AddNoise(noise)
		p.Store(packed)
		if !bars.Add(frame, packed) || bars.First() != 0 {
			return nil
		}
	}
	return bars.Reading()
}

func TestAnyMisadjustedBarsAreMeasured(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for range 60 {
		f := formatOf(
			t,
			[]string{"486i29.97", "576i25"}[random.IntN(2)],
			[]capture.Pixels{capture.V210, capture.UYVY}[random.IntN(2)],
		)
		b := tapefault.Bars{
			EBU: random.IntN(2) == 0, Amplitude: []float64{0.75, 1}[random.IntN(2)], Black: between(30, 108),
			White: between(840, 980), ChromaGain: between(0.7, 1.1), Hue: between(-30, 30), Shift: random.IntN(61) - 30,
		}
		if b.Amplitude == 1 { // or else chroma would be cut off
			b.Hue /= 5
			b.ChromaGain = min(b.ChromaGain, 1)
		}
		r := measure(f, b, between(0, 20), Tolerances{})
		pattern := map[bool]string{true: "EBU", false: "SMPTE"}[b.EBU] +
			map[float64]string{0.75: " 75 %", 1: " 100 %"}[b.Amplitude]
		if r == nil || r.Pattern != pattern || math.Abs(r.Black-b.Black) > 3 || math.Abs(r.White-b.White) > 3 ||
			math.Abs(r.ChromaGain-b.ChromaGain) > 0.015 || math.Abs(r.Hue-b.Hue) > 0.7 {
			t.Errorf("%s, %+v: read as %v", f, b, r)
		}
	}
}

func TestAdvice(t *testing.T) {
	ntsc := formatOf(t, "486i29.97", capture.V210)
	setup := tapefault.Bars{Amplitude: 0.75, Black: 130, White: 940, ChromaGain: 0.925}
	bad := tapefault.Bars{Amplitude: 0.75, Black: 104, White: 880, ChromaGain: 0.8, Hue: -10}
	for _, test := range []struct {
		format     capture.Format
		bars       tapefault.Bars
		tolerances Tolerances
		want       string
	}{
		{ntsc, tapefault.GoodBars, Tolerances{}, "SMPTE 75 %: "},
		{ntsc, setup, Tolerances{}, "SMPTE 75 % with set-up: "},
		{formatOf(t, "576i25", capture.V210), setup, Tolerances{}, "SMPTE 75 %: Black is 7.5 IRE high."},
		{ntsc, bad, Tolerances{}, "SMPTE 75 %: Black is 4.6 IRE high. White is 6.8 IRE low. Chroma is 20 % low. " +
			"Hue is turned 10.0 degrees clockwise."},
		{ntsc, bad, Tolerances{BlackIRE: 5, WhiteIRE: 7, ChromaPercent: 21, HueDegrees: 11}, "SMPTE 75 %: "},
	} {
		r := measure(test.format, test.bars, 0, test.tolerances)
		testenv.Same(t, "reading", r.Pattern+": "+strings.Join(r.Advice, " "), test.want)
	}
}

func TestFFmpegsBarsAreGood(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	for source, want := range map[string][2]string{
		"smptebars=s=720x486":     {"486i29.97", "SMPTE 75 %"},
		"pal75bars=s=720x576":     {"576i25", "EBU 75 %"},
		"pal100bars=s=720x576":    {"576i25", "EBU 100 %"},
		"smptehdbars=s=1920x1080": {"1080i25", "SMPTE RP 219 75 %"},
		"testsrc2=s=720x576":      {"576i25", ""},
	} {
		picture := testenv.Run(
			t,
			"ffmpeg",
			"-v",
			"error",
			"-f",
			"lavfi",
			"-i",
			source,
			"-frames",
			"1",
			"-c:v",
			"v210",
			"-f",
			"rawvideo",
			"-",
		)
		bars := NewBars(formatOf(t, want[0], capture.V210), Tolerances{})
		if found := bars.Add(0, picture); found != (want[1] != "") {
			t.Errorf("%s: found is %t", source, found)
		} else if r := bars.Reading(); found && (r.Pattern != want[1] || r.Advice != nil) {
			t.Errorf("%s: %s %s", source, r, r.Advice)
		}
	}
}

func TestMovingBarsAreNotLineUpEvenIfTheyFreeze(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210)
	bars := NewBars(f, Tolerances{})
	p := tapefault.New(f)
	packed := make([]byte, f.PictureBytes())
	for frame, shift := range []int{-8, -6, -4, -2, 0, 0, 0, 0} {
		b := tapefault.GoodBars
		b.Shift = shift
		p.DrawBars(b)
		p.Store(packed)
		if bars.Add(int64(frame), packed) && frame >= 2 {
			t.Errorf("frame %d counts as bars", frame)
		}
	}
}

func TestTone(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, test := range []struct {
		hz, level, flutter, noise, second float64
		found                             bool
		advice                            []string
	}{
		{hz: 1000, level: -20, found: true},
		{hz: 400, level: -18, flutter: 0.005, noise: 0.005, found: true},
		{hz: 9973, level: -12, found: true, advice: []string{"The tone on channel 1 is 6.0 dB above -18 dBFS."}},
		{hz: 1000, level: -26, found: true, advice: []string{"The tone on channel 1 is 6.0 dB below -20 dBFS."}},
		{hz: 50, level: -20},
		{hz: 440, level: -20, second: 0.05},
		{hz: 1000, level: -20, noise: 0.1},
	} {
		tone := NewTone(48000, 1, Tolerances{})
		samples := make([]float32, 1920)
		found := false
		angle := 0.0
		for frame := range int64(25) {
			squares := 0.0
			for i := range samples {
				at := float64(frame)/25 + float64(i)/48000
				angle += 2 * math.Pi * test.hz / 48000 * (1 + test.flutter*math.Sin(25*at))
				v := math.Pow(
					10,
					test.level/20,
				)*math.Sin(
					angle,
				) + test.second*math.Sin(
					1.26*angle,
				) + test.noise*random.NormFloat64()
				samples[i] = float32(v)
				squares += v * v
			}
			tone.AddChannel(0, samples, 10*math.Log10(2*squares/1920))
			found, _ = tone.EndFrame(frame)
		}
		r := tone.Reading()
		if found != test.found || found && (r.Frames != 25 || math.Abs(r.Hz/test.hz-1) > 0.002 ||
			math.Abs(r.DBFS[0]-test.level) > 0.11 || !slices.Equal(r.Advice, test.advice)) {
			t.Errorf("%+v: %t, %#v", test, found, r)
		}
	}
}
