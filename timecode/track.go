package timecode

import (
	"cmp"
	"slices"
	"sort"
)

// Break says why a frame's timecode does not follow from the frames before.
type Break int

// The kinds of break.
const (
	Continuous Break = iota
	Jump
	Backwards
	Stuck
	Midnight
	Vanished
	Invalid
)

var breakNames = [...]string{
	"continuous", "jumps", "runs backwards", "sticks", "crosses midnight", "vanishes", "is not a time address",
}

func (b Break) String() string { return breakNames[b] }

// Run is a stretch of frames whose timecode counts up by one.
type Run struct {
	Frame, Frames int64 // position and length on the timeline
	Start         int64 // the first timecode, counted from midnight
	Drop          bool
}

func (r Run) end() int64 { return r.Frame + r.Frames }

// maxRuns bounds a Track's memory; past it, the shortest runs are discarded.
const maxRuns = 1 << 16

// Track follows one source of timecode along a timeline.
type Track struct {
	// Alternate is set for a source that, above 30 fps, may come with only one frame of each pair.
	Alternate bool

	base      int
	frames    int64
	runs      []Run
	seen      bool
	truncated bool

	since int64 // the frame at which the last time address, or above 30 fps its pair, was first seen
	// ongoing is Stuck or Backwards while the timecode does that, and else Continuous.
	ongoing Break
}

// NewTrack starts a track at frame 0.
func NewTrack(base int) *Track { return &Track{base: base} }

// Seen reports whether any frame so far had a word, valid or not.
func (t *Track) Seen() bool { return t.seen }

// Add takes the next frame's word. Absence before the first word is not a break.
func (t *Track) Add(w Word) Break {
	frame := t.frames
	t.frames++
	if w == Absent {
		if t.seen && !t.bridges(frame+1) {
			t.ongoing = Continuous
			return Vanished
		}
		return t.ongoing
	}
	t.seen = true
	tc, ok := w.Timecode(t.base)
	if !ok {
		return Invalid
	}
	run := Run{frame, 1, tc.Frames(t.base), tc.Drop}
	if len(t.runs) == 0 {
		t.runs = append(t.runs, run)
		t.since = frame
		return Continuous
	}
	last := &t.runs[len(t.runs)-1]
	previous := last.Start + last.Frames - 1
	t.placeInPair(last, run)
	expected := last.Start + frame - last.Frame
	if t.base > 30 && expected%2 == 1 && run.Start == expected-1 {
		run.Start++ // many sources never set the field mark
	}
	why := t.compare(run, *last, expected)
	if why == Continuous && (last.end() == frame || t.bridges(frame)) {
		last.Frames = frame + 1 - last.Frame
		return t.followPairs(why, run, previous)
	}
	if len(t.runs) == maxRuns {
		t.runs = t.longest(maxRuns / 8)
		t.truncated = true
	}
	t.runs = append(t.runs, run)
	return t.followPairs(why, run, previous)
}

// placeInPair corrects a run of one frame above 30 fps. If the source has no field marks,
// only the next word shows whether that frame was the first or the second of its pair.
func (t *Track) placeInPair(last *Run, next Run) {
	elapsed := next.Frame - last.Frame
	start := next.Start - elapsed
	if t.base > 30 && last.Frames == 1 && elapsed <= 2 && last.Drop == next.Drop && start == last.Start^1 {
		last.Start = start
	}
}

// followPairs gives both frames of a pair the same reason, while a timecode above 30 fps sticks or runs backwards.
func (t *Track) followPairs(why Break, run Run, previous int64) Break {
	if t.base <= 30 {
		return why
	}
	samePair := run.Start/2 == previous/2
	switch {
	case !samePair:
		t.since = run.Frame
	case why == Jump:
	case run.Frame-t.since >= 3, why == Stuck && run.Frame-t.since == 2: // a change of direction takes three
		why = Stuck
	case t.ongoing == Backwards:
		why = Backwards
	}
	t.ongoing = Continuous
	if why == Stuck || why == Backwards {
		t.ongoing = why
	}
	return why
}

// bridges reports whether only the other frame of a pair lies between the last run and frame.
func (t *Track) bridges(frame int64) bool {
	return t.Alternate && t.base > 30 && len(t.runs) > 0 && t.runs[len(t.runs)-1].end() == frame-1
}

func (t *Track) compare(run, last Run, expected int64) Break {
	previous := last.Start + last.Frames - 1
	switch {
	case run.Drop != last.Drop:
		return Jump
	case run.Start == expected:
		return Continuous
	case FromFrames(expected, t.base, run.Drop).Frames(t.base) == run.Start:
		return Midnight
	case run.Start == previous:
		return Stuck
	case run.Start < previous:
		return Backwards
	default:
		return Jump
	}
}

// Runs returns as many runs as fit a sequence of limit components, in which
// each gap takes one too. If not all fit, it leaves out the shortest, and all is false.
func (t *Track) Runs(limit int) (runs []Run, all bool) {
	components := len(t.runs)
	end := int64(0)
	for _, r := range t.runs {
		if r.Frame > end {
			components++
		}
		end = r.end()
	}
	if end < t.frames {
		components++
	}
	if components <= limit {
		return t.runs, !t.truncated
	}
	return t.longest(limit), false
}

func (t *Track) longest(limit int) []Run {
	order := make([]int, len(t.runs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(t.runs[b].Frames, t.runs[a].Frames) })
	kept := make([]bool, len(t.runs))
	components := 1 // one gap, which each run splits unless it touches a kept run or an end
	for _, i := range order {
		r := t.runs[i]
		cost := 2
		if r.Frame == 0 || i > 0 && kept[i-1] && t.runs[i-1].end() == r.Frame {
			cost--
		}
		if r.end() == t.frames || i+1 < len(kept) && kept[i+1] && t.runs[i+1].Frame == r.end() {
			cost--
		}
		if components+cost > limit {
			break
		}
		kept[i] = true
		components += cost
	}
	var runs []Run
	for i, r := range t.runs {
		if kept[i] {
			runs = append(runs, r)
		}
	}
	return runs
}

// At returns the timecode of a frame, if the track knows it.
func (t *Track) At(frame int64) (Timecode, bool) {
	i := sort.Search(len(t.runs), func(i int) bool { return t.runs[i].end() > frame })
	if i == len(t.runs) || t.runs[i].Frame > frame {
		return Timecode{}, false
	}
	r := t.runs[i]
	return FromFrames(r.Start+frame-r.Frame, t.base, r.Drop), true
}
