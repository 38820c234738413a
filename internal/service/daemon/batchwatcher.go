package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"recorderd/internal/contain"
	"recorderd/internal/input/batch"
)

// sideInputTimeout is how long anything waits for the sheet or the attachments folder, whose share may hang.
const sideInputTimeout = 2 * time.Second

// sheetState is what is known of the batch sheet.
type sheetState struct {
	// sheet is the last version that was read and had no mistake, or nil.
	sheet   *batch.Sheet
	version string // the size and time of the file that was last read
	// mistake is in that file's content. unreadable is set while the file cannot be read at all.
	mistake, unreadable error
}

// sheetReader reads the sheet at one path, again whenever someone edits it.
type sheetReader struct {
	path  string
	state atomic.Pointer[sheetState]
	began atomic.Pointer[time.Time] // of the read that is going on
	mu    sync.Mutex                // held during a read
}

// batchWatcher follows the config's sheet. Nothing that reads its state waits for a disk.
type batchWatcher struct {
	log    zerolog.Logger
	part   *contain.Part
	reader atomic.Pointer[sheetReader]
	logged atomic.Pointer[string] // the version and the error that were last logged
}

// setPath starts afresh for another path, so that a reload gets away from a share that hangs.
func (w *batchWatcher) setPath(path string) {
	if r := w.reader.Load(); r == nil || r.path != path {
		next := &sheetReader{path: path}
		next.state.Store(&sheetState{})
		w.reader.Store(next)
	}
}

// known returns the state after the last read.
func (w *batchWatcher) known() *sheetState { return w.reader.Load().state.Load() }

// read returns the present state. It waits for sideInputTimeout at most, and not at all for a read that hangs.
func (w *batchWatcher) read() sheetState {
	r := w.reader.Load()
	if r.path == "" {
		return sheetState{}
	}
	err := contain.ErrNoAnswer
	if began := r.began.Load(); began == nil || time.Since(*began) < sideInputTimeout {
		_, err = contain.CallWithin(context.Background(), sideInputTimeout, func() (struct{}, error) {
			return struct{}{}, w.part.Do(r.load)
		})
	}
	state := *r.state.Load()
	if errors.Is(err, contain.ErrNoAnswer) {
		state.unreadable = fmt.Errorf("%s does not answer", r.path)
	} else if err != nil {
		state.unreadable = err
	}
	w.logChange(state)
	return state
}

func (r *sheetReader) load() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.began.Store(new(time.Now()))
	defer r.began.Store(nil)
	state := *r.state.Load()
	state.unreadable = state.update(r.path)
	r.state.Store(&state)
}

// update reads the sheet if it has changed. It returns an error only if the file cannot be read.
func (s *sheetState) update(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() { // opening a FIFO would wait for a writer
		return fmt.Errorf("%s is not a regular file", path)
	}
	version := fmt.Sprint(info.Size(), info.ModTime())
	if version == s.version {
		return nil
	}
	sheet, err := batch.Load(path)
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return err
	}
	s.version = version
	s.mistake = err
	if err == nil {
		s.sheet = sheet
	}
	return nil
}

func (w *batchWatcher) logChange(s sheetState) {
	now := fmt.Sprint(s.version, s.unreadable)
	before := w.logged.Swap(&now)
	switch {
	case before != nil && *before == now:
	case s.unreadable != nil:
		w.log.Error().Err(s.unreadable).Msg("cannot read the batch sheet; trying again every second")
	case s.mistake != nil:
		w.log.Error().Err(s.mistake).Msg("no recording can start by name until the batch sheet is fixed")
	case s.sheet != nil:
		w.log.Info().Int("tapes", len(s.sheet.Jobs)).Strs("notes", s.sheet.Notes).Msg("batch sheet read")
	}
}

// row returns the sheet's job with this name, or an empty job. A sheet with a mistake is an error, because someone can
// fix that at once. One that cannot be read must not cost a tape: its last good version is used, or there is a warning.
func (w *batchWatcher) row(name string) (job batch.Job, warnings []string, err error) {
	state := w.read()
	if state.mistake != nil && state.unreadable == nil {
		return job, nil, fmt.Errorf("fix the batch sheet, or start without a name: %w", state.mistake)
	}
	job, _, found := findTake(state.sheet, name)
	switch {
	case found:
	case state.unreadable != nil:
		warnings = []string{"the batch sheet could not be read, so its metadata and duration were not used: " +
			state.unreadable.Error()}
	case state.sheet != nil:
		warning := fmt.Sprintf("%s is on no row of the batch sheet, so no row's metadata or duration was used", name)
		if nearest := state.sheet.Nearest(name); nearest != "" {
			warning += fmt.Sprintf("; did you mean %s?", nearest)
		}
		warnings = []string{warning}
	}
	return job, warnings, nil
}
