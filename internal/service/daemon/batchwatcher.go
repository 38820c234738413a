package daemon

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"recorderd/internal/input/batch"
	"recorderd/internal/storage/fileset"
)

// batchWatcher follows the batch sheet as people edit it.
type batchWatcher struct {
	upcoming atomic.Pointer[string]

	mu       sync.Mutex
	version  string // of the file that was read
	sheet    batch.Sheet
	err      error
	reported string
}

// load reads the sheet if it has changed.
func (t *batchWatcher) load(path string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	version := path
	if info, err := os.Stat(path); err == nil {
		version = fmt.Sprint(path, info.Size(), info.ModTime())
	}
	if version == t.version {
		return t.err
	}
	t.version = version
	t.sheet = batch.Sheet{}
	t.err = nil
	if path != "" {
		var sheet *batch.Sheet
		sheet, t.err = batch.Load(path)
		if t.err == nil {
			t.sheet = *sheet
		}
	}
	return t.err
}

// row returns the sheet's job of a name, or an empty one. A sheet with a mistake
// is an error, or the tape would be recorded without its metadata.
func (t *batchWatcher) row(path, name string) (batch.Job, error) {
	if err := t.load(path); err != nil {
		return batch.Job{}, fmt.Errorf("mend the batch sheet, or start without a name: %w", err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	job, _ := t.sheet.Find(name)
	return job, nil
}

func (t *batchWatcher) next() string {
	if name := t.upcoming.Load(); name != nil {
		return *name
	}
	return ""
}

// followSheet logs a sheet that has changed, and finds its first tape that has no file.
func (d *Daemon) followSheet() {
	t := &d.batch
	err := t.load(d.config.Load().Storage.Batch)
	t.mu.Lock()
	sheet := t.sheet
	changed := t.reported != t.version
	t.reported = t.version
	t.mu.Unlock()
	if changed && err != nil {
		d.log.Error().Err(err).Msg("no recording can start by name until the batch sheet is mended")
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
			t.upcoming.Store(&job.Name)
			return
		}
	}
	t.upcoming.Store(nil)
}
