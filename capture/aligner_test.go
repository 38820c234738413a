package capture_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"recorderd/capture"
)

func format(t rapid.TB, name string) capture.Format {
	mode, err := capture.ParseMode(name)
	if err != nil {
		t.Fatal(err)
	}
	return capture.Format{Mode: mode, Pixels: capture.V210, Channels: 1, SampleRate: 48000}
}

// bench feeds an aligner a tape on which each sample holds its own position, from 1.
type bench struct {
	*capture.Aligner
	format capture.Format
	faults []capture.Faults
	sound  []int32
}

func newBench(f capture.Format) *bench {
	b := &bench{format: f}
	b.Aligner = capture.NewAligner(f, func(a *capture.Aligned) error {
		b.faults = append(b.faults, a.Faults)
		b.sound = append(b.sound, a.Sound...)
		return nil
	})
	return b
}

func (b *bench) push(counter, from, to int64) {
	f := &capture.Frame{Format: b.format, Counter: uint64(counter)}
	for n := from; n < to; n++ {
		f.Sound = append(f.Sound, int32(n+1))
	}
	_ = b.Push(f, 0, nil)
}

func (b *bench) pushWhole(counter, frame int64) {
	b.push(counter, b.format.SamplesBefore(frame), b.format.SamplesBefore(frame+1))
}

// misplaced counts the samples that are neither silence nor at their own position.
func (b *bench) misplaced() (n int) {
	for i, v := range b.sound {
		if v != 0 && int(v) != i+1 {
			n++
		}
	}
	return n
}

func TestSoundInBlocksLosesNothingUntilABlockIsLost(t *testing.T) {
	const block = 1024
	for _, mode := range []string{"486i29.97", "576i25", "720p59.94"} {
		for _, lead := range []int64{0, block - 1} {
			b := newBench(format(t, mode))
			edge := func(frame int64) int64 { return (b.format.SamplesBefore(frame) + lead) / block * block }
			for frame := range int64(200) {
				b.push(frame, edge(frame), edge(frame+1))
			}
			if slices.Max(b.faults) != 0 || b.misplaced() > 0 || slices.Contains(b.sound, 0) {
				t.Errorf("%s, lead %d: faults %v", mode, lead, b.faults)
			}
			for frame := int64(200); frame < 220; frame++ {
				b.push(frame, max(edge(frame), edge(200)+2*block), edge(frame+1))
			}
			if slices.Max(b.faults) != capture.AudioGap {
				t.Errorf("%s, lead %d: two lost blocks give faults %v", mode, lead, slices.Max(b.faults))
			}
		}
	}
}

func TestEveryModeOfAppendixJ(t *testing.T) {
	if modes := capture.Modes(); len(modes) != 30 {
		t.Errorf("%d modes", len(modes))
	}
	for _, m := range capture.Modes() {
		if got := format(t, m.String()); got.Mode != m || got.Check() != nil {
			t.Errorf("%s reads as %s", m, got)
		}
	}
	if _, err := capture.ParseMode("1080i50"); !errors.Is(err, capture.ErrFormat) ||
		!strings.Contains(err.Error(), "1080i25") {
		t.Errorf("a field rate gives %v", err)
	}
}

func TestRaggedSoundIsRecutSampleExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBench(format(t, rapid.SampledFrom([]string{"486i29.97", "720p59.94", "1080p23.98"}).Draw(t, "mode")))
		var from int64
		for n := range int64(40) {
			to := b.format.SamplesBefore(n+1) + rapid.Int64Range(-390, 390).Draw(t, "jitter")
			b.push(n, from, to)
			from = to
			if waiting := b.Len() - int64(len(b.faults)); waiting > 2 {
				t.Fatalf("%d frames wait", waiting)
			}
		}
		_ = b.Flush(nil)
		lost := slices.Contains(b.sound[:min(int(from), len(b.sound))], 0)
		if int64(len(b.sound)) != b.format.SamplesBefore(40) || b.misplaced() > 0 || lost || slices.Max(b.faults) != 0 {
			t.Fatalf("%d samples, %d misplaced, faults %v", len(b.sound), b.misplaced(), b.faults)
		}
	})
}

func TestADropDoesNotMoveSoundThatAlwaysRunsAhead(t *testing.T) {
	b := newBench(format(t, "486i29.97"))
	end := func(frame int64) int64 { return b.format.SamplesBefore(frame) + 300 }
	b.push(0, 0, end(1))
	for _, n := range []int64{1, 2, 3, 4, 5, 6, 10, 11, 12} {
		b.push(n, end(n), end(n+1))
	}
	if _ = b.Flush(nil); b.misplaced() > 0 || len(b.faults) != 13 {
		t.Errorf("%d samples misplaced in %d frames", b.misplaced(), len(b.faults))
	}
}

func TestSoundMayComeTwoFramesLate(t *testing.T) {
	b := newBench(format(t, "576i25"))
	b.push(0, 0, 0)
	b.push(1, 0, 0)
	b.push(2, 0, 3*1920)
	if _ = b.Flush(nil); slices.Max(b.faults) != 0 || b.misplaced() > 0 || slices.Contains(b.sound, 0) {
		t.Errorf("faults %v", b.faults)
	}
}

