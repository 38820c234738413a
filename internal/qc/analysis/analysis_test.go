package analysis

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/internal/signal/pixels"
	"recorderd/wrapper"
)

func formatOf(t testing.TB, mode string, p capture.Pixels, channels int) capture.Format {
	m, err := capture.ParseMode(mode)
	if err != nil {
		t.Fatal(err)
	}
	return capture.Format{Mode: m, Pixels: p, Channels: channels, SampleRate: 48000}
}

// bench is an Analyzer and the events that it has ended.
type bench struct {
	*Analyzer
	events []string
}

func newBench(f capture.Format) *bench {
	b := &bench{}
	b.Analyzer = New(wrapper.Description{Format: f}, Settings{time.Second, time.Second, time.Second},
		func(e wrapper.Event, ended bool) {
			if ended {
				b.events = append(b.events, strings.TrimSpace(fmt.Sprintf("%s %d+%d %s", e.Kind, e.Frame, e.Frames, e.Note)))
			}
		})
	return b
}

func (b *bench) expect(t *testing.T, want ...string) {
	t.Helper()
	b.Finish()
	if !slices.Equal(b.events, want) {
		t.Errorf("got  %q\nwant %q", b.events, want)
	}
}

func play(t *testing.T, f capture.Format, frames int64, faults ...fake.Fault) *bench {
	s := fake.Default()
	s.Mode, s.Pixels, s.Channels, s.Live, s.Frames, s.Faults = f.Mode.String(), f.Pixels, f.Channels, false, frames, faults
	s.Carriers = []string{}
	if f.Height == 486 {
		s.Carriers = []string{"line21"}
	}
	source, err := fake.Open(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	b := newBench(f)
	picture := make([]byte, f.PictureBytes())
	for frame := new(capture.Frame); source.Next(frame) == nil; {
		if _, err := io.ReadFull(source, picture); err != nil {
			t.Fatal(err)
		}
		b.Frame(picture, frame.Sound, 0, map[bool]capture.Faults{true: capture.NoSignal}[frame.NoSignal])
	}
	return b
}

func fault(kind string, at, frames int64) fake.Fault {
	return fake.Fault{Kind: kind, Span: fake.Span{At: at, Frames: frames}}
}

func TestFaultsHaveTheirFirstFrameAndLength(t *testing.T) {
	for _, f := range []capture.Format{
		formatOf(t, "486i29.97", capture.V210, 2), formatOf(t, "576i25", capture.UYVY, 2),
		formatOf(t, "486i29.97", capture.R210, 2),
		formatOf(t, "720p25", capture.V210, 2), formatOf(t, "1080i29.97", capture.V210, 2),
	} {
		t.Run(f.String(), func(t *testing.T) {
			second := int64(f.Rate.Base())
			play(t, f, 260, fault("black", 3, 31), fault("freeze", 40, 32), fault("silence", 75, 33), fault("clipping", 110, 1),
				fault("out_of_range", 130, 2), fault("no_signal", 150, 35), fault("freeze", 190, second-1), fault("black", 225, 35),
			).
				expect(t, "black 3+31", "freeze 40+32", "silence 75+33", "clipping 110+1 channels 1, 2",
					"out_of_range 130+2 luma is above 105 %", "black 225+35")
		})
	}
}

func TestBarsAndToneAreCleanAndMeasured(t *testing.T) {
	b := play(t, formatOf(t, "486i29.97", capture.V210, 2), 75)
	b.expect(t)
	seconds := b.Findings().Seconds
	if s := seconds[1]; len(seconds) != 3 || s.Pictures != 30 || s.LumaMin != 64 || s.LumaMax != 940 ||
		s.ChromaPeak != 336 ||
		s.Peak[1] != -20 ||
		s.RMS[1] != -20 {
		t.Errorf("%d seconds, %+v", len(seconds), s)
	}
}

func TestAFlickeringFaultIsOneEvent(t *testing.T) {
	play(t, formatOf(t, "576i25", capture.V210, 1), 60, fault("clipping", 5, 2), fault("clipping", 10, 3),
		fault("clipping", 40, 1)).
		expect(t, "clipping 5+8 channel 1, in 5 of these frames", "clipping 40+1 channel 1")
}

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
		"black with set-up": {12, func(int) func(x, y int) int { return patch(130, 0, 0, 0) }, []string{"black 0+28"}},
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
		"snow":           {200, func(int) func(x, y int) int { return patch(500, 0, 0, 0) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(f)
			random := rand.New(rand.NewPCG(1, 2))
			for frame := range 28 {
				b.Frame(tape(f, random, test.noise, test.scene(frame)), nil, 0, 0)
			}
			b.expect(t, test.want...)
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
		for picture, n := flat(f, 400+level), 0; n == 0 || level == 5 && n <= 30; n++ {
			b.Frame(picture, nil, 0, 0)
		}
	}
	b.expect(t, "freeze 6+30")
}

func TestSkippedPicturesAreToldAndLostOnesEndARun(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 0)
	b := newBench(f)
	black := flat(f, 64)
	for frame := range 100 {
		switch {
		case frame >= 10 && frame < 15:
			b.Frame(nil, nil, 0, 0)
		case frame >= 70 && frame < 72:
			b.Frame(nil, nil, 0, capture.Dropped)
		default:
			b.Frame(black, nil, 0, 0)
		}
	}
	b.expect(t, "analysis_skipped 10+5 "+b.skipped.note, "black 0+70", "black 72+28")
}

