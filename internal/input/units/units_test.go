package units

import (
	"slices"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/timecode"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"1:02:03": 3723 * time.Second, "30m": 30 * time.Minute, " 1 H 30 min": 90 * time.Minute,
		"0:00:01.5": 1500 * time.Millisecond,
	} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%q: %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "90", "1,5", "1:30", "-1s", "1001h", "0:61:00"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q: %s", text, got)
		}
	}
}

func TestPositionsCountFromTheStartAndAcrossMidnight(t *testing.T) {
	for text, want := range map[string]int64{"7": 7, "2s": 50, "23:59:59:01": 1, "00:00:01:00": 50} {
		p, err := ParsePosition(text)
		if got, _ := p.Frame(capture.Rate{Num: 25, Den: 1},
			timecode.Timecode{Hour: 23, Minute: 59, Second: 59}); got != want ||
			err != nil {
			t.Errorf("%q: %d, %v", text, got, err)
		}
	}
}

func TestChannelLists(t *testing.T) {
	if got, _ := ParseChannels("7-8, 1"); !slices.Equal(got, []int{6, 7, 0}) {
		t.Error(got)
	}
	for _, text := range []string{"1,1", "17", "4-2", "1,", "left"} {
		if got, err := ParseChannels(text); err == nil {
			t.Errorf("%q: %v", text, got)
		}
	}
}

func FuzzUnits(f *testing.F) {
	for _, text := range []string{"1:02:03", "90 min", "1-4,7", "01:00:00;02"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil {
			if again, _ := ParseDuration(d.String()); again != d {
				t.Errorf("%s reads as %s", d, again)
			}
		}
		if channels, _ := ParseChannels(text); len(channels) > 0 &&
			(slices.Min(channels) < 0 || slices.Max(channels) >= capture.MaxChannels) {
			t.Error(channels)
		}
		p, _ := ParsePosition(text)
		if frame, _ := p.Frame(capture.Rate{Num: 30000, Den: 1001}, timecode.Timecode{Hour: 1, Drop: true}); frame < 0 {
			t.Error(frame)
		}
	})
}
