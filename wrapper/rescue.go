package wrapper

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
)

const (
	// copyAgainAfter spaces the tries to copy a deleted file.
	copyAgainAfter = 5 * time.Second
	// copySyncChunks is how many chunks of a copy are written between two syncs.
	copySyncChunks = 16
	// busyFill is the share of the buffer at which copying waits for the recording.
	busyFill = 1.0 / 3
)

var errMoved = errors.New("it was deleted, moved or replaced meanwhile")

// rescuer is a Writer's state for a .part file whose path stops leading to it.
type rescuer struct {
	deleted atomic.Bool // and not yet copied

	// rescuing guards the rest, and the closer's paths.
	rescuing lock
	// away is set until the file is back, and everMoved for good.
	away, everMoved bool
	journalAway     bool
	nextCopy        time.Time
}

// watchPaths checks the paths, and starts to copy a file that was deleted.
func (w *Writer) watchPaths() {
	if !w.rescuing.TryLock() {
		return
	}
	w.checkPaths()
	if !w.deleted.Load() || time.Now().Before(w.nextCopy) {
		w.rescuing.Unlock()
		return
	}
	go func() {
		defer w.rescuing.Unlock()
		if w.copyInto(filepath.Dir(w.path)) != nil { // Close tries harder
			w.nextCopy = time.Now().Add(copyAgainAfter)
		}
	}()
}

// checkPaths raises an alarm if the file or its journal is not at its path. A file that was moved is moved back.
func (w *Writer) checkPaths() {
	at, err := w.file.IsAt(w.part)
	if err != nil {
		return
	}
	if at {
		w.away = false
		w.checkJournal()
		return
	}
	now, deleted := w.file.Where()
	w.deleted.Store(deleted)
	if !w.away {
		w.alarm(report.FileMoved, describeMove(w.part, now, deleted))
	}
	w.away = true
	w.everMoved = true
	if now != "" {
		_ = w.moveInto(filepath.Dir(w.path), now) // it is safe where it is, and the next sync tries again
	}
}

func describeMove(part, now string, deleted bool) string {
	switch {
	case deleted:
		return part + " was deleted or replaced while it was being recorded; its frames are being copied to a new file"
	case now != "":
		return fmt.Sprintf("%s was moved to %s while it was being recorded; it is being moved back", part, now)
	}
	return part + " no longer leads to the recording, as under a mount; the recording will be copied there when it ends"
}

func (w *Writer) checkJournal() {
	moved := w.journal.isMoved()
	if moved && !w.journalAway {
		w.alarm(report.FileMoved, fileset.JournalOf(w.part)+
			" was deleted, moved or replaced; it is written again as soon as its name is free")
	}
	w.journalAway = moved
}

// freePart returns a name for the open file that no other has, and makes the folder if it is gone.
func (w *Writer) freePart(folder string) (string, error) {
	if err := w.files.MakeFolder(folder); err != nil {
		return "", err
	}
	master := filepath.Join(folder, filepath.Base(w.path))
	journal := fileset.Journal(master)
	if w.files.Exists(fileset.Part(master)) || w.files.Exists(journal) && !w.journal.isAt(journal) {
		master = w.freeRescueName(master)
	}
	return fileset.Part(master), nil
}

func (w *Writer) freeRescueName(master string) string {
	for number := 1; ; number++ {
		name := fileset.Rescued(master, number)
		if !w.isTaken(name) && !w.files.Exists(fileset.Part(name)) {
			return name
		}
	}
}

func (w *Writer) isTaken(master string) bool {
	return slices.ContainsFunc(fileset.Closed(master), w.files.Exists)
}

// settle makes part the file's path. The journal follows it.
func (w *Writer) settle(part string) {
	w.part = part
	w.away = false
	w.deleted.Store(false)
	w.followWithJournal(part)
}

func (w *Writer) followWithJournal(part string) {
	w.journal.moveTo(fileset.JournalOf(part))
	w.journalAway = w.journal.flush() != nil
}

func (w *Writer) moveInto(folder, from string) error {
	part, err := w.freePart(folder)
	if err != nil {
		return err
	}
	if err := w.files.Rename(from, part, false); err != nil {
		return err
	}
	w.settle(part)
	return nil
}

// copyInto copies the file, which may be growing, and goes on in the copy.
func (w *Writer) copyInto(folder string) error {
	part, err := w.freePart(folder)
	if err != nil {
		return err
	}
	need, _ := w.partFile.knownSize()
	if !w.stopping() {
		need += need/4 + reserveAhead // the copy must not fill the disk under the recording
	}
	if free, err := w.files.Free(folder); err == nil && free < need {
		return fmt.Errorf("%w: %s has no room for a copy", ErrDiskFull, folder)
	}
	to, err := w.files.Create(part)
	if err != nil {
		return err
	}
	w.followWithJournal(part) // a crash then leaves a file that can be recovered as far as it was copied
	w.partFile.setCopy(to)
	if err := w.copyAll(to); err != nil {
		w.partFile.setCopy(nil)
		return errors.Join(err, removeOpen(w.files, to, part), to.Close())
	}
	w.settle(part)
	return nil
}

