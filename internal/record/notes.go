package record

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"recorderd/report"
	"recorderd/wrapper"
)

// markTimeout is how long a mark waits for the disk.
const markTimeout = 4 * time.Second

// pendingNote waits for the record loop to reach the frame that was arriving when it was made.
// Only the loop knows which file that frame is in, and where.
type pendingNote struct {
	arrival int64
	place   func(out *outputFile, frame int64)
}

// later queues a note, unless the recording has ended.
func (r *Recording) later(arrival int64, place func(*outputFile, int64)) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if closed(r.ending) {
		return false
	}
	r.notes = append(r.notes, pendingNote{arrival, place})
	return true
}

// atArrivingFrame queues a note for the frame that is arriving now. It returns the file being written.
func (r *Recording) atArrivingFrame(place func(*outputFile, int64)) (*outputFile, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.file == nil || closed(r.ending) {
		return nil, ErrEnded
	}
	r.notes = append(r.notes, pendingNote{r.channel.pump.arrivals.Load(), place})
	return r.file, nil
}

// Note adds an event of a kind's usual severity at the frame that is arriving now.
func (r *Recording) Note(kind report.Kind, note string) error {
	return r.NoteEvent(report.Event{Kind: kind, Note: note})
}

// NoteEvent adds an event at the frame that is arriving now. It is announced at once, even if the disk is blocked.
func (r *Recording) NoteEvent(e report.Event) error {
	out, err := r.atArrivingFrame(func(out *outputFile, frame int64) {
		placed := e
		placed.Frame = frame
		out.writer.Note(placed)
	})
	if err != nil {
		return err
	}
	announced := e
	announced.Frame = max(r.frameOffset.Load()+r.channel.pump.arrivals.Load()-1, 0)
	out.announce(announced, true)
	return nil
}

// NoteInProgramme adds an event that is only a note outside the programme.
func (r *Recording) NoteInProgramme(kind report.Kind, note string) error {
	_, err := r.atArrivingFrame(func(out *outputFile, frame int64) {
		e := report.Event{Kind: kind, Frame: frame, Note: note}
		if !r.loop.inProgramme {
			e.Severity = report.SeverityNote
		}
		out.note(e, true)
	})
	return err
}

// Mark adds a mark at the frame that arrived so long ago, or at the start of the file if that is later.
// It returns nil only when the mark would survive a crash.
func (r *Recording) Mark(kind report.MarkKind, note string, ago time.Duration) error {
	placed := make(chan *wrapper.Writer, 1)
	_, err := r.atArrivingFrame(func(out *outputFile, frame int64) {
		frame = max(frame-out.Format.Rate.Frames(ago), 0)
		out.note(report.Event{Kind: report.Mark, MarkKind: kind, Frame: frame, Note: note}, true)
		placed <- out.writer
	})
	if err != nil {
		return err
	}
	saved := make(chan error, 1)
	go func() { // it ends with the recording, or when the disk answers
		select {
		case writer := <-placed:
			saved <- writer.SyncNotes()
		case <-r.done:
			saved <- r.errorIfUnplaced(placed)
		}
	}()
	select {
	case err = <-saved:
	case <-time.After(markTimeout):
		err = errors.New("the disk is slow")
	}
	if err == nil || errors.Is(err, ErrEnded) {
		return err
	}
	return fmt.Errorf("the mark will be in the report, but would not yet survive a crash: %w", err)
}

func (r *Recording) errorIfUnplaced(placed chan *wrapper.Writer) error {
	if len(placed) == 0 {
		return ErrEnded
	}
	return nil
}

// SetCondition begins a run of frames that is reported as one event, and ends the run before it. Nil only ends it.
func (r *Recording) SetCondition(e *report.Event) error {
	_, err := r.atArrivingFrame(func(out *outputFile, frame int64) {
		r.loop.splitCondition(out, frame)
		r.loop.condition = nil
		if e != nil {
			r.loop.condition = new(*e)
			r.loop.beginCondition(out, frame)
		}
	})
	return err
}

func (loop *recordLoop) beginCondition(out *outputFile, frame int64) {
	if loop.condition != nil {
		loop.condition.Frame = frame
		loop.condition.Frames = 1
		out.note(*loop.condition, false)
	}
}

// splitCondition reports the run up to a frame of out. The next file begins it again.
func (loop *recordLoop) splitCondition(out *outputFile, frame int64) {
	if loop.condition != nil && loop.condition.Frames > 0 {
		e := *loop.condition
		e.Frame = max(min(e.Frame, frame-1), 0)
		e.Frames = max(frame-e.Frame, 1)
		out.note(e, true)
		loop.condition.Frames = 0
	}
}

// placeNotes puts each note whose frame has been aligned into the current file.
// It waits until that has a frame, since a file with none is deleted, even by a recovery.
func (loop *recordLoop) placeNotes() {
	if loop.current == nil || loop.current.writer.Frames() == 0 {
		return
	}
	loop.mu.Lock()
	var due []pendingNote
	loop.notes = slices.DeleteFunc(loop.notes, func(n pendingNote) bool {
		if n.arrival <= loop.arrival {
			due = append(due, n)
		}
		return n.arrival <= loop.arrival
	})
	loop.mu.Unlock()
	for _, n := range due {
		n.place(loop.current, max(loop.aligner.Len()-1-loop.origin-(loop.arrival-n.arrival), 0))
	}
}

// placeLastNotes takes no more notes, and puts those that wait at the end of the last file, if there is one.
func (loop *recordLoop) placeLastNotes(last *outputFile) {
	if last == loop.current {
		loop.placeNotes()
	}
	loop.mu.Lock()
	close(loop.ending)
	waiting := loop.notes
	loop.notes = nil
	loop.mu.Unlock()
	if last == nil {
		return
	}
	for _, n := range waiting {
		n.place(last, last.writer.Frames()-1)
	}
	loop.splitCondition(last, last.writer.Frames())
}
