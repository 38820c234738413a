package verify

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"recorderd/internal/storage/disk"
)

// Severity says how much a finding matters. Only an Error fails a file.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	Note    Severity = "note"
)

// Finding is one violation of a rule.
type Finding struct {
	Rule     string   `json:"rule"`
	Severity Severity `json:"severity"`
	Clause   string   `json:"clause"`
	// Frame is the first of Frames frames, counted from 0, or -1 if the finding is about none.
	Frame   int64  `json:"frame"`
	Frames  int64  `json:"frames"`
	Offset  int64  `json:"offset"`
	Message string `json:"message"`
}

// Run is a stretch of frames.
type Run struct {
	Frame  int64 `json:"frame"`
	Frames int64 `json:"frames"`
}

func (r Run) String() string {
	if r.Frames == 1 {
		return fmt.Sprint(r.Frame)
	}
	return fmt.Sprintf("%d-%d", r.Frame, r.Frame+r.Frames-1)
}

// Result is what a check found.
type Result struct {
	// OK says that no finding is an Error.
	OK bool `json:"ok"`
	// AS07 says that the file claims to be AS-07, and was checked against AS-07.
	AS07 bool `json:"as07"`
	// Container is Matroska, or empty for MXF.
	Container string `json:"container,omitempty"`
	Summary   string `json:"summary"`
	Quick     bool   `json:"quick"`
	Bytes     int64  `json:"bytes"`
	Frames    int64  `json:"frames"`
	// Checksums counts those that were tested, of elements and of streams.
	Checksums int64 `json:"checksums"`
	// Damaged lists the frames whose content is missing or cannot be trusted.
	Damaged  []Run     `json:"damaged_frames"`
	Findings []Finding `json:"findings"`
	// Omitted counts the findings that were left out because many like them are listed.
	Omitted int64 `json:"omitted_findings"`
}

// Has reports whether any finding has a severity.
func (r *Result) Has(s Severity) bool {
	return slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Severity == s })
}

// These limits bound the memory that a badly damaged file can use.
const (
	maxAlike       = 10   // findings of one wording
	maxAlikeFrames = 1000 // likewise, about frames
	maxRuns        = 1 << 20
)

// findings collects a Result.
type findings struct {
	result *Result
	count  map[string]int // by wording
	last   map[string]int // the newest finding with a message, for the next frame to join
	broken map[*rule]bool

	salvager *disk.Salvager
}

func newFindings(r io.ReaderAt, size int64, quick bool) *findings {
	return &findings{
		result: &Result{Bytes: size, Quick: quick, Damaged: []Run{}, Findings: []Finding{}},
		count:  map[string]int{}, last: map[string]int{}, broken: map[*rule]bool{},
		salvager: disk.NewSalvager(r, size),
	}
}

func (f *findings) add(r *rule, offset int64, format string, args ...any) {
	f.addFrames(r, Run{Frame: -1}, offset, format, args...)
}

// addFrames joins the finding to one that says the same of the frames just before.
func (f *findings) addFrames(r *rule, run Run, offset int64, format string, args ...any) {
	f.broken[r] = true
	if r.weight == loss && run.Frames > 0 {
		f.markDamaged(run)
	}
	message := fmt.Sprintf(format, args...)
	wording := r.name + format
	limit := maxAlike
	if run.Frames > 0 {
		limit = maxAlikeFrames
		if i, has := f.last[message]; has {
			if before := &f.result.Findings[i]; run.Frame >= before.Frame && run.Frame <= before.Frame+before.Frames {
				before.Frames = max(before.Frames, run.Frame+run.Frames-before.Frame)
				return
			}
		}
	} else {
		run = Run{Frame: -1}
	}
	f.count[wording]++
	if f.count[wording] > limit {
		f.result.Omitted++
		return
	}
	f.last[message] = len(f.result.Findings)
	f.result.Findings = append(
		f.result.Findings,
		Finding{r.name, r.severity(f.result.AS07), r.clause, run.Frame, run.Frames, offset, message},
	)
}

func (f *findings) markDamaged(run Run) {
	runs := f.result.Damaged
	n := len(runs) - 1
	if n >= 0 && run.Frame >= runs[n].Frame && (run.Frame <= runs[n].Frame+runs[n].Frames || n == maxRuns) {
		runs[n].Frames = max(runs[n].Frames, run.Frame+run.Frames-runs[n].Frame)
	} else if n < maxRuns {
		f.result.Damaged = append(runs, run)
	}
}

// addBadSectors lists them first, since they explain the other findings.
func (f *findings) addBadSectors() {
	others := f.result.Findings
	f.result.Findings = []Finding{}
	for _, bad := range f.salvager.Bad() {
		f.add(badSector, bad.Offset, "the disk cannot read %d bytes (%v); they were checked as zeros", bad.Length, bad.Err)
	}
	f.result.Findings = append(f.result.Findings, others...)
}

func (f *findings) finish() *Result {
	r := f.result
	f.addBadSectors()
	runs := r.Damaged
	slices.SortFunc(runs, func(a, b Run) int { return cmp.Compare(a.Frame, b.Frame) })
	r.Damaged = []Run{}
	for _, run := range runs {
		f.markDamaged(run)
	}
	order := map[Severity]int{Warning: 1, Note: 2}
	slices.SortStableFunc(r.Findings, func(a, b Finding) int { return order[a.Severity] - order[b.Severity] })
	r.OK = !r.Has(Error)
	r.Summary = f.summary()
	return r
}

func (f *findings) summary() string {
	r := f.result
	worst := remark
	for rule := range f.broken {
		worst = max(worst, rule.weight)
	}
	switch {
	case f.broken[badSector]:
		return "damaged"
	case f.broken[notMXF]:
		return "not an MXF file"
	case f.broken[unfinished]:
		return "unfinished"
	case worst >= damage:
		return "damaged"
	case !r.OK:
		return "does not conform to AS-07"
	case !r.AS07:
		return "a sound MXF file, but not AS-07"
	case worst == advice:
		return "a sound AS-07 file, with warnings"
	}
	return "a sound AS-07 file"
}
