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

// These lists lie in the storage folder, so that the tasks survive a restart.
const (
	// pendingFile has the files with steps still to do.
	pendingFile = ".recorderd-pending"
	// doneFile has those whose copies, bags or failures are to be remembered.
	doneFile = ".recorderd-done"
)

type doneList struct {
	// Mounts has the mount point that each folder for copies or bags was last seen under.
	Mounts map[string]string `json:"mounts,omitempty"`
	Files  []*entry          `json:"files,omitempty"`
}

func (q *Queue) read(name string, into any) {
	data, err := os.ReadFile(filepath.Join(q.options.Dir, name))
	if err == nil {
		q.saved[name] = string(data)
		err = json.Unmarshal(data, into)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		q.options.Log.Error().Err(err).Msg("cannot read " + name + ": run recorderd seal on files with no .sha256")
	}
}

// load reads the lists, and finds out which of the expected files got their names before the last run ended.
func (q *Queue) load() {
	var pending []*entry
	var done doneList
	q.read(pendingFile, &pending)
	q.read(doneFile, &done)
	for dir, point := range done.Mounts {
		q.folders[dir] = &folder{mountPoint: point}
	}
	for _, e := range append(done.Files, pending...) {
		switch {
		case e == nil:
			continue
		case !e.Expected:
		case gotItsName(e.File):
			e.Expected = false
		case !slices.Contains(q.interrupted, fileset.Part(e.File)):
			continue // there is nothing to recover either
		}
		q.insert(e) // a kill may have left it on both lists
	}
	q.forgetFailuresOfFolders()
}

// adopt lists the masters that are on no list, so that they are copied and delivered too.
func (q *Queue) adopt(masters []string) {
	for _, path := range masters {
		if slices.ContainsFunc(q.entries, func(e *entry) bool { return e.File == path }) {
			continue
		}
		e := &entry{Task: Task{Channel: q.options.RecoveryChannel, File: path}, Adopted: true}
		if q.options.FS.Exists(fileset.SHA256(path)) {
			e.master, _ = look(q.options.FS, path, master{})
			e.state(step{name: verifyStep}).Done = e.version
		}
		q.entries = append(q.entries, e)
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

// update changes the lists and saves them. If saving fails, only a restart would forget the change.
func (q *Queue) update(change func()) {
	q.locked(change)
	q.wakeUp()
	q.saving.Lock()
	defer q.saving.Unlock()
	var pending, done []byte
	q.locked(func() { pending, done = q.lists() })
	q.save(doneFile, done) // first, so that a kill leaves a finished file on both lists, and not on none
	q.save(pendingFile, pending)
}

func (q *Queue) locked(f func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	f()
}

// lists returns the content of each list, or nil if it is empty.
func (q *Queue) lists() (pendingJSON, doneJSON []byte) {
	var pending []*entry
	done := doneList{Mounts: map[string]string{}}
	for dir, f := range q.folders {
		if f.mountPoint != "" {
			done.Mounts[dir] = f.mountPoint
		}
	}
	for _, e := range q.entries {
		steps := q.stepsOf(e)
		switch {
		case e.Expected || slices.ContainsFunc(steps, func(s step) bool { return !q.hasEnded(e, s) }):
			pending = append(pending, e)
		case slices.ContainsFunc(steps, func(s step) bool { return s.folder != "" || e.state(s).Failed != "" }):
			done.Files = append(done.Files, e)
		}
	}
	if pending != nil {
		pendingJSON, _ = json.Marshal(pending) // strings and numbers always marshal
	}
	if done.Files != nil || len(done.Mounts) > 0 {
		doneJSON, _ = json.Marshal(done)
	}
	return pendingJSON, doneJSON
}

func (q *Queue) save(name string, data []byte) {
	if q.saved[name] == string(data) {
		return
	}
	path := filepath.Join(q.options.Dir, name)
	if data == nil {
		_ = q.options.FS.Remove(path) // what is left only repeats a step
	} else if err := disk.WriteFile(q.options.FS, path, data); err != nil {
		q.options.Log.Warn().Err(err).Msg("cannot save the list of pending files, so a restart would forget them")
		return
	}
	q.saved[name] = string(data)
}

// Expect saves the task of a file that is about to get its name, so that a kill just after that cannot skip it.
// Follow it with Add or Withdraw.
func (q *Queue) Expect(t Task) { q.update(func() { q.insert(&entry{Task: t, Expected: true}) }) }

// Add queues the task of a file that has its name.
func (q *Queue) Add(t Task) { q.update(func() { q.insert(&entry{Task: t}) }) }

// insert replaces the file's entry. But an older file of that name keeps its own while the new one is only expected.
func (q *Queue) insert(e *entry) {
	q.entries = slices.DeleteFunc(q.entries, func(old *entry) bool {
		return old.File == e.File && (old.Expected || !e.Expected)
	})
	q.entries = append(q.entries, e)
}

// Withdraw removes the expected task of a file that did not get its name.
func (q *Queue) Withdraw(file string) {
	isIt := func(e *entry) bool { return e.Expected && e.File == file }
	if _, found := q.find(isIt); found {
		q.update(func() { q.entries = slices.DeleteFunc(q.entries, isIt) })
	}
}
