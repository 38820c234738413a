// Package deck drives a videotape deck over Sony's 9-pin protocol, and follows
// its status and timecode. Nothing in it can make a deck record.
package deck

import (
	"context"
	"errors"
	"sync"
	"time"

	"recorderd/timecode"
)

const (
	pollPause   = 10 * time.Millisecond // also the quiet that a deck needs after a NAK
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
	orders   chan order

	mu      sync.Mutex
	status  Status
	polled  chan struct{} // closed at the next status
	reading reading
	wheel   flywheel
}

type order struct {
	command Command
	done    chan error
}

// New returns a deck that does nothing until Run. onChange hears when it is found and when it is lost.
func New(path string, timeout time.Duration, onChange func(Status)) *Deck {
	return &Deck{
		path:     path,
		timeout:  timeout,
		onChange: onChange,
		orders:   make(chan order),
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

// Do sends a command, and returns once the deck has taken it and given its status again.
func (d *Deck) Do(ctx context.Context, c Command) error {
	switch s := d.Status(); {
	case c == askStatus:
		return nil
	case s.Err != nil:
		return s.Err
	case s.Local:
		return errLocal
	}
	o := order{c, make(chan error, 1)}
	select {
	case d.orders <- o:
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
		d.lose(err)
		select {
		case o := <-d.orders:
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
	for heard := time.Now(); time.Since(heard) < reopenAfter; pause.Reset(pollPause) {
		var o order
		var outcome error
		select {
		case o = <-d.orders:
			outcome = send(p, o.command)
		case <-pause.C:
		case <-ctx.Done():
			return
		}
		if err := d.sense(p, &s); err == nil {
			heard = time.Now()
		} else if s.Model = ""; time.Since(heard) > lostAfter { // it may be another deck that comes back
			d.lose(err)
		}
		if o.done != nil {
			o.done <- outcome
		}
	}
}

// send may repeat a command, since each one names a state and not a step.
func send(p *port, c Command) (err error) {
	for range attempts {
		if _, err = p.exchange(c); err == nil {
			break
		}
		time.Sleep(pollPause)
	}
	return err
}

func (d *Deck) sense(p *port, s *Status) error {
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
	// A deck with no timecode reader may refuse the question.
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

func (d *Deck) lose(err error) {
	before := d.Status()
	d.set(Status{Err: err, Manufacturer: before.Manufacturer, Model: before.Model}, timecode.Absent)
}

func (d *Deck) set(s Status, word timecode.Word) {
	d.mu.Lock()
	before := d.status.Err
	d.status = s
	d.reading.update(word, time.Now())
	close(d.polled)
	d.polled = make(chan struct{})
	d.mu.Unlock()
	if errors.Is(before, errNoAnswerYet) || (before == nil) != (s.Err == nil) {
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
