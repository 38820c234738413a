package wrapper

import (
	"recorderd/capture"
	"recorderd/report"
)

// fromFrames reports whether frameStats makes e again from the content packages.
func fromFrames(e Event) bool {
	if e.Kind == Dropped && e.Note != "" {
		return false // it was noted after a pause
	}
	for _, f := range faultKinds {
		if f.kind == e.Kind {
			return e.Frames > 0
		}
	}
	switch e.Kind {
	case TimecodeBreak, AspectChange, report.CodedAudio, report.UnreadableSignal, report.AudioDrift:
		return true
	}
	return false
}

// beforeLock marks no-signal frames until a signal has come. It is never stored.
const beforeLock capture.Faults = 1 << 15

var faultKinds = [...]struct {
	fault capture.Faults
	kind  Kind
	note  string
}{
	{capture.Dropped, Dropped, ""},
	{capture.Overrun, Overrun, ""},
	{capture.NoSignal, NoSignal, ""},
	{beforeLock, AwaitingSignal, ""},
	{capture.AudioGap, AudioGap, ""},
	{capture.AudioSurplus, AudioSurplus, ""},
	{capture.ANCError, ANCError, ""},
	{capture.CounterJump, SourceError, "the frame counter ran backwards or jumped by over 60 s; nothing was filled in"},
	{
		capture.Damaged,
		Recovered,
		"damaged on the disk; what was left is kept, and black and silence stand in for the rest",
	},
}
