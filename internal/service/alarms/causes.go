package alarms

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"recorderd/control"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
)

const (
	fewMinutes = 10
	fullRing   = 0.6
	// The ring holds the pre-roll for the first seconds of a recording.
	settledSeconds = 2
)

// counted are the losses whose alarm comes from the status, which has their sum.
var counted = []report.Kind{report.Dropped, report.Overrun, report.AudioGap}

// urgent are the warnings that need the operator while the tape is still in the deck.
var urgent = []report.Kind{
	report.DeckError, report.DeckStopped, report.DeckCommand, report.AttachmentMissing, report.FileMoved,
	report.DiskError, report.Dropout, report.HeadClog, report.Snow, report.FlatScreen,
	report.RepeatedFrames, report.Freeze, report.ColorLoss, report.FieldOrder, report.ClippedLevels,
	report.Bars, report.Tone, report.ChannelSilent, report.AudioDropout, report.Phase,
	report.Clipping, report.NoProgramme, report.Silence,
}

func incomplete(file string) string { return "incomplete " + file }

// OnEvent raises the alarm that an event deserves, if any.
func (l *List) OnEvent(e control.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	name := filepath.Base(e.File)
	switch {
	case e.Kind == control.Closed, e.Kind == report.Recovered && e.Verdict != "":
		l.onClosed(e)
	case e.Kind == control.VerifyFailed:
		l.raise("verify "+e.File, name+" fails verification")
	case isAlarming(e):
		cause := fmt.Sprint(e.Kind, " ", e.File, " ", e.Source, " ", e.AudioChannel)
		hasRaised := l.runs[cause]
		delete(l.runs, cause)
		if e.Ongoing {
			l.runs[cause] = true
		}
		if e.Ongoing || !hasRaised {
			l.raise(cause, textOf(e))
		}
	}
}

func (l *List) onClosed(e control.Event) {
	if e.Kind == control.Closed || l.Last == nil || l.Last.File == e.File {
		l.Last = &control.File{
			File: e.File, Frames: e.Frames, Verdict: e.Verdict, Summary: e.Note,
			Report: fileset.Report(e.File), EndedBy: e.EndedBy,
		}
		l.IsOpen = false
		l.isChanged = true
	}
	if e.Verdict == report.Losses {
		l.raise(incomplete(e.File), filepath.Base(e.File)+" is not a complete copy: "+e.Note)
	}
}

func isAlarming(e control.Event) bool {
	switch {
	case e.File == "" && e.Kind == report.SourceError: // the status shows a source that is down
		return false
	case e.Severity == report.SeverityLoss:
		return !slices.Contains(counted, e.Kind)
	}
	return e.File != "" && e.Severity == report.SeverityWarning && slices.Contains(urgent, e.Kind)
}

func textOf(e control.Event) string {
	text := strings.ReplaceAll(string(e.Kind), "_", " ")
	if e.Kind == report.Silence {
		text = "recording with no audio"
	}
	if e.File != "" {
		text += " in " + filepath.Base(e.File)
	}
	return strings.TrimSuffix(text+": "+e.Note, ": ")
}

// lossCounts are the frames of a file that have raised an alarm.
type lossCounts struct {
	file           string
	picture, audio int64
}

// OnStatus raises an alarm for each new loss, and for each condition that has begun. problems are the whole host's.
func (l *List) OnStatus(s control.Status, problems []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s.State == control.Recording && s.Frames > 0 && (l.Last == nil || l.Last.File != s.File) {
		l.Last = &control.File{File: s.File}
		l.IsOpen = true
		l.isChanged = true
	}
	if l.IsOpen && (s.State == control.Idle || s.State == control.Failed) {
		l.IsOpen = false
		l.isChanged = true
	}
	l.countLosses(s)
	before := l.conditions
	l.conditions = map[string]bool{}
	for i, text := range append(slices.Clip(problems), conditionsOf(s)...) {
		l.conditions[text] = true
		if !before[text] {
			l.raise(text, text).OfHost = i < len(problems)
		}
	}
}

func (l *List) countLosses(s control.Status) {
	now := lossCounts{s.File, s.FramesLost, s.Totals[report.AudioGap].Frames}
	if l.counted.file != now.file {
		l.counted = lossCounts{}
	}
	name := filepath.Base(s.File)
	if now.picture > l.counted.picture {
		l.raise("lost "+s.File, fmt.Sprintf("%s lost in %s", frames(now.picture), name))
	}
	if now.audio > l.counted.audio {
		l.raise("audio lost "+s.File, fmt.Sprintf("audio lost in %s of %s", frames(now.audio), name))
	}
	l.counted = now
}

func frames(n int64) string {
	if n == 1 {
		return "1 frame"
	}
	return fmt.Sprint(n, " frames")
}

func conditionsOf(s control.Status) (texts []string) {
	add := func(holds bool, text string) {
		if holds {
			texts = append(texts, text)
		}
	}
	add(s.State == control.Failed, s.Error)
	if s.State != control.Recording || s.Frames == 0 { // a start may yet be refused
		return texts
	}
	add(!s.Signal, "recording with no signal")
	add(s.Signal && s.AudioChannels == 0, "recording with no audio")
	add(s.RingFill > fullRing && s.Seconds >= settledSeconds, "the disk is falling behind")
	add(s.Mode != "" && s.MinutesLeft < fewMinutes, fmt.Sprintf("the disk has under %d minutes left", fewMinutes))
	return texts
}
