// Package units reads the quantities that people type: durations, positions on
// a timeline and lists of channels.
package units

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/timecode"
)

// MaxDuration is longer than any tape, and keeps frame numbers within 32 bits.
const MaxDuration = 1000 * time.Hour

var (
	clock     = regexp.MustCompile(`^(\d{1,4}):([0-5]\d):([0-5]\d(?:\.\d+)?)$`)
	twoFields = regexp.MustCompile(`^\d+:\d\d$`)
	bare      = regexp.MustCompile(`^\d+([.,]\d+)?$`)
	unitWords = strings.NewReplacer(
		" ", "",
		"hours", "h", "hour", "h", "hrs", "h", "hr", "h",
		"minutes", "m", "minute", "m", "mins", "m", "min", "m",
		"seconds", "s", "second", "s", "secs", "s", "sec", "s",
	)
)

// ParseDuration reads 1h30m, 90 min or 1:30:00.
func ParseDuration(text string) (time.Duration, error) {
	text = strings.TrimSpace(text)
	switch {
	case bare.MatchString(text):
		return 0, fmt.Errorf("the duration %s has no unit: write %[1]ss for seconds or %[1]sm for minutes", text)
	case twoFields.MatchString(text):
		return 0, fmt.Errorf("the duration %s could be hours or minutes: write H:MM:SS", text)
	}
	d, err := time.ParseDuration(unitWords.Replace(strings.ToLower(clock.ReplaceAllString(text, "${1}h${2}m${3}s"))))
	if err != nil || d < 0 || d > MaxDuration {
		return 0, fmt.Errorf("%q is not a duration of up to 1000h: write 90m, 1h30m or 1:30:00", text)
	}
	return d, nil
}

// Position is a place in a recording: a frame number, a master timecode or a time from the start.
type Position struct {
	frame    int64
	time     time.Duration
	timecode *timecode.Timecode
}

// ParsePosition reads 1200, 01:00:40:00 or 40s.
func ParsePosition(text string) (Position, error) {
	text = strings.TrimSpace(text)
	if n, err := strconv.ParseUint(text, 10, 32); err == nil {
		return Position{frame: int64(n)}, nil
	}
	if t, err := timecode.Parse(text); err == nil {
		return Position{timecode: &t}, nil
	}
	if d, err := ParseDuration(text); err == nil {
		return Position{time: d}, nil
	}
	return Position{}, fmt.Errorf(
		"%q is not a position: write a frame number, a timecode such as 01:00:40:00, or a time such as 40s",
		text,
	)
}

// Frame resolves p in a file whose master timecode begins at start.
func (p Position) Frame(rate capture.Rate, start timecode.Timecode) (int64, error) {
	if p.timecode == nil {
		return p.frame + rate.Frames(p.time), nil
	}
	t := *p.timecode
	base := rate.Base()
	t.Drop = start.Drop
	if !t.Valid(base) {
		return 0, fmt.Errorf("the timecode %s does not exist at %s frames a second", t, rate)
	}
	// The recording may cross midnight.
	return timecode.FromFrames(t.Frames(base)-start.Frames(base), base, t.Drop).Frames(base), nil
}

// ParseChannels reads 1-4 or 1,2,7-8 as channels counted from 0. "all" or no
// text gives nil, and "none" or 0 gives an empty list.
func ParseChannels(text string) ([]int, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "", "all":
		return nil, nil
	case "none", "0":
		return []int{}, nil
	}
	var channels []int
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, _ := strconv.Atoi(strings.TrimSpace(from)) // 0 fails below
		last, _ := strconv.Atoi(strings.TrimSpace(to))
		if first < 1 || last < first || last > capture.MaxChannels {
			return nil, fmt.Errorf("%q is not a list of audio channels from 1 to %d: write 1-4, 1,2,7-8, all or none",
				text, capture.MaxChannels)
		}
		for c := first - 1; c < last; c++ {
			if slices.Contains(channels, c) {
				return nil, fmt.Errorf("audio channel %d is listed twice in %q", c+1, text)
			}
			channels = append(channels, c)
		}
	}
	return channels, nil
}
