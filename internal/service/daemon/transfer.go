package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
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

// onDeck reports what has changed in the deck's status. It never ends a recording.
func (s *Station) onDeck(status deck.Status) {
	before := s.deckBefore
	s.deckBefore = status
	if status.Err != nil {
		s.deckFault(status.Err)
	} else if before.Err != nil {
		s.limiter.Add("", report.Event{Kind: control.DeckReady, Note: status.Model}, true)
	}
	if fault := status.Fault(); fault != nil && fault.Error() != fmt.Sprint(before.Fault()) {
		e := report.Event{Kind: report.DeckError, Note: fault.Error()}
		if status.Transport == deck.Recording || status.Transport != deck.Playing && !s.endsAsAsked() {
			e.Severity = report.SeverityLoss
		}
		s.noteOrPublish(e)
	}
	if r := s.channel.Latest(); r != nil && status.LockLost != before.LockLost {
		noteServoLock(r, status)
	}
}

// endsAsAsked reports whether the recording has all that was asked for, so that a stopped tape costs nothing.
func (s *Station) endsAsAsked() bool {
	n := s.session()
	if n == nil {
		return false
	}
	by := n.reason.Load()
	return by != nil && !by.Unasked()
}

func noteServoLock(r *record.Recording, status deck.Status) {
	var lost *report.Event
	if status.LockLost {
		lost = &report.Event{Kind: report.DeckError, Note: "the servo lost its lock, so these frames may be unsteady"}
	}
	_ = r.SetCondition(lost) // it fails only if nothing is being recorded
}

// noteDeckAtStart reports the faults that began before the recording, since onDeck sees only changes.
func (s *Station) noteDeckAtStart(r *record.Recording) {
	if s.deck == nil {
		return
	}
	status := s.deck.Status()
	if fault := status.Fault(); fault != nil {
		e := report.Event{Kind: report.DeckError, Note: fault.Error()}
		if status.Transport == deck.Recording {
			e.Severity = report.SeverityLoss
		}
		s.noteOrPublish(e)
	}
	if status.LockLost {
		noteServoLock(r, status)
	}
}

func (s *Station) deckFault(err error) {
	s.noteOrPublish(report.Event{Kind: report.DeckError, Note: err.Error()})
}

// noteOrPublish publishes an event, and adds it to the report if there is a recording.
func (s *Station) noteOrPublish(e report.Event) {
	if r := s.channel.Latest(); r == nil || r.NoteEvent(e) != nil {
		s.limiter.Add("", e, true)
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
	// Noted first, because the picture that decides its severity goes when the tape stops.
	before := s.deck.Status()
	willBeSent := before.Err == nil && !before.Local
	if r := s.channel.Latest(); r != nil && willBeSent && command.Interrupts(before.Transport) {
		_ = r.NoteInProgramme(report.DeckCommand, "the deck was sent the command "+command.String())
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
	playback := &deck.Playback{Transfer: t}
	planTransfer(&j, playback)
	n, err := s.begin(j)
	if err != nil {
		return control.Status{}, err
	}
	panicked := contain.Run(func() { err = s.checkTransfer(&n.job) }) // or the station would stay claimed
	err = cmp.Or(panicked, err)
	if err != nil {
		s.end(n, nil, err)
		return control.Status{}, withCode(err)
	}
	n.cueing.Store(true)
	s.sessions.Go(func() { s.transfer(n, playback) })
	return s.Status(), nil
}

func (s *Station) checkTransfer(j *record.Job) error {
	if err := s.deck.Status().Ready(); err != nil {
		return refuse(control.DeckFailed, "%v", err)
	}
	return s.channel.Check(j)
}

// planTransfer fits a job's length to a transfer. A request's own duration stays as it is.
func planTransfer(j *record.Job, p *deck.Playback) {
	if length := p.Length(); length > 0 {
		j.ExpectedLength = length + deck.Margin
	}
	switch {
	case !j.DurationIsEstimate:
	case p.Out != nil: // an out point wins over the sheet's duration
		j.ExpectedLength = cmp.Or(j.ExpectedLength, j.Duration)
		j.Duration = 0
		j.SheetDuration = 0
	case p.In != nil: // the sheet's duration counts from the in point
		j.Duration += deck.Margin
	}
	j.Unfinished = func(by report.Ending) string {
		switch {
		case by == report.EndStop:
			return ""
		case by == report.EndOfSource && p.Out == nil:
			return "the tape was still playing"
		case p.Out == nil && !p.HasPlayed():
			return "the tape never played"
		}
		return p.Shortfall()
	}
}

// transfer winds, records, plays and stops. The tape is not played until frames are being written.
func (s *Station) transfer(n *session, playback *deck.Playback) {
	err := s.deck.Position(n.ctx, playback.Transfer)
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
	s.play(n, r, playback)
}

func (s *Station) transferFailed(n *session, err error) {
	e := report.Event{Kind: control.RecordingFailed, Note: "the transfer recorded nothing: " + err.Error()}
	s.limiter.Add(n.job.Path, e, true)
}

func (s *Station) play(n *session, r *record.Recording, playback *deck.Playback) {
	by, interrupted := s.deck.PlayThrough(n.ctx, playback, s.deckFault)
	if interrupted == nil && by == report.EndDeckStopped && playback.Out == nil {
		// This fails only if the recording has ended first.
		_ = r.Note(report.DeckStopped, "check that the tape had ended: some decks do not report that")
	}
	if interrupted == nil {
		// The reason is set before the slow stop command, so that a stop request meanwhile cannot replace it.
		n.reason.CompareAndSwap(nil, &by)
	}
	if err := s.deck.Halt(); err != nil {
		s.deckFault(fmt.Errorf("the deck did not accept the stop command: %w", err))
	}
	n.stop()
}
