package deck

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"recorderd/report"
	"recorderd/timecode"
)

// Playback follows the tape of one transfer while it plays.
type Playback struct {
	Transfer

	mu      sync.Mutex
	last    *timecode.Timecode // while it played
	reached bool               // the out point

	hasPlayed atomic.Bool

	// These belong to PlayThrough.
	played    time.Time
	fault     bool // seen since the tape last played
	endOfTape bool
}

// HasPlayed reports whether the deck has ever said that the tape plays. Any goroutine may call it.
func (p *Playback) HasPlayed() bool { return p.hasPlayed.Load() }

// Shortfall says that the tape has not reached the out point, or returns "". Any goroutine may call it.
func (p *Playback) Shortfall() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.Out == nil || p.reached:
		return ""
	case p.last == nil:
		return fmt.Sprintf("the out point %s was not reached; the deck gave no timecode", p.Out)
	}
	return fmt.Sprintf("the tape from %s to the out point %s is missing", p.last, p.Out)
}

// PlayThrough plays until the out point or until the tape stops, and says which. It does not stop the deck.
// If the deck does not answer or does not play, it waits, because the tape may be running or may be started by hand.
// It calls warn if the play command fails. It returns an error only if ctx ends.
func (d *Deck) PlayThrough(ctx context.Context, p *Playback, warn func(error)) (report.Ending, error) {
	asked := time.Now()
	refused := d.Do(ctx, Play)
	if refused != nil && ctx.Err() == nil {
		warn(fmt.Errorf("the deck did not accept the play command: %w", refused))
	}
	warned := refused != nil
	_, err := d.await(ctx, func(s Status) bool {
		if s.Err != nil {
			return false
		}
		if s.playedAt.After(asked) {
			p.played = s.playedAt
			p.hasPlayed.Store(true)
		}
		done := p.follow(s)
		if !done && !warned && p.played.IsZero() && time.Since(asked) > playTimeout {
			warned = true
			warn(fmt.Errorf("the deck is %s and has not begun to play; press play on it, or stop the recording", s.Transport))
		}
		return done
	})
	return p.ending(), err
}

// follow takes a status, and reports whether the playback is over.
func (p *Playback) follow(s Status) bool {
	if s.Transport == Playing {
		p.fault = s.Fault() != nil
		p.endOfTape = s.EndOfTape
		return p.pastOutPoint(s.Timecode)
	}
	// Both may show only for a moment, as when a deck rewinds by itself at the tape's end.
	p.fault = p.fault || s.Fault() != nil
	p.endOfTape = p.endOfTape || s.EndOfTape
	switch {
	case s.Transport == Recording:
		return true // at once, since the tape is being erased
	case p.played.IsZero():
		return p.fault
	}
	return time.Since(p.played) > settleTime
}

// pastOutPoint notes where the tape is, and reports whether the run-out is over.
func (p *Playback) pastOutPoint(at *timecode.Timecode) bool {
	if at == nil || p.Out == nil {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.last = at
	past := distance(*p.Out, *at)
	// The tape may end within the run-out.
	p.reached = p.reached || past >= -pollJitter && past < outWindow
	return past >= runOut && past < outWindow
}

func (p *Playback) ending() report.Ending {
	switch {
	case p.Out != nil && p.Shortfall() == "":
		return report.EndOutPoint
	case p.fault:
		return report.EndDeckError
	case p.endOfTape:
		return report.EndOfTape
	}
	return report.EndDeckStopped
}