func (w *Writer) copyAll(to disk.File) error {
	buffer := disk.Aligned(chunkSize)
	if err := w.catchUp(to, buffer, true); err != nil {
		return err
	}
	// No more frames become durable now, so the copy's next sync covers all that are.
	w.syncing.Lock()
	defer w.syncing.Unlock()
	if err := w.catchUp(to, buffer, false); err != nil {
		return err
	}
	return w.partFile.changeToCopy(buffer)
}

// catchUp copies until it reaches the end of the file, and syncs the copy.
func (w *Writer) catchUp(to disk.File, buffer []byte, yield bool) error {
	for chunks := 1; ; chunks++ {
		for yield && w.isBusy() {
			time.Sleep(retryEvery)
		}
		done, err := w.partFile.copyMore(buffer)
		if err == nil && (done || chunks%copySyncChunks == 0) {
			err = to.Sync()
		}
		if done || err != nil {
			return err
		}
	}
}

func (w *Writer) isBusy() bool {
	fill, _ := w.bufferState()
	return fill > busyFill && !w.stopping()
}

// saveAtClose gives the file a path again if it has none, before its last descriptor is closed.
func (w *Writer) saveAtClose() error {
	w.checkPaths()
	defer w.chooseName()
	if !w.away {
		return nil
	}
	folder := filepath.Dir(w.path)
	now, deleted := w.file.Where()
	err := w.retry(func() error { return w.copyInto(folder) })
	switch {
	case err == nil:
		return nil
	case now != "":
		w.settle(now)
		return nil
	case !deleted:
		return fmt.Errorf("%s is hidden, as under a mount, and cannot be copied (%w); "+
			"its frames are kept, so uncover it and run: recorderd recover %q", w.part, err, w.part)
	case (errors.Is(err, ErrDiskFull) || disk.IsFull(err)) && w.shiftInto(folder) == nil:
		return nil
	}
	for _, other := range []string{filepath.Dir(absolute(folder)), os.TempDir()} {
		if w.copyInto(other) == nil {
			return nil
		}
	}
	return fmt.Errorf("%s was deleted, and its %d frames are lost because they cannot be copied: %w",
		w.part, w.Frames(), err)
}

// shiftInto saves a deleted file on a disk that has no room for a copy.
// It copies from the end backwards, and cuts off the old file what it has copied.
func (w *Writer) shiftInto(folder string) error {
	part, err := w.freePart(folder)
	if err != nil {
		return err
	}
	size, err := w.file.Size()
	if err != nil {
		return err
	}
	if err := w.file.Truncate(size); err != nil { // frees what was reserved
		return err
	}
	to, err := w.files.Create(part)
	if err != nil {
		return err
	}
	left := size
	err = errors.New("the folder is on another disk")
	if to.Device() == w.file.Device() {
		left, err = w.shift(to, size)
	}
	if err != nil && left == size {
		return errors.Join(err, removeOpen(w.files, to, part), to.Close())
	}
	if err != nil { // neither file is whole, so keep the one that has a name
		w.followWithJournal(part)
		to.Close()
		return err
	}
	w.partFile.changeTo(to)
	w.settle(part)
	return nil
}

// shift returns how much of the old file is left.
func (w *Writer) shift(to disk.File, left int64) (int64, error) {
	free, _ := w.files.Free(filepath.Dir(w.path))
	buffer := disk.Aligned(int(min(max(free/2/disk.Page, 16)*disk.Page, copySyncChunks*chunkSize)))
	for left > 0 {
		from := (left - 1) / int64(len(buffer)) * int64(len(buffer))
		chunk := buffer[:left-from]
		if _, err := w.file.ReadAt(chunk, from); err != nil {
			return left, err
		}
		err := w.retry(func() error {
			if _, err := to.WriteAt(chunk, from); err != nil {
				return err
			}
			return to.Sync()
		})
		if err == nil {
			err = w.file.Truncate(from)
		}
		if err != nil {
			return left, err
		}
		left = from
	}
	return 0, nil
}

// chooseName finds a name for the closed file, if it has been moved. What has its name by then may be
// another recording, so it is not replaced, whatever the options say.
func (w *Writer) chooseName() {
	if !w.everMoved {
		return
	}
	w.replace = false
	if folder := filepath.Dir(w.part); folder != filepath.Dir(w.path) {
		w.path = filepath.Join(folder, filepath.Base(w.path))
	}
	if !w.isTaken(w.path) {
		return
	}
	if own, isPart := fileset.MasterOf(w.part); isPart && !w.isTaken(own) {
		w.path = own
	} else {
		w.path = w.freeRescueName(w.path)
	}
}
