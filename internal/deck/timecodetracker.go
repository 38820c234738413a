package deck

import (
	"time"

	"recorderd/capture"
	"recorderd/timecode"
)

const (
	staleAfter = 250 * time.Millisecond
	stuckAfter = 100 * time.Millisecond
	// pollJitter is how many frames a reading may be off because of polling alone.
	pollJitter = 2
	// maxMismatches is how many frames in a row may be further off, as when a busy host delivers them in a burst.
	maxMismatches = 8
)

// reading is the deck's latest timecode, with when it first and last gave that value.
type reading struct {
	word        timecode.Word
	first, last time.Time
}

func (r *reading) update(w timecode.Word, now time.Time) {
	r.last = now
	if w != r.word {
		r.word = w
		r.first = now
	}
}

// timecodeTracker turns readings, which are not in step with the frames, into one timecode for each frame.
type timecodeTracker struct {
	running    bool
	offset     int64 // the timecode's frame count minus the frame's counter
	mismatches int
}

// Timecode is the tape's timecode for a frame that is arriving now, or timecode.Absent
// unless the deck is playing and reading it from the tape.
func (d *Deck) Timecode(f *capture.Frame) timecode.Word {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.tracker.next(d.reading, f.Format.Rate, int64(f.Counter), time.Now())
}

func (w *timecodeTracker) next(r reading, rate capture.Rate, counter int64, now time.Time) timecode.Word {
	base := rate.Base()
	wasRunning := w.running
	w.running = false
	if now.Sub(r.last) > staleAfter {
		return timecode.Absent
	}
	t, valid := r.word.Timecode(base)
	if !valid || r.last.Sub(r.first) > stuckAfter {
		return r.word
	}
	offset := t.Frames(base) + rate.Frames(now.Sub(r.first)) - counter
	// Above 30 fps the deck counts pairs of frames.
	off := max(offset-w.offset, w.offset-offset)
	allowed := int64(pollJitter * ((base + topBase - 1) / topBase))
	w.mismatches++
	if off <= allowed {
		w.mismatches = 0
	}
	if !wasRunning || off > int64(base) || w.mismatches > maxMismatches {
		w.offset = offset
		w.mismatches = 0
	}
	w.running = true
	return timecode.FromFrames(counter+w.offset, base, t.Drop).Word(base)
}
