// Package tasks does what follows a recording. It recovers interrupted files, and it verifies, compresses, copies
// and delivers closed ones. It never removes a master.
package tasks

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// refreshEvery is how often the masters are looked at, to see which were amended or removed.
const refreshEvery = 2 * time.Second

// Task is a closed file whose steps are to be done.
type Task struct {
	Channel string `json:"channel"`
	File    string `json:"file"`
	// Codec is set if the file could not be compressed live.
	Codec string `json:"codec,omitempty"`
}

// Options configure a Queue. All but the last two are required.
type Options struct {
	Dir string // the storage folder
	FS  disk.FS
	// Executable is recorderd itself, whose commands do the work.
	Executable string
	// RecoveryChannel is the channel of the files whose own is not known.
	RecoveryChannel string
	// Config returns the config in use, which a reload changes.
	Config  func() *config.Config
	Publish func(channel string, e control.Event)
	Log     zerolog.Logger
	// Part takes a panic in any of the queue's goroutines.
	Part *contain.Part
	// Workers do the transcodes and deliveries, if the config says so.
	Workers Runner
	// RetryEvery is how soon a step is tried again after a fault that may pass. By default it is 20 s.
	RetryEvery time.Duration
}

// Queue runs the steps of each file. Each folder has one step at a time, so one that hangs holds no other up.
type Queue struct {
	options     Options
	interrupted []string
	wake        chan struct{}
	running     sync.WaitGroup
	// checkFolder is fileset.CheckFolder, but for a test.
	checkFolder func(dir, wasMountedAt string) (string, error)

	mu      sync.Mutex // never held while a disk is used
	entries []*entry
	folders map[string]*folder
	busy    map[string]bool // by lane

	saving sync.Mutex
	saved  map[string]string // the content of each list
}

// NewQueue reads the saved tasks and lists the interrupted files. Call it before any recording starts,
// or that recording would be mistaken for an interrupted one.
func NewQueue(o Options) *Queue {
	if o.RetryEvery == 0 {
		o.RetryEvery = 20 * time.Second
	}
	q := &Queue{
		options: o, wake: make(chan struct{}, 1), checkFolder: fileset.CheckFolder,
		folders: map[string]*folder{}, busy: map[string]bool{}, saved: map[string]string{},
	}
	var masters []string
	entries, _ := os.ReadDir(o.Dir) // the daemon has just written in it
	for _, entry := range entries {
		switch path := filepath.Join(o.Dir, entry.Name()); {
		case !entry.Type().IsRegular():
		case fileset.IsPart(path):
			q.interrupted = append(q.interrupted, path)
		case fileset.Stem(path) != path && o.FS.Exists(fileset.Report(path)):
			masters = append(masters, path)
		}
	}
	q.load()
	q.adopt(masters)
	return q
}

// Run works until ctx ends. An interrupted step is done again at the next start.
func (q *Queue) Run(ctx context.Context) {
	defer q.running.Wait()
	ticker := time.NewTicker(min(refreshEvery, q.options.RetryEvery))
	defer ticker.Stop()
	for ctx.Err() == nil {
		q.refresh()
		q.probeFolders()
		q.startSteps(ctx)
		select {
		case <-q.wake:
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (q *Queue) wakeUp() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// Reloaded tries the failed copies and deliveries again, since the new config may have removed their cause.
func (q *Queue) Reloaded() {
	q.update(q.forgetFailuresOfFolders)
}

func (q *Queue) forgetFailuresOfFolders() {
	for _, e := range q.entries {
		for _, s := range q.stepsOf(e) {
			if s.folder != "" {
				e.state(s).Failed = ""
			}
		}
	}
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
