package report

import (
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

// Judge sets the verdict and the summary from the events. hadSignal says whether any frame had a signal.
func (r *Report) Judge(hadSignal bool) {
	var found []string
	if !hadSignal {
		found = append(found, "no signal ever came")
	}
	for _, rule := range rules {
		total, happened := r.Totals[rule.kind]
		if happened && rule.severity != SeverityNote {
			found = append(found, strings.ReplaceAll(rule.phrase, "%s", frameCount(total.Frames)))
		}
	}
	if damaged := r.Totals[Recovered].Frames; damaged > 0 {
		found = append(found, "the disk had damaged "+frameCount(damaged))
	}
	list := strings.Join(found, "; ")
	switch {
	case !hadSignal || slices.ContainsFunc(r.Events, Event.Loss):
		r.Verdict = Losses
		r.Summary = "This is not a complete copy: " + list + "."
	case len(found) > 0:
		r.Verdict = Warnings
		r.Summary = "Every frame in the file is as it came from the source, but have a look: " + list + "."
	default:
		r.Verdict = Clean
		r.Summary = "Nothing was lost and nothing needs a look."
	}
}

func frameCount(n int64) string {
	if n == 1 {
		return "1 frame"
	}
	return fmt.Sprintf("%d frames", n)
}
