package daemon

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"recorderd/control"
	"recorderd/internal/input/batch"
	"recorderd/internal/input/metadata"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
	"recorderd/report"
)

var stageOrder = []control.Stage{
	control.StageRecorded, control.StageVerified, control.StageCopied, control.StageDelivered,
}

// take is one recording of a row.
type take struct {
	outcome
	path      string
	files     []string // path and its continuations
	number    int
	recording bool
}

func (t take) isLaterThan(other take) bool {
	switch {
	case t.recording != other.recording:
		return t.recording
	case t.Created.IsZero() || other.Created.IsZero() || t.Created.Equal(other.Created):
		return t.number > other.number || t.number == other.number && t.Created.After(other.Created)
	}
	return t.Created.After(other.Created)
}

// latestTakes finds the latest take of each row that has one. A start finds its row in any letter case, so even a
// first take may have several recordings.
func (d *Daemon) latestTakes(sheet *batch.Sheet, names map[string]bool) map[string]take {
	inSession := d.namesInSession()
	maps.Copy(names, inSession)
	latest := map[string]take{}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		job, number, listed := findTake(sheet, name)
		if !listed {
			continue
		}
		t := take{path: d.pathOf(name), number: number}
		t.outcome, t.files = d.outcomeOfRecording(t.path)
		// The scan at the last close comes just before the session ends.
		t.recording = inSession[name] && d.outcomeOfFile(t.files[len(t.files)-1]).Verdict == ""
		if t.isLaterThan(latest[job.Name]) {
			latest[job.Name] = t
		}
	}
	return latest
}

// progressOf compares the sheet with the recordings that have these names.
func (d *Daemon) progressOf(sheet *batch.Sheet, names map[string]bool) tapeProgress {
	closed := map[string]control.RecordingTasks{}
	for _, r := range d.tasks.Recordings() {
		closed[filepath.Base(r.File)] = r
	}
	latest := d.latestTakes(sheet, names)
	progress := tapeProgress{retakes: []string{}}
	digest := sha256.New()
	for _, job := range sheet.Jobs {
		row := waitingRow(job)
		if t, has := latest[job.Name]; has {
			d.describeTake(&row, t, closed)
		} else if progress.next == "" {
			progress.next = job.Name
		}
		if row.Retake {
			progress.retakes = append(progress.retakes, job.Name)
		}
		progress.rows = append(progress.rows, row)
		fmt.Fprintln(digest, row)
	}
	progress.version = fmt.Sprintf("%.8x", digest.Sum(nil))
	return progress
}

func waitingRow(job batch.Job) control.WorklistRow {
	return control.WorklistRow{
		Name: job.Name, Title: job.Metadata["title"], Duration: job.Duration,
		TransferIn: job.TransferIn, TransferOut: job.TransferOut, State: control.StageWaiting,
	}
}

// describeTake fills in a row. A take of several files has come only as far as the slowest of them.
func (d *Daemon) describeTake(row *control.WorklistRow, t take, closed map[string]control.RecordingTasks) {
	row.File = t.path
	row.Take = t.number
	if t.recording {
		row.State = control.StageRecording
		return
	}
	stage := len(stageOrder) - 1
	var decisions []string
	for _, path := range t.files {
		file, known := closed[filepath.Base(path)]
		if !known { // the master may have been removed
			file.Decision = d.savedDecision(path)
		}
		stage = min(stage, max(slices.Index(stageOrder, file.State), 0))
		decisions = append(decisions, file.Decision)
	}
	if slices.Contains(decisions, reviewfile.Retake) {
		row.Decision = reviewfile.Retake
	} else if !slices.Contains(decisions, "") {
		row.Decision = reviewfile.Accepted
	}
	row.State = stageOrder[stage]
	row.Verdict = t.Verdict
	row.Retake = row.Decision == reviewfile.Retake || row.Decision == "" && t.Verdict == report.Losses
}

// savedDecision reads the review of a file that has no tasks. A review that cannot be read decides nothing.
func (d *Daemon) savedDecision(path string) string {
	if !d.files.Exists(fileset.Review(path)) {
		return ""
	}
	review, _ := reviewfile.Read(path, fileset.ReadFacts(path).Created)
	return review.Decision
}

// Worklist implements control.WorklistHandler.
func (s *Station) Worklist(r control.WorklistRequest) (control.WorklistReply, error) {
	s.daemon.batch.read()
	s.daemon.refreshTapes()
	return s.daemon.Worklist(r), nil
}

// Worklist returns the rows as they were at the last scan.
func (d *Daemon) Worklist(r control.WorklistRequest) control.WorklistReply {
	progress := d.tapes.progress.Load()
	state := d.batch.known()
	reply := control.WorklistReply{Version: progress.version}
	if r.Version != progress.version && r.Name == "" {
		reply.Rows = progress.rows
	}
	if state.sheet != nil {
		reply.Notes = state.sheet.Notes
	}
	if state.unreadable != nil {
		reply.Unreadable = state.unreadable.Error()
	} else if state.mistake != nil {
		reply.Mistake = state.mistake.Error()
	}
	if r.Name != "" {
		reply.Match = d.match(r.Name, state.sheet, progress.rows)
	}
	return reply
}

func (d *Daemon) match(text string, sheet *batch.Sheet, rows []control.WorklistRow) *control.NameMatch {
	match := &control.NameMatch{}
	name, err := metadata.Name(text)
	if err != nil { // a start says why
		return match
	}
	job, _, listed := findTake(sheet, name)
	if listed {
		match.Row = new(waitingRow(job))
		if i := slices.IndexFunc(rows, func(row control.WorklistRow) bool { return row.Name == job.Name }); i >= 0 {
			match.Row = new(rows[i])
		}
		match.Recorded = match.Row.State != control.StageWaiting
		return match
	}
	if sheet != nil {
		match.Nearest = sheet.Nearest(name)
	}
	match.Recorded = d.tapes.progress.Load().names[name]
	return match
}
