package fake

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/captions"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

type frame struct {
	capture.Frame
	picture []byte
}

func open(t testing.TB, text string) *Source {
	t.Helper()
	scenario, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	s, err := Open(t.Context(), scenario)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func play(t *testing.T, text string) (frames []frame) {
	t.Helper()
	for s := open(t, "live = false\n"+text); ; {
		var f frame
		if err := s.Next(&f.Frame); errors.Is(err, io.EOF) {
			return frames
		} else if err != nil {
			t.Fatal(err)
		}
		f.picture = make([]byte, f.Format.PictureBytes())
		if _, err := io.ReadFull(s, f.picture); err != nil {
			t.Fatal(err)
		}
		frames = append(frames, f)
	}
}

func packets(f *capture.Frame, visit func(*vanc.Received)) {
	var scanner vanc.Scanner
	for _, line := range f.Lines {
		scanner.Reset(line.V210, f.Format.Width, line.Number)
		for p := scanner.Next(); p != nil; p = scanner.Next() {
			visit(p)
		}
	}
}

// label is the frames digits of a frame's ATC, "-" if it has none, or "?" if that is not valid.
func label(f frame) string {
	text := "-"
	packets(&f.Frame, func(p *vanc.Received) {
		if atc, ok := p.ATC(); ok && atc.DBB1 == vanc.ATCLTC {
			text = "?"
			if t, ok := atc.Word.Timecode(f.Format.Rate.Base()); ok {
				text = fmt.Sprint(t.Frame)
			}
		}
	})
	return text
}

func TestFaults(t *testing.T) {
	flag := func(b bool) string { return map[bool]string{true: "x", false: "."}[b] }
	var previous []byte
	timeline := func(f frame) string { return fmt.Sprintf("%d:%d", f.Counter, len(f.Sound)/4) }
	white := func(f frame) string { return fmt.Sprint(slices.Max(f.picture)) }
	for _, c := range []struct {
		fault string
		view  func(frame) string
		want  string
	}{
		{`"drop"`, timeline, "0:1920 3:1920"},
		{`"drop_picture"`, timeline, "0:1920 3:5760"},
		{`"sound_gap"`, timeline, "0:1920 1:0 2:0 3:1920"},
		{`"sound_surplus", samples = 80`, timeline, "0:1920 1:2000 2:2000 3:1920"},
		{`"ragged", samples = 3`, timeline, "0:1920 1:1919 2:1922 3:1919"},
		{`"drift", ppm = -1000`, timeline, "0:1920 1:1919 2:1918 3:1920"},
		{`"counter_jump", by = 10`, timeline, "0:1920 11:1920 12:1920 13:1920"},
		{`"no_signal"`, func(f frame) string { return flag(f.NoSignal) + label(f) }, ".0 x- x- .3"},
		{`"format", mode = "720p50"`, func(f frame) string { return f.Format.Mode.String() }, "576i25 720p50 720p50 576i25"},
		{`"timecode_jump", to = "02:00:00:10"`, label, "0 10 11 12"},
		{`"timecode_reverse"`, label, "0 24 23 24"},
		{`"timecode_stuck"`, label, "0 0 0 1"},
		{`"timecode_absent"`, label, "0 - - 3"},
		{`"timecode_invalid"`, label, "0 ? ? 3"},
		{`"bad_checksum"`, func(f frame) string {
			damaged := false
			packets(&f.Frame, func(p *vanc.Received) { damaged = damaged || p.Damaged })
			return flag(damaged) + label(f)
		}, ".0 x1 x2 .3"},
		{`"black"`, white, "235 128 128 235"},
		{`"out_of_range"`, white, "235 254 254 235"},
		{`"freeze"`, func(f frame) string {
			defer func() { previous = f.picture }()
			return flag(bytes.Equal(previous, f.picture))
		}, ". x x ."},
		{`"silence"`, func(f frame) string { return flag(slices.Max(f.Sound) == 0) }, ". x x ."},
		{`"clipping"`, func(f frame) string { return flag(slices.Max(f.Sound) == fullScale) }, ". x x ."},
	} {
		var got []string
		for _, f := range play(t,
			"mode = '576i25'\npixels = 'uyvy'\nframes = 4\nfault = [{at = 1, frames = 2, kind = "+c.fault+"}]") {
			got = append(got, c.view(f))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %s, want %s", c.fault, got, c.want)
		}
	}
}

func TestPacing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := open(t,
			`fault = [{kind="quiet", at=100, frames=30}, {kind="burst", at=3001, frames=200}, {kind="die", at=3201}]`)
		var f capture.Frame
		start := time.Now()
		err := error(nil)
		for n := 0; err == nil; n++ {
			if n == 10 {
				time.Sleep(time.Second) // a stall, which it must catch up
			}
			if err = s.Next(&f); err == nil && f.Counter != uint64(n) {
				t.Fatalf("frame %d has counter %d", n, f.Counter)
			}
		}
		if took := time.Since(start); !errors.Is(err, ErrDied) || took != 100100*time.Millisecond {
			t.Errorf("%v after %s", err, took)
		}
	})
}

