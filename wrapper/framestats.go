package wrapper

import (
	"math/bits"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
	"recorderd/internal/signal/captions"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/vanc"
)

// maxEvents of each kind are listed, so that hours of a flapping signal cannot
// use up the memory. The totals count them all.
const maxEvents = 100_000

// frameStats gathers what closing a file needs to know of its frames. It sees only
// what the content packages store, so recovery learns just what recording did.
type frameStats struct {
	*layout
	onEvent func(e Event, ended bool)

	events []Event
	totals map[Kind]Total
	faults [len(faultKinds)]Event // the runs still going on
	locked bool
	// lockedAt is the frame that locked.
	lockedAt int64
	frames   int64

	shapes shapeCount
	start  startSearch
	// staleFrames is how many of the first frames may have a system item that relabel must correct.
	staleFrames int64

	sources  [len(timecode.Set{})]sourceTimecode
	captions *captions.Collector
	packets  map[vanc.Type]int64
	reader   vanc.Reader
	afd      struct {
		code         byte
		seen, varies bool
	}
	audible uint16
	bytes   []int64 // in each element's values
}

// sourceTimecode is what is known of one kind of source timecode.
type sourceTimecode struct {
	*timecode.Track
	run      Event // of breaks, still going on
	missing  bool  // whether that run is of frames with no time address
	breaks   int64
	userBits bool
	where    int // the LTC's channel or the VITC's line
}

func newFrameStats(l *layout, onEvent func(Event, bool)) *frameStats {
	g := &frameStats{
		layout: l, onEvent: onEvent, totals: map[Kind]Total{}, packets: map[vanc.Type]int64{},
		captions: captions.NewCollector(l.Format.Rate), bytes: make([]int64, len(l.elements)),
	}
	for i := range g.sources {
		g.sources[i].Track = timecode.NewTrack(l.Format.Rate.Base())
	}
	g.sources[timecode.ATCVITC1].Alternate, g.sources[timecode.ATCVITC2].Alternate = true, true // ST 12-2
	return g
}

const noPicture = capture.Dropped | capture.Overrun | capture.NoSignal | capture.Damaged

func (g *frameStats) add(c *content) {
	record := &c.system.Record
	faults := c.faults()
	g.frames = c.frame() + 1
	if !g.locked && faults&(capture.NoSignal|capture.Dropped) == 0 {
		g.locked = true
		g.lockedAt = c.frame()
	}
	if !g.locked && faults&capture.NoSignal != 0 {
		faults ^= capture.NoSignal | beforeLock
	}
	for i, f := range faultKinds {
		run := &g.faults[i]
		if faults&f.fault == 0 {
			g.end(run)
			continue
		}
		g.extend(run, Event{Kind: f.kind, Frame: c.frame(), Note: f.note})
		if f.fault&(capture.AudioGap|capture.AudioSurplus) != 0 {
			run.Samples += int64(record.Samples)
		}
	}
	g.recount(&c.system)
	for kind, word := range c.system.Timecodes[1:] {
		g.addTimecode(timecode.Kind(kind), word, c)
	}
	g.findStart(c)
	if c.system.Timecodes[0] != g.Master(c.frame()).Word(g.Format.Rate.Base()) {
		g.staleFrames = g.frames
	}
	if change := g.shapes.add(shapeOf(record), &g.Description); change != "" {
		g.list(Event{Kind: AspectChange, Frame: c.frame(), Note: change})
	}
	g.addANC(c)
	g.audible |= record.Audible
	for i, size := range c.sizes {
		g.bytes[i] += int64(size)
	}
}

