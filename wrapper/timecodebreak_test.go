package wrapper_test

import (
	"fmt"
	"testing"

	"recorderd/capture"
	"recorderd/internal/signal/baseband"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/realsignal"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
	"recorderd/wrapper"
)

// breaksOf records packets through the decoder, and returns the notes of each source's breaks.
func breaksOf(t *testing.T, mode string, frames [][]vanc.Packet) map[string][]string {
	d := mxftest.Describe(t, mode)
	d.Coding = mxftest.Tiny(t).Coding
	decoder := baseband.NewDecoder(d.Format)
	path := t.TempDir() + "/a.mxf"
	mxftest.Write(t, path, d, int64(len(frames)), func(n int64, f *wrapper.Frame) {
		frame := capture.Frame{Packets: frames[n], Timecode: timecode.Absent}
		f.Timecodes = decoder.Decode(&frame, nil, nil, nil).Timecodes
	})
	r, err := wrapper.Open(path)
	testenv.Check(t, err)
	defer r.Close()
	report, err := r.Report()
	testenv.Check(t, err)
	breaks := map[string][]string{}
	for _, e := range report.Events {
		if e.Kind == wrapper.TimecodeBreak {
			breaks[e.Source] = append(breaks[e.Source], e.Note)
		}
	}
	return breaks
}

func TestRealATCInTurnsHasNoBreak(t *testing.T) {
	frames := realsignal.Packets(t, "vanc-720p59.94-atc-cdp.txt.xz")
	for first := range 2 {
		testenv.Same(t, fmt.Sprint("from frame ", first), breaksOf(t, "720p59.94", frames[first:]), map[string][]string{})
	}
}

func TestABreakIsNamedForWhatTheTimecodeDoes(t *testing.T) {
	// Each motion gives the number of the word, which lasts a pair of frames above 30 fps.
	motions := map[string]struct {
		word func(n int) int
		want []string
	}{
		"runs":                  {func(n int) int { return n }, nil},
		"sticks":                {func(n int) int { return min(n, 5) + max(n-12, 0) }, []string{"sticks"}},
		"falls back and sticks": {func(n int) int { return min(n, 5) - min(n/6, 1)*900 }, []string{"sticks"}},
		"reverses":              {func(n int) int { return -n }, []string{"runs backwards"}},
		"reverses and sticks":   {func(n int) int { return -min(n, 8) }, []string{"runs backwards", "sticks"}},
	}
	// Each style gives the packet for a word, in the first frame of its pair or the second.
	styles := map[string]func(w timecode.Word, second int) vanc.ATC{
		"at 29.97": func(w timecode.Word, _ int) vanc.ATC { return vanc.ATC{Word: w} },
		"repeated": func(w timecode.Word, _ int) vanc.ATC { return vanc.ATC{Word: w} },
		"polarity": func(w timecode.Word, _ int) vanc.ATC { return vanc.ATC{Word: w.Marked(60, w[0]&2 == 0)} },
		"marked":   func(w timecode.Word, second int) vanc.ATC { return vanc.ATC{Word: w.Marked(60, second == 1)} },
		"in turns": func(w timecode.Word, second int) vanc.ATC { return vanc.ATC{Word: w, DBB1: byte(1 + second)} },
		"marked, in turns": func(w timecode.Word, second int) vanc.ATC {
			return vanc.ATC{Word: w.Marked(60, second == 1), DBB1: byte(1 + second)}
		},
	}
	for style, packet := range styles {
		mode := "720p59.94"
		perWord := 2
		if style == "at 29.97" {
			mode = "486i29.97"
			perWord = 1
		}
		t.Run(style, func(t *testing.T) {
			t.Parallel()
			for name, motion := range motions {
				want := map[string][]string{}
				var frames [][]vanc.Packet
				for n := range 20 * perWord {
					atc := packet(timecode.FromFrames(int64(1000+motion.word(n/perWord)), 30, false).Word(30), n%2)
					frames = append(frames, []vanc.Packet{atc.Packet(9, nil)})
					if motion.want != nil {
						want[timecode.Kind(atc.DBB1).String()] = motion.want
					}
				}
				for first := range perWord {
					testenv.Same(t, fmt.Sprint(name, ", from frame ", first), breaksOf(t, mode, frames[first:]), want)
				}
			}
		})
	}
}
