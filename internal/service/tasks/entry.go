package tasks

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
	"recorderd/report"
)

// entry is a file, and what has been done with it.
type entry struct {
	Task
	// Expected is set until the file has its name. Nothing runs before then.
	Expected bool `json:"expected,omitempty"`
	// Adopted is set for a master that was found in the folder, and was on no list.
	Adopted bool                  `json:"adopted,omitempty"`
	Steps   map[string]*stepState `json:"steps,omitempty"`

	master
}

// master is what was last seen of a file.
type master struct {
	// version changes when the file does. It is empty until the file has been looked at.
	version string
	size    int64
	facts   fileset.Facts
	// nextIsOpen is set while the recording goes on in another file.
	nextIsOpen bool
	review     review
}

// review is what was last seen of a master's review.
type review struct {
	// stamp changes when the file does, and sum when its content does. Both are empty if there is none.
	stamp, sum string
	decision   string
	seenAt     time.Time
}

// lookAtReview reads a review if it has changed. One that cannot be read has no decision, and fails the steps.
func lookAtReview(path string, facts fileset.Facts, before review) review {
	info, err := os.Lstat(fileset.Review(path))
	if err != nil {
		return review{}
	}
	stamp := fmt.Sprint(info.Size(), " ", info.ModTime().UnixNano(), " ", facts.Created)
	// Two changes within one tick of the file system's clock can have the same stamp.
	if stamp == before.stamp && time.Since(before.seenAt) > 2*refreshEvery {
		return before
	}
	r, err := reviewfile.Read(path, facts.Created)
	now := review{stamp: stamp, sum: r.Sum(), decision: r.Decision, seenAt: time.Now()}
	if err != nil {
		now.stamp = "" // so that it is read again
		now.sum = "unreadable"
	}
	if now.sum == before.sum {
		now.seenAt = before.seenAt
	}
	return now
}

// stepState is saved, but for the fields that are about this run of the daemon.
type stepState struct {
	// Done and Failed are the versions of the file for which it last worked, and last failed.
	Done   string `json:"done,omitempty"`
	Failed string `json:"failed,omitempty"`
	// Attempts counts those that have ended.
	Attempts int    `json:"attempts,omitempty"`
	Result   string `json:"result,omitempty"`
	// Note is the reason for the failure, or a warning about the result.
	Note string `json:"note,omitempty"`

	running  bool
	progress Progress
	// retryAt is set if the failure may pass.
	retryAt time.Time
	missing bool // its result
	// told is the task as its last event gave it, at toldAt.
	told   control.Task
	toldAt time.Time
}

func (e *entry) state(s step) *stepState {
	if e.Steps == nil {
		e.Steps = map[string]*stepState{}
	}
	if e.Steps[s.key()] == nil {
		e.Steps[s.key()] = &stepState{}
	}
	return e.Steps[s.key()]
}

// look returns what a file is like now. While it is being amended, that is what it was like before.
func look(files disk.FS, path string, before master) (now master, exists bool) {
	info, err := os.Stat(path)
	if err != nil {
		before.version = "unknown"
		return before, !errors.Is(err, os.ErrNotExist) || files.Exists(path)
	}
	now = before
	if version := fmt.Sprint(info.Size(), " ", info.ModTime().UnixNano()); version != before.version {
		f, err := fileset.OpenClosed(path)
		if errors.Is(err, disk.ErrLocked) {
			return before, true
		}
		now = master{version: version, size: info.Size(), facts: fileset.ReadFacts(path)}
		if err == nil {
			f.Close()
		}
	}
	now.review = lookAtReview(path, now.facts, before.review)
	now.nextIsOpen = now.facts.Next != "" && files.Exists(fileset.Part(now.facts.Next))
	return now, true
}

// refresh follows the masters that were amended or removed.
func (q *Queue) refresh() {
	q.mu.Lock()
	entries := slices.Clone(q.entries)
	q.mu.Unlock()
	for _, e := range entries {
		q.refreshEntry(e)
	}
}

func (q *Queue) refreshEntry(e *entry) {
	q.mu.Lock()
	before := e.master
	expected := e.Expected
	q.mu.Unlock()
	if expected {
		return
	}
	now, exists := look(q.options.FS, e.File, before)
	if !exists && q.options.FS.Exists(q.options.Dir) {
		q.forget(e)
		return
	}
	if now == before {
		return
	}
	outdated := false
	q.update(func() {
		if e.master != before { // another goroutine was first
			return
		}
		e.master = now
		outdated = now.version != before.version && slices.ContainsFunc(q.stepsOf(e), func(s step) bool {
			return s.folder != "" && e.state(s).Done != "" && !q.isDone(e, s)
		})
	})
	if outdated {
		event := eventOf(control.OutOfDate, e.File)
		event.Note = "the master has changed, so its copies and bags are out of date; new ones are made beside them"
		q.announce(e.Channel, event, nil)
	}
}

// passOnDelivery lets a recording's next file keep the bag that the first one had.
func (q *Queue) passOnDelivery(first *entry) {
	for key, state := range first.Steps {
		_, rest, found := strings.Cut(state.Done, ",")
		if next := q.entryOf(first.facts.Next); next != nil && found {
			name, folder, _ := strings.Cut(key, " ")
			*next.state(step{name, folder}) = stepState{Done: rest, Result: state.Result}
		}
	}
}

// forget drops a master that is gone.
func (q *Queue) forget(e *entry) {
	unfinished := false
	q.update(func() {
		unfinished = slices.Contains(q.entries, e) && slices.ContainsFunc(q.stepsOf(e), func(s step) bool {
			return s.folder != "" && e.state(s).Done == ""
		})
		q.passOnDelivery(e)
		q.entries = slices.DeleteFunc(q.entries, func(other *entry) bool { return other == e })
	})
	if unfinished {
		event := eventOf(report.Warning, e.File)
		event.Note = "the master was removed before it was copied or delivered"
		q.announce(e.Channel, event, nil)
	}
}
