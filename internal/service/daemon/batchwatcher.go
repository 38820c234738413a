package daemon

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"recorderd/internal/input/batch"
	"recorderd/internal/storage/fileset"
)

// batchWatcher reads the batch sheet again whenever someone edits it.
type batchWatcher struct {
	upcoming atomic.Pointer[string]
	lastGood atomic.Pointer[batch.Sheet]

	mu       sync.Mutex
	version  string // the path, size and time of the file that was read
	sheet    batch.Sheet
	err      error
	reported string
}

// load reads the sheet if it has changed.
func (w *batchWatcher) load(path string) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	version := path
	if info, err := os.Stat(path); err == nil {
		version = fmt.Sprint(path, info.Size(), info.ModTime())
	}
	if version == w.version {
		return w.err
	}
	w.version = version
	w.sheet = batch.Sheet{}
	w.err = nil
	if path != "" {
		var sheet *batch.Sheet
		sheet, w.err = batch.Load(path)
		if w.err == nil {
			w.sheet = *sheet
			w.lastGood.Store(sheet)
		}
	}
	return w.err
}

// row returns the sheet's job with this name, or an empty job. A sheet with a mistake is an error, because the tape
// would otherwise be recorded without its metadata.
func (w *batchWatcher) row(path, name string) (batch.Job, error) {
	if err := w.load(path); err != nil {
		return batch.Job{}, fmt.Errorf("fix the batch sheet, or start without a name: %w", err)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	job, _ := w.sheet.Find(name)
	return job, nil
}

func (w *batchWatcher) next() string {
	if name := w.upcoming.Load(); name != nil {
		return *name
	}
	return ""
}

// refreshBatch logs a sheet that has changed, and finds its first tape that has no file.
func (d *Daemon) refreshBatch() {
	w := &d.batch
	err := w.load(d.config.Load().Storage.Batch)
	w.mu.Lock()
	sheet := w.sheet
	changed := w.reported != w.version
	w.reported = w.version
	w.mu.Unlock()
	if changed && err != nil {
		d.log.Error().Err(err).Msg("no recording can start by name until the batch sheet is fixed")
	} else if changed {
		d.log.Info().Int("tapes", len(sheet.Jobs)).Strs("notes", sheet.Notes).Msg("batch sheet read")
	}
	cueing := map[string]bool{}
	for _, s := range d.Stations() {
		if n := s.session(); n != nil {
			cueing[n.job.Path] = true
		}
	}
	for _, job := range sheet.Jobs {
		path := d.pathOf(job.Name)
		if !fileset.Recorded(d.files, path) && !cueing[path] {
			w.upcoming.Store(&job.Name)
			return
		}
	}
	w.upcoming.Store(nil)
}
