package analysis

import (
	"fmt"
	"math"
	"strings"
	"time"

	"recorderd/report"
)

// programmeChanges moving pictures, with nothing blank and no long still between them, make a programme.
const programmeChanges = 6

// mostFlatDrift is how far the luma of a flat screen may move, in 10-bit codes.
const mostFlatDrift = 4

// programme finds where the programme lies, and reports the black, snow, flat screens and stills in and around it.
//
// An event that is sure to be ordinary is a note, and one that is sure to be a fault is a warning. The others
// get no severity: report.Judge gives them one by the programme's place, which is known only at the end.
type programme struct {
	a *Analyzer

	black, freeze, snow, flat interruption
	flatLevel                 float64

	found      bool // in this file
	first, end int64
	// stretch is the first frame of the pictures since the last blank one or long still, or -1.
	stretch, changes int64
	// sinceCut counts the changes since the last cut or blank picture. A still that follows none is a title.
	sinceCut int64
	// pictures counts the frames that are not blank, bars or a long still.
	pictures int64
	// endsWithoutSignal is set if the signal was lost after the last picture of the programme.
	endsWithoutSignal bool
	// afterDamage is set while nothing but blank pictures and stills have followed a clog or a burst of dropouts.
	afterDamage bool
}

// interruption is a run of pictures that are not programme, with what went on under it.
type interruption struct {
	run
	// These count its frames with programme audio, with such audio that is not a tone, and with a running timecode.
	audio, speech, timecode int64
	afterDamage             bool
	afterProgramme          bool
	isTitle, isExact        bool
}

func newProgramme(a *Analyzer) *programme {
	g := &programme{a: a, stretch: -1}
	s := a.settings
	g.black.run = a.newRun(report.Black, a.frames(s.Black), 0)
	g.freeze.run = a.newRun(report.Freeze, a.frames(s.Freeze), 0)
	g.snow.run = a.newRun(report.Snow, 1, a.second/2)
	g.flat.run = a.newRun(report.FlatScreen, a.second/2, 3)
	g.black.describe = g.gradeBlack
	g.freeze.describe = g.gradeStill
	g.snow.describe = func(e *report.Event) { g.gradeBlank(e, &g.snow) }
	g.flat.describe = func(e *report.Event) { g.gradeBlank(e, &g.flat) }
	return g
}

// begun reports whether there has been programme, in this file or in one before it.
func (g *programme) begun() bool { return g.found || g.a.file.AfterProgramme }

// running reports whether the current picture is programme.
func (g *programme) running() bool { return g.stretch >= 0 && g.changes >= programmeChanges }

func (g *programme) update(p *picture) {
	frame := p.frame
	sinceDamage := frame - g.a.faults.lastDamage
	g.afterDamage = sinceDamage <= 2*g.a.second || g.afterDamage && !g.running()
	if p.exact == identical && !g.freeze.announced && p.content == stillContent {
		g.freeze.restartAt(p.exactSince) // the freeze begins with the first exact repeat, whatever came before
	}
	if p.content == flatContent && math.Abs(p.ground-g.flatLevel) > mostFlatDrift { // it may be a fade
		g.flat.end()
		g.flatLevel = p.ground
	}
	g.follow(&g.black, frame, frame, p.content == blackContent)
	g.follow(&g.snow, frame, frame, p.content == snowContent)
	g.follow(&g.flat, frame-1, frame, p.content == flatContent)
	first := frame
	if p.exact >= identical {
		first = p.exactSince + 1
	}
	g.freeze.isExact = p.exact >= identical || g.freeze.isExact && g.freeze.active() && p.content != stillContent
	g.follow(&g.freeze, first, frame, p.content == stillContent)
	g.followStretch(p)
}

func (g *programme) follow(i *interruption, first, frame int64, has bool) {
	if has && !i.active() {
		*i = interruption{
			run: i.run, isExact: i.isExact, afterDamage: g.afterDamage, afterProgramme: g.begun(), isTitle: g.sinceCut <= 1,
		}
	}
	if has {
		under := &g.a.under
		i.audio += count(under.audio)
		i.speech += count(under.audio && !under.onlyTone)
		i.timecode += count(under.timecode)
	}
	i.updateSince(first, frame, has)
}

