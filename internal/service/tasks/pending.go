package tasks

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// pendingFile lists the tasks in the storage folder, so that they survive a restart.
const pendingFile = ".recorderd-pending"

// entry is a task on the list.
type entry struct {
	Task
	// Expected is set until the file has its name. The task does not run before then.
	Expected bool `json:"expected,omitempty"`
	// StepsDone keeps a restart from repeating a step.
	StepsDone int `json:"steps_done,omitempty"`
}

// load reads the list, and finds out which of the expected files got their names before the last run ended.
func (q *Queue) load() {
	var saved []entry
	data, err := os.ReadFile(filepath.Join(q.options.Dir, pendingFile))
	if err == nil {
		err = json.Unmarshal(data, &saved)
	}
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			q.options.Log.Error().Err(err).Msg("cannot read " + pendingFile + ": run recorderd seal on files with no .sha256")
		}
		return
	}
	for _, e := range saved {
		switch {
		case !e.Expected:
		case gotItsName(e.File):
			e.Expected = false
		case !slices.Contains(q.interrupted, fileset.Part(e.File)):
			continue // there is nothing to recover either
		}
		q.entries = append(q.entries, &e)
	}
}

// gotItsName is false while there is another file's .part, since the name then belongs to an earlier recording.
func gotItsName(path string) bool {
	file, err := os.Lstat(path)
	if err != nil {
		return false
	}
	part, err := os.Lstat(fileset.Part(path))
	return err != nil || os.SameFile(file, part)
}

// update changes the list and saves it. If saving fails, only a restart would forget the tasks.
func (q *Queue) update(change func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	change()
	path := filepath.Join(q.options.Dir, pendingFile)
	if len(q.entries) == 0 {
		_ = q.options.FS.Remove(path) // there may be none
		return
	}
	data, _ := json.Marshal(q.entries) // strings always marshal
	if err := disk.WriteFile(q.options.FS, path, data); err != nil {
		q.options.Log.Warn().Err(err).Msg("cannot save the list of pending files, so a restart would forget them")
	}
}

// Expect saves the task of a file that is about to get its name, so that a kill just after that cannot skip it.
// Follow it with Add or Withdraw.
func (q *Queue) Expect(t Task) { q.put(&entry{Task: t, Expected: true}) }

// Add queues the task of a file that has its name.
func (q *Queue) Add(t Task) { q.put(&entry{Task: t}) }

// put replaces the file's expected task, if there is one. A task that needs no step is left out.
func (q *Queue) put(e *entry) {
	needed := slices.ContainsFunc(steps, func(s step) bool { return s.needed(q, e.Task) })
	q.update(func() {
		q.removeExpected(e.File)
		if needed {
			q.entries = append(q.entries, e)
		}
	})
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// Withdraw removes the expected task of a file that did not get its name.
func (q *Queue) Withdraw(file string) {
	if _, found := q.find(func(e *entry) bool { return e.Expected && e.File == file }); found {
		q.update(func() { q.removeExpected(file) })
	}
}

func (q *Queue) removeExpected(file string) {
	q.entries = slices.DeleteFunc(q.entries, func(e *entry) bool { return e.Expected && e.File == file })
}

// find returns the first entry that matches.
func (q *Queue) find(matches func(*entry) bool) (*entry, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.IndexFunc(q.entries, matches); i >= 0 {
		return q.entries[i], true
	}
	return nil, false
}
