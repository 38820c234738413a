package report

import (
	"slices"
	"sort"
)

// ordinaryOutside lists the kinds that any good tape has before its programme or after it.
var ordinaryOutside = []Kind{
	NoSignal, TimecodeBreak, UnreadableSignal, Black, Freeze, Snow, FlatScreen, Dropout, AudioDropout,
}

// ordinaryBetween lists those that it also has where one programme was recorded after another.
var ordinaryBetween = []Kind{TimecodeBreak, UnreadableSignal}

// edgeFrames is how exactly the programme's first and last frames are known.
const edgeFrames = 3

// excuseOutsideProgramme makes notes of what is ordinary outside the programme.
// An event that came with a severity of its own keeps it.
func (r *Report) excuseOutsideProgramme() {
	if r.Programme == nil {
		return
	}
	pauses := r.pauses()
	for i := range r.Events {
		e := &r.Events[i]
		outside := slices.Contains(ordinaryOutside, e.Kind) && r.outsideProgramme(e)
		between := slices.Contains(ordinaryBetween, e.Kind) && within(pauses, e)
		if e.Severity == "" && (outside || between) {
			e.Severity = SeverityNote
		}
	}
}

func (r *Report) outsideProgramme(e *Event) bool {
	p := r.Programme
	end := p.Frame + p.Frames
	isLast := r.NextFile == "" // or else the programme may go on there
	if p.Frames == 0 {
		return isLast && e.Kind != Dropout
	}
	slack := int64(edgeFrames)
	if e.Kind == Dropout || e.Kind == AudioDropout { // these may spoil the programme's own first and last frames
		slack = 0
	}
	before := p.Frame > 0 && e.Frame+e.Frames <= p.Frame+slack
	after := end < r.Frames && e.Frame >= end-slack
	return before || after && isLast
}

// span reaches from one frame up to another.
type span struct{ from, to int64 }

// pauses lists the black, stills and bars that are only notes, in order. Those that touch are joined.
func (r *Report) pauses() (spans []span) {
	for _, e := range r.Events {
		isPause := e.Kind == Bars || (e.Kind == Black || e.Kind == Freeze) && e.Severity == SeverityNote
		if !isPause {
			continue
		}
		next := span{e.Frame - edgeFrames, e.Frame + e.Frames + edgeFrames}
		if n := len(spans); n > 0 && next.from <= spans[n-1].to {
			spans[n-1].to = max(spans[n-1].to, next.to)
		} else {
			spans = append(spans, next)
		}
	}
	return spans
}

func within(spans []span, e *Event) bool {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].to >= e.Frame+e.Frames })
	return i < len(spans) && spans[i].from <= e.Frame
}
