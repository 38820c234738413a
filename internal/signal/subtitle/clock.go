package subtitle

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"

	"recorderd/timecode"
)

// forever is the end of what has none. No time in a document may reach it.
const forever = 10_000 * time.Hour

var (
	clockTime  = regexp.MustCompile(`^(\d{1,4}):(\d\d):(\d\d(?:\.\d+)?)(?:[:;](\d{1,3})(?:\.\d+)?)?$`)
	offsetTime = regexp.MustCompile(`^(\d+(?:\.\d+)?)(h|m|s|ms|f|t)$`)
)

// clock reads the times of a TTML document (TTML 1 §10.3.1).
type clock struct {
	base        int
	frame, tick float64 // in seconds
	// labels is set if times are timecodes. Those count from start, unless they lie before it.
	labels, drop bool
	start        timecode.Timecode
}

func newClock(root attributes, start timecode.Timecode) (clock, error) {
	c := clock{labels: root["timeBase"] == "smpte", start: start}
	var num, den, ticks float64
	parameters := fmt.Sprint(cmp.Or(root["frameRate"], "30"), " ", cmp.Or(root["frameRateMultiplier"], "1 1"), " ",
		cmp.Or(root["tickRate"], "1"))
	_, err := fmt.Sscan(parameters, &c.base, &num, &den, &ticks)
	if err != nil || c.base < 1 || c.base > 1000 || !(num >= 1 && den >= 1 && ticks >= 1) {
		return c, fmt.Errorf("the frame rate, its multiplier and the tick rate cannot be %.60q", parameters)
	}
	c.drop = root["dropMode"] == "dropNTSC"
	c.frame = den / num / float64(c.base)
	c.tick = 1 / ticks
	if root["tickRate"] == "" && root["frameRate"] != "" {
		c.tick = c.frame
	}
	return c, nil
}

// parse reads a time. With label, a timecode is a place on the tape and not a length.
func (c *clock) parse(text string, label bool) (time.Duration, error) {
	number := func(digits string) float64 {
		n, _ := strconv.ParseFloat(digits, 64) // the patterns admit only numbers, and "" is 0
		return n
	}
	var seconds float64
	offset := offsetTime.FindStringSubmatch(text)
	m := clockTime.FindStringSubmatch(text)
	switch {
	case offset != nil:
		units := map[string]float64{"h": 3600, "m": 60, "s": 1, "ms": 0.001, "f": c.frame, "t": c.tick}
		seconds = number(offset[1]) * units[offset[2]]
	case m == nil:
		return 0, fmt.Errorf("%.40q is not a time", text)
	case c.labels:
		frames := timecode.Timecode{
			Hour: int(number(m[1])), Minute: int(number(m[2])), Second: int(number(m[3])), Frame: int(number(m[4])),
			Drop: c.drop,
		}.Frames(c.base)
		if first := c.start.Frames(c.base); label && frames >= first {
			frames -= first
		}
		seconds = float64(frames) * c.frame
	default:
		seconds = number(m[1])*3600 + number(m[2])*60 + number(m[3]) + number(m[4])*c.frame
	}
	if !(seconds < forever.Seconds()) {
		return 0, fmt.Errorf("the time %.40q is beyond the limit of %.0f hours", text, forever.Hours())
	}
	return time.Duration(math.Round(seconds*1e6)) * time.Microsecond, nil
}

// place gives an element its times, within those of its parent.
func (c *clock) place(e, parent *element, a attributes) error {
	origin := parent.begin
	if parent.sequence {
		origin = parent.next
	}
	e.begin = origin
	if c.labels {
		origin = 0
	}
	for _, name := range [...]string{"begin", "end", "dur"} {
		if a[name] == "" {
			continue
		}
		t, err := c.parse(a[name], name != "dur")
		if err != nil {
			return err
		}
		switch name {
		case "begin":
			e.begin = min(origin+t, forever)
		case "end":
			e.end = min(e.end, origin+t)
		default:
			e.end = min(e.end, e.begin+t)
		}
	}
	e.next = e.begin
	return nil
}
