package record

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"recorderd/report"
	"recorderd/wrapper"
)

// ErrSource matches the error of a recording that its source ended.
var ErrSource = errors.New("the source failed")

// sourceError is an ErrSource in the source's own words.
type sourceError struct{ error }

func (e sourceError) Unwrap() []error { return []error{e.error, ErrSource} }

// ending is the error with which the record loop ends a recording when nothing has failed in it.
type ending struct{ by report.Ending }

func (e ending) Error() string { return "ended by " + string(e.by) }

// flush writes the frames that wait, and returns the reason to end.
func (loop *recordLoop) flush(by report.Ending) error {
	return cmp.Or[error](loop.flushAligner(nil), ending{by})
}

// shutdownEnding is the reason to end when the channel is shut down.
func (loop *recordLoop) shutdownEnding() report.Ending {
	if closed(loop.stop) {
		return loop.stopBy
	}
	return report.EndShutdown
}

// end closes the last file, whose report says why it ends.
func (loop *recordLoop) end(cause error) {
	if _, orderly := errors.AsType[ending](cause); orderly && loop.current != nil {
		cause = cmp.Or(loop.fallBack(loop.current.drain(0, loop.channel)), cause)
	}
	loop.channel.pump.recording.Store(nil)
	last := loop.lastFile()
	loop.placeLastNotes(last)
	if last != nil {
		last.stop(true)
		loop.judgeLastPause(last)
		loop.closeFile(last, loop.explainEnd(last, cause), nil)
	}
	if _, orderly := errors.AsType[ending](cause); orderly || last != nil {
		cause = nil // a report has it
	}
	for _, buffer := range loop.older {
		buffer.free()
	}
	go loop.finish(cause) // Channel.Run waits for it, through Done
}

// lastFile returns the newest file that has frames, or nil. It deletes a newer one that has none.
func (loop *recordLoop) lastFile() *outputFile {
	empty := loop.nextWriter
	last := loop.current
	if last != nil && last.writer.Frames() == 0 {
		last.stop(false)
		empty = last.writer
		last = nil
	}
	if empty != nil {
		loop.closing.Go(func() { _ = empty.Abort() }) // the cause of the end says more
	}
	return cmp.Or(last, loop.previous)
}

// explainEnd notes the events that say why the recording ends, and what is missing.
func (loop *recordLoop) explainEnd(last *outputFile, cause error) report.Ending {
	frames := last.writer.Frames()
	missing := loop.missingLength()
	e, orderly := errors.AsType[ending](cause)
	by := e.by
	switch {
	case !orderly:
	case by == report.EndOfSource && loop.info.Live && missing != "":
		cause = sourceError{errors.New("the live source ended")}
		orderly = false
	case by == report.EndDuration && loop.pause.filled > 0:
		cause = sourceError{errors.New("the source stopped sending frames")}
		missing = fmt.Sprintf("its last %s are only black", roundDuration(loop.format.Rate.Duration(loop.pause.filled)))
		orderly = false
	}
	if !orderly {
		var kind report.Kind
		kind, by = classify(cause)
		last.note(report.Event{Kind: kind, Frame: frames, Note: cause.Error()}, true)
	}
	unfinished := ""
	if loop.job.Unfinished != nil {
		unfinished = loop.job.Unfinished(by)
	}
	switch {
	case unfinished != "":
		last.note(report.EarlyEnd(by, frames, unfinished), true)
	case by.Unasked() && by != report.EndDeckStopped: // a deck may stop at the tape's end without saying so
		last.note(report.EarlyEnd(by, frames, missing), true)
	case by == report.EndDuration && loop.estimated.Load() && loop.inProgramme:
		const note = "the batch sheet's duration ended the recording in mid-programme, so the tape may be longer"
		last.note(report.Event{Kind: report.Warning, Frame: frames, Note: note}, true)
	}
	return by
}

// classify returns the event kind and the ending for a fault.
func classify(cause error) (report.Kind, report.Ending) {
	switch {
	case errors.Is(cause, ErrSource):
		return report.SourceError, report.EndSourceError
	case errors.Is(cause, wrapper.ErrDiskFull):
		return report.DiskFull, report.EndDiskFull
	}
	return report.WriteError, report.EndWriteError
}

// missingLength says how much of the length that was asked for is not recorded, or returns "".
func (loop *recordLoop) missingLength() string {
	if loop.aligner == nil {
		return ""
	}
	written := int64(0)
	if loop.current != nil {
		written = loop.current.writer.Frames()
	}
	left := loop.framesLeft(loop.origin + written)
	if left <= 0 || left == unlimited {
		return ""
	}
	return fmt.Sprintf("the last %s that were asked for are missing", roundDuration(loop.format.Rate.Duration(left)))
}

func roundDuration(d time.Duration) time.Duration { return d.Round(10 * time.Millisecond) }

// continueInNextFile ends the current file. It stays open until the next one has
// a frame, so that its report can name that file, or else say why there is none.
func (loop *recordLoop) continueInNextFile(kind report.Kind, by report.Ending, note string) {
	old := loop.current
	old.stop(false)
	frames := old.writer.Frames()
	loop.splitCondition(old, frames)
	old.note(report.Event{Kind: kind, Frame: frames, Note: note + "; the recording goes on in the next file"}, true)
	loop.previous = old
	loop.previousEnd = by
	loop.current = nil
}

// closePrevious is called when the current file has its first frame.
func (loop *recordLoop) closePrevious() {
	if loop.previous != nil {
		loop.closeFile(loop.previous, loop.previousEnd, loop.current)
		loop.previous = nil
	}
}

// continueAtSizeLimit moves on to a continuation if the current file cannot take one more frame.
func (loop *recordLoop) continueAtSizeLimit() error {
	old := loop.current
	if old.frames == 0 || old.writer.HasRoom(len(old.queue)+1) {
		return nil
	}
	if err := loop.fallBack(old.drain(0, loop.channel)); err != nil || loop.current != old {
		return err
	}
	compress := old.encoder != nil
	p := old.planOfRest()
	loop.origin += old.writer.Frames()
	loop.continueInNextFile(report.FileSize, report.EndFileSize, "the file has reached the size limit of its disk")
	if err := loop.begin(p, compress); err != nil {
		return err
	}
	loop.current.fellBack = loop.current.fellBack || old.fellBack
	return nil
}

// planOfRest describes a file for the frames that out has not written. It is a continuation if out has any.
func (out *outputFile) planOfRest() *plan {
	p := *out.plan
	p.Description = out.writer.Description()
	p.Created = time.Time{}
	p.Coding = wrapper.Coding{}
	p.problems = nil
	p.warnings = nil
	if written := out.writer.Frames(); written > 0 {
		p.Advance(written)
		p.becomeContinuation()
	}
	return &p
}