func TestEveryModeHasTimecodeAndCaptions(t *testing.T) {
	for _, mode := range capture.Modes() {
		text := fmt.Sprintf("live = false\nmode = '%s'\n", mode)
		if mode.Interlaced && mode.SD() { // their waveforms are for other tests
			text += "carriers = ['atc_ltc', 'cea608']"
		}
		s := open(t, text)
		collector := captions.NewCollector(mode.Rate)
		var f frame
		for n := range mode.Rate.Base() {
			if err := s.Next(&f.Frame); err != nil || label(f) != fmt.Sprint(n) {
				t.Fatalf("%s, frame %d: timecode %s, %v", mode, n, label(f), err)
			}
			element := vanc.NewElement(nil)
			packets(&f.Frame, func(p *vanc.Received) { element = vanc.Layout{}.AppendANC(element, p) })
			collector.Add(int64(n), element)
		}
		if got := collector.Current(); strings.TrimSpace(got) != "TEST SIGNAL" {
			t.Errorf("%s shows the caption %q", mode, got)
		}
	}
}

func TestFFmpegReadsTheWaveformsAndBars(t *testing.T) {
	var raw []byte
	for _, f := range play(t, "frames = 20\ntimecode = '10:20:30;00'") {
		i := slices.IndexFunc(f.Lines, func(l capture.Line) bool { return l.Number == 14 })
		raw = append(append(raw, f.Lines[i].V210...), f.picture[1920:]...) // in place of line 283
	}
	path := filepath.Join(t.TempDir(), "bars.v210")
	if err := os.WriteFile(path, raw, 0o600); err != nil {
		t.Fatal(err)
	}
	ffmpeg := func(args string) []byte {
		return testenv.Run(t, "ffmpeg", strings.Fields("-v error -f v210 -s 720x486 -i "+path+" "+args)...)
	}
	said := string(ffmpeg("-vf format=yuv422p,readvitc,readeia608,metadata=print:file=- -f null -"))
	for _, want := range []string{"tc_str=10:20:30;19", "0.cc=0x942F"} {
		if !strings.Contains(said, want) {
			t.Errorf("FFmpeg did not find %s", want)
		}
	}
	rgb := ffmpeg("-frames 1 -pix_fmt rgb24 -f rawvideo -")
	for i, want := range [][3]int{{255, 255, 255}, {191, 191, 0}, {0, 191, 191}, {0, 191, 0}, {191, 0, 191}, {191, 0, 0},
		{0, 0, 191}, {0, 0, 0}} {
		for c, got := range rgb[3*(400*720+90*i+45):][:3] {
			if math.Abs(float64(int(got)-want[c])) > 3 {
				t.Errorf("bar %d has %d for %d", i, got, want[c])
			}
		}
	}
}

func TestTeletextWaveform(t *testing.T) {
	want := captions.TeletextPage(0x888, "Hello")
	frames := play(t, "mode = '576i25'\nframes = 6\ncarriers = ['wst']\ncaption = [{at = 5, text = 'Hello'}]")
	for i, f := range frames[6-len(want):] {
		var luma vanc.Luma
		luma.FromV210(f.Lines[0].V210)
		if got, _ := luma.WST(); got != want[i] {
			t.Errorf("packet %d is %x", i, got)
		}
	}
}

func TestTonesAndLTC(t *testing.T) {
	for _, mode := range []string{"486i29.97", "576p50"} {
		frames := play(t,
			"frames = 8\nchannels = 3\nsample_rate = 96000\ncarriers = ['ltc']\nuser_bits = 0x1234\nmode = '"+mode+"'")
		var channels [3][]int32
		for _, f := range frames {
			for i, sample := range f.Sound {
				channels[i%3] = append(channels[i%3], sample)
			}
		}
		for c, hz := range []float64{440, 550} {
			for i, sample := range channels[c] {
				if want := 0.1 * math.Sin(2*math.Pi*hz*float64(i)/96000); math.Abs(float64(sample)/(1<<31)-want) > 1e-6 {
					t.Fatalf("%s, channel %d: sample %d is off its tone", mode, c, i)
				}
			}
		}
		format := frames[0].Format
		word, _ := timecode.NewLTCDecoder(96000, format.Rate.Base()).Find(channels[2], int(format.SamplesBefore(4))+800)
		if got, _ := word.Word.Marked(format.Rate.Base(), false).Timecode(format.Rate.Base()); got.Frame != 4 ||
			word.Word.UserBits() != 0x1234 {
			t.Errorf("%s: the LTC of frame 4 is %x", mode, word.Word)
		}
	}
}

func TestNoAllocations(t *testing.T) {
	for _, text := range []string{"carriers = ['atc_ltc', 'vitc', 'ltc', 'line21', 'cea608', 'cea708', 'op47']",
		"mode = '576i25'"} {
		s := open(t, "live = false\n"+text)
		f := new(capture.Frame)
		if n := testing.AllocsPerRun(1, func() {
			for range 120 {
				_ = s.Next(f) // it has no end
			}
		}); n > 0 {
			t.Errorf("%g allocations in 120 frames with %s", n, text)
		}
	}
}

func BenchmarkFrame(b *testing.B) {
	for _, mode := range []string{"486i29.97", "1080p59.94"} {
		b.Run(mode, func(b *testing.B) {
			s := open(b, "live = false\nmode = '"+mode+"'")
			f := new(capture.Frame)
			picture := make([]byte, s.format.PictureBytes())
			for b.Loop() {
				err := s.Next(f)
				if _, failure := io.ReadFull(s, picture); err != nil || failure != nil {
					b.Fatal(err, failure)
				}
			}
		})
	}
}
