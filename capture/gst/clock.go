package gst

import (
	"math"
	"time"

	"recorderd/capture"
)

// rounding is the most that a container's time base moves a timestamp.
const rounding = 4 * time.Millisecond

// tick is a picture's place in time, free of jitter.
type tick struct {
	counter    uint64
	start, end time.Duration
	// discontinuous is set if this picture does not follow on from the one before.
	discontinuous bool
	// restarted is set if time has gone back.
	restarted bool
}

// clock counts frames from timestamps. It keeps a grid of frame times and lets
// that drift slowly after them, so one late picture does not look like a drop.
type clock struct {
	started bool
	rate    capture.Rate
	origin  time.Duration // of the grid
	index   int64         // of the latest picture on the grid
	counter int64
	// idle is set if a card's latest picture had no signal, so that nothing is lost if its time starts again.
	idle bool
	// exact is set for a card's stream time, which has no jitter.
	exact bool
}

func (c *clock) place(t time.Duration, hasTime bool, rate capture.Rate) tick {
	var k tick
	if !c.started {
		c.started = true
		c.rate = rate
		c.origin = t
		k.discontinuous = true
	} else {
		due := c.origin + c.rate.Duration(c.index+1)
		if !hasTime {
			t = due
		}
		frames := float64(t-due) / float64(c.rate.Duration(1))
		// A picture is more often late than early, so lateness gets more room.
		step := 1 + max(int64(math.Floor(frames+0.3)), 0)
		k.restarted = frames < -1.5 || c.exact && frames < -0.5
		if k.restarted {
			step = 1 + int64(math.Round(frames))
		}
		if k.restarted && (rate != c.rate || c.idle) {
			step = 1
		}
		k.discontinuous = k.restarted || t-due > time.Minute
		c.counter = max(c.counter+step, 0)
		c.index += step
		if k.discontinuous || rate != c.rate {
			c.rate = rate
			c.origin = t
			c.index = 0
		}
		offset := t - c.origin - rate.Duration(c.index)
		if offset.Abs() > rounding {
			c.origin += offset / 16
		}
	}
	k.counter = uint64(c.counter)
	k.start = c.origin + rate.Duration(c.index)
	k.end = c.origin + rate.Duration(c.index+1)
	return k
}
