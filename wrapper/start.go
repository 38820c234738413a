package wrapper

import (
	"time"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// maxLeadIn is how long a file waits for the source timecode that its master is to follow.
const maxLeadIn = 5 * time.Minute

// countingFrames in a row show that a timecode runs. Above 30 fps, two could be one word that sticks.
const countingFrames = 3

// startSearch is frameStats' search for the frame from which the master timecode is counted back.
// The first valid timecode serves until one is seen to run, since a deck in pause repeats its own.
type startSearch struct {
	over         bool
	signalFrames int64 // in a row

	found bool
	frame int64
	kind  timecode.Kind
	// warning is set if no timecode came in time.
	warning Event
}

// findStart looks at a frame whose timecodes have been added.
func (stats *frameStats) findStart(c *content) {
	s := &stats.start
	if !stats.StartFromSource || s.over {
		return
	}
	if c.frame() >= stats.Format.Rate.Frames(maxLeadIn) {
		stats.endStartSearch("no source timecode came in the first five minutes")
		return
	}
	if c.faults()&capture.NoSignal != 0 {
		s.signalFrames = 0
		return
	}
	s.signalFrames++
	if s.signalFrames >= countingFrames {
		s.over = stats.tryStart(c.frame()+1-countingFrames, c.frame())
	}
	if !s.found {
		stats.tryStart(c.frame(), c.frame())
	}
}

// tryStart counts back from the first kind of timecode that runs from one frame to another, if there is one.
func (stats *frameStats) tryStart(first, last int64) bool {
	base := stats.Format.Rate.Base()
	for kind, source := range stats.sources {
		from, ok := source.At(first)
		if !ok {
			continue
		}
		if to, ok := source.At(last); ok && to == timecode.FromFrames(from.Frames(base)+last-first, base, from.Drop) {
			stats.start.found = true
			stats.start.frame = first
			stats.start.kind = timecode.Kind(kind)
			stats.countBack()
			return true
		}
	}
	return false
}

// endStartSearch warns if no timecode was found.
func (stats *frameStats) endStartSearch(why string) {
	if stats.StartFromSource && !stats.start.over && !stats.start.found {
		stats.start.warning = Event{Kind: Warning, Note: why + ", so the master starts at " + stats.Start.String()}
		stats.list(stats.start.warning)
	}
	stats.start.over = true
}

// countBack sets the start so that the master equals the source's timecode at the frame that was found.
func (stats *frameStats) countBack() {
	t, ok := stats.sources[stats.start.kind].At(stats.start.frame)
	if !stats.start.found || !ok {
		return
	}
	base := stats.Format.Rate.Base()
	t.Drop = t.Drop && stats.Format.Rate.Den != 1
	start := timecode.FromFrames(t.Frames(base)-stats.start.frame, base, t.Drop)
	if start != stats.Start {
		stats.Start = start
		stats.staleFrames = stats.frames
	}
}

// recount corrects earlier timecodes if a frame proves that their drop-frame flag was a wrong guess.
func (stats *frameStats) recount(s *mxf.SystemItem) {
	for kind, word := range s.Timecodes[1:] {
		if s.Record.Guessed&(1<<kind) != 0 && stats.sources[kind].Recount(word) {
			stats.staleFrames = stats.frames
			stats.countBack()
		}
	}
}
