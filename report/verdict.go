package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Verdict sums a recording up.
type Verdict string

// The verdicts.
const (
	Clean    Verdict = "clean"    // nothing to look at
	Warnings Verdict = "warnings" // nothing was lost, but something deserves a look
	Losses   Verdict = "losses"   // frames or samples were lost or replaced, or it ended early
)

// Judge gives each event its severity, and sets the verdict and the summary from the worst.
// hadSignal says whether any frame had a signal.
func (r *Report) Judge(hadSignal bool) {
	r.addEarlyEnd()
	r.excuseOutsideProgramme()
	worst := map[Kind]Event{}
	framesInNotes := map[Kind]int64{}
	for i := range r.Events {
		e := r.Events[i].Graded()
		r.Events[i] = e
		if e.Severity == SeverityNote {
			framesInNotes[e.Kind] += e.Frames
		}
		if rank(e.Severity) > rank(worst[e.Kind].Severity) {
			worst[e.Kind] = e
		}
	}
	var found []string
	neverSignal := !hadSignal && r.PreviousFile == "" // a continuation may hold only a gap on the tape
	if neverSignal {
		found = append(found, "no signal ever came")
	} else if !hadSignal {
		found = append(found, "no frame of this file had a signal")
	}
	for _, rule := range rules {
		e, counts := worst[rule.kind]
		if counts {
			frames := r.Totals[rule.kind].Frames - framesInNotes[rule.kind]
			words := strings.NewReplacer("%s", frameCount(frames), "%note", shorten(e.Note))
			found = append(found, words.Replace(cmp.Or(rule.phrase, "%note")))
		}
	}
	if damaged := r.Totals[Recovered].Frames; damaged > 0 {
		found = append(found, "the disk had damaged "+frameCount(damaged))
	}
	list := strings.Join(found, "; ")
	switch {
	case neverSignal || slices.ContainsFunc(r.Events, Event.Loss):
		r.Verdict = Losses
		r.Summary = "This is not a complete copy: " + list + "."
	case !hadSignal || len(worst) > 0:
		r.Verdict = Warnings
		r.Summary = "Every frame in the file is as it came from the source, but have a look: " + list + "."
	default:
		r.Verdict = Clean
		r.Summary = "Nothing was lost and nothing needs a look."
	}
	if r.NextFile != "" {
		r.Summary += " The recording goes on in " + r.NextFile + "."
	}
}

// maxLookAt is how many places a report opens with.
const maxLookAt = 5

// ChooseLookAt fills in LookAt from the judged events. It takes the longest event of each kind before
// a second one of any, so that one repeating fault hides no other.
func (r *Report) ChooseLookAt() {
	order := map[Kind]int{}
	for i, rule := range rules {
		order[rule.kind] = i
	}
	worstFirst := func(a, b Event) int {
		return cmp.Or(rank(b.Severity)-rank(a.Severity), order[a.Kind]-order[b.Kind], cmp.Compare(b.Frames, a.Frames))
	}
	events := slices.DeleteFunc(slices.Clone(r.Events), func(e Event) bool { return rank(e.Severity) == 0 })
	slices.SortStableFunc(events, worstFirst)
	var firsts, others []Event
	for i, e := range events {
		if i == 0 || e.Kind != events[i-1].Kind {
			firsts = append(firsts, e)
		} else if len(others) < maxLookAt {
			others = append(others, e)
		}
	}
	chosen := append(firsts, others...)
	r.LookAt = chosen[:min(len(chosen), maxLookAt)]
	slices.SortStableFunc(r.LookAt, worstFirst)
}

// addEarlyEnd makes sure that an ending that nobody asked for has its event.
func (r *Report) addEarlyEnd() {
	explained := slices.ContainsFunc(r.Events, func(e Event) bool {
		return e.Kind == EndedEarly || e.Kind == DeckStopped && r.EndedBy == EndDeckStopped
	})
	if r.EndedBy.Unasked() && !explained {
		e := EarlyEnd(r.EndedBy, r.Frames, "")
		Count(r.Totals, e)
		r.Events = append(r.Events, e)
	}
}

// rank is 0 for a note, and higher for what is worse.
func rank(s Severity) int {
	return slices.Index([]Severity{SeverityWarning, SeverityLoss}, s) + 1
}

// shorten keeps a long note from filling the summary.
func shorten(note string) string {
	const limit = 200
	runes := []rune(note)
	if len(runes) > limit {
		return string(runes[:limit]) + "..."
	}
	return note
}

func frameCount(n int64) string {
	if n == 1 {
		return "1 frame"
	}
	return fmt.Sprintf("%d frames", n)
}
