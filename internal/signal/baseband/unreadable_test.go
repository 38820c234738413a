package baseband

import (
	"math/rand/v2"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/vanc"
)

func addNoise(l *vanc.Luma, r *rand.Rand, rms float64) {
	for i, v := range l {
		l[i] = uint16(min(max(float64(v)+rms*r.NormFloat64(), 4), 1019))
	}
}

func level(v uint16) vanc.Luma { return vanc.Luma(slices.Repeat([]uint16{v}, len(vanc.Luma{}))) }

func TestUnreadableLines(t *testing.T) {
	text := [42]byte(slices.Repeat([]byte{0x15}, 42))
	caption := func(l *vanc.Luma) { l.DrawLine21([2]byte{0x94, 0x2c}) }
	r := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		mode      string
		line, row int // row counts if line is 0
		draw      func(*vanc.Luma)
		signal    capture.Waveforms
	}{
		"line 21":        {"486i29.97", 0, 1, caption, capture.CaptionLine},
		"line 22":        {"576i25", 22, 0, caption, capture.CaptionLine},
		"teletext":       {"576i25", 320, 0, func(l *vanc.Luma) { l.DrawWST(&text) }, capture.Teletext},
		"VITC":           {"486i29.97", 14, 0, vitcOf(1, 2), capture.VITC},
		"VITC, in a row": {"576i25", 0, 3, vitcOf(1, 2), capture.VITC},
	} {
		for fate, after := range map[string]struct {
			change     func(l *vanc.Luma, frame *capture.Frame)
			unreadable bool
		}{
			"is torn":       {func(l *vanc.Luma, _ *capture.Frame) { copy(l[:300], l[150:]); slices.Reverse(l[:]) }, true},
			"is drowned":    {func(l *vanc.Luma, _ *capture.Frame) { addNoise(l, r, 2000) }, true},
			"goes on":       {func(*vanc.Luma, *capture.Frame) {}, false},
			"ends":          {func(l *vanc.Luma, _ *capture.Frame) { *l = level(64); addNoise(l, r, 20) }, false},
			"ends in grey":  {func(l *vanc.Luma, _ *capture.Frame) { *l = level(400); addNoise(l, r, 10) }, false},
			"has no signal": {func(l *vanc.Luma, f *capture.Frame) { addNoise(l, r, 2000); f.NoSignal = true }, false},
		} {
			f := format(t, c.mode, 0)
			d := NewDecoder(f)
			for n := range 50 {
				frame := newFrame()
				var l vanc.Luma
				var want capture.Waveforms
				c.draw(&l)
				if n >= 5 {
					after.change(&l, frame)
				}
				if n >= 5 && after.unreadable {
					want = c.signal
				}
				rows := map[int]func(*vanc.Luma){}
				if c.line == 0 {
					rows[c.row] = func(row *vanc.Luma) { *row = l }
				} else {
					l.PutV210(addLine(frame, f, c.line))
				}
				if got := d.Decode(frame, withRows(f, rows), nil, nil).Unreadable; got != want {
					t.Errorf("%s %s: frame %d has %04b, want %04b", name, fate, n, got, want)
					break
				}
			}
		}
	}
}

func TestPictureInPlaceOfLine21IsNotUnreadable(t *testing.T) {
	f := format(t, "486i29.97", 0)
	d := NewDecoder(f)
	for n := range 10 {
		rows := map[int]func(*vanc.Luma){}
		for row := range 10 {
			rows[row] = func(l *vanc.Luma) {
				for i := range l {
					l[i] = uint16(64 + (i+3*row)%360*2)
				}
			}
		}
		if n < 5 {
			rows[1] = func(l *vanc.Luma) { l.DrawLine21([2]byte{0x94, 0x2c}) }
		}
		testenv.Same(t, "unreadable", d.Decode(newFrame(), withRows(f, rows), nil, nil).Unreadable, capture.Waveforms(0))
	}
}

func TestUnreadableLTC(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, mode := range []string{"576i25", "720p59.94"} {
		f := format(t, mode, 1)
		peak := float64(slices.Max(ltcSound(f, 2)))
		for name, c := range map[string]struct {
			sample     func(i int, v int32) float64
			unreadable bool
		}{
			"drowned":   {func(_ int, v int32) float64 { return float64(v)/20 + peak/3*r.NormFloat64() }, true},
			"silence":   {func(int, int32) float64 { return 0 }, false},
			"hiss":      {func(int, int32) float64 { return peak / 100 * r.NormFloat64() }, false},
			"tone":      {func(i int, _ int32) float64 { return peak * tone(1000, i) }, false},
			"programme": {func(i int, _ int32) float64 { return peak / 2 * (tone(220, i) + tone(570, i)) }, false},
		} {
			for _, offset := range []int{0, 300, 700} {
				audio := ltcSound(f, 61)
				for i := int(f.SamplesBefore(10)) + offset; i < int(f.SamplesBefore(50))+offset; i++ {
					audio[i] = int32(c.sample(i, audio[i]))
				}
				count := 0
				eachFrame(f, audio, func(_ int, r *Result) {
					if r.Unreadable == capture.LTC {
						count++
					}
				})
				if c.unreadable && (count < 39 || count > 44) || !c.unreadable && count > 0 {
					t.Errorf("%s, 40 frames of %s from sample %d: %d are unreadable", mode, name, offset, count)
				}
			}
		}
	}
}

func TestWideScreenSignalling(t *testing.T) {
	f := format(t, "576i25", 0)
	d := NewDecoder(f)
	const none = 0xffff
	for i, step := range []struct {
		word   vanc.WSS
		frames int
		want   Aspect
	}{
		{none, 1, AspectNormal}, {0b1111, 1, AspectNormal}, {0b1011, 1, AspectNormal}, {0x2f07, 2, AspectWide},
		{0b0110, 20, AspectUnknown}, {0b0111, 1, AspectWide}, {none, wssMemory, AspectUnknown}, {none, 1, AspectNormal},
		{0b0111, 1, AspectWide}, {0b1000, 1, AspectNormal}, {none, 1, AspectNormal},
	} {
		rows := map[int]func(*vanc.Luma){}
		if step.word != none {
			rows[0] = func(l *vanc.Luma) { l.DrawWSS(step.word) }
		}
		for range step.frames {
			if got := d.Decode(newFrame(), withRows(f, rows), nil, nil).Aspect; got != step.want {
				t.Fatalf("step %d: aspect %d, want %d", i, got, step.want)
			}
		}
	}
}
