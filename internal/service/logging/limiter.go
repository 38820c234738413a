package logging

import (
	"maps"
	"slices"
	"sync"
	"time"

	"recorderd/report"
)

// Notice is an event on its way to people.
type Notice struct {
	report.Event
	File  string
	Ended bool
	// Count is more than 1 if it stands for several events, whose Frames it adds up.
	Count int
}

const (
	// burst notices of one kind pass in each period; the rest become one count at its end.
	burst  = 6
	period = 5 * time.Second
	// backlog is far more than the bursts of every kind together.
	backlog = 4096
)

// EventLimiter passes events on from a goroutine of its own, so that a slow reader of
// the log never holds up a recording. The report lists every event regardless.
type EventLimiter struct {
	queue chan Notice
	flush chan chan struct{}
	done  chan struct{}

	mu     sync.Mutex
	passed map[report.Kind]int
	held   map[report.Kind]*Notice
}

// NewEventLimiter starts a Damper that calls pass.
func NewEventLimiter(pass func(Notice)) *EventLimiter {
	d := &EventLimiter{
		queue: make(chan Notice, backlog), flush: make(chan chan struct{}), done: make(chan struct{}),
		passed: map[report.Kind]int{}, held: map[report.Kind]*Notice{},
	}
	go func() {
		defer close(d.done)
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for open := true; open; {
			var n Notice
			var flushed chan struct{}
			select {
			case n, open = <-d.queue:
				if open {
					pass(n)
					continue
				}
			case <-ticker.C:
			case flushed = <-d.flush:
				for len(d.queue) > 0 {
					pass(<-d.queue)
				}
			}
			for _, n := range d.release() {
				pass(n)
			}
			if flushed != nil {
				close(flushed)
			}
		}
	}()
	return d
}

// Add takes an event. It never blocks.
func (d *EventLimiter) Add(file string, e report.Event, ended bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := Notice{e, file, ended, 1}
	d.passed[e.Kind]++
	if d.passed[e.Kind] <= burst || e.Kind == report.Mark { // a person made each mark
		select {
		case d.queue <- n:
			return
		default:
		}
	}
	switch held := d.held[e.Kind]; {
	case held == nil || !held.Ended: // an end says all that its beginning did
		d.held[e.Kind] = &n
	case ended:
		held.Count++
		held.Frames += e.Frames
		held.Samples += e.Samples
	}
}

// release ends a period. A kind that is still flapping gets no new burst.
func (d *EventLimiter) release() (notices []Notice) {
	d.mu.Lock()
	defer d.mu.Unlock()
	clear(d.passed)
	for _, kind := range slices.Sorted(maps.Keys(d.held)) {
		if n := *d.held[kind]; n.Count > 1 {
			d.passed[kind] = burst
		}
		notices = append(notices, *d.held[kind])
	}
	clear(d.held)
	return notices
}

// Flush returns when all that was added before it has been passed on.
func (d *EventLimiter) Flush() {
	flushed := make(chan struct{})
	d.flush <- flushed
	<-flushed
}

// Close passes on what is left. Add must not be called after it.
func (d *EventLimiter) Close() {
	close(d.queue)
	<-d.done
}