func TestDriftIsCorrectedOnlyAboveHalfAFrame(t *testing.T) {
	for perFrame, want := range map[int64]capture.Faults{1910: capture.AudioGap, 1930: capture.AudioSurplus} {
		b := newBench(format(t, "576i25"))
		for n := range int64(150) {
			b.push(n, n*perFrame, (n+1)*perFrame)
		}
		_ = b.Flush(nil)
		first := slices.Index(b.faults, want)
		if first < 95 || first > 96 || slices.Max(b.faults[97:]) != 0 || len(b.sound) != 150*1920 {
			t.Errorf("%d samples a frame: %v", perFrame, b.faults)
		}
	}
}

func TestACounterThatMakesNoSenseIsReportedAndNotFilled(t *testing.T) {
	b := newBench(format(t, "576i25"))
	for frame, counter := range []int64{100, 50, 51, 51, 51 + 1502} {
		b.pushWhole(counter, int64(frame))
	}
	_ = b.Flush(nil)
	if jump := capture.CounterJump; !slices.Equal(b.faults, []capture.Faults{0, jump, 0, jump, jump}) ||
		b.misplaced() > 0 {
		t.Errorf("faults %v", b.faults)
	}
}

func TestAJumpIncludesWhatWasFilledMeanwhile(t *testing.T) {
	for counter, want := range map[int64]int{1: 6, 4: 6, 8: 9, -7: 6} {
		b := newBench(format(t, "576i25"))
		b.pushWhole(0, 0)
		for range 4 {
			_ = b.Fill(capture.NoSignal)
		}
		b.pushWhole(counter, int64(want-1))
		_ = b.Flush(nil)
		if len(b.faults) != want || slices.Min(b.faults[1:want-1]) != capture.NoSignal ||
			slices.Max(b.faults) != capture.NoSignal ||
			b.misplaced() > 0 {
			t.Errorf("counter %d: %v", counter, b.faults)
		}
	}
}

func ExampleFormat_Samples() {
	mode, _ := capture.ParseMode("486i29.97")
	f := capture.Format{Mode: mode, Pixels: capture.V210, Channels: 2, SampleRate: 48000}
	fmt.Println(f.Samples(0), f.Samples(1), f.Samples(2), f.Samples(3), f.Samples(4))
	// Output: 1602 1601 1602 1601 1602
}

func (b *bench) pushDropped(guess, from, to int64) {
	f := &capture.Frame{Format: b.format, Counter: uint64(guess), Dropped: true}
	for n := from; n < to; n++ {
		f.Sound = append(f.Sound, int32(n+1))
	}
	_ = b.Push(f, 0, nil)
}

// withFault lists the frames that have a fault.
func (b *bench) withFault(fault capture.Faults) (frames []int) {
	for i, f := range b.faults {
		if f&fault != 0 {
			frames = append(frames, i)
		}
	}
	return frames
}

func TestAudioWithoutPicturesIsKeptWhateverItsCounterAndSize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBench(format(t, rapid.SampledFrom([]string{"486i29.97", "576i25", "720p59.94"}).Draw(t, "mode")))
		next := rapid.Int64Range(6, 40).Draw(t, "next picture")
		for n := range int64(6) {
			b.pushWhole(n, n)
		}
		// The audio may stop short of the next picture, or include all of that picture's own.
		from := b.format.SamplesBefore(6)
		end := b.format.SamplesBefore(next) + rapid.Int64Range(-3000, int64(b.format.Samples(next))).Draw(t, "end")
		for from < end {
			to := min(from+rapid.Int64Range(300, 5000).Draw(t, "size"), end)
			b.pushDropped(rapid.Int64Range(-5, 5000).Draw(t, "guess"), from, to)
			from = to
		}
		b.push(next, from, b.format.SamplesBefore(next+1))
		b.pushWhole(next+1, next+1)
		_ = b.Flush(nil)
		want := slices.Concat(make([]capture.Faults, 6), slices.Repeat([]capture.Faults{capture.Dropped}, int(next-6)))
		if !slices.Equal(b.faults, append(want, 0, 0)) || b.misplaced() > 0 || slices.Contains(b.sound, 0) {
			t.Fatalf("%d samples misplaced, faults %v", b.misplaced(), b.faults)
		}
	})
}

func TestAfterAPartialDropOnlyTheLastShareGoesWithThePicture(t *testing.T) {
	// Pictures 7 to 16 are dropped, and the audio of 7 to 10 comes with picture 17.
	for _, filled := range []int{0, 4} {
		b := newBench(format(t, "486i29.97"))
		for n := range int64(7) {
			b.pushWhole(n, n)
		}
		for range filled {
			_ = b.Fill(capture.Dropped)
		}
		f := &capture.Frame{Format: b.format, Counter: 17}
		for _, frame := range []int64{7, 8, 9, 10, 17} {
			for n := b.format.SamplesBefore(frame); n < b.format.SamplesBefore(frame+1); n++ {
				f.Sound = append(f.Sound, int32(n+1))
			}
		}
		_ = b.Push(f, 0, nil)
		b.pushWhole(18, 18)
		_ = b.Flush(nil)
		want := []int{11, 12, 13, 14, 15, 16}
		if filled > 0 { // two of the filled frames were delivered before their audio came
			want = append([]int{7, 8}, want...)
		}
		if got := b.withFault(capture.AudioGap); !slices.Equal(got, want) || b.misplaced() > 0 || len(b.faults) != 19 {
			t.Errorf("%d filled: gaps in %v, %d samples misplaced", filled, got, b.misplaced())
		}
	}
}
