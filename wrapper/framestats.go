package wrapper

import (
	"math/bits"

	"recorderd/capture"
	"recorderd/internal/contain"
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
// what the content packages store, so a recovery gets the same result as a normal close.
type frameStats struct {
	*layout
	onEvent func(e Event, ended bool)

	events []Event
	totals map[Kind]Total
	faults [len(faultKinds)]Event // the runs still going on
	locked bool                   // a frame has had a signal
	// lockedAt is the first frame with a signal.
	lockedAt int64
	frames   int64

	signals signalStats

	shapes shapeCount
	start  startSearch
	// staleFrames is how many of the first frames may have a system item that relabel must correct.
	staleFrames int64

	sources  [len(timecode.Set{})]sourceTimecode
	captions *captions.Collector
	// captionsFailed is set once the caption decoders have panicked.
	captionsFailed bool
	packets        map[vanc.Type]int64
	reader         vanc.Reader
	afd            struct {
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
	stats := &frameStats{
		layout: l, onEvent: onEvent, totals: map[Kind]Total{}, packets: map[vanc.Type]int64{},
		captions: captions.NewCollector(l.Format.Rate), bytes: make([]int64, len(l.elements)),
	}
	for i := range stats.sources {
		stats.sources[i].Track = timecode.NewTrack(l.Format.Rate.Base())
	}
	// Above 30 fps, these two may take turns (ST 12-2).
	stats.sources[timecode.ATCVITC1].Alternate = true
	stats.sources[timecode.ATCVITC2].Alternate = true
	return stats
}

const noPicture = capture.Dropped | capture.Overrun | capture.NoSignal | capture.Damaged

func (stats *frameStats) add(c *content) {
	record := &c.system.Record
	faults := c.faults()
	stats.frames = c.frame() + 1
	if !stats.locked && faults&(capture.NoSignal|capture.Dropped) == 0 {
		stats.locked = true
		stats.lockedAt = c.frame()
	}
	if !stats.locked && faults&capture.NoSignal != 0 {
		faults ^= capture.NoSignal | beforeLock
	}
	for i, f := range faultKinds {
		run := &stats.faults[i]
		if faults&f.fault == 0 {
			stats.end(run)
			continue
		}
		stats.extend(run, Event{Kind: f.kind, Frame: c.frame(), Note: f.note})
		if f.fault&(capture.AudioGap|capture.AudioSurplus) != 0 {
			run.Samples += int64(record.Samples)
		}
	}
	stats.recount(&c.system)
	for kind, word := range c.system.Timecodes[1:] {
		stats.addTimecode(timecode.Kind(kind), word, c)
	}
	stats.findStart(c)
	if c.system.Timecodes[0] != stats.Master(c.frame()).Word(stats.Format.Rate.Base()) {
		stats.staleFrames = stats.frames
	}
	if change := stats.shapes.add(shapeOf(record), &stats.Description); change != "" {
		stats.list(Event{Kind: AspectChange, Frame: c.frame(), Note: change})
	}
	stats.addANC(c)
	stats.addSignals(c)
	stats.audible |= record.Audible
	for i, size := range c.sizes {
		stats.bytes[i] += int64(size)
	}
}

func (stats *frameStats) addTimecode(kind timecode.Kind, word timecode.Word, c *content) {
	s := &stats.sources[kind]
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
	// A frame without a picture has its own event. A deck gives no timecode once it stops, which is normal.
	if why == timecode.Vanished && (c.faults()&noPicture != 0 && s.run.Frames == 0 || kind == timecode.Deck) {
		why = timecode.Continuous
	}
	// A leak comes and goes with the audio that covers it.
	if why == timecode.Vanished && kind == timecode.LTC && c.system.Record.Labels&mxf.FaintLTC != 0 {
		why = timecode.Continuous
	}
	// What comes before the first signal is not from the tape, so the tape's timecode need not follow from it.
	if !stats.locked || c.frame() == stats.lockedAt && why != timecode.Invalid {
		why = timecode.Continuous
	}
	missing := why == timecode.Vanished || why == timecode.Invalid
	stepFrames := int64(1)
	if stats.Format.Rate.Base() > 30 {
		stepFrames = 3 // until then, a pair that sticks could be one that turns around
	}
	sticks := why == timecode.Stuck
	wasStuck := s.run.Note == timecode.Stuck.String()
	switch {
	case why == timecode.Continuous, missing != s.missing:
		stats.end(&s.run)
	case sticks && s.run.Frames <= stepFrames:
		s.run.Note = why.String() // the break before was the step to the word at which it sticks
	case sticks != wasStuck && why != timecode.Jump:
		stats.end(&s.run)
	}
	s.missing = missing
	if why == timecode.Continuous {
		return
	}
	if s.run.Frames == 0 {
		s.breaks++
	}
	stats.extend(&s.run, Event{Kind: TimecodeBreak, Frame: c.frame(), Source: kind.String(), Note: why.String()})
}

func (stats *frameStats) addANC(c *content) {
	stats.useCaptions(func() { stats.captions.Add(c.frame(), c.anc) })
	stats.reader.Reset(c.anc)
	for p := stats.reader.Next(); p != nil; p = stats.reader.Next() {
		if p.Damaged {
			continue
		}
		stats.packets[p.Type()]++
		afd, ok := p.AFD()
		if !ok || c.faults()&capture.NoSignal != 0 {
			continue
		}
		if !stats.afd.seen {
			stats.afd.code = afd.Code
			stats.afd.seen = true
		}
		stats.afd.varies = stats.afd.varies || afd.Code != stats.afd.code
	}
}

// useCaptions runs the caption decoders. If they panic, they are switched off; the packets are still stored.
func (stats *frameStats) useCaptions(use func()) {
	if stats.captionsFailed {
		return
	}
	if err := contain.Run(use); err != nil {
		stats.captionsFailed = true
		stats.captions = captions.NewCollector(stats.Format.Rate)
		stats.list(Event{Kind: Warning, Frame: max(stats.frames-1, 0), Note: captionsFailure + err.Error()})
	}
}

const captionsFailure = "the file has its caption packets but no timed text, because the caption decoder failed: "

// captionServices returns the services that have text, the main one first, and notes on text that was left out.
func (stats *frameStats) captionServices(frames int64) (services []captions.Service, notes []string) {
	stats.useCaptions(func() { services, notes = stats.captions.Services(frames) })
	return services, notes
}

// timedText returns the main service as timed text, or nil if there is none.
func (stats *frameStats) timedText(frames int64, language string) (text []byte) {
	stats.useCaptions(func() { text = stats.captions.TimedText(frames, language) })
	return text
}

// extend adds a frame to a run, which it begins as first if none is going on.
func (stats *frameStats) extend(run *Event, first Event) {
	if run.Frames > 0 {
		run.Frames++
		return
	}
	first.Frames = 1
	*run = first
	stats.announce(first, false)
}

func (stats *frameStats) end(run *Event) {
	if run.Frames == 0 {
		return
	}
	stats.list(*run)
	run.Frames = 0
}

// list adds an event that has ended.
func (stats *frameStats) list(e Event) {
	if report.Count(stats.totals, e) <= maxEvents {
		stats.events = append(stats.events, e)
	}
	stats.announce(e, true)
}

func (stats *frameStats) announce(e Event, ended bool) {
	if stats.onEvent != nil {
		stats.onEvent(stats.withTimecodes(e), ended)
	}
}

// withTimecodes gives an event its timecodes.
func (stats *frameStats) withTimecodes(e Event) Event {
	e.Timecode = stats.Master(e.Frame).String()
	e.SourceTimecode = ""
	for kind, s := range stats.sources {
		if t, ok := s.At(e.Frame); ok && (e.Source == "" || e.Source == timecode.Kind(kind).String()) {
			e.SourceTimecode = t.String()
			return e
		}
	}
	// A lost frame has no timecode, but the operator needs one to find it on the tape.
	if e.Kind == Dropped || e.Kind == Overrun || e.Kind == NoSignal || e.Kind == AudioGap {
		for _, s := range stats.sources {
			if t, ok := s.At(e.Frame - 1); ok {
				base := stats.Format.Rate.Base()
				e.SourceTimecode = timecode.FromFrames(t.Frames(base)+1, base, t.Drop).String()
				break
			}
		}
	}
	return e
}

// finish ends the runs that reach the end of the file.
func (stats *frameStats) finish() {
	stats.endStartSearch("no source timecode came")
	stats.endSignalRuns(stats.frames)
	for i := range stats.faults {
		stats.end(&stats.faults[i])
	}
	for i := range stats.sources {
		stats.end(&stats.sources[i].run)
	}
}

// foundLayout is the best effort of AS-07 §6.2.11.7.2: a count of the channels that hold audio.
func (stats *frameStats) foundLayout() string {
	switch n := bits.OnesCount16(stats.audible); {
	case n == 0:
		return mxf.AudioLayouts[0].Symbol
	case n <= 4:
		return mxf.AudioLayouts[1+n].Symbol
	default:
		return unknownLayout
	}
}

// closingBytes is at least what the timecode tracks, events and timed text will add to the file's end.
func (stats *frameStats) closingBytes() int64 {
	const perEvent, perBreak = 400, 4 * 140 // a break adds two components in two packages
	n := int64(len(stats.events))*perEvent + stats.captions.Size()
	for _, s := range stats.sources {
		if s.Seen() {
			n += min(s.breaks+int64(len(stats.events)), maxComponents) * perBreak
		}
	}
	return n
}
