package logging

import (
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
	// A run that has gone on for lastingAfter is announced, however much its kind has flapped.
	lastingAfter = time.Second
	// backlog is far more than the bursts of every kind together.
	backlog = 4096
)

// run identifies a run of frames, from its beginning to its end.
type run struct {
	kind         report.Kind
	file, source string
	audioChannel int
}

func (n *Notice) run() run { return run{n.Kind, n.File, n.Source, n.AudioChannel} }

// heldNotice is the beginning of a run that has not ended, or the sum of events that have.
type heldNotice struct {
	Notice
	since time.Time
}

// EventLimiter passes events on from a goroutine of its own, so that a slow reader of
// the log never holds up a recording. The report lists every event regardless.
type EventLimiter struct {
	queue chan Notice
	flush chan chan struct{}
	stop  chan struct{}
	done  chan struct{}

	mu     sync.Mutex
	passed map[report.Kind]int
	// held is in the order of the latest events, so that the last notice of a fault and its end is the true one.
	held      []heldNotice
	announced map[run]bool // the runs whose beginning has passed
}

// NewEventLimiter starts a limiter that calls pass.
func NewEventLimiter(pass func(Notice)) *EventLimiter {
	l := &EventLimiter{
		queue: make(chan Notice, backlog), flush: make(chan chan struct{}),
		stop: make(chan struct{}), done: make(chan struct{}),
		passed: map[report.Kind]int{}, announced: map[run]bool{},
	}
	go l.work(pass)
	return l
}

func (l *EventLimiter) work(pass func(Notice)) {
	defer close(l.done)
	periods := time.NewTicker(period)
	defer periods.Stop()
	checks := time.NewTicker(lastingAfter / 4)
	defer checks.Stop()
	passQueued := func() {
		for range len(l.queue) {
			pass(<-l.queue)
		}
	}
	passAll := func() {
		passQueued() // makes room
		l.endPeriod(true)
		passQueued()
	}
	for {
		select {
		case n := <-l.queue:
			pass(n)
		case <-periods.C:
			l.endPeriod(false)
		case <-checks.C:
			l.releaseLasting()
		case flushed := <-l.flush:
			passAll()
			close(flushed)
		case <-l.stop:
			passAll()
			return
		}
	}
}

// Add takes an event. It never blocks.
func (l *EventLimiter) Add(file string, e report.Event, ended bool) {
	n := Notice{Graded(e), file, ended, 1}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.passed[e.Kind]++
	endsRun := ended && e.Frames > 0
	if endsRun { // a run's end includes everything from its beginning
		l.held = slices.DeleteFunc(l.held, func(h heldNotice) bool { return !h.Ended && h.run() == n.run() })
	}
	awaited := endsRun && l.announced[n.run()]
	// Marks come from a person, so none is merged.
	mayPass := l.passed[e.Kind] <= burst || awaited || e.Kind == report.Mark
	if mayPass && l.enqueue(n) {
		return
	}
	l.hold(n)
}

func (l *EventLimiter) enqueue(n Notice) bool {
	select {
	case l.queue <- n:
	default:
		return false
	}
	if !n.Ended {
		l.announced[n.run()] = true
	} else if n.Frames > 0 {
		delete(l.announced, n.run())
	}
	return true
}

// hold merges only events of one severity, so that no loss hides in a warning.
func (l *EventLimiter) hold(n Notice) {
	i := slices.IndexFunc(l.held, func(h heldNotice) bool {
		return h.run() == n.run() && h.Ended == n.Ended && h.Severity == n.Severity
	})
	if i >= 0 {
		sum := l.held[i].Notice
		l.held = slices.Delete(l.held, i, i+1)
		if n.Ended {
			sum.Count++
			sum.Frames += n.Frames
			sum.Samples += n.Samples
			n = sum
		}
	}
	l.held = append(l.held, heldNotice{n, time.Now()})
}

// release queues the held notices that are due.
func (l *EventLimiter) release(due func(heldNotice) bool) {
	l.held = slices.DeleteFunc(l.held, func(h heldNotice) bool { return due(h) && l.enqueue(h.Notice) })
}

// releaseLasting announces each run that lasts, after the flapping that came before it.
func (l *EventLimiter) releaseLasting() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, lasting := range slices.Clone(l.held) {
		if !lasting.Ended && time.Since(lasting.since) >= lastingAfter {
			l.release(func(h heldNotice) bool { return h.run() == lasting.run() })
		}
	}
}

// endPeriod releases the sums, and the beginnings too if all is set. A kind that is still flapping gets no new burst.
func (l *EventLimiter) endPeriod(all bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.passed)
	for _, h := range l.held {
		if h.Count > 1 {
			l.passed[h.Kind] = burst
		}
	}
	l.release(func(h heldNotice) bool { return h.Ended || all })
}

// Flush returns when all that was added before it has been passed on.
func (l *EventLimiter) Flush() {
	flushed := make(chan struct{})
	select {
	case l.flush <- flushed:
		<-flushed
	case <-l.done:
	}
}

// Close passes on what is left. Later events are dropped.
func (l *EventLimiter) Close() {
	close(l.stop)
	<-l.done
}
