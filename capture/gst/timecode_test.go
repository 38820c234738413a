package gst

import (
	"fmt"
	"testing"

	"recorderd/capture"
	"recorderd/timecode"
)

// cardMeta is what the plugins attach for a label: pair numbers, drop-frame, or nothing.
func cardMeta(label timecode.Timecode, base int) (timecode.Timecode, bool) {
	if base > 30 {
		label.Frame /= 2
	}
	label.Drop = true
	return label, label.Valid(base)
}

// Whatever the labeller guessed, a track that recounts must end up with the tape's labels and no break.
func TestAWrongDropFrameGuessIsNoBreak(t *testing.T) {
	gaps := map[string][2]int64{"none": {}, "up to the minute": {-6, 0}, "across the minute": {-4, 10}}
	for _, name := range []string{"486i29.97", "720p59.94"} {
		for gapName, gap := range gaps {
			for variant := range 8 {
				tape := variant&1 != 0
				guess := variant&2 != 0
				noSignal := variant&4 != 0
				t.Run(fmt.Sprint(name, " gap ", gapName, " variant ", variant), func(t *testing.T) {
					mode, _ := capture.ParseMode(name)
					base := mode.Rate.Base()
					l := newTimecodeFixer(true, "auto")
					l.drop = guess
					track := timecode.NewTrack(base)
					label := func(n int64) timecode.Timecode { return timecode.FromFrames(int64(60*base)+n, base, tape) }
					inGap := func(n int64) bool { return n >= gap[0] && n < gap[1] }
					for n := int64(-20); n < 20; n++ {
						word := timecode.Absent
						if !inGap(n) || noSignal {
							meta, present := cardMeta(label(n), base)
							f := &capture.Frame{Format: capture.Format{Mode: mode}, Counter: uint64(n + 20)}
							f.NoSignal = inGap(n)
							word = l.word(meta, present, f)
						}
						track.Recount(word)
						if why := track.Add(word); why != timecode.Continuous && !inGap(n) {
							t.Errorf("at frame %d the timecode %s", n, why)
						}
					}
					for n := int64(-20); n < 20; n++ {
						if got, _ := track.At(n + 20); got != label(n) && !inGap(n) {
							t.Errorf("frame %d is %s, not %s", n, got, label(n))
						}
					}
				})
			}
		}
	}
}
