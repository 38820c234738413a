package logging

import (
	"maps"
	"slices"
	"sync"
	"time"

	"recorderd/report"
)

// Notice is an event to log and publish.
type Notice struct {
	report.Event
	File  string
	Ended bool
	// Count is how many events the notice stands for. Frames is then their sum.
	Count int
}

const (
	// In each period, burst notices of one kind pass. The rest are merged into one notice at the period's end.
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

// NewEventLimiter starts a limiter that calls pass.
func NewEventLimiter(pass func(Notice)) *EventLimiter {
	l := &EventLimiter{
		queue: make(chan Notice, backlog), flush: make(chan chan struct{}), done: make(chan struct{}),
		passed: map[report.Kind]int{}, held: map[report.Kind]*Notice{},
	}
	go l.run(pass)
	return l
}

func (l *EventLimiter) run(pass func(Notice)) {
	defer close(l.done)
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	passHeld := func() {
		for _, n := range l.release() {
			pass(n)
		}
	}
	for {
		select {
		case n, open := <-l.queue:
			if !open {
				passHeld()
				return
			}
			pass(n)
		case <-ticker.C:
			passHeld()
		case flushed := <-l.flush:
			for len(l.queue) > 0 {
				pass(<-l.queue)
			}
			passHeld()
			close(flushed)
		}
	}
}

// Add takes an event. It never blocks.
func (l *EventLimiter) Add(file string, e report.Event, ended bool) {
	e = e.Graded()
	l.mu.Lock()
	defer l.mu.Unlock()
	n := Notice{e, file, ended, 1}
	l.passed[e.Kind]++
	if l.passed[e.Kind] <= burst || e.Kind == report.Mark { // marks come from a person, so none is merged
		select {
		case l.queue <- n:
			return
		default:
		}
	}
	switch held := l.held[e.Kind]; {
	case held == nil || !held.Ended: // an event's end includes everything from its beginning
		l.held[e.Kind] = &n
	case ended:
		held.Count++
		held.Frames += e.Frames
		held.Samples += e.Samples
	}
}

// release ends a period. A kind that is still flapping gets no new burst.
func (l *EventLimiter) release() (notices []Notice) {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.passed)
	for _, kind := range slices.Sorted(maps.Keys(l.held)) {
		if n := *l.held[kind]; n.Count > 1 {
			l.passed[kind] = burst
		}
		notices = append(notices, *l.held[kind])
	}
	clear(l.held)
	return notices
}

// Flush returns when all that was added before it has been passed on.
func (l *EventLimiter) Flush() {
	flushed := make(chan struct{})
	l.flush <- flushed
	<-flushed
}

// Close passes on what is left. Add must not be called after it.
func (l *EventLimiter) Close() {
	close(l.queue)
	<-l.done
}