func TestSound(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 2)
	tone := func(dBFS float64) func(int) float64 {
		return func(i int) float64 { return math.Pow(10, dBFS/20) * math.Sin(2*math.Pi*100*float64(i)/48000) }
	}
	for name, test := range map[string]struct {
		left, right func(int) float64
		ltc         int
		faults      capture.Faults
		want        []string
	}{
		"a tone at full scale":  {left: tone(0), right: tone(-20)},
		"one a little above it": {left: tone(-20), right: tone(0.1), want: []string{"clipping 0+30 channel 2"}},
		"one quiet channel":     {left: tone(-55), right: tone(-200)},
		"hum":                   {left: tone(-65), right: tone(-65), want: []string{"silence 0+30"}},
		"only timecode":         {left: tone(-200), right: tone(-12), ltc: 2, want: []string{"silence 0+30"}},
		"made-up silence":       {left: tone(-200), right: tone(-200), faults: capture.AudioGap},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(f)
			sound := []int32{}
			for i := range 1920 {
				for _, v := range []float64{test.left(i), test.right(i)} {
					sound = append(sound, int32(min(max(v, -1), 1)*math.MaxInt32))
				}
			}
			for range 30 {
				b.Frame(nil, sound, test.ltc, test.faults|capture.Dropped)
			}
			b.expect(t, test.want...)
		})
	}
}

func randomPicture(f capture.Format, seed byte) []byte {
	picture := make([]byte, f.PictureBytes())
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(picture)
	return picture
}

func TestVectorCodeEqualsGo(t *testing.T) {
	if !canScan(capture.V210) {
		t.Skip("this processor has no AVX2")
	}
	for _, mode := range []string{"486i29.97", "576i25", "720p50", "1080i25"} {
		for _, p := range []capture.Pixels{capture.V210, capture.UYVY} {
			f := formatOf(t, mode, p, 0)
			random := rand.New(rand.NewPCG(3, 4))
			narrow := pixels.Draw(f, func(c, _, _ int) int { return 150 + 150*c + random.IntN(300) })
			vector := newScanner(f)
			plain := newScanner(f)
			plain.vector = false
			for i, picture := range [][]byte{
				randomPicture(f, 1), narrow, make([]byte, f.PictureBytes()), bytes.Repeat([]byte{0xff}, f.PictureBytes()),
			} {
				got := vector.newStats()
				want := plain.newStats()
				vector.measure(got, picture)
				plain.measure(want, picture)
				// Each signs in its own way, and must notice one bit.
				picture[len(picture)/2+random.IntN(1000)] ^= 1
				for s, before := range map[*scanner]*pictureStats{vector: got, plain: want} {
					after := s.newStats()
					s.measure(after, picture)
					if after.signature == before.signature {
						t.Errorf("%s, picture %d: the signature missed a bit (vector: %t)", f, i, s.vector)
					}
					before.signature = 0
				}
				if got.totals != want.totals || got.luma != want.luma || !slices.Equal(got.tiles, want.tiles) {
					t.Errorf("%s, picture %d: %+v, not %+v", f, i, got.totals, want.totals)
				}
			}
		}
	}
}

func TestTwelveHoursKeepFewThumbnails(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 0)
	a := newThumbnails(&wrapper.Description{Format: f, Wide: true})
	picture := flat(f, 502)
	const frames = 12 * 3600 * 25
	for frame := range int64(frames) {
		a.want(wrapper.Clipping)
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

func TestAFrameAllocatesNothing(t *testing.T) {
	f := formatOf(t, "720p60", capture.V210, 8)
	b := newBench(f)
	picture := flat(f, 502)
	sound := make([]int32, 800*8)
	if n := testing.AllocsPerRun(50, func() { b.Frame(picture, sound, 0, 0) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkAnalysis goes through more pictures than a cache holds.
func BenchmarkAnalysis(b *testing.B) {
	for _, p := range []capture.Pixels{capture.V210, capture.UYVY, capture.R210} {
		f := formatOf(b, "1080i29.97", p, 8)
		var pictures [][]byte
		for i := range 24 {
			pictures = append(pictures, randomPicture(f, byte(i)))
		}
		for _, vector := range slices.Compact([]bool{canScan(p), false}) {
			b.Run(fmt.Sprintf("1080i/%s/avx2=%t", p, vector), func(b *testing.B) {
				a := newBench(f)
				sound := make([]int32, 1602*8)
				for a.scanner.vector = vector; b.Loop(); {
					a.Frame(pictures[a.frame%24], sound, 0, 0)
				}
			})
		}
	}
}
