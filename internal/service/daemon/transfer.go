package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"recorderd/control"
	"recorderd/internal/deck"
	"recorderd/internal/record"
	"recorderd/report"
	"recorderd/wrapper"
)

// deckTimeout is how long a request waits for its turn at the deck.
const deckTimeout = 5 * time.Second

var errCancelled = errors.New("the transfer was cancelled before it recorded anything")

func (s *Station) noDeck() error {
	return refuse(control.DeckFailed, "%s has no deck: set deck in its config", s.name)
}

// onDeck is called when the deck is found or lost.
func (s *Station) onDeck(status deck.Status) {
	if status.Err != nil {
		s.deckFault(status.Err)
	} else {
		s.limiter.Add("", report.Event{Kind: control.DeckReady, Note: status.Model}, true)
	}
}

// deckFault publishes a deck error, and adds it to the report if there is a recording. It never ends a recording.
func (s *Station) deckFault(err error) {
	if r := s.channel.Latest(); r == nil || r.Note(report.DeckError, err.Error()) != nil {
		s.limiter.Add("", report.Event{Kind: report.DeckError, Note: err.Error()}, true)
	}
}

func (s *Station) deckStatus() *control.DeckStatus {
	if s.deck == nil {
		return nil
	}
	d := s.deck.Status()
	status := &control.DeckStatus{
		Connected: d.Err == nil, Model: d.Model, Transport: string(d.Transport), Local: d.Local,
		Cassette: d.Err == nil && d.Transport != deck.Ejected, ServoLocked: d.ServoLocked, EndOfTape: d.EndOfTape,
	}
	if d.Err != nil {
		status.Error = d.Err.Error()
	}
	if d.Timecode != nil {
		status.Timecode = d.Timecode.String()
	}
	return status
}

// fillDeckName takes the manufacturer and model from the deck, unless the user has given them.
func (s *Station) fillDeckName(device *wrapper.Device) {
	if s.deck != nil {
		d := s.deck.Status()
		device.Manufacturer = cmp.Or(device.Manufacturer, d.Manufacturer)
		device.Model = cmp.Or(device.Model, d.Model)
	}
}

// Deck implements control.Handler.
func (s *Station) Deck(request control.DeckRequest) (control.DeckStatus, error) {
	command, err := deck.ParseCommand(request.Command, request.Timecode)
	if err != nil {
		return control.DeckStatus{}, badRequest(err)
	}
	if s.deck == nil {
		return control.DeckStatus{}, s.noDeck()
	}
	// If the tape stopped halfway through cueing, the transfer would assume that it is rewound.
	if n := s.session(); n != nil && n.cueing.Load() && command != (deck.Command{}) {
		if command != deck.Stop {
			return control.DeckStatus{}, refuse(control.DeckFailed, "the deck is cueing for a transfer: stop that first")
		}
		n.stop()
	}
	ctx, cancel := context.WithTimeout(context.Background(), deckTimeout)
	defer cancel()
	if err := s.deck.Do(ctx, command); err != nil {
		return control.DeckStatus{}, refuse(control.DeckFailed, "%v", err)
	}
	return *s.deckStatus(), nil
}

// startTransfer checks all that it can before the tape moves, and answers at once, since winding takes minutes.
func (s *Station) startTransfer(j record.Job, request control.Transfer) (control.Status, error) {
	t, err := deck.ParseTransfer(request.In, request.Out)
	if err != nil {
		return control.Status{}, badRequest(fmt.Errorf("transfer: %w", err))
	}
	if s.deck == nil {
		return control.Status{}, s.noDeck()
	}
	n, err := s.begin(j)
	if err != nil {
		return control.Status{}, err
	}
	if err = s.deck.Status().Ready(); err != nil {
		err = refuse(control.DeckFailed, "%v", err)
	} else {
		err = s.channel.Check(j)
	}
	if err != nil {
		s.end(n, nil, err)
		return control.Status{}, withCode(err)
	}
	n.cueing.Store(true)
	s.sessions.Go(func() { s.transfer(n, t) })
	return s.Status(), nil
}

// transfer winds, records, plays and stops. The tape is not played until frames are being written.
func (s *Station) transfer(n *session, t deck.Transfer) {
	err := s.deck.Position(n.ctx, t)
	if n.ctx.Err() != nil {
		s.end(n, nil, errCancelled)
		return
	}
	if err != nil {
		s.end(n, nil, err)
		s.transferFailed(n, err)
		return
	}
	r, err := s.record(n)
	if err != nil {
		s.transferFailed(n, err)
		return
	}
	n.cueing.Store(false)
	s.play(n, r, t)
}

func (s *Station) transferFailed(n *session, err error) {
	e := report.Event{Kind: control.RecordingFailed, Note: "the transfer recorded nothing: " + err.Error()}
	s.limiter.Add(n.job.Path, e, true)
}

func (s *Station) play(n *session, r *record.Recording, t deck.Transfer) {
	if err := s.deck.PlayThrough(n.ctx, t, s.deckFault); errors.Is(err, deck.ErrCutShort) {
		_ = r.Note(report.SourceError, err.Error()) // it can fail only if the recording ended first
	}
	if err := s.deck.Halt(); err != nil {
		s.deckFault(fmt.Errorf("the deck did not accept the stop command: %w", err))
	}
	n.stop()
}
