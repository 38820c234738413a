package analysis

import (
	"fmt"

	"recorderd/report"
)

// run follows one kind of event through the frames that were looked at.
type run struct {
	kind report.Kind
	// least frames make an event. Two that are up to gap frames apart become one.
	least, gap int64
	note       string
	tell       func(e report.Event, ended bool)

	first, next int64 // the run so far; equal if there is none
	spared      int64 // frames within it that were free of the fault
	pause       int64 // such frames since next
	announced   bool
}

// see takes whether a frame has the fault. The frames since the last one seen go with their neighbours.
func (r *run) see(frame int64, has bool) {
	if !has {
		r.pause++
		if frame-r.next >= r.gap {
			r.end()
		}
		return
	}
	if r.first == r.next {
		r.first = frame
		r.spared = 0
		r.pause = 0
	}
	r.next = frame + 1
	r.spared = r.spared + r.pause
	r.pause = 0
	if !r.announced && r.next-r.first >= r.least {
		r.announced = true
		r.tell(report.Event{Kind: r.kind, Frame: r.first, Frames: r.next - r.first, Note: r.note}, false)
	}
}

func (r *run) end() {
	if r.announced {
		e := report.Event{Kind: r.kind, Frame: r.first, Frames: r.next - r.first, Note: r.note}
		if r.spared > 0 {
			e.Note += fmt.Sprintf(", in %d of these frames", e.Frames-r.spared)
		}
		r.tell(e, true)
	}
	r.first = r.next
	r.announced = false
}
