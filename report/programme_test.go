package report

import (
	"slices"
	"testing"
)

func TestWhatIsOrdinaryOutsideTheProgrammeIsANote(t *testing.T) {
	pause := Event{Kind: Black, Frame: 150, Frames: 20, Severity: SeverityNote}
	for name, test := range map[string]struct {
		event Event
		next  string
		want  Verdict
	}{
		"no signal before": {event: Event{Kind: NoSignal, Frame: 50, Frames: 50}, want: Clean},
		"no signal after":  {event: Event{Kind: NoSignal, Frame: 200, Frames: 100}, want: Clean},
		"no signal within": {event: Event{Kind: NoSignal, Frame: 120, Frames: 1}, want: Warnings},
		"no signal before another file": {
			event: Event{Kind: NoSignal, Frame: 200, Frames: 100}, next: "b.mxf", want: Warnings,
		},
		"a break at the start":       {event: Event{Kind: TimecodeBreak, Frame: 100, Frames: 1}, want: Clean},
		"a break between programmes": {event: Event{Kind: TimecodeBreak, Frame: 170, Frames: 1}, want: Clean},
		"a break within":             {event: Event{Kind: TimecodeBreak, Frame: 180, Frames: 1}, want: Warnings},
		"dropouts in the leader":     {event: Event{Kind: Dropout, Frame: 10, Frames: 10}, want: Clean},
		"dropouts in the last frame": {event: Event{Kind: Dropout, Frame: 199, Frames: 1}, want: Warnings},
		"a clog in the leader":       {event: Event{Kind: HeadClog, Frame: 10, Frames: 10}, want: Warnings},
		"snow that analysis warns of": {
			event: Event{Kind: Snow, Frame: 200, Frames: 9, Severity: SeverityWarning}, want: Warnings,
		},
		"a loss after": {event: Event{Kind: Dropped, Frame: 250, Frames: 1}, want: Losses},
	} {
		r := Report{Frames: 300, NextFile: test.next, Events: []Event{pause, test.event}}
		r.Programme = &Programme{Frame: 100, Frames: 100}
		r.Judge(true)
		if r.Verdict != test.want {
			t.Errorf("%s: %s", name, r.Verdict)
		}
	}
}

func TestLookAtHasTheWorstOfEachKindFirst(t *testing.T) {
	r := Report{
		Events: []Event{{Kind: Mark}, {Kind: Clipping, Frames: 1}, {Kind: HeadClog, Frames: 2}, {Kind: Dropped, Frames: 3}},
	}
	for frames := range int64(9) {
		r.Events = append(r.Events, Event{Kind: Dropout, Frames: 10 + frames})
	}
	r.Judge(true)
	r.ChooseLookAt()
	var lengths []int64
	for _, e := range r.LookAt {
		lengths = append(lengths, e.Frames)
	}
	if !slices.Equal(lengths, []int64{3, 2, 18, 17, 1}) {
		t.Errorf("%+v", r.LookAt)
	}
}
