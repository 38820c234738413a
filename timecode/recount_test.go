package timecode_test

import (
	"testing"

	"recorderd/timecode"
)

func TestRecountChangesOnlyWhatWasNeverProved(t *testing.T) {
	type piece struct {
		from   string
		frames int64
	}
	for name, c := range map[string]struct {
		before          []piece
		next, wantFirst string
		recounts        bool
	}{
		"wrongly drop":          {[]piece{{"01:00:59;00", 30}}, "01:01:00:00", "01:00:59:00", true},
		"wrongly non-drop":      {[]piece{{"01:00:59:00", 30}}, "01:01:00;02", "01:00:59;00", true},
		"back across a jump":    {[]piece{{"05:00:10;00", 9}, {"01:00:59;00", 30}}, "01:01:00:00", "05:00:10:00", true},
		"not past a proof":      {[]piece{{"05:00:59;25", 9}, {"01:00:59;00", 30}}, "01:01:00:00", "05:00:59;25", true},
		"a proved flag changes": {[]piece{{"01:00:59;00", 1828}}, "01:01:59:28", "01:00:59;00", false},
		"a change in a minute":  {[]piece{{"01:00:10;00", 30}}, "01:00:11:00", "01:00:10;00", false},
		"a change at a tenth":   {[]piece{{"01:09:59;00", 30}}, "01:10:00:00", "01:09:59;00", false},
		"a change with a jump":  {[]piece{{"01:00:59;00", 30}}, "01:01:00:05", "01:00:59;00", false},
	} {
		parse := func(text string) timecode.Timecode {
			parsed, err := timecode.Parse(text)
			if err != nil {
				t.Fatal(err)
			}
			return parsed
		}
		track := timecode.NewTrack(30)
		for _, p := range c.before {
			from := parse(p.from)
			for n := range p.frames {
				track.Add(timecode.FromFrames(from.Frames(30)+n, 30, from.Drop).Word(30))
			}
		}
		next := parse(c.next).Word(30)
		recounted := track.Recount(next)
		why := track.Add(next)
		first, _ := track.At(0)
		if recounted != c.recounts || (why == timecode.Continuous) != c.recounts || first.String() != c.wantFirst {
			t.Errorf("%s: recounted %t, the next frame is %q, the first is %s", name, recounted, why, first)
		}
	}
}
