// Package deck drives a videotape deck over Sony's 9-pin protocol, and follows
// its status and timecode. Nothing in it can make a deck record.
package deck

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"recorderd/timecode"
)

const (
	pollPause   = 10 * time.Millisecond // also the pause that a deck needs after a NAK
	lostAfter   = time.Second
	reopenAfter = 5 * time.Second
	attempts    = 3
)

var (
	errNoAnswerYet = errors.New("the deck has not answered yet")
	errLocal       = errors.New("the deck is switched to local; switch it to remote")
)

// Deck is one deck. Run owns its port; any goroutine may use the rest.
type Deck struct {
	path     string
	timeout  time.Duration
	onChange func(Status)
	requests chan request

	mu      sync.Mutex
	status  Status
	polled  chan struct{} // closed at the next status
	reading reading
	tracker timecodeTracker
}

type request struct {
	command Command
	done    chan error
}

// New returns a deck that does nothing until Run.
// onChange is called when the deck is found or lost, and when its Fault or LockLost changes.
func New(path string, timeout time.Duration, onChange func(Status)) *Deck {
	return &Deck{
		path:     path,
		timeout:  timeout,
		onChange: onChange,
		requests: make(chan request),
		status:   Status{Err: errNoAnswerYet},
		polled:   make(chan struct{}),
	}
}

// Status never waits for the deck.
func (d *Deck) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.status
}

// Do sends a command, and returns once the deck has accepted it and reported a new status.
func (d *Deck) Do(ctx context.Context, c Command) error {
	switch s := d.Status(); {
	case c == askStatus:
		return nil
	case s.Err != nil:
		return s.Err
	case s.Local:
		return errLocal
	}
	o := request{c, make(chan error, 1)}
	select {
	case d.requests <- o:
		return <-o.done
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Run polls the deck until ctx ends, and opens its port again whenever that may help.
func (d *Deck) Run(ctx context.Context) {
	for ctx.Err() == nil {
		p, err := openPort(d.path, d.timeout)
		if err == nil {
			d.poll(ctx, p)
			p.Close()
			continue
		}
		d.setLost(err)
		select {
		case o := <-d.requests:
			o.done <- err
		case <-time.After(lostAfter):
		case <-ctx.Done():
		}
	}
}

func (d *Deck) poll(ctx context.Context, p *port) {
	var s Status
	pause := time.NewTimer(0)
	defer pause.Stop()
	for lastAnswer := time.Now(); time.Since(lastAnswer) < reopenAfter; pause.Reset(pollPause) {
		var o request
		var outcome error
		select {
		case o = <-d.requests:
			outcome = send(p, o.command)
		case <-pause.C:
		case <-ctx.Done():
			return
		}
		if err := d.readStatus(p, &s); err == nil {
			lastAnswer = time.Now()
		} else {
			s.Model = "" // a different deck may answer next
			if time.Since(lastAnswer) > lostAfter {
				d.setLost(err)
			}
		}
		if o.done != nil {
			o.done <- outcome
		}
	}
}

// send retries a command. That is safe, because each command sets a state and is not a relative step.
func send(p *port, c Command) (err error) {
	for range attempts {
		if _, err = p.exchange(c); err == nil {
			break
		}
		time.Sleep(pollPause)
	}
	return err
}

func (d *Deck) readStatus(p *port, s *Status) error {
	if s.Model == "" {
		r, err := p.exchange(askType)
		if err != nil {
			return err
		}
		s.setType(r.data)
	}
	r, err := p.exchange(askStatus)
	if err != nil {
		return err
	}
	s.setBits(r.data)
	if s.Transport == Playing {
		s.playedAt = time.Now()
	}
	// A deck with no timecode reader may refuse this query.
	r, err = p.exchange(askTime)
	if err != nil && !errors.Is(err, ErrRefused) {
		return err
	}
	word, fresh := r.time()
	s.Timecode = nil
	if t, ok := word.Timecode(topBase); ok && s.Transport != Ejected {
		s.Timecode = &t
	}
	if !fresh || s.Transport != Playing {
		word = timecode.Absent
	}
	d.set(*s, word)
	return nil
}

func (d *Deck) setLost(err error) {
	before := d.Status()
	d.set(Status{Err: err, Manufacturer: before.Manufacturer, Model: before.Model}, timecode.Absent)
}

func (d *Deck) set(s Status, word timecode.Word) {
	d.mu.Lock()
	before := d.status
	d.status = s
	d.reading.update(word, time.Now())
	close(d.polled)
	d.polled = make(chan struct{})
	d.mu.Unlock()
	connection := errors.Is(before.Err, errNoAnswerYet) || (before.Err == nil) != (s.Err == nil)
	if connection || before.LockLost != s.LockLost || fmt.Sprint(before.Fault()) != fmt.Sprint(s.Fault()) {
		d.onChange(s)
	}
}

// await gives each new status to done, until that returns true or ctx ends.
func (d *Deck) await(ctx context.Context, done func(Status) bool) (Status, error) {
	for {
		d.mu.Lock()
		polled := d.polled
		d.mu.Unlock()
		select {
		case <-polled:
			if s := d.Status(); done(s) {
				return s, nil
			}
		case <-ctx.Done():
			return Status{}, context.Cause(ctx)
		}
	}
}
