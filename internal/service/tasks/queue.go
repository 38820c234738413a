// Package tasks does what follows a recording: it recovers interrupted files, and verifies and compresses closed ones.
package tasks

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// Task is a closed file whose steps are still to be done.
type Task struct {
	Channel string `json:"channel"`
	File    string `json:"file"`
	// Codec is set if the file could not be compressed live.
	Codec string `json:"codec,omitempty"`
}

// Options configure a Queue. All are required.
type Options struct {
	Dir string // the storage folder
	FS  disk.FS
	// Executable is recorderd itself, whose commands do the work.
	Executable string
	// RecoveryChannel is the channel under which recoveries are published.
	RecoveryChannel string
	// Verify reports whether closed files are to be read back. A reload can change that.
	Verify  func() bool
	Publish func(channel string, e control.Event)
	Log     zerolog.Logger
}

// Queue runs the steps of each task, one task at a time.
type Queue struct {
	options     Options
	interrupted []string
	wake        chan struct{}

	mu      sync.Mutex
	entries []*entry
}

// NewQueue reads the saved tasks and lists the interrupted files. Call it before any recording starts,
// or that recording would be mistaken for an interrupted one.
func NewQueue(o Options) *Queue {
	q := &Queue{options: o, wake: make(chan struct{}, 1)}
	entries, _ := os.ReadDir(o.Dir) // the daemon has just written in it
	for _, entry := range entries {
		if entry.Type().IsRegular() && fileset.IsPart(entry.Name()) {
			q.interrupted = append(q.interrupted, filepath.Join(o.Dir, entry.Name()))
		}
	}
	q.load()
	return q
}

// Recover closes the interrupted files and queues their tasks. It may run beside Run.
func (q *Queue) Recover(ctx context.Context) {
	for _, part := range q.interrupted {
		if ctx.Err() == nil {
			q.recover(ctx, part)
		}
	}
}

// Run works until ctx ends. An interrupted task stays on the saved list.
func (q *Queue) Run(ctx context.Context) {
	for ctx.Err() == nil {
		if next, found := q.find(func(e *entry) bool { return !e.Expected }); found {
			q.runStep(ctx, next)
			continue
		}
		select {
		case <-q.wake:
		case <-ctx.Done():
		}
	}
}

// runStep does a task's next step, and takes the task off the list after its last.
func (q *Queue) runStep(ctx context.Context, e *entry) {
	left := steps[min(max(e.StepsDone, 0), len(steps)):]
	needed := func(s step) bool { return s.needed(q, e.Task) }
	if i := slices.IndexFunc(left, needed); i >= 0 {
		result, err := left[i].run(ctx, q, e.Task)
		if err != nil && ctx.Err() != nil {
			return // it was interrupted, and the next start does it again
		}
		q.announce(e.Channel, result, err)
		left = left[i+1:]
	}
	q.update(func() {
		e.StepsDone = len(steps) - len(left)
		if !slices.ContainsFunc(left, needed) {
			q.entries = slices.DeleteFunc(q.entries, func(other *entry) bool { return other == e })
		}
	})
}

// announce logs and publishes a result.
func (q *Queue) announce(channel string, e control.Event, failure error) {
	line := q.options.Log.Info()
	if failure != nil {
		line = q.options.Log.Error()
		e.Note = failure.Error()
	}
	line.Str("channel", channel).Str("kind", string(e.Kind)).Str("file", e.File).Msg(string(e.Kind) + ": " + e.Note)
	q.options.Publish(channel, e)
}
