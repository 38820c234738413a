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

// startSearch is the ledger's search for the frame from which the master timecode is counted back.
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
func (g *frameStats) findStart(c *content) {
	s := &g.start
	if !g.StartFromSource || s.over {
		return
	}
	if c.frame() >= g.Format.Rate.Frames(maxLeadIn) {
		g.endStartSearch("no source timecode came in the first five minutes")
		return
	}
	if c.faults()&capture.NoSignal != 0 {
		s.signalFrames = 0
		return
	}
	s.signalFrames++
	if s.signalFrames >= countingFrames {
		s.over = g.tryStart(c.frame()+1-countingFrames, c.frame())
	}
	if !s.found {
		g.tryStart(c.frame(), c.frame())
	}
}

// tryStart counts back from the first kind of timecode that runs from one frame to another, if there is one.
func (g *frameStats) tryStart(first, last int64) bool {
	base := g.Format.Rate.Base()
	for kind, source := range g.sources {
		from, ok := source.At(first)
		if !ok {
			continue
		}
		if to, ok := source.At(last); ok && to == timecode.FromFrames(from.Frames(base)+last-first, base, from.Drop) {
			g.start.found = true
			g.start.frame = first
			g.start.kind = timecode.Kind(kind)
			g.countBack()
			return true
		}
	}
	return false
}

// endStartSearch warns if no timecode was found.
func (g *frameStats) endStartSearch(why string) {
	if g.StartFromSource && !g.start.over && !g.start.found {
		g.start.warning = Event{Kind: Warning, Note: why + ", so the master starts at " + g.Start.String()}
		g.list(g.start.warning)
	}
	g.start.over = true
}

// countBack sets the start so that the master equals the source's timecode at the frame that was found.
func (g *frameStats) countBack() {
	t, ok := g.sources[g.start.kind].At(g.start.frame)
	if !g.start.found || !ok {
		return
	}
	base := g.Format.Rate.Base()
	t.Drop = t.Drop && g.Format.Rate.Den != 1
	start := timecode.FromFrames(t.Frames(base)-g.start.frame, base, t.Drop)
	if start != g.Start {
		g.Start = start
		g.staleFrames = g.frames
	}
}

// recount corrects earlier timecodes if a frame proves that their drop-frame flag was a wrong guess.
func (g *frameStats) recount(s *mxf.SystemItem) {
	for kind, word := range s.Timecodes[1:] {
		if s.Record.Guessed&(1<<kind) != 0 && g.sources[kind].Recount(word) {
			g.staleFrames = g.frames
			g.countBack()
		}
	}
}
