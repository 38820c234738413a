package fileset

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"recorderd/internal/storage/disk"
)

// ErrNoSpace reports a duration that the disk cannot hold.
var ErrNoSpace = errors.New("not enough space")

// Space is the disk space that is promised to one recording. Any goroutine may use it.
type Space struct {
	files disk.FS
	dir   string

	mu       sync.Mutex
	promise  disk.Promise // nil until something is promised
	size     int64
	released bool
}

// checking lets one of two simultaneous requests win, where otherwise each would see the other and both be refused.
var checking sync.Mutex

// NewSpace returns the space of the recording of a master, with nothing promised yet.
func NewSpace(files disk.FS, master string) *Space {
	return &Space{files: files, dir: filepath.Dir(master)}
}

// Ask promises need bytes, which last for a duration, in place of what was promised before.
// It refuses if the disk cannot hold them besides what other recordings have been promised.
func (s *Space) Ask(need int64, duration time.Duration) error {
	if need <= 0 {
		s.Resize(0)
		return nil
	}
	free, err := s.files.Free(s.dir)
	if err != nil {
		return nil //nolint:nilerr // a disk that does not say may still have the space
	}
	others := s.promiseIfFree(need, free)
	if need <= free-others {
		return nil
	}
	left := max(free-others, 0)
	enough := time.Duration(float64(duration) * float64(left) / float64(need)).Truncate(time.Second)
	promised := ""
	if others > 0 {
		promised = fmt.Sprintf(" (other recordings need %.1f GB more)", float64(others)/1e9)
	}
	return fmt.Errorf("%w: this needs %.1f GB, and %s has %.1f GB free%s, enough for %s; "+
		"free some space or shorten the duration", ErrNoSpace, float64(need)/1e9, s.dir, float64(left)/1e9, promised, enough)
}

// AskForFiles is Ask for a copy or a bag.
func (s *Space) AskForFiles(need int64) error {
	free, err := s.files.Free(s.dir)
	if err != nil {
		return nil //nolint:nilerr // as in Ask
	}
	if left := free - s.promiseIfFree(need, free); need > left {
		return fmt.Errorf("%w: this needs %.2f GB, and %s is full but for %.2f GB; free some space",
			ErrNoSpace, float64(need)/1e9, s.dir, float64(max(left, 0))/1e9)
	}
	return nil
}

// promiseIfFree returns what others have been promised.
func (s *Space) promiseIfFree(need, free int64) (others int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.promise == nil && !s.released {
		s.promise, _ = s.files.Promise(s.dir, 0) // without one, only the free space counts
	}
	if s.promise == nil {
		return 0
	}
	checking.Lock()
	defer checking.Unlock()
	s.promise.Resize(need) // before the sum, so that another process cannot miss it
	others = s.promise.Others()
	if need <= free-others {
		s.size = need
	}
	s.promise.Resize(s.size)
	return others
}

// Resize sets the promise to what the recording still needs. It cannot refuse, since the tape is running.
func (s *Space) Resize(need int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.promise != nil {
		s.size = max(need, 0)
		s.promise.Resize(s.size)
	}
}

// Release ends the promise for good.
func (s *Space) Release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.released = true
	if s.promise != nil {
		s.promise.Close()
		s.promise = nil
	}
}
