package scope_test

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"io"
	"maps"
	"math"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/internal/qc/scope"
)

// bars returns the first frame of the test signal, whose bars have not moved yet.
func bars(t *testing.T, mode string, pixels capture.Pixels) (capture.Format, []byte) {
	s := fake.Default()
	s.Mode, s.Pixels, s.Live, s.Carriers = mode, pixels, false, []string{}
	source, err := fake.Open(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	var frame capture.Frame
	if err := source.Next(&frame); err != nil {
		t.Fatal(err)
	}
	picture, err := io.ReadAll(source)
	if err != nil {
		t.Fatal(err)
	}
	return frame.Format, picture
}

// The Y, Cb and Cr of 100/0/75/0 bars, in the matrices of BT.601 and BT.709.
var (
	sdBars = [8][3]int{
		{940, 512, 512},
		{646, 176, 567},
		{525, 625, 176},
		{450, 289, 231},
		{335, 735, 793},
		{260, 399, 848},
		{139, 848, 457},
		{64, 512, 512},
	}
	hdBars = [8][3]int{
		{940, 512, 512},
		{674, 176, 543},
		{581, 589, 176},
		{534, 253, 207},
		{251, 771, 817},
		{204, 435, 848},
		{111, 848, 481},
		{64, 512, 512},
	}
	rgb = [8][3]int{
		{255, 255, 255},
		{191, 191, 0},
		{0, 191, 191},
		{0, 191, 0},
		{191, 0, 191},
		{191, 0, 0},
		{0, 0, 191},
		{0, 0, 0},
	}
)

func near(a, b, within int) bool { return max(a-b, b-a) <= within }

func TestBarsOnEveryInstrument(t *testing.T) {
	for mode, want := range map[string][8][3]int{"486i29.97": sdBars, "720p50": hdBars, "1080i25": hdBars} {
		for pixels, within := range map[capture.Pixels]int{capture.V210: 0, capture.UYVY: 2, capture.R210: 1} {
			f, picture := bars(t, mode, pixels)
			traces := new(scope.Traces)
			traces.Draw(f, picture)
			image, err := jpeg.Decode(bytes.NewReader(new(scope.Preview).JPEG(f, picture, 320, 180)))
			if err != nil {
				t.Fatal(err)
			}
			dots := map[[2]int]bool{}
			for i, glow := range traces.Vectors {
				if glow > 0 {
					dots[[2]int{i % scope.VectorSize, i / scope.VectorSize}] = true
				}
			}
			for bar, colour := range want {
				column := traces.Waveform[(2*bar+1)*scope.WaveformColumns/16*scope.Levels:][:scope.Levels]
				if level := bytes.IndexByte(
					column,
					255,
				); !near(level, colour[0], within) &&
					(level != scope.Black || !near(bytes.LastIndexByte(column, 255), colour[0], within)) {
					t.Errorf("%s, bar %d: the waveform is at %d, not %d", f, bar, level, colour[0])
				}
				if !slices.ContainsFunc(slices.Collect(maps.Keys(dots)), func(dot [2]int) bool {
					return near(dot[0], colour[1]/4, min(within, 1)) && near(dot[1], colour[2]/4, min(within, 1))
				}) {
					t.Errorf("%s, bar %d: no vector near %v in %v", f, bar, colour[1:], dots)
				}
				r, g, b, _ := image.At(40*bar+20, 160).RGBA()
				if c := rgb[bar]; !near(int(r>>8), c[0], 4) || !near(int(g>>8), c[1], 4) || !near(int(b>>8), c[2], 4) {
					t.Errorf("%s, bar %d: the preview has %d %d %d, not %v", f, bar, r>>8, g>>8, b>>8, c)
				}
			}
			if len(dots) != 7 {
				t.Errorf("%s: %d vectors, not six colours and grey", f, len(dots))
			}
		}
	}
}

func TestMeter(t *testing.T) {
	m := scope.NewMeter(capture.Format{Mode: capture.Mode{Rate: capture.Rate{Num: 25, Den: 1}}, Channels: 7})
	play := func(frames int, amplitude float64) scope.Reading {
		var sound []int32
		for i := range 1920 {
			sin, cos := math.Sincos(2 * math.Pi * 1000 * float64(i) / 48000)
			for _, v := range []float64{sin, sin, sin, -sin / 10, sin, cos, 0} {
				sound = append(sound, int32(v*amplitude*(1<<31)))
			}
		}
		for range frames {
			m.Add(sound)
		}
		return m.Read()
	}
	tone := []float64{-20, -20, -20, -40, -20, -20, scope.Floor}
	if r := play(
		10,
		0.1,
	); !slices.Equal(r.Peak, tone) || !slices.Equal(r.RMS, tone) ||
		!slices.Equal(r.Phase, []float64{1, -1, 0}) {
		t.Errorf("a tone reads %+v", r)
	}
	if r := play(49, 0); r.Peak[0] != scope.Floor || !slices.Equal(r.Hold, tone) || r.Phase[0] != 0 {
		t.Errorf("just after it: %+v", r)
	}
	if r := play(1, 0); r.Hold[0] != scope.Floor {
		t.Errorf("two seconds after it: %+v", r)
	}
}

func TestCodedChannelsHaveNoLevel(t *testing.T) {
	mode, _ := capture.ParseMode("576i25")
	m := scope.NewMeter(capture.Format{Mode: mode, Channels: 4})
	m.SetCoded(0b1100)
	m.Add([]int32{1 << 30, 1 << 30, 1 << 30, 1 << 30})
	r := m.Read()
	if got := fmt.Sprint(r.Coded, r.Peak, r.Phase); got != "[false false true true] [-6 -6 -120 -120] [1 0]" {
		t.Error(got)
	}
}
