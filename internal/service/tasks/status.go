package tasks

import (
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/storage/fileset"
)

// describe needs q.mu.
func (q *Queue) describe(e *entry, s step) control.Task {
	state := e.state(s)
	done := q.isDone(e, s)
	t := control.Task{Step: s.name, Folder: s.folder, Result: state.Result, OutOfDate: state.Result != "" && !done}
	switch {
	case state.running && state.progress.Waiting == "":
		t.State = control.TaskRunning
		t.Percent = state.progress.Percent
		t.Worker = state.progress.Worker
	case state.running:
		t.State = control.TaskWaiting
		t.Note = state.progress.Waiting
	case done && state.missing:
		t.State = control.TaskMissing
		t.Note = state.Result + " is not there now"
	case done:
		t.State = control.TaskDone
		t.Note = state.Note
	case q.hasFailed(e, s):
		t.State = control.TaskFailed
		t.Note = state.Note
	default:
		t.State = control.TaskWaiting
		t.Note = q.waitsFor(e, s)
	}
	return t
}

// tasksOf gives a later file of a recording the delivery that its first file has.
func (q *Queue) tasksOf(e *entry) []control.Task {
	tasks := []control.Task{}
	for _, s := range q.stepsOf(e) {
		tasks = append(tasks, q.describe(e, s))
	}
	first := e
	for range q.entries { // reports that name each other cannot make this loop for ever
		if before := q.entryOf(first.facts.Previous); before != nil {
			first = before
		}
	}
	for _, s := range q.stepsOf(first) {
		if first != e && s.name == deliverStep && !fileset.IsCompressed(e.File) {
			tasks = append(tasks, q.describe(first, s))
		}
	}
	return tasks
}

var stages = [...]struct {
	step  string
	stage control.Stage
}{{verifyStep, control.StageVerified}, {copyStep, control.StageCopied}, {deliverStep, control.StageDelivered}}

func (q *Queue) recordingOf(e *entry) control.RecordingTasks {
	r := control.RecordingTasks{
		File:     e.File,
		Channel:  e.Channel,
		State:    control.StageRecorded,
		Bytes:    e.size,
		Tasks:    q.tasksOf(e),
		Decision: e.review.decision,
	}
	if q.isDone(e, step{name: verifyStep}) { // it may be from before verification was switched off
		r.State = control.StageVerified
	}
	isCopied := false
	for _, s := range stages {
		isOf := func(t control.Task) bool { return t.Step == s.step }
		if slices.ContainsFunc(r.Tasks, func(t control.Task) bool { return isOf(t) && t.State != control.TaskDone }) {
			break
		}
		if slices.ContainsFunc(r.Tasks, isOf) {
			r.State = s.stage
			isCopied = isCopied || s.step == copyStep
		}
	}
	// Nobody can vouch for a copy in a folder that does not answer.
	doubtful := slices.ContainsFunc(r.Tasks, func(t control.Task) bool {
		f := q.folders[t.Folder]
		return t.State != control.TaskDone || t.Folder != "" && (f == nil || !f.checked || f.problem != "")
	})
	r.SafeToRemove = isCopied && r.State == control.StageDelivered && !doubtful
	return r
}

// Recordings lists the closed files as they were last seen. It waits for no disk.
func (q *Queue) Recordings() (all []control.RecordingTasks) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, e := range q.entries {
		if !e.Expected {
			all = append(all, q.recordingOf(e))
		}
	}
	return all
}

// refreshLimit is how long a request can wait.
const refreshLimit = 2 * time.Second

// Children runs commands as the queue does.
func (q *Queue) Children() Children { return Children{q.options.Executable} }

// RefreshFiles looks at the masters and their reviews again.
func (q *Queue) RefreshFiles() {
	_ = contain.Wait(refreshLimit, q.refresh) // what was last seen will do
}

// Refresh looks at the masters and the folders again.
func (q *Queue) Refresh() {
	q.RefreshFiles()
	q.locked(func() {
		for _, f := range q.folders {
			if !f.probing {
				f.probedAt = time.Time{}
			}
		}
	})
	q.probeFolders()
	for end := time.Now().Add(refreshLimit); q.isProbing() && time.Now().Before(end); {
		time.Sleep(5 * time.Millisecond)
	}
}

func (q *Queue) isProbing() (probing bool) {
	q.locked(func() {
		for _, f := range q.folders {
			probing = probing || f.probing && f.problem == ""
		}
	})
	return probing
}

// Problems says which folders cannot be used, and which copies and deliveries have failed.
func (q *Queue) Problems() (problems []string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, s := range q.folderSteps() {
		what := "no second copy"
		if s.name == deliverStep {
			what = "no delivery"
		}
		if f := q.folders[s.folder]; f != nil && f.problem != "" {
			problems = append(problems, what+": "+f.problem)
			continue
		}
		for _, e := range q.entries {
			if state := e.Steps[s.key()]; state != nil && q.hasFailed(e, s) {
				problems = append(problems, fmt.Sprintf("%s of %s: %s", what, filepath.Base(e.File), state.Note))
			} else if state != nil && state.running && s.name == copyStep && state.progress.Waiting != "" {
				problems = append(problems, what+": "+state.progress.Waiting)
			}
		}
	}
	return problems
}

// Retry has a recording's failed steps, and those whose result is missing, done again.
// The name may be the master's path, its file name, or that without .mxf. It reports whether there is such a master.
func (q *Queue) Retry(name string) (found bool) {
	q.update(func() {
		for _, e := range q.entries {
			if base := filepath.Base(e.File); name == e.File || name == base || name == fileset.Stem(base) {
				found = true
				e.retry()
				if first := q.entryOf(e.facts.Previous); first != nil {
					first.retry()
				}
			}
		}
	})
	return found
}

func (e *entry) retry() {
	for _, state := range e.Steps {
		state.Failed = ""
		if state.missing {
			*state = stepState{Attempts: state.Attempts, running: state.running}
		}
	}
}
