package wrapper

import (
	"errors"
	"io"
	"sync/atomic"

	"recorderd/internal/storage/disk"
)

// chunkSize is how much is copied at a time. A frame may have to wait for that.
const chunkSize = 4 << 20

// partFile is the file that a Writer writes. It tries again what fails,
// but for a sync, and it can change over to a copy of itself while frames come.
type partFile struct {
	*retrier
	file atomic.Pointer[disk.File]

	// mu orders the writes and the copying.
	mu       lock
	reserved int64
	copy     disk.File // nil unless one is being made
	copied   int64
	copyErr  error
}

func (p *partFile) current() disk.File { return *p.file.Load() }

func (p *partFile) ReadAt(b []byte, offset int64) (n int, err error) {
	err = p.retry(func() (err error) {
		n, err = p.current().ReadAt(b, offset)
		return err
	})
	return n, err
}

func (p *partFile) WriteAt(b []byte, offset int64) (n int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	err = p.retry(func() (err error) {
		n, err = p.current().WriteAt(b, offset)
		return err
	})
	if p.copy != nil && p.copyErr == nil && offset < p.copied {
		_, p.copyErr = p.copy.WriteAt(b, offset)
	}
	return n, err
}

func (p *partFile) Reserve(end int64) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	err := p.retry(func() error { return p.current().Reserve(end) })
	if err == nil {
		p.reserved = max(p.reserved, end)
	}
	return err
}

func (p *partFile) Truncate(size int64) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reserved = min(p.reserved, size)
	if p.copy != nil && p.copyErr == nil {
		p.copied = min(p.copied, size)
		p.copyErr = p.copy.Truncate(p.copied)
	}
	return p.retry(func() error { return p.current().Truncate(size) })
}

func (p *partFile) Size() (size int64, err error) {
	err = p.retry(func() (err error) {
		size, err = p.current().Size()
		return err
	})
	return size, err
}

// knownSize is Size without the retries. It is false if the disk does not say.
func (p *partFile) knownSize() (int64, bool) {
	p.mu.Lock() // or the file might be closed meanwhile
	defer p.mu.Unlock()
	size, err := p.current().Size()
	return size, err == nil
}

func (p *partFile) Sync() error                        { return p.current().Sync() }
func (p *partFile) IsAt(path string) (bool, error)     { return p.current().IsAt(path) }
func (p *partFile) Where() (path string, deleted bool) { return p.current().Where() }
func (p *partFile) Device() uint64                     { return p.current().Device() }
func (p *partFile) Close() error                       { return p.current().Close() }

// setCopy begins a copy, or with nil gives it up.
func (p *partFile) setCopy(to disk.File) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.copy = to
	p.copied = 0
	p.copyErr = nil
}

// copyMore copies one chunk, and reports whether that was the last for now.
func (p *partFile) copyMore(buffer []byte) (bool, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.copyChunk(buffer)
}

func (p *partFile) copyChunk(buffer []byte) (bool, error) {
	if p.copyErr != nil {
		return false, p.copyErr
	}
	n, err := p.current().ReadAt(buffer, p.copied)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	if _, err := p.copy.WriteAt(buffer[:n], p.copied); err != nil {
		return false, err
	}
	p.copied += int64(n)
	return n < len(buffer), nil
}

// changeToCopy finishes the copy, which then is the file. No sync may be running.
func (p *partFile) changeToCopy(buffer []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for done := false; !done; {
		var err error
		done, err = p.copyChunk(buffer)
		if err != nil {
			return err
		}
	}
	p.changeTo(p.copy)
	p.copy = nil
	return nil
}

func (p *partFile) changeTo(file disk.File) {
	old := *p.file.Swap(&file)
	_ = file.Reserve(p.reserved) // a write will tell if the space is not there
	go old.Close()               // freeing hours of video can take seconds
}
