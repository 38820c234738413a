package analysis

import "recorderd/report"

// repeat is a run of pictures that equal the one before them.
type repeat struct {
	first, frames int64
	// isCadence is set once it has proved to be one of a regular series.
	isCadence bool
}

// repeatFinder reports short runs of exact repeats, unless they come as regularly as film or animation makes them.
type repeatFinder struct {
	run  run
	base int64 // frames in a second
	// recent holds the last repeats, oldest first. Those from decided on wait for what follows them.
	recent  []repeat
	decided int
	current repeat
	// suspect says whether the current repeat began in moving, noisy pictures.
	suspect bool
	// longest is the length from which a repeat is a freeze.
	longest int64
}

// update takes a picture that follows the one before without a gap.
func (f *repeatFinder) update(frame int64, repeats, movingAndNoisy bool) {
	switch {
	case !repeats:
		f.endRepeat()
	case f.current.frames == 0:
		f.current = repeat{first: frame, frames: 1}
		f.suspect = movingAndNoisy
	default:
		f.current.frames++
	}
	f.decide(frame, false)
}

func (f *repeatFinder) endRepeat() {
	r := f.current
	f.current = repeat{}
	if r.frames == 0 || r.frames >= f.longest {
		return
	}
	r.isCadence = !f.suspect
	f.recent = append(f.recent, r)
	n := len(f.recent)
	if n < 3 {
		return
	}
	a := &f.recent[n-3]
	b := &f.recent[n-2]
	c := &f.recent[n-1]
	if f.regular(a, b, c) {
		a.isCadence = true
		b.isCadence = true
		c.isCadence = true
	}
	// An edit breaks a cadence, and a repeat may then stand alone just after it.
	c.isCadence = c.isCadence || b.isCadence && f.regular(a, b, b) && c.frames <= b.frames && c.first-b.first <= f.base/3
}

// regular reports whether three repeats come as pull-down gives them: at least five times a second,
// or once a second as from 24 to 25 frames.
func (f *repeatFinder) regular(a, b, c *repeat) bool {
	first := b.first - a.first
	second := first
	if c != b {
		second = c.first - b.first
	}
	lengths := max(a.frames, b.frames, c.frames) - min(a.frames, b.frames, c.frames)
	if max(first, second) <= f.base/5+1 {
		return lengths <= 1
	}
	return first == 25 && second == 25 && a.frames == 1 && lengths == 0
}

// wait is how long after its first frame a repeat could still prove to be cadence.
func (f *repeatFinder) wait(r *repeat) int64 {
	switch {
	case r.frames == 1 && f.base%25 == 0:
		return 2*25 + 2
	case r.frames <= f.base/5:
		return 3 * (f.base/5 + 1)
	}
	return 0
}

// decide reports the repeats that have waited long enough, or all.
func (f *repeatFinder) decide(frame int64, all bool) {
	// In film, some repeat is always waiting, so the old ones are dropped first.
	if f.decided > 2 {
		f.recent = append(f.recent[:0], f.recent[f.decided-2:]...)
		f.decided = 2
	}
	for f.decided < len(f.recent) {
		r := &f.recent[f.decided]
		if !all && frame < r.first+f.wait(r) {
			return
		}
		if !r.isCadence {
			f.report(r)
		}
		f.decided++
	}
	if f.current.frames == 0 && frame-f.run.next >= f.run.gap {
		f.run.end()
	}
}

func (f *repeatFinder) report(r *repeat) {
	if f.run.active() && r.first-f.run.next >= f.run.gap {
		f.run.end()
	}
	f.run.pause = r.first - f.run.next
	f.run.updateSince(r.first, r.first+r.frames-1, true)
}

// finish reports what waits. It is also for a gap in the pictures.
func (f *repeatFinder) finish() {
	f.endRepeat()
	f.decide(0, true)
	f.run.end()
}

func newRepeatFinder(a *Analyzer) repeatFinder {
	f := repeatFinder{
		run:     a.newRun(report.RepeatedFrames, 1, a.second/4),
		base:    a.second,
		longest: a.frames(a.settings.Freeze),
	}
	f.run.note = "the picture repeats exactly"
	f.run.countsFrames = true
	return f
}