func count(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func (g *programme) followStretch(p *picture) {
	switch {
	case p.content == clogContent:
	case p.content.blank() || p.content == barsContent:
		g.endStretch(p.frame)
		g.sinceCut = 0
		if p.content == barsContent {
			g.endStretch(p.bars.First())
		}
	case g.freeze.announced:
		g.endStretch(g.freeze.first)
	default:
		g.extendStretch(p)
	}
}

func (g *programme) extendStretch(p *picture) {
	g.pictures++
	// A short slate belongs to what is before the programme.
	if g.stretch < 0 || p.isCut && g.changes <= 1 {
		g.stretch = p.frame
		g.changes = 0
	}
	switch {
	case p.isCut:
		g.sinceCut = 0
	case p.content == movingContent && !p.repeats() && !p.change.isFade:
		g.sinceCut++
		g.changes++
	}
	if !g.running() {
		return
	}
	if !g.found && !g.a.file.AfterProgramme {
		g.first = g.stretch
	}
	g.found = true
	g.end = p.frame + 1
	g.endsWithoutSignal = false
}

// endStretch is told the frame since which the pictures have not been programme.
func (g *programme) endStretch(since int64) {
	if g.found {
		g.end = max(min(g.end, since), g.first+1)
	}
	if g.stretch >= 0 {
		g.pictures -= g.a.frame - max(since, g.stretch)
	}
	g.stretch = -1
}

// interrupt is for a frame with no picture.
func (g *programme) interrupt(noSignal bool) {
	for _, i := range [...]*interruption{&g.black, &g.freeze, &g.snow, &g.flat} {
		i.end()
	}
	if noSignal {
		g.stretch = -1
		g.sinceCut = 0
		g.endsWithoutSignal = true
	}
}

func (i *interruption) silent() bool { return i.audio <= (i.next-i.first)/4 }

func (g *programme) gradeBlack(e *report.Event) {
	const mostSpeech = 5 // seconds: music often outlasts the last picture
	switch b := &g.black; {
	case !b.afterProgramme || b.silent():
		e.Severity = report.SeverityNote
	case b.speech >= mostSpeech*g.a.second:
		e.Severity = report.SeverityWarning
		e.Note = "the audio goes on"
	}
}

func (g *programme) gradeStill(e *report.Event) {
	// A corrector that holds a picture repeats it exactly, whereas a title from the tape has fresh noise.
	if s := &g.freeze; s.isTitle && !s.afterDamage && (s.silent() || !s.isExact || !s.afterProgramme) {
		e.Severity = report.SeverityNote
		e.Note = "a still picture, such as a slate or a title"
		return
	}
	g.gradeBlank(e, &g.freeze)
}

// gradeBlank warns of what may look like the end of the tape, and be heads that have clogged for good.
func (g *programme) gradeBlank(e *report.Event, i *interruption) {
	if !i.afterProgramme {
		e.Severity = report.SeverityNote
		return
	}
	goesOn := func(frames int64) bool { return frames >= min(g.a.second, e.Frames/2+1) }
	var reasons []string
	if i.afterDamage {
		reasons = append(reasons, "a clog or dropouts led into it")
	}
	if goesOn(i.audio) {
		reasons = append(reasons, "the audio goes on")
	}
	if goesOn(i.timecode) {
		reasons = append(reasons, "the timecode goes on")
	}
	if missing := g.missingLength(e.Frame); missing != "" {
		reasons = append(reasons, "it begins "+missing)
	}
	if len(reasons) > 0 {
		e.Severity = report.SeverityWarning
		e.Note = "the heads may be clogged: " + strings.Join(reasons, "; ")
	}
}

// missingLength says how far a frame is from the batch sheet's duration, or is "" if that is about reached.
func (g *programme) missingLength(frame int64) string {
	file := &g.a.file
	missing := file.SheetDuration - file.Elapsed - g.a.format.Rate.Duration(frame)
	if missing <= max(file.SheetDuration/10, 3*time.Second) {
		return ""
	}
	return fmt.Sprintf("%s before the batch sheet's duration", missing.Round(time.Second))
}

// finish ends the runs. isLast says that the recording does not go on in another file.
func (g *programme) finish(isLast bool) {
	g.interrupt(false)
	frames := g.a.frame
	// A recording may be too short, or its pictures too plain, to show motion.
	if !g.found && 2*g.pictures > g.a.analysed {
		g.found = true
		g.end = frames
	}
	switch missing := g.missingLength(g.end); {
	case !isLast:
	case !g.begun() && g.a.analysed > 0:
		g.a.notifyWhole(report.Event{
			Kind: report.NoProgramme, Frames: frames, Note: "there is only black, snow, a flat screen, bars or a still",
		})
	case g.begun() && g.endsWithoutSignal && missing != "":
		g.a.notifyWhole(report.Event{Kind: report.Warning, Frame: g.end, Note: "the signal ends " + missing})
	}
}
