package analysis

import (
	"bytes"
	"image/jpeg"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func TestEachPictureFaultHasItsFramesAndAPicture(t *testing.T) {
	for name, test := range map[string]struct {
		part
		want, note string
	}{
		"streaks": {
			part{fault: func(p *tapefault.Picture) { p.AddStreaks(4, 90) }}, "warning dropout 10+15", "streak",
		},
		"many whole lines": {
			part{fault: func(p *tapefault.Picture) { p.AddStreaks(20, 720) }}, "warning dropout 10+15", "streak",
		},
		"a stray streak": {
			part{frames: 1, fault: func(p *tapefault.Picture) { p.AddStreaks(1, 90) }}, "note dropout 10+1", "1 line",
		},
		"concealed lines": {
			part{fault: func(p *tapefault.Picture) { p.Conceal(3, 200) }}, "warning dropout 10+15", "concealed",
		},
		"one field": {part{fault: clog}, "warning head_clog 10+15", "one field"},
		"both fields": {
			part{fault: func(p *tapefault.Picture) { p.Clog(200, 0, 1) }}, "warning head_clog 10+15", "both",
		},
		"snow": {part{fault: snow}, "warning snow 10+15", ""},
		"blue": {part{fault: blue}, "warning flat_screen 10+15", ""},
		"blue with text": {part{picture: func(p *tapefault.Picture) {
			blue(p)
			box(p, 60, 50)
		}}, "warning flat_screen 10+15", ""},
		"grey":      {part{picture: func(p *tapefault.Picture) { p.Fill(400, 512, 512) }}, "warning flat_screen 10+15", ""},
		"a repeat":  {part{frames: 1, repeats: true}, "warning repeated_frames 10+1", ""},
		"repeats":   {part{repeats: true}, "warning repeated_frames 10+15", ""},
		"a freeze":  {part{frames: 31, repeats: true}, "warning freeze 10+31", ""},
		"no colour": {part{picture: (*tapefault.Picture).RemoveColour}, "warning color_loss 10+15", ""},
		"8 bits":    {part{fault: (*tapefault.Picture).CutTo8Bits}, "note bit_depth 10+15", ""},
		"whites":    {part{fault: func(p *tapefault.Picture) { p.Clip(1, 720) }}, "warning clipped_levels 10+15", "whites"},
		"blacks": {part{fault: func(p *tapefault.Picture) {
			for i, v := range p.Y {
				p.Y[i] = max(v, 244) - 180
			}
		}}, "warning clipped_levels 10+15", "blacks are cut off flat at code 64"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if test.frames == 0 {
				test.frames = 15
			}
			b := newBench(formatOf(t, "576i25", capture.V210, 0)).play(part{frames: 10}, test.part, part{frames: 10})
			r := b.expect(t, test.want)
			if t.Failed() {
				return
			}
			e := r.Events[0]
			shot := b.Findings().Illustrations[EventKey{e.Kind, e.Frame}]
			if _, err := jpeg.Decode(bytes.NewReader(shot.JPEG)); err != nil || !strings.Contains(e.Note, test.note) {
				t.Errorf("note %q; picture: %v", e.Note, err)
			}
			if e.Kind != report.RepeatedFrames && (shot.Frame < e.Frame || shot.Frame >= e.Frame+e.Frames) {
				t.Errorf("the picture is of frame %d", shot.Frame)
			}
		})
	}
}

func TestFaultsAreFoundInEveryFormatWithinTwoSeconds(t *testing.T) {
	for _, f := range []capture.Format{
		formatOf(t, "486i29.97", capture.UYVY, 0), formatOf(t, "486i29.97", capture.R210, 0),
		formatOf(t, "720p25", capture.V210, 0), formatOf(t, "1080i25", capture.V210, 0),
	} {
		t.Run(f.String(), func(t *testing.T) {
			t.Parallel()
			streaks := func(p *tapefault.Picture) { p.AddStreaks(8, 200) }
			b := newBench(
				f,
			).play(
				part{frames: 8},
				part{frames: 3, fault: streaks},
				part{frames: 2},
				part{frames: 3, fault: clog},
				part{frames: 2},
				part{frames: 2, fault: snow},
				part{frames: 8},
			)
			r := b.expect(t, "warning dropout 8+3", "warning head_clog 13+3", "warning snow 18+2")
			for _, e := range r.Events {
				if late := b.announcedAt[e.Kind] - e.Frame; late > 2 {
					t.Errorf("%s was announced %d frames late", e.Kind, late)
				}
			}
		})
	}
}

func TestFieldOrder(t *testing.T) {
	for _, mode := range []string{"486i29.97", "576i25"} {
		b := newBench(formatOf(t, mode, capture.V210, 0)).play(part{frames: 15})
		b.in.TopFieldFirst = !b.in.TopFieldFirst
		b.play(part{frames: 20})
		b.in.TopFieldFirst = !b.in.TopFieldFirst
		b.play(part{frames: 10}).expect(t, "warning field_order 15+20")
	}
}

