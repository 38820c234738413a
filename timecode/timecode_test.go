package timecode_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"recorderd/timecode"
)

func mustParse(t testing.TB, text string) timecode.Timecode {
	t.Helper()
	tc, err := timecode.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return tc
}

func TestDropFrameCountsOfST12(t *testing.T) {
	for _, c := range []struct {
		text   string
		base   int
		frames int64
	}{
		{"00:00:59;29", 30, 1799}, {"00:01:00;02", 30, 1800}, {"00:10:00;00", 30, 17982}, {"01:00:00;00", 30, 107892},
		{"00:01:00;04", 60, 3600}, {"01:00:00:00", 30, 108000}, {"23:59:59:24", 25, 2159999},
	} {
		tc := mustParse(t, c.text)
		if got, back := tc.Frames(c.base), timecode.FromFrames(c.frames, c.base, tc.Drop); got != c.frames ||
			back.String() != c.text {
			t.Errorf("%s at %d is frame %d, and frame %d is %s", c.text, c.base, got, c.frames, back)
		}
	}
}

func TestCountsAndWordsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		base := rapid.SampledFrom([]int{24, 25, 30, 50, 60}).Draw(t, "base")
		drop := base%30 == 0 && rapid.Bool().Draw(t, "drop")
		n := rapid.Int64Range(0, int64(base)*86000).Draw(t, "n")
		tc := timecode.FromFrames(n, base, drop)
		if back, ok := tc.Word(base).Timecode(base); !ok || back != tc || tc.Frames(base) != n {
			t.Fatalf("frame %d is %s, which comes back as %s (%t)", n, tc, back, ok)
		}
	})
}

func TestWordIsAsAS07PrintsIt(t *testing.T) {
	if got := mustParse(t, "09:58:10:12").Word(25); got != (timecode.Word{0x12, 0x10, 0x58, 0x09}) {
		t.Errorf("got % x", got)
	}
	for _, w := range []timecode.Word{timecode.Absent, {0x0a}, {0x25}, {0, 0x60}, {0, 0, 0, 0x24}} {
		if tc, ok := w.Timecode(25); ok {
			t.Errorf("% x reads as %s", w, tc)
		}
	}
	if mustParse(t, "00:01:00;01").Valid(30) {
		t.Error("a dropped label is valid")
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"01:02:03:04", "1:02:03;04", "24:00:00:00", "1:2:3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		tc, err := timecode.Parse(text)
		if err != nil && !errors.Is(err, timecode.ErrSyntax) || err == nil && mustParse(t, tc.String()) != tc {
			t.Fatalf("%q gives %s, %v", text, tc, err)
		}
	})
}

func TestTrackNamesEachBreak(t *testing.T) {
	track := timecode.NewTrack(25)
	for i, c := range []struct {
		text string
		want timecode.Break
	}{
		{"", timecode.Continuous}, {"10:00:00:00", timecode.Continuous}, {"10:00:00:01", timecode.Continuous},
		{"10:00:00:01", timecode.Stuck}, {"10:00:00:00", timecode.Backwards}, {"23:59:59:24", timecode.Jump},
		{"00:00:00:00", timecode.Midnight}, {"", timecode.Vanished}, {"00:00:00:02", timecode.Continuous},
		{"00:00:00:27", timecode.Invalid},
	} {
		w := timecode.Absent
		if c.text != "" {
			w = mustParse(t, c.text).Word(25)
		}
		if got := track.Add(w); got != c.want {
			t.Errorf("frame %d: %s, want %s", i, got, c.want)
		}
	}
	if tc, ok := track.At(7); ok {
		t.Errorf("an absent timecode reads as %s", tc)
	}
}

func TestTrackAbove30FramesASecond(t *testing.T) {
	for name, word := range map[string]func(n int64) timecode.Word{
		"no field mark": func(n int64) timecode.Word { return timecode.FromFrames(n&^1, 60, false).Word(60) },
		"every other frame": func(n int64) timecode.Word {
			return []timecode.Word{timecode.FromFrames(n, 60, false).Word(60), timecode.Absent}[n%2]
		},
	} {
		track := timecode.NewTrack(60)
		track.Alternate = true
		for n := range int64(201) {
			if why := track.Add(word(n)); why != timecode.Continuous {
				t.Fatalf("%s: at frame %d it %s", name, n, why)
			}
		}
		if runs, _ := track.Runs(10); !slices.Equal(runs, []timecode.Run{{Frames: 201}}) {
			t.Errorf("%s: %v", name, runs)
		}
	}
}

func TestRunsKeepTheLongestWithinTheLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		track := timecode.NewTrack(25)
		frames := int64(0)
		for i, length := range rapid.SliceOfN(rapid.Int64Range(-3, 9), 1, 60).Draw(t, "runs and gaps") {
			for n := range max(length, -length) {
				track.Add(map[bool]timecode.Word{true: timecode.Absent,
					false: timecode.FromFrames(int64(1000*i)+n, 25, false).Word(25)}[length < 0])
				frames++
			}
		}
		limit := rapid.IntRange(1, 40).Draw(t, "limit")
		every, _ := track.Runs(1000)
		runs, all := track.Runs(limit)
		components := len(runs)
		end := int64(0)
		shortest := int64(99)
		for _, r := range append(slices.Clone(runs), timecode.Run{Frame: frames, Frames: 99}) {
			if r.Frame > end {
				components++
			}
			end = r.Frame + r.Frames
			shortest = min(shortest, r.Frames)
		}
		longerLeftOut := slices.ContainsFunc(every,
			func(r timecode.Run) bool { return r.Frames > shortest && !slices.Contains(runs, r) })
		if components > limit || all != (len(runs) == len(every)) || longerLeftOut {
			t.Fatalf("%d components (all: %t): %v of %v", components, all, runs, every)
		}
	})
}

func ExampleFromFrames() {
	fmt.Println(timecode.FromFrames(1799, 30, true), timecode.FromFrames(1800, 30, true))
	// Output: 00:00:59;29 00:01:00;02
}

func TestAChangeOfDirectionInsideAPairIsNotStuck(t *testing.T) {
	track := timecode.NewTrack(60)
	for i, n := range []int64{16, 17, 18, 19, 18, 17, 16, 15, 14, 15, 16} {
		if why := track.Add(timecode.FromFrames(n, 60, false).Word(60)); why == timecode.Stuck {
			t.Errorf("at frame %d it %s", i, why)
		}
	}
}
