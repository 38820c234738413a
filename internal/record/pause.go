package record

import (
	"fmt"
	"time"

	"recorderd/capture"
	"recorderd/report"
)

const (
	// pauseTicks without a frame from a live source mean that frames are missing.
	// Ticks are counted, not time, so that a host that was suspended does not invent a gap.
	pauseTicks = 5
	// fillLag keeps the filling behind the clock, so that the source's counter decides the length of a gap.
	fillLag = (pauseTicks - 1) * tick
	// lateWindow is how long after a pause frames are watched for catching up.
	lateWindow = 30 * time.Second
	// maxDropped is the longest jump of the counter that the aligner takes for dropped pictures.
	maxDropped = time.Minute
)

// pause follows a live source that sends nothing. The time is filled with black frames, taken to
// have no signal. Only the frames that follow show whether that was true.
type pause struct {
	ticks  int
	since  time.Time
	filled int64

	last lastPicture
	// suspect is the latest gap that was filled though the counter did not show one.
	suspect struct {
		before, after lastPicture
		first, frames int64
		until         time.Time
	}
}

// lastPicture is the latest frame that came with a picture.
type lastPicture struct {
	known    bool
	counter  uint64
	position int64 // on the aligner's timeline
	at       time.Time
}

// fillPause adds the frames that are due while the source sends none.
func (loop *recordLoop) fillPause() error {
	p := &loop.pause
	due := max(loop.format.Rate.Frames(time.Since(p.since)-fillLag)-p.filled, 0)
	p.filled += due
	if loop.info.Steady {
		return loop.fill(due, capture.Dropped)
	}
	return loop.fill(due, capture.NoSignal)
}

// judgePause is called before a frame is aligned. It reports a pause that this frame shows to be a loss.
func (loop *recordLoop) judgePause(a *arrival) {
	p := &loop.pause
	filled := p.filled
	p.filled = 0
	if filled == 0 || loop.info.Steady || !p.last.known || a.frame.Dropped || a.frame.Format != loop.format {
		return
	}
	first := loop.aligner.Len() - filled
	// end is where the counter puts this frame.
	end := p.last.position + int64(a.frame.Counter-p.last.counter)
	switch {
	case end-loop.aligner.Len() > loop.format.Rate.Frames(maxDropped):
		// The aligner reports such a jump.
	case end > first && loop.info.CountsPictures:
		const note = "the source paused, and its counter then showed that pictures were lost"
		loop.noteRun(report.Event{Kind: report.Dropped, Note: note}, first, max(end, loop.aligner.Len()))
	case end < loop.aligner.Len():
		p.suspect.before = p.last
		p.suspect.after = lastPicture{true, a.frame.Counter, loop.aligner.Len(), a.at}
		p.suspect.first = first
		p.suspect.frames = loop.aligner.Len() - max(end, first)
		p.suspect.until = a.at.Add(lateWindow)
	}
}

// watchForLateFrames is called after a frame is aligned. After a true gap, the timeline stays behind the
// clock by fillLag. If it catches up, the frames were only late, and the filling has moved them.
func (loop *recordLoop) watchForLateFrames(a *arrival) {
	p := &loop.pause
	if a.frame.Dropped {
		return
	}
	p.last = lastPicture{a.frame.Format == loop.format, a.frame.Counter, loop.aligner.Len() - 1, a.at}
	s := &p.suspect
	if a.at.After(s.until) || loop.current == nil {
		return
	}
	behind := a.at.Sub(s.before.at) - loop.format.Rate.Duration(p.last.position-s.before.position)
	if behind < fillLag/2 {
		loop.noteLateFrames(loop.current)
	}
}

// judgeLastPause is for a recording that ends before late frames can catch up. They show by coming in a burst.
func (loop *recordLoop) judgeLastPause(last *outputFile) {
	p := &loop.pause
	s := &p.suspect
	if s.until.IsZero() {
		return
	}
	length := loop.format.Rate.Duration(p.last.position - s.after.position)
	if length > 0 && p.last.at.Sub(s.after.at) < length/2 {
		loop.noteLateFrames(last)
	}
}

func (loop *recordLoop) noteLateFrames(out *outputFile) {
	s := &loop.pause.suspect
	s.until = time.Time{}
	note := fmt.Sprintf("the source paused and then sent its frames late: %d black frames were put in here, "+
		"so all that follows is that much later than on the tape", s.frames)
	out.note(report.Event{Kind: report.SourceError, Frame: max(s.first-loop.origin, 0), Note: note}, true)
}

// noteRun notes an event for the aligner's frames from first up to end.
func (loop *recordLoop) noteRun(e report.Event, first, end int64) {
	e.Frame = max(first-loop.origin, 0)
	e.Frames = end - loop.origin - e.Frame
	loop.later(loop.arrival, func(out *outputFile, _ int64) {
		out.note(e, false)
		out.note(e, true)
	})
}
