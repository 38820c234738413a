package analysis

import (
	"math"
	"math/bits"
	"strconv"
	"strings"

	"recorderd/internal/qc/lineup"
	"recorderd/internal/qc/loudness"
	"recorderd/report"
)

// audio follows the channels of the source.
type audio struct {
	a      *Analyzer
	source []channel
	stored []*storedChannel
	unused []*unstoredChannel
	pairs  []*pair
	tone   *lineup.Tone

	silence run
	// silentProgramme counts the frames of the current silence whose picture was programme.
	silentProgramme int64
	clipping, mutes run
	// These hold a bit for each stored channel of the current run.
	clips, muted   uint16
	clipsAtFull    bool
	mutesProgramme bool

	// programmeLevel and programmeBrightness are the usual ones of the loudest channel.
	programmeLevel, programmeBrightness float64
	programmeFrames                     int64
}

// pair is two stored channels. The last of an odd number has no right one.
type pair struct {
	left, right *storedChannel
	meter       *loudness.Meter
	phase       run
}

func newAudio(a *Analyzer) *audio {
	flicker := a.second / 2
	u := &audio{
		a: a, source: make([]channel, a.file.SourceChannels),
		tone:     lineup.NewTone(a.format.SampleRate, a.format.Channels, a.settings.Tolerances),
		silence:  a.newRun(report.Silence, a.frames(a.settings.Silence), 0),
		clipping: a.newRun(report.Clipping, 1, flicker),
		mutes:    a.newRun(report.AudioDropout, 1, a.second/4),
	}
	u.silence.describe = u.describeSilence
	u.clipping.describe = u.describeClipping
	u.clipping.countsFrames = true
	u.mutes.describe = u.describeMutes
	for i, index := range a.file.StoredChannels {
		u.stored = append(u.stored, newStoredChannel(a, &u.source[index], i+1))
	}
	for i := range u.source {
		if u.source[i].number == 0 {
			u.unused = append(u.unused, newUnstoredChannel(a, &u.source[i], i+1))
		}
	}
	for i := 0; i < len(u.stored); i += 2 {
		p := &pair{left: u.stored[i], meter: loudness.NewMeter(a.format.SampleRate)}
		if i+1 < len(u.stored) {
			p.right = u.stored[i+1]
		}
		p.phase = a.newRun(report.Phase, a.second, a.second)
		p.phase.note = channelList(3<<i) + " have opposite polarity, and cancel in mono"
		p.phase.describe = func(e *report.Event) { e.AudioChannel = i + 1 }
		u.pairs = append(u.pairs, p)
	}
	return u
}

func (u *audio) update(in *Input) {
	frame := u.a.frame
	missing := in.Faults&noAudio != 0
	u.measure(in, missing)
	quiet := len(u.stored) > 0 && !missing
	for i, c := range u.stored {
		c.isTone = u.tone.AddChannel(i, c.samples, c.level)
		quiet = quiet && c.level < silent && !c.isCoded
	}
	hasTone, toneSince := u.tone.EndFrame(frame)
	u.a.lineUp.updateTone(frame, toneSince, hasTone)
	u.findProgrammeAudio()

	if !u.silence.active() {
		u.silentProgramme = 0
	}
	u.silentProgramme += count(quiet && u.a.programme.running() && u.a.picture.content == movingContent)
	u.silence.update(frame, quiet)
	u.followClipping()
	u.followMutes()
	for _, p := range u.pairs {
		p.update(frame, len(in.Audio)/len(u.source))
	}
	for _, c := range u.stored {
		c.followUse(u.stored, missing)
	}
	for _, c := range u.unused {
		c.update(u.stored)
	}
}

func (u *audio) measure(in *Input, missing bool) {
	frame := u.a.frame
	for i := range u.source {
		c := &u.source[i]
		c.measure(in.Audio, i, len(u.source))
		if in.LTCChannel == i+1 { // a word is missed now and then
			c.ltcLevel = c.level
			c.ltcUntil = frame + u.a.second
		}
		c.isCoded = in.CodedChannels>>i&1 != 0
		c.isTimecode = c.dominatedByTimecode(frame, u.a.format.SampleRate)
		if c.number > 0 && !c.isCoded {
			u.a.levels.audio[c.number-1].Add(c.loudness)
		}
		if missing || c.isCoded || c.isTimecode {
			c.exempt()
		}
	}
}

