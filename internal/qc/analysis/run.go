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
	notify         func(e report.Event, ended bool)

	first, next int64 // the run so far; equal if there is none
	clean       int64 // frames within it that were free of the fault
	pause       int64 // such frames since next
	announced   bool
}

// update records whether a frame has the fault. Frames that were not analysed count like their neighbours.
func (r *run) update(frame int64, has bool) {
	if !has {
		r.pause++
		if frame-r.next >= r.gap {
			r.end()
		}
		return
	}
	if r.first == r.next {
		r.first = frame
		r.clean = 0
		r.pause = 0
	}
	r.next = frame + 1
	r.clean += r.pause
	r.pause = 0
	if !r.announced && r.next-r.first >= r.minFrames {
		r.announced = true
		r.notify(report.Event{Kind: r.kind, Frame: r.first, Frames: r.next - r.first, Note: r.note}, false)
	}
}

func (r *run) end() {
	if r.announced {
		e := report.Event{Kind: r.kind, Frame: r.first, Frames: r.next - r.first, Note: r.note}
		if r.clean > 0 {
			e.Note += fmt.Sprintf(", in %d of these frames", e.Frames-r.clean)
		}
		r.notify(e, true)
	}
	r.first = r.next
	r.announced = false
}
