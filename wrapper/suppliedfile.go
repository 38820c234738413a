package wrapper

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"recorderd/internal/contain"
	"recorderd/internal/format/crc32c"
)

// noLimit is a time limit that is never reached.
const noLimit = 1000 * time.Hour

var (
	errNoAnswer = errors.New("its disk or share does not answer")
	errChanged  = errors.New("it has changed since the recording began")
)

// fingerprint identifies the content of a supplied file at the start of a recording.
type fingerprint struct {
	Size int64 `json:"size"`
	// CRC is known if the file was read then. Otherwise the time of its last change must do.
	CRC      *uint32 `json:"crc32c,omitempty"`
	Modified int64   `json:"modified,omitempty"`
}

// inBackground starts work that may hang. The function that it returns waits for it, but not beyond ctx.
func inBackground[T any](ctx context.Context, work func() (T, error)) func() (T, error) {
	var result T
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = work()
	}()
	return func() (none T, _ error) {
		select {
		case <-done:
		case <-ctx.Done():
		}
		select {
		case <-done:
			return result, err
		default:
			return none, errNoAnswer
		}
	}
}

// suppliedFile is a file to embed. It is in memory, or else it is held open, so that it can be moved or deleted.
type suppliedFile struct {
	path     string
	file     *os.File
	content  io.ReaderAt // of file
	template stream
	fingerprint
	data []byte // nil unless it is in memory

	readLimit time.Duration
	// hung is shared by a recording's files, so that a share that hangs is waited for only once.
	hung *atomic.Bool
}

func openSupplied(path, name string) (*suppliedFile, error) {
	// Without O_NONBLOCK, opening a FIFO would wait for ever. With it, Go would poll the file, which can hang its runtime.
	fd, err := syscall.Open(path, os.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	for errors.Is(err, syscall.EINTR) {
		fd, err = syscall.Open(path, os.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	}
	if err != nil {
		return nil, err
	}
	_ = syscall.SetNonblock(fd, false) // it cannot fail on an open descriptor
	f := &suppliedFile{path: path, file: os.NewFile(uintptr(fd), path)}
	info, err := f.file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		f.file.Close()
		return nil, errors.New("it is not a regular file")
	}
	f.fingerprint = fingerprint{Size: info.Size(), Modified: info.ModTime().UnixNano()}
	f.content = f.file
	f.template = *attachmentStream(name, f.file, f.Size)
	return f, nil
}

// readAll returns the content, if that is still as it was when the file was opened.
func (f *suppliedFile) readAll(was fingerprint) ([]byte, error) {
	data := make([]byte, was.Size)
	if _, err := f.file.ReadAt(data, 0); err != nil {
		return nil, err
	}
	return data, f.checkUnchanged(was)
}

func (f *suppliedFile) checkUnchanged(was fingerprint) error {
	info, err := f.file.Stat()
	if err == nil && (info.Size() != was.Size || info.ModTime().UnixNano() != was.Modified) {
		return errChanged
	}
	return err
}

func (f *suppliedFile) keep(data []byte) {
	f.data = data
	f.CRC = new(crc32c.Update(0, data))
	f.release()
}

// release does not wait, since even closing a file can hang.
func (f *suppliedFile) release() { go f.file.Close() }

// stream returns a new stream of the file, for one MXF file.
func (f *suppliedFile) stream() *stream {
	s := f.template
	s.content = bytes.NewReader(f.data)
	if f.data == nil {
		s.content = f
		s.check = f.check
	}
	return &s
}

// ReadAt reads the open file, but gives up if it hangs.
func (f *suppliedFile) ReadAt(b []byte, offset int64) (int, error) {
	own := make([]byte, len(b)) // the read may go on after this returns
	err := f.unlessHung(func() error {
		_, err := f.content.ReadAt(own, offset)
		return err
	})
	if errors.Is(err, io.EOF) {
		err = errChanged
	}
	if err != nil {
		return 0, err
	}
	return copy(b, own), nil
}

func (f *suppliedFile) check(crc uint32) error {
	switch {
	case f.CRC == nil:
		return f.unlessHung(func() error { return f.checkUnchanged(f.fingerprint) })
	case crc != *f.CRC:
		return errChanged
	}
	return nil
}

func (f *suppliedFile) unlessHung(work func() error) error {
	limit := f.readLimit
	if f.hung.Load() {
		limit /= 20
	}
	_, err := contain.CallWithin(context.Background(), limit, func() (struct{}, error) { return struct{}{}, work() })
	if errors.Is(err, contain.ErrNoAnswer) {
		f.hung.Store(true)
	}
	return err
}

func attachError(path string, err error) error { return fmt.Errorf("cannot attach %s: %w", path, err) }