// Graphics that move by whole pairs of rows make one field of a progressive picture look like the earlier one.
func TestProgressiveMotionHasNoFieldOrder(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 0)
	for _, isTopFirst := range []bool{true, false} {
		b := newBench(f)
		b.in.TopFieldFirst = isTopFirst
		top := 0
		b.play(part{frames: 30, fault: func(p *tapefault.Picture) {
			top += 2
			for y := range 576 {
				luma, _, _ := p.Row(y)
				level := uint16(200)
				if (y+top)%16 < 8 {
					level += uint16(70 * ((y + top) % 16))
				}
				copy(luma, slices.Repeat([]uint16{level}, 720))
			}
		}}).expect(t)
	}
}

func TestWhatIsNoFault(t *testing.T) {
	cadence := func(fresh, repeated int64, times int) []part {
		return slices.Repeat([]part{{frames: fresh}, {frames: repeated, repeats: true}}, times)
	}
	row := 100
	scrolled := 0
	random := rand.New(rand.NewPCG(1, 2))
	grain := make([]uint16, 512+720)
	for i := range grain {
		grain[i] = uint16(300 + random.IntN(40))
	}
	for name, parts := range map[string][]part{
		"film at 24 in 30":    cadence(4, 1, 8),
		"film at 24 in 25":    cadence(24, 1, 3),
		"animation on threes": cadence(1, 2, 10),
		"black and white":     {{frames: 20, picture: (*tapefault.Picture).RemoveColour}},
		"a cut to black and white": {{frames: 10}, {frames: 10, picture: func(p *tapefault.Picture) {
			slices.Reverse(p.Y)
			p.RemoveColour()
		}}},
		"a flash": {{frames: 10}, {frames: 2, picture: func(p *tapefault.Picture) { p.Fill(930, 512, 512) }}, {frames: 10}},
		"a thin line that appears and moves": {{frames: 10}, {frames: 15, picture: func(p *tapefault.Picture) {
			row += 3
			luma, _, _ := p.Row(row)
			copy(luma[100:], slices.Repeat([]uint16{930}, 300))
		}}},
		"a ruled page that scrolls": {{frames: 20, picture: func(p *tapefault.Picture) {
			scrolled += 5
			for y := 40 - scrolled%40; y < 576; y += 40 {
				luma, _, _ := p.Row(y)
				copy(luma, slices.Repeat([]uint16{930}, 720))
			}
		}}},
		"grain from a short table": {{frames: 20, fault: func(p *tapefault.Picture) {
			for y := range 576 {
				luma, _, _ := p.Row(y)
				copy(luma, grain[random.IntN(512):])
			}
			// Rows that differ a little are no snow.
			for i := range p.Y {
				p.Y[i] += uint16(i % 720 / 2)
			}
		}}},
		"a letterbox": {{frames: 20, fault: func(p *tapefault.Picture) {
			copy(p.Y, slices.Repeat([]uint16{64}, 720*80))
			copy(p.Y[720*496:], slices.Repeat([]uint16{64}, 720*80))
		}}},
		"a white caption": {{frames: 5}, {frames: 20, fault: func(p *tapefault.Picture) { box(p, 200, 400) }}},
		"heavy grain":     {{frames: 20, fault: func(p *tapefault.Picture) { p.AddNoise(30) }}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newBench(formatOf(t, "576i25", capture.V210, 0)).play(parts...).expect(t)
		})
	}
}

func TestDropoutsHaveARate(t *testing.T) {
	streak := part{frames: 1, fault: func(p *tapefault.Picture) { p.AddStreaks(1, 100) }}
	b := newBench(
		formatOf(t, "576i25", capture.V210, 0),
	).play(
		part{frames: 10},
		streak,
		part{frames: 29},
		streak,
		part{frames: 10},
	)
	if d := b.expect(
		t,
		"note dropout 10+1",
		"note dropout 40+1",
	).Dropouts; *d != (report.Dropouts{Lines: 2, PerMinute: 60}) {
		t.Errorf("%+v", d)
	}
}

// realStill returns a part that shows a picture from a real tape.
func realStill(t *testing.T, name string, f capture.Format) picturePart {
	testenv.Need(t, "ffmpeg")
	packed, err := exec.Command("ffmpeg", "-v", "error", "-i", testenv.Sample(t, "pictures/"+name),
		"-vf", "scale=720:486:out_range=tv", "-c:v", "v210", "-f", "rawvideo", "-").Output()
	if err != nil {
		t.Fatal(err)
	}
	return func(p *tapefault.Picture) {
		for y := range f.Height {
			p.LoadRow(y, packed[y*f.Pixels.RowBytes(f.Width):])
		}
	}
}

func TestRealStills(t *testing.T) {
	f := formatOf(t, "486i29.97", capture.V210, 0)
	for name, want := range map[string]string{
		"umatic-head-clog.jpg":       "warning head_clog 10+35",
		"vhs-still.jpg":              "note freeze 11+34",
		"vhs-bars.png":               "warning bars 10+35", // its white is 8 IRE low
		"quad-bars-with-banding.jpg": "warning bars 10+35",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := benchOf(fileOf(f), Settings{Freeze: 1e9, Black: 1e9, Off: []report.Kind{report.OutOfRange}})
			b.play(part{frames: 10}, part{frames: 35, picture: realStill(t, name, f)}, part{frames: 10}).expect(t, want)
		})
	}
}
