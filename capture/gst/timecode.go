package gst

import (
	"recorderd/capture"
	"recorderd/timecode"
)

// timecodeFixer turns timecode metas into words, and undoes what the card plugins do.
// They mark all 29.97 and 59.94 timecode as drop-frame, and so lose the labels that
// drop-frame skips. Above 30 fps they give each frame number twice, with no field mark.
type timecodeFixer struct {
	card       bool
	auto, drop bool
	everyFrame bool // above 30 fps, this card counts frames and not pairs
	// doubles is set for a DeckLink plugin that turns pairs into frames itself, and refuses no label.
	doubles bool

	known   bool // the rest describes the latest meta
	last    timecode.Timecode
	raw     timecode.Timecode
	counter uint64
	missing int // frames with a signal and no meta since then
}

func newTimecodeFixer(card bool, dropFrame string) timecodeFixer {
	return timecodeFixer{card: card, auto: dropFrame == "" || dropFrame == "auto", drop: dropFrame != "non-drop"}
}

// doublesTimecode reports whether the DeckLink plugin of a GStreamer version counts frames above 30 fps.
func doublesTimecode(version string) bool { return atLeast(version, 29) }

func (l *timecodeFixer) word(t timecode.Timecode, present bool, f *capture.Frame) timecode.Word {
	base := f.Format.Rate.Base()
	switch {
	case !l.card && present:
		return t.Word(base)
	case !l.card, f.NoSignal: // the count may go on across a gap on the tape
		return timecode.Absent
	}
	elapsed := int64(f.Counter - l.counter)
	canDrop := f.Format.Rate.Den == 1001 && base%30 == 0
	if !present {
		l.missing++
		if l.known && canDrop && !l.doubles {
			return l.refused(elapsed, base)
		}
		return timecode.Absent
	}
	raw := t
	doubled := l.doubles && !f.Format.SD() // the plugin takes progressive SD for half its rate
	l.everyFrame = l.everyFrame || base > 30 && !doubled && t.Frame >= base/2
	if base > 30 && !l.everyFrame && !doubled {
		t.Frame *= 2
		// After a drop, only counting on can tell which of its pair this is.
		if l.known && (raw == l.raw || elapsed > 1 && (int64(l.last.Frame)+elapsed)%2 == 1) {
			t.Frame++
		}
	}
	// Drop-frame and non-drop counts differ after a minute's end, which shows which one the tape uses.
	if l.auto && canDrop && l.known && !t.Follows(l.last, elapsed, base, l.drop) &&
		t.Follows(l.last, elapsed, base, !l.drop) {
		l.drop = !l.drop
	}
	t.Drop = canDrop && l.drop
	l.known = true
	l.last = t
	l.raw = raw
	l.counter = f.Counter
	l.missing = 0
	return t.Word(base)
}

// refused returns the label that a frame without a meta must have had, if it is
// one that GStreamer refuses to attach.
func (l *timecodeFixer) refused(elapsed int64, base int) timecode.Word {
	skipped := base / 15
	if base > 30 && !l.everyFrame {
		skipped *= 2 // GStreamer takes the pair's number for a frame's
	}
	for _, drop := range [...]bool{l.drop, !l.drop} {
		t := l.last.After(elapsed, base, drop)
		isRefused := t.Second == 0 && t.Minute%10 != 0 && t.Frame < skipped
		if l.missing <= skipped && isRefused && (l.auto || drop == l.drop) {
			l.drop = drop
			return t.Word(base)
		}
	}
	return timecode.Absent
}