func (g *frameStats) addTimecode(kind timecode.Kind, word timecode.Word, c *content) {
	s := &g.sources[kind]
	if word != timecode.Absent {
		s.userBits = s.userBits || word.UserBits() != 0
		switch kind {
		case timecode.LTC:
			s.where = int(c.system.Record.LTCChannel)
		case timecode.VITC:
			s.where = int(c.system.Record.VITCLine)
		}
	}
	why := s.Add(word)
	// The frame's own event says why; and a deck gives none once it has stopped, as every tape does.
	if why == timecode.Vanished && (c.faults()&noPicture != 0 && s.run.Frames == 0 || kind == timecode.Deck) {
		why = timecode.Continuous
	}
	// What comes before the first signal is not from the tape, so the tape's timecode need not follow from it.
	if !g.locked || c.frame() == g.lockedAt && why != timecode.Invalid {
		why = timecode.Continuous
	}
	missing := why == timecode.Vanished || why == timecode.Invalid
	if why == timecode.Continuous || missing != s.missing {
		g.end(&s.run)
	}
	s.missing = missing
	if why == timecode.Continuous {
		return
	}
	if s.run.Frames == 0 {
		s.breaks++
	}
	g.extend(&s.run, Event{Kind: TimecodeBreak, Frame: c.frame(), Source: kind.String(), Note: why.String()})
}

func (g *frameStats) addANC(c *content) {
	g.captions.Add(c.frame(), c.anc)
	g.reader.Reset(c.anc)
	for p := g.reader.Next(); p != nil; p = g.reader.Next() {
		if p.Damaged {
			continue
		}
		g.packets[p.Type()]++
		afd, ok := p.AFD()
		if !ok || c.faults()&capture.NoSignal != 0 {
			continue
		}
		if !g.afd.seen {
			g.afd.code = afd.Code
			g.afd.seen = true
		}
		g.afd.varies = g.afd.varies || afd.Code != g.afd.code
	}
}

// extend adds a frame to a run, which it begins as first if none is going on.
func (g *frameStats) extend(run *Event, first Event) {
	if run.Frames > 0 {
		run.Frames++
		return
	}
	first.Frames = 1
	*run = first
	g.announce(first, false)
}

func (g *frameStats) end(run *Event) {
	if run.Frames == 0 {
		return
	}
	g.list(*run)
	run.Frames = 0
}

// list adds an event that has ended.
func (g *frameStats) list(e Event) {
	if report.Count(g.totals, e) <= maxEvents {
		g.events = append(g.events, e)
	}
	g.announce(e, true)
}

func (g *frameStats) announce(e Event, ended bool) {
	if g.onEvent != nil {
		g.onEvent(g.stamp(e), ended)
	}
}

// stamp gives an event its timecodes.
func (g *frameStats) stamp(e Event) Event {
	e.Timecode = g.Master(e.Frame).String()
	e.SourceTimecode = ""
	for kind, s := range g.sources {
		if t, ok := s.At(e.Frame); ok && (e.Source == "" || e.Source == timecode.Kind(kind).String()) {
			e.SourceTimecode = t.String()
			return e
		}
	}
	// A lost frame brought no timecode, yet it is the one that must be found on the tape.
	if e.Kind == Dropped || e.Kind == Overrun || e.Kind == NoSignal || e.Kind == AudioGap {
		for _, s := range g.sources {
			if t, ok := s.At(e.Frame - 1); ok {
				base := g.Format.Rate.Base()
				e.SourceTimecode = timecode.FromFrames(t.Frames(base)+1, base, t.Drop).String()
				break
			}
		}
	}
	return e
}

// finish ends the runs that reach the end of the file.
func (g *frameStats) finish() {
	g.endStartSearch("no source timecode came")
	for i := range g.faults {
		g.end(&g.faults[i])
	}
	for i := range g.sources {
		g.end(&g.sources[i].run)
	}
}

// foundLayout is the best effort of AS-07 §6.2.11.7.2: a count of the channels that hold sound.
func (g *frameStats) foundLayout() string {
	switch n := bits.OnesCount16(g.audible); {
	case n == 0:
		return mxf.AudioLayouts[0].Symbol
	case n <= 4:
		return mxf.AudioLayouts[1+n].Symbol
	default:
		return unknownLayout
	}
}

// closingBytes is at least what the timecode tracks, events and timed text will add to the file's end.
func (g *frameStats) closingBytes() int64 {
	const perEvent, perBreak = 400, 4 * 140 // a break adds two components in two packages
	n := int64(len(g.events))*perEvent + g.captions.Size()
	for _, s := range g.sources {
		if s.Seen() {
			n += min(s.breaks+int64(len(g.events)), maxComponents) * perBreak
		}
	}
	return n
}
