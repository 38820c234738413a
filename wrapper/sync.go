package wrapper

import (
	"errors"
	"fmt"
	"time"

	"recorderd/internal/format/klv"
	"recorderd/internal/storage/disk"
)

// errCutShort reports a file that has lost frames while it was open.
var errCutShort = errors.New("another program has cut the file short or written over it")

// Sync makes the frames so far durable. The Writer does so itself twice a second.
// After a failure the frames are written again, by the next WriteFrame or by Close.
func (w *Writer) Sync() error {
	w.watchPaths()
	w.syncing.Lock()
	defer w.syncing.Unlock()
	frames := w.written.Load()
	if frames == 0 {
		return nil
	}
	// The events are in memory too, and a full disk must not end the recording here.
	_ = w.journal.flush()
	if err := w.failure.Load(); err != nil {
		return *err
	}
	// After a failed sync the kernel may have dropped the data, and a later sync would not say so.
	if err := w.failedSync.Load(); err != nil {
		return *err
	}
	if frames == w.durable.Load() {
		return nil
	}
	began := time.Now()
	if err := w.file.Sync(); err != nil {
		w.failedSync.Store(&err)
		return err
	}
	w.durable.Store(frames)
	if w.options.OnSync != nil {
		w.options.OnSync(time.Since(began))
	}
	return nil
}

func (w *Writer) keepSyncing() {
	ticker := time.NewTicker(syncEvery)
	defer ticker.Stop()
	for {
		select {
		case <-w.stop:
			return
		case <-ticker.C:
			_ = w.Sync() // WriteFrame and Close deal with a failure
		}
	}
}

// stopSyncing stops syncing; it reports false if that was done before.
func (w *Writer) stopSyncing() bool {
	if w.stopping() {
		return false
	}
	close(w.stop)
	w.stopped.Wait()
	return true
}

func (w *Writer) stopping() bool {
	select {
	case <-w.stop:
		return true
	default:
		return false
	}
}

// checkWritten returns an error unless the file still holds the frames so far. It makes up for a failed sync.
func (w *Writer) checkWritten() error {
	if err := w.failure.Load(); err != nil {
		return *err
	}
	if size, known := w.partFile.knownSize(); known && size < w.body.end && w.body.frames > 0 {
		w.headerUsed = headerSize
		return w.fail(errCutShort)
	}
	failed := w.failedSync.Load()
	if failed == nil {
		return nil
	}
	if !disk.MayPass(*failed) {
		return w.fail(*failed)
	}
	w.noteError(*failed)
	if err := w.retry(w.syncAgain); err != nil {
		return w.fail(err)
	}
	return nil
}

// syncAgain writes again what a failed sync may have dropped, and syncs that.
// The indexes are left to Close, since a recovery does not need them.
func (w *Writer) syncAgain() error {
	w.syncing.Lock()
	defer w.syncing.Unlock()
	w.mustRebuild = true
	err := inOrder(
		func() error { return w.writeOpenHeader(w.body.layout, w.openMetadata) },
		w.rewriteFrames,
		w.file.Sync,
	)
	if err != nil {
		return err
	}
	w.durable.Store(w.body.frames)
	w.failedSync.Store(nil)
	return nil
}

// rewriteFrames reads back each frame that is not durable, tests its checksums, and writes it again.
func (w *Writer) rewriteFrames() error {
	b := w.body
	first := w.durable.Load()
	if first == b.frames {
		return nil
	}
	s := scanner{layout: b.layout, file: w.file}
	var p located
	var buffer []byte
	partition := first / b.partitionFrames
	end := b.partitions[partition]
	for frame := partition * b.partitionFrames; frame < b.frames; frame++ {
		intact, err := s.probe(&p, b.offsetOf(frame, end), frame)
		if intact && frame >= first {
			if int64(len(buffer)) < p.size() {
				buffer = disk.Aligned(int(p.size()))
			}
			intact, err = w.rewriteFrame(&s, &p, buffer[:p.size()])
		}
		if err != nil {
			return err
		}
		if !intact {
			return fmt.Errorf("the disk lost frame %d in an input/output error", frame)
		}
		end = p.end()
	}
	return nil
}

func (w *Writer) rewriteFrame(s *scanner, p *located, data []byte) (intact bool, err error) {
	if _, err := w.file.ReadAt(data, p.offset); err != nil {
		return false, err
	}
	_, intact = s.split(nil, data[pictureOffset-klv.HeaderSize:], 0, p.system.Hashes)
	if !intact {
		return false, nil
	}
	_, err = w.file.WriteAt(data, p.offset)
	return true, err
}
