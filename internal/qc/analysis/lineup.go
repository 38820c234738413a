package analysis

import (
	"fmt"
	"strings"

	"recorderd/report"
)

// lineUp reports bars and tone, and keeps the readings that count for the tape.
type lineUp struct {
	a          *Analyzer
	bars, tone run
	// toneFrames of the current tone were outside the programme.
	toneFrames int64
	// toneIsEarly is set if the current tone began before the programme or with bars.
	toneIsEarly bool
	// result has the last readings from before the programme, or else the first ones after it.
	result report.LineUp
}

func newLineUp(a *Analyzer) *lineUp {
	l := &lineUp{
		a:    a,
		bars: a.newRun(report.Bars, a.second*3/4, a.second/2),
		tone: a.newRun(report.Tone, 1<<62, a.second/2),
	}
	l.bars.describe = l.describeBars
	l.tone.describe = l.describeTone
	return l
}

func (l *lineUp) updateBars(p *picture) {
	has := p.content == barsContent
	if has && l.bars.active() && p.bars.First() > l.bars.next {
		l.bars.end()
	}
	l.bars.updateSince(p.bars.First(), p.frame, has)
	if has && l.bars.announced && (p.frame%4 == 0) {
		l.keepBars()
	}
}

func (l *lineUp) keepBars() *report.BarsReading {
	r := l.a.picture.bars.Reading()
	r.Frame = l.bars.first
	r.Frames = l.bars.next - l.bars.first
	old := l.result.Bars
	if l.a.settings.finds(report.Bars) && (old == nil || old.Frame == r.Frame || !l.a.programme.begun()) {
		l.result.Bars = r
		l.publish()
	}
	return r
}

func (l *lineUp) describeBars(e *report.Event) {
	r := l.keepBars()
	e.Note = r.Pattern
	advise(e, r.Advice)
}

func advise(e *report.Event, advice []string) {
	if len(advice) > 0 {
		e.Severity = report.SeverityWarning
		e.Note += ": " + strings.Join(advice, " ")
	}
}

// updateTone makes an event only of line-up tone, since a programme may hold any steady note.
func (l *lineUp) updateTone(frame, first int64, has bool) {
	if has && l.tone.active() && first > l.tone.next {
		l.tone.end()
	}
	isLineUp := !l.a.programme.begun() || l.a.picture.content == barsContent
	if has && !l.tone.active() {
		l.toneFrames = 0
		l.toneIsEarly = isLineUp
	}
	l.tone.updateSince(max(first, 0), frame, has)
	if !has {
		return
	}
	l.toneFrames += count(isLineUp)
	if l.toneFrames >= l.a.second {
		l.tone.announce()
	}
	if (l.toneIsEarly || l.tone.announced) && frame-l.tone.first >= l.a.second*3/4 && frame%4 == 0 {
		l.keepTone()
	}
}

func (l *lineUp) keepTone() *report.ToneReading {
	r := l.a.audio.tone.Reading()
	r.Frame = l.tone.first
	r.Frames = l.tone.next - l.tone.first
	if !l.tone.announced {
		r.Advice = nil
	}
	old := l.result.Tone
	if l.a.settings.finds(report.Tone) && (old == nil || old.Frame == r.Frame || !l.a.programme.begun()) {
		l.result.Tone = r
		l.publish()
	}
	return r
}

func (l *lineUp) describeTone(e *report.Event) {
	r := l.keepTone()
	e.Note = fmt.Sprintf("%.0f Hz", r.Hz)
	advise(e, r.Advice)
}

func (l *lineUp) publish() { l.a.publishedLineUp.Store(new(l.result)) }

func (l *lineUp) finish() {
	l.bars.end()
	l.tone.end()
}
