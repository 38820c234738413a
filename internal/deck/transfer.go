package deck

import (
	"context"
	"errors"
	"fmt"
	"time"

	"recorderd/timecode"
)

const (
	day = 24 * 3600 * topBase
	// runUp lets the servo lock before the in point, and runOut keeps the out point in the file.
	runUp  = 5 * topBase
	runOut = topBase
	// A timecode further than this past the out point is a break on the tape, not the end.
	outWindow = 10 * topBase
	// settleTime is longer than the pause between two movements, during which a deck reports neither.
	settleTime  = time.Second
	playTimeout = 10 * time.Second
	windTimeout = 20 * time.Minute
)

// Margin is about how much longer a transfer is than the part from its in point to its out point.
const Margin = (runUp + runOut) * time.Second / topBase

// Transfer is the part of a tape to copy. With no In it begins at the start, and with no Out it goes on to the end.
type Transfer struct{ In, Out *timecode.Timecode }

// ParseTransfer reads the two points, either of which may be empty.
func ParseTransfer(in, out string) (Transfer, error) {
	var points [2]*timecode.Timecode
	for i, text := range [...]string{in, out} {
		if text != "" {
			t, err := ParseTimecode(text)
			points[i] = &t
			if err != nil {
				return Transfer{}, err
			}
		}
	}
	t := Transfer{points[0], points[1]}
	if t.In != nil && t.Out != nil && distance(*t.In, *t.Out) <= 0 {
		return t, fmt.Errorf("the out point %s is not after the in point %s", out, in)
	}
	return t, nil
}

// Length is how long the part lasts, or 0 if a point is missing.
func (t Transfer) Length() time.Duration {
	if t.In == nil || t.Out == nil {
		return 0
	}
	return time.Duration(distance(*t.In, *t.Out)) * time.Second / topBase
}

// distance is the shorter way from one timecode to another, across midnight if need be, in about 1/30 s.
func distance(from, to timecode.Timecode) int64 {
	from.Drop = false
	to.Drop = false
	return (to.Frames(topBase)-from.Frames(topBase)+day+day/2)%day - day/2
}

// Ready returns an error if a transfer cannot start.
func (s Status) Ready() error {
	switch {
	case s.Err != nil:
		return s.Err
	case s.Local:
		return errLocal
	case s.Transport == Ejected:
		return errors.New("there is no tape in the deck")
	}
	return s.Fault()
}

// Position brings the tape to where a transfer begins. If it cannot, it leaves the deck stopped.
func (d *Deck) Position(ctx context.Context, t Transfer) (err error) {
	ctx, cancel := context.WithTimeoutCause(
		ctx, windTimeout, fmt.Errorf("the deck was still winding after %s", windTimeout),
	)
	defer cancel()
	defer func() {
		if err != nil {
			_ = d.Halt() // the first error says more
		}
	}()
	if t.In == nil {
		_, err := d.wind(ctx, Rewind)
		return err
	}
	early := timecode.FromFrames(t.In.Frames(topBase)-runUp, topBase, false)
	early.Frame = max(early.Frame, 2) // drop-frame counting has no 0 and 1 in most minutes
	// The tape's timecode may begin at the in point.
	for _, target := range []timecode.Timecode{early, *t.In} {
		s, err := d.wind(ctx, Cue(target))
		if err != nil || s.cued && s.Timecode != nil && distance(target, *s.Timecode)/topBase == 0 {
			return err
		}
	}
	return fmt.Errorf("the deck did not find %s on this tape", t.In)
}

// wind sends a command and waits until the tape is at rest.
func (d *Deck) wind(ctx context.Context, c Command) (Status, error) {
	if err := d.Do(ctx, c); err != nil {
		return Status{}, err
	}
	moved := time.Now()
	s, err := d.await(ctx, func(s Status) bool {
		if s.winding() {
			moved = time.Now()
		}
		return s.Err != nil || s.Fault() != nil || time.Since(moved) > settleTime
	})
	if err == nil {
		err = s.Ready()
	}
	return s, err
}

// Halt stops the tape, even while the caller is shutting down.
func (d *Deck) Halt() error {
	ctx, cancel := context.WithTimeout(context.Background(), lostAfter+attempts*d.timeout)
	defer cancel()
	return d.Do(ctx, Stop)
}
