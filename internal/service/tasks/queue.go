// Package tasks does what follows a recording: it recovers interrupted files, and verifies and compresses closed ones.
package tasks

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// pendingFile lists the tasks in the storage folder, so that they survive a restart.
const pendingFile = ".recorderd-pending"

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

	mu    sync.Mutex
	tasks []Task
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
	data, err := os.ReadFile(filepath.Join(o.Dir, pendingFile))
	if err == nil && json.Unmarshal(data, &q.tasks) != nil {
		q.tasks = nil
	}
	return q
}

// Add queues a task, unless it needs no step.
func (q *Queue) Add(t Task) {
	if !slices.ContainsFunc(steps, func(s step) bool { return s.needed(q, t) }) {
		return
	}
	q.update(func() { q.tasks = append(q.tasks, t) })
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// update changes the list and saves it. If saving fails, only a restart would forget the tasks.
func (q *Queue) update(change func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	change()
	path := filepath.Join(q.options.Dir, pendingFile)
	if len(q.tasks) == 0 {
		_ = os.Remove(path)
		return
	}
	data, _ := json.Marshal(q.tasks) // strings always marshal
	_ = disk.WriteFile(q.options.FS, path, data)
}

// Run works until ctx ends. An interrupted task stays on the saved list.
func (q *Queue) Run(ctx context.Context) {
	var recovering sync.WaitGroup
	defer recovering.Wait()
	recovering.Go(func() {
		for _, part := range q.interrupted {
			q.recover(ctx, part)
		}
	})
	for ctx.Err() == nil {
		q.mu.Lock()
		waiting := slices.Clone(q.tasks)
		q.mu.Unlock()
		for _, t := range waiting {
			q.runSteps(ctx, t)
			if ctx.Err() == nil {
				q.update(func() { q.tasks = q.tasks[1:] })
			}
		}
		select {
		case <-q.wake:
		case <-ctx.Done():
		}
	}
}

func (q *Queue) runSteps(ctx context.Context, t Task) {
	for _, s := range steps {
		if ctx.Err() == nil && s.needed(q, t) {
			result, err := s.run(ctx, q, t)
			q.announce(ctx, t.Channel, result, err)
		}
	}
}

// announce logs and publishes a result.
func (q *Queue) announce(ctx context.Context, channel string, e control.Event, failure error) {
	if ctx.Err() != nil {
		return // the work was interrupted, and the next start does it again
	}
	entry := q.options.Log.Info()
	if failure != nil {
		entry = q.options.Log.Error()
		e.Note = failure.Error()
	}
	entry.Str("channel", channel).Str("kind", string(e.Kind)).Str("file", e.File).Msg(string(e.Kind) + ": " + e.Note)
	q.options.Publish(channel, e)
}
