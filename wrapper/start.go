package wrapper

import (
	"time"

	"recorderd/capture"
	"recorderd/timecode"
)

// maxLeadIn is how long a file waits for the source timecode that its master is to follow.
const maxLeadIn = 5 * time.Minute

// startSearch is the ledger's search for the frame from which the master timecode is counted back.
type startSearch struct {
	over  bool
	found bool
	frame int64
	kind  timecode.Kind
	// warning is set if no timecode came in time.
	warning Event
}

// findStart looks at a frame whose timecodes have been added.
func (g *ledger) findStart(c *content) {
	if !g.StartFromSource || g.start.over {
		return
	}
	if c.frame() >= g.Format.Rate.Frames(maxLeadIn) {
		g.giveUpStart("no source timecode came in the first five minutes")
		return
	}
	if c.faults()&capture.NoSignal != 0 {
		return
	}
	for kind := range g.sources {
		if _, ok := g.sources[kind].At(c.frame()); ok {
			g.start = startSearch{over: true, found: true, frame: c.frame(), kind: timecode.Kind(kind)}
			g.countBack()
			return
		}
	}
}

func (g *ledger) giveUpStart(why string) {
	if !g.StartFromSource || g.start.over {
		return
	}
	g.start.over = true
	g.start.warning = Event{Kind: Warning, Note: why + ", so the master starts at " + g.Start.String()}
	g.list(g.start.warning)
}

// countBack sets the start so that the master equals the source's timecode at the frame that was found.
func (g *ledger) countBack() {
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

// recountCard corrects the card's earlier timecode if word proves that its drop-frame flag was a wrong guess.
func (g *ledger) recountCard(word timecode.Word) {
	if g.RecountCard && g.sources[timecode.Card].Recount(word) {
		g.staleFrames = g.frames
		g.countBack()
	}
}