// findProgrammeAudio says whether a stored channel has audio that a blank tape would not give.
// Such a tape may hiss, so noise counts only if the programme was as loud and as bright.
func (u *audio) findProgrammeAudio() {
	const hiss, levelRange = 0.5, 6
	under := &u.a.under
	under.audio = false
	under.onlyTone = true
	var loudest *channel
	for _, c := range u.stored {
		likeProgramme := u.programmeBrightness > hiss && c.level > u.programmeLevel-levelRange
		if c.isCoded || c.level > audible && (c.brightness < hiss || c.isTone || likeProgramme) {
			under.audio = true
			under.onlyTone = under.onlyTone && c.isTone
		}
		if c.level > audible && (loudest == nil || c.level > loudest.level) {
			loudest = c.channel
		}
	}
	if loudest != nil && u.a.programme.running() {
		u.programmeFrames = min(u.programmeFrames+1, 10*u.a.second)
		u.programmeLevel += (loudest.level - u.programmeLevel) / float64(u.programmeFrames)
		u.programmeBrightness += (loudest.brightness - u.programmeBrightness) / float64(u.programmeFrames)
	}
}

// describeSilence warns only if the programme goes on under it.
func (u *audio) describeSilence(e *report.Event) {
	if u.silentProgramme < u.silence.minFrames*3/4 {
		e.Severity = report.SeverityNote
	}
}

func (u *audio) followClipping() {
	if !u.clipping.active() {
		u.clips = 0
		u.clipsAtFull = false
	}
	var clips uint16
	for i, c := range u.stored {
		atFull := c.clip.atFull(c.channel)
		if atFull || c.clip.belowFull(c.channel) {
			clips |= 1 << i
		}
		u.clipsAtFull = u.clipsAtFull || atFull
	}
	u.clips |= clips
	u.clipping.update(u.a.frame, clips != 0)
}

func (u *audio) describeClipping(e *report.Event) {
	nameChannels(e, u.clips)
	if !u.clipsAtFull {
		e.Note += ", below full scale"
	}
}

func (u *audio) followMutes() {
	a := u.a
	longest := int64(a.settings.Silence.Seconds() * blocksPerSecond)
	from := int64(math.MaxInt64)
	var to int64
	var muted uint16
	for i, c := range u.stored {
		first, last, found := c.mute.add(a.frame, c.samples, a.format.SampleRate, longest)
		if found {
			muted |= 1 << i
			from = min(from, first)
			to = max(to, last)
		}
	}
	if muted == 0 {
		u.mutes.update(a.frame, false)
		return
	}
	if !u.mutes.active() {
		u.muted = 0
		u.mutesProgramme = false
	}
	u.muted |= muted
	// A cut to black and back may take the audio with it.
	u.mutesProgramme = u.mutesProgramme || a.blankAt < from
	u.mutes.updateSince(from, max(to, u.mutes.next-1), true)
}

func (u *audio) describeMutes(e *report.Event) {
	nameChannels(e, u.muted)
	if !u.mutesProgramme {
		e.Severity = report.SeverityNote
	}
}

func (p *pair) update(frame int64, samples int) {
	if p.right == nil {
		p.meter.Add(samples, p.left.samples, nil)
		return
	}
	p.meter.Add(samples, p.left.samples, p.right.samples)
	if min(p.left.level, p.right.level) < audible { // a pause says nothing
		if !p.phase.announced {
			p.phase.update(frame, false)
		}
		return
	}
	c := correlation(p.left.channel, p.right.channel)
	// Wide stereo dips below zero now and then, but it also comes back above it.
	if c > 0.3 && !p.phase.announced {
		p.phase.end()
	}
	p.phase.update(frame, c < -0.5 || c < -0.25 && p.phase.announced)
}

func (p *pair) loudness() report.Loudness {
	const floor = -120
	l := report.Loudness{AudioChannels: []int{p.left.number}, TruePeakDBTP: tenths(max(p.meter.TruePeak(), floor))}
	if p.right != nil {
		l.AudioChannels = append(l.AudioChannels, p.right.number)
	}
	if lufs, known := p.meter.Integrated(); known {
		l.IntegratedLUFS = new(tenths(lufs))
	}
	return l
}

func tenths(v float64) float64 { return math.Round(10*v) / 10 }

func (u *audio) finish() {
	u.silence.end()
	u.clipping.end()
	u.mutes.end()
	for _, p := range u.pairs {
		p.phase.end()
	}
	for _, c := range u.stored {
		c.finish(u.stored)
	}
	for _, c := range u.unused {
		c.run.end()
	}
}

// nameChannels says in e which of the stored channels it is about.
func nameChannels(e *report.Event, set uint16) {
	e.Note = channelList(set)
	if bits.OnesCount16(set) == 1 {
		e.AudioChannel = bits.TrailingZeros16(set) + 1
	}
}

func channelList(set uint16) string {
	var names []string
	for ; set != 0; set &= set - 1 {
		names = append(names, strconv.Itoa(bits.TrailingZeros16(set)+1))
	}
	if len(names) == 1 {
		return "channel " + names[0]
	}
	return "channels " + strings.Join(names, ", ")
}
