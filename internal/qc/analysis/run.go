package analysis

import (
	"fmt"

	"recorderd/report"
)

// run follows one kind of event through the frames that were analysed.
type run struct {
	kind report.Kind
	// A run of minFrames makes an event. Two runs that are up to gap frames apart become one.
	minFrames, gap int64
	note           string
	// describe may change an event, when it is announced and when it ends.
	describe func(e *report.Event)
	// countsFrames makes the note say how many of the frames had the fault.
	countsFrames bool
	// reportsShort makes an event of a run that ends before it was announced.
	reportsShort bool
	notify       func(e report.Event, ended bool)

	first, next int64 // the run so far; equal if there is none
	clean       int64 // frames within it that were free of the fault
	pause       int64 // such frames since next
	announced   bool
}

func (r *run) active() bool { return r.first != r.next }

// update records whether a frame has the fault. Frames that were not analysed count like their neighbours.
func (r *run) update(frame int64, has bool) { r.updateSince(frame, frame, has) }

// updateSince is update for a fault that, if it is new, began at the frame first.
func (r *run) updateSince(first, frame int64, has bool) {
	if !has {
		r.pause++
		if frame-r.next >= r.gap {
			r.end()
		}
		return
	}
	if !r.active() {
		r.first = max(first, r.next)
		r.clean = 0
		r.pause = 0
	}
	r.next = frame + 1
	r.clean += r.pause
	r.pause = 0
	if r.next-r.first-r.clean >= r.minFrames {
		r.announce()
	}
}

// restartAt forgets a run that has not been announced. The next may begin at frame, or later.
func (r *run) restartAt(frame int64) {
	r.first = frame
	r.next = frame
}

func (r *run) announce() {
	if !r.announced {
		r.announced = true
		r.notify(r.event(), false)
	}
}

func (r *run) event() report.Event {
	e := report.Event{Kind: r.kind, Frame: r.first, Frames: r.next - r.first, Note: r.note}
	if r.describe != nil {
		r.describe(&e)
	}
	return e
}

func (r *run) end() {
	if r.reportsShort && r.active() {
		r.announce()
	}
	if r.announced {
		e := r.event()
		if r.countsFrames && r.clean > 0 {
			e.Note += fmt.Sprintf(", in %d of these frames", e.Frames-r.clean)
		}
		r.notify(e, true)
	}
	r.first = r.next
	r.announced = false
}
