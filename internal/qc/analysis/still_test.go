package analysis

import (
	"math/rand/v2"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/internal/signal/pixels"
	"recorderd/report"
)

// tape draws grey pictures with noise, and with rubbish where captions and the head switch lie.
func tape(f capture.Format, random *rand.Rand, noise float64, luma func(x, y int) int) []byte {
	return pixels.Draw(f, func(component, x, y int) int {
		switch {
		case y < 6 || y >= f.Height-6:
			return random.IntN(1024)
		case component > 0:
			return 512 + int(noise*(random.Float64()-0.5)*3.5)
		}
		return luma(x, y) + int(noise*(random.Float64()-0.5)*3.5)
	})
}

func TestNoisyTape(t *testing.T) {
	f := formatOf(t, "486p23.98", capture.V210, 0)
	patch := func(ground, level, left, size int) func(x, y int) int {
		return func(x, y int) int {
			if x >= left && x < left+size && y >= 200 && y < 200+size {
				return level
			}
			return ground
		}
	}
	for name, test := range map[string]struct {
		noise float64
		scene func(frame int) func(x, y int) int
		want  []string
	}{
		"black with set-up": {12, func(int) func(x, y int) int { return patch(151, 0, 0, 0) }, []string{"black 0+28"}},
		"black with a dropout": {
			8, func(n int) func(x, y int) int { return patch(64, 940, 20*n, 8) }, []string{"black 0+28"},
		},
		"a small title": {8, func(n int) func(x, y int) int { return patch(64, 940, 4*n, 30) }, nil},
		"a dim scene":   {8, func(n int) func(x, y int) int { return patch(70, 130, 8*n, 150) }, nil},
		"a still": {
			12, func(int) func(x, y int) int { return patch(400, 800, 100, 200) }, []string{"freeze 1+27"},
		},
		"a small motion": {8, func(n int) func(x, y int) int { return patch(400, 600, 100+2*n, 16) }, nil},
		"a slow fade":    {8, func(n int) func(x, y int) int { return patch(400+n/2, 0, 0, 0) }, nil},
		"coloured noise": {200, func(int) func(x, y int) int { return patch(500, 0, 0, 0) }, []string{"head_clog 0+28"}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(f)
			random := rand.New(rand.NewPCG(1, 2))
			for frame := range 28 {
				b.add(tape(f, random, test.noise, test.scene(frame)), nil)
			}
			b.expectRuns(t, test.want...)
		})
	}
}

func flat(f capture.Format, luma int) []byte {
	return pixels.Draw(f, func(component, _, _ int) int { return [...]int{luma, 512, 512}[component] })
}

func TestAFreezeInASlowSceneIsExact(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 0)
	b := newBench(f)
	for level := range 12 {
		picture := pixels.Draw(f, func(_, x, _ int) int { return 400 + level + x/4 })
		for n := 0; n == 0 || level == 5 && n <= 30; n++ {
			b.add(picture, nil)
		}
	}
	b.expectRuns(t, "freeze 6+30")
}

func TestSkippedPicturesAreToldAndLostOnesEndARun(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 0)
	b := newBench(f)
	black := flat(f, 64)
	for frame := range 100 {
		switch {
		case frame >= 10 && frame < 15:
			b.add(nil, nil)
		case frame >= 70 && frame < 72:
			b.in.Faults = capture.Dropped
			b.add(nil, nil)
			b.in.Faults = 0
		default:
			b.add(black, nil)
		}
	}
	b.expectRuns(t, "black 0+70", "analysis_skipped 10+5", "black 72+28")
}

// expectRuns is expect without the severities, and without no_programme.
func (b *bench) expectRuns(t *testing.T, want ...string) {
	t.Helper()
	events := slices.DeleteFunc(b.judge().Events, func(e report.Event) bool { return e.Kind == report.NoProgramme })
	for i := range events {
		events[i].Severity = ""
	}
	if got := describe(events); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
