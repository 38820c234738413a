package wrapper

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"recorderd/internal/storage/disk"
	"recorderd/report"
)

// Close makes the file closed and complete, writes its report and gives it its
// name. With no frames it leaves no file and returns ErrEmpty. After any other
// error the .part file is still there for Recover, unless a Report comes too.
func (w *Writer) Close() (*Report, error) {
	if !w.beginEnding() {
		return nil, fs.ErrClosed
	}
	defer w.release()
	if w.Frames() == 0 {
		return nil, errors.Join(ErrEmpty, w.remove())
	}
	defer w.publishDescription(w.body.layout)
	w.checkPaths()
	w.chooseName()
	e, err := w.sealPatiently()
	if errors.Is(err, ErrEmpty) { // callers take ErrEmpty to mean that nothing is lost
		return nil, fmt.Errorf("none of the %d frames is left in %s: %w", w.Frames(), w.part, *w.failure.Load())
	}
	if err != nil {
		w.noteFailure(err)
		return nil, w.leaveForRecovery(err)
	}
	const tries = 3
	for try := 1; ; try++ {
		if err := w.saveAtClose(); err != nil {
			return nil, err
		}
		closed, err := w.giveName(e, w.retry)
		if closed != nil {
			return closed, err
		}
		if !errors.Is(err, errMoved) || try == tries {
			return nil, w.closeError(err)
		}
	}
}

// Path is the name that the file has got. It is that given to Create, unless another file took that name
// after the .part was deleted or moved. Call it after Close.
func (w *Writer) Path() string { return w.path }

// beginEnding stops the work in the background. It reports false if that was done before.
func (w *Writer) beginEnding() bool {
	if !w.stopSyncing() {
		return false
	}
	w.beginClosing()
	w.rescuing.Lock() // for good, once a copy that is being made is finished
	return true
}

func (w *Writer) release() {
	w.syncing.Lock()
	defer w.syncing.Unlock()
	w.failure.CompareAndSwap(nil, &fs.ErrClosed)
	w.journal.close()
	w.file.Close()
	w.ownSupplied.Release()
}

// sealPatiently syncs the frames and seals the file. After a failed sync it writes all of the closing again.
func (w *Writer) sealPatiently() (e *trailer, err error) {
	_ = w.Sync() // checkWritten deals with a failure
	failure := w.checkWritten()
	if failure != nil {
		w.noteFailure(failure)
	}
	rebuild := w.mustRebuild || failure != nil
	err = w.retry(func() (err error) {
		_ = w.journal.flush() // only a recovery needs the journal
		if rebuild {
			err = w.rebuildBody(failure)
		}
		rebuild = true
		if err == nil {
			e, err = w.seal()
		}
		return err
	})
	return e, err
}

// rebuildBody takes the frames from the file, and writes their indexes again.
func (w *Writer) rebuildBody(failure error) error {
	r := newRebuilder(w.body.layout, w.file, RecoverOptions{Check: errors.Is(failure, errCutShort)})
	body, err := r.rebuild()
	if errors.Is(err, ErrEmpty) || err == nil && body.frames < w.Frames() {
		w.noteFailure(w.fail(cmp.Or(failure, errors.New("the last frames are no longer in the file"))))
	}
	if err != nil {
		return err
	}
	body.stats.staleFrames = min(max(body.stats.staleFrames, w.body.stats.staleFrames), body.frames)
	body.rewriteLabels = true
	w.body = body
	// After a failed sync, the frames since the last good one may be only in memory.
	w.durable.Store(min(w.durable.Load(), body.frames))
	return w.rewriteFrames()
}

// noteFailure reports a failed write or sync that the caller has not reported, as it may not have seen it.
func (w *Writer) noteFailure(failure error) {
	kind := WriteError
	ending := report.EndWriteError
	if disk.IsFull(failure) {
		kind = DiskFull
		ending = report.EndDiskFull
	}
	if !w.journal.has(WriteError) && !w.journal.has(DiskFull) {
		w.Note(Event{Kind: kind, Frame: w.Frames(), Note: failure.Error()})
	}
	if !w.body.Extras.EndedBy.Unasked() {
		w.body.Extras.EndedBy = ending
		w.journal.amend(w.body.Extras)
	}
}

// leaveForRecovery makes sure that a recovery finds the frames, and learns why the file was not closed.
func (w *Writer) leaveForRecovery(cause error) error {
	if err := w.saveAtClose(); err != nil {
		return errors.Join(cause, err)
	}
	if w.journal.flush() != nil {
		lines := appendEvents(appendLine(nil, journalLine{Extras: &Extras{EndedBy: w.body.Extras.EndedBy}}), w.journal.all())
		for _, path := range spareJournals(w.body.layout) {
			if disk.WriteFile(w.files, path, lines) == nil {
				break
			}
		}
	}
	return w.closeError(cause)
}

// spareJournals are the places, on other disks, for the events of a file whose own disk takes nothing more.
func spareJournals(l *layout) (paths []string) {
	for _, folder := range []string{os.Getenv("STATE_DIRECTORY"), os.TempDir()} { // systemd sets the first
		if folder != "" {
			paths = append(paths, filepath.Join(folder, "recorderd-"+l.id.String()+".journal"))
		}
	}
	return paths
}

// Abort deletes the file, whatever it holds.
func (w *Writer) Abort() error {
	if !w.beginEnding() {
		return fs.ErrClosed
	}
	defer w.release()
	return w.remove()
}

func (w *Writer) remove() error {
	w.journal.remove()
	return removeOpen(w.files, w.file, w.part)
}

// removeOpen deletes an open file that should be at path, and never another file that is there.
func removeOpen(files disk.FS, file disk.File, path string) error {
	at, err := file.IsAt(path)
	if err != nil {
		return err
	}
	if !at {
		path, _ = file.Where()
	}
	if path == "" {
		return nil
	}
	return files.Remove(path)
}
