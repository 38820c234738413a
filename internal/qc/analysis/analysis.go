// Package analysis looks at the frames of a recording for signs of a bad playback.
// It also finds the programme, measures line-up and loudness, and keeps levels and thumbnails.
//
// picture.go measures a picture and says what it shows. faults.go and programme.go make events of that.
// audio.go does both for the audio.
package analysis

import (
	"sync/atomic"
	"time"

	"recorderd/capture"
	"recorderd/report"
	"recorderd/timecode"
)

const (
	noPicture = capture.Dropped | capture.Overrun | capture.NoSignal
	noAudio   = capture.AudioGap | capture.NoSignal
)

// Input is one frame.
type Input struct {
	// Picture is nil if it was lost, or if there is no time to look at it.
	Picture       []byte
	TopFieldFirst bool
	// Audio has all of the source's channels. LTCChannel counts those from 1, and is 0 if none had timecode.
	Audio      []int32
	LTCChannel int
	// CodedChannels has a bit for each channel that holds ST 337 data.
	CodedChannels uint32
	Timecodes     timecode.Set
	Faults        capture.Faults
}

// Analyzer follows one file. It implements record.Analyzer.
type Analyzer struct {
	file     File
	format   capture.Format
	settings Settings
	notify   func(e report.Event, ended bool)
	second   int64 // frames

	// analysed of the frames before frame had a picture that was looked at.
	frame, analysed int64
	// blankAt is the last frame that was blank or bars.
	blankAt int64
	// under says what goes on beside the current picture.
	under     struct{ audio, onlyTone, timecode bool }
	timecodes timecode.Set // of the frame before

	picture   *picture
	faults    *pictureFaults
	programme *programme
	audio     *audio
	lineUp    *lineUp
	skipped   run

	levels          levels
	thumbnails      *thumbnails
	publishedLineUp atomic.Pointer[report.LineUp]
}

// New returns an Analyzer that calls note for each run when it is certain, and again when it has ended.
func New(f File, s Settings, note func(e report.Event, ended bool)) *Analyzer {
	format := f.Description.Format
	a := &Analyzer{
		file: f, format: format, settings: s, second: int64(format.Rate.Base()), blankAt: -1,
		thumbnails: newThumbnails(&f.Description), timecodes: timecode.NoTimecodes(),
	}
	a.notify = func(e report.Event, ended bool) {
		if s.finds(e.Kind) {
			note(e, ended)
		}
	}
	a.picture = newPicture(a)
	a.faults = newPictureFaults(a)
	a.programme = newProgramme(a)
	a.audio = newAudio(a)
	a.lineUp = newLineUp(a)
	a.skipped = a.newRun(report.AnalysisSkipped, 1, 2*a.second)
	a.skipped.note = "the picture was recorded but not analysed, for want of time"
	a.skipped.countsFrames = true
	return a
}

func (a *Analyzer) frames(d time.Duration) int64 { return a.format.Rate.Frames(d) }

func (a *Analyzer) newRun(kind report.Kind, minFrames, gap int64) run {
	return run{kind: kind, minFrames: minFrames, gap: gap, notify: a.notify}
}

// notifyWhole reports an event that is known only when it is over.
func (a *Analyzer) notifyWhole(e report.Event) {
	if e.Frames > 0 {
		a.notify(e, false)
	}
	a.notify(e, true)
}

// Frame takes the next frame.
func (a *Analyzer) Frame(in *Input) {
	a.levels.advanceTo(int(a.format.Rate.Duration(a.frame) / time.Second))
	a.skipped.update(a.frame, in.Picture == nil && in.Faults&noPicture == 0)
	p := a.picture
	hasPicture := in.Picture != nil && in.Faults&noPicture == 0
	switch {
	case hasPicture:
		p.measure(a.frame, in.Picture)
	case in.Faults&capture.NoSignal != 0:
		p.content = noSignalContent
	case in.Faults&noPicture != 0:
		p.content = unknownContent
	}
	if p.content.blank() || p.content == barsContent {
		a.blankAt = a.frame
	}
	a.followTimecodes(&in.Timecodes)
	if len(a.audio.source) > 0 {
		a.audio.update(in)
	}
	if hasPicture {
		a.analysed++
		a.levels.addPicture(p.stats, p.scanner.samples())
		a.faults.update(p, in.TopFieldFirst)
		a.programme.update(p)
		a.lineUp.updateBars(p)
		a.thumbnails.offer(a.frame, in.Picture)
	} else if in.Faults&noPicture != 0 { // it has an event of its own
		p.interrupt()
		a.faults.interrupt()
		a.programme.interrupt(in.Faults&capture.NoSignal != 0)
		a.lineUp.bars.update(a.frame, false)
	}
	a.frame++
}

// followTimecodes notes whether a timecode from the tape is running.
func (a *Analyzer) followTimecodes(now *timecode.Set) {
	a.under.timecode = false
	for kind, word := range now {
		if word == timecode.Absent {
			continue
		}
		// A deck goes on counting from its control track or its reels.
		if before := a.timecodes[kind]; before != timecode.Absent && before != word && timecode.Kind(kind) != timecode.Deck {
			a.under.timecode = true
		}
		a.timecodes[kind] = word
	}
}

// Blank reports whether the last frame was as after the end of a tape: snow, no signal,
// or a black or flat picture with no audio.
func (a *Analyzer) Blank() bool {
	c := a.picture.content
	return c == snowContent || c == noSignalContent || c.blank() && !a.under.audio
}

// InProgramme reports whether the last picture was programme, as far as can be told yet.
func (a *Analyzer) InProgramme() bool { return a.programme.stretch >= 0 }

// HadProgramme reports whether the recording has had any, in this file or before it.
func (a *Analyzer) HadProgramme() bool { return a.programme.begun() }

// LineUp returns the readings so far, or nil. Any goroutine may call it.
func (a *Analyzer) LineUp() *report.LineUp { return a.publishedLineUp.Load() }

// RequestThumbnail asks for a picture of an event. Any goroutine may call it.
func (a *Analyzer) RequestThumbnail(e report.Event) { a.thumbnails.want(e) }

// Finish ends the runs that reach the end of the file. isLast is false if the recording goes on in another.
func (a *Analyzer) Finish(isLast bool) report.Analysis {
	a.skipped.end()
	a.faults.finish(a.picture)
	a.lineUp.finish()
	a.programme.finish(isLast)
	a.audio.finish()
	if a.frame > 0 {
		a.levels.advanceTo(len(a.levels.seconds) + 1)
	}
	g := a.programme
	result := report.Analysis{Programme: &report.Programme{}, LineUp: a.LineUp()}
	if g.found {
		result.Programme = &report.Programme{Frame: g.first, Frames: g.end - g.first}
	}
	for _, p := range a.audio.pairs {
		result.Loudness = append(result.Loudness, p.loudness())
	}
	if f := a.faults; f.examinedFrames > 0 && a.settings.finds(report.Dropout) {
		minutes := a.format.Rate.Duration(f.examinedFrames).Minutes()
		result.Dropouts = &report.Dropouts{Lines: f.damagedLines, PerMinute: tenths(float64(f.damagedLines) / minutes)}
	}
	return result
}

// Findings are what analysis keeps besides its events.
type Findings struct {
	Seconds []Second
	// Filmstrip is spread evenly over the file, and is in order.
	Filmstrip     []Thumbnail
	Illustrations map[EventKey]Thumbnail
}

// Findings may be called after Finish.
func (a *Analyzer) Findings() *Findings {
	return &Findings{a.levels.seconds, a.thumbnails.filmstrip, a.thumbnails.finish()}
}
