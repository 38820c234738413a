package disk

import (
	"errors"
	"io"
	"maps"
	"slices"
	"sync"
	"syscall"
)

// Salvager reads a file that may have bad sectors. It gives zeros for those, and remembers them.
// Any goroutine may use it.
type Salvager struct {
	file io.ReaderAt
	size int64

	mu  sync.Mutex
	bad map[int64]error // by page number
}

// BadRange is a run of bytes that could not be read.
type BadRange struct {
	Offset, Length int64
	Err            error
}

// NewSalvager reads the first size bytes of a file.
func NewSalvager(file io.ReaderAt, size int64) *Salvager {
	return &Salvager{file: file, size: size, bad: map[int64]error{}}
}

// isBadSector reports whether err is about some of a file's bytes, as a disk's or a file system's checksum error is.
func isBadSector(err error) bool {
	return isAny(err, syscall.EIO, syscall.ENODATA, syscall.EBADMSG, syscall.EUCLEAN, syscall.EILSEQ)
}

// ReadAt implements io.ReaderAt. A page that has failed is not tried again, since each try may take seconds.
func (s *Salvager) ReadAt(b []byte, offset int64) (int, error) {
	if !s.Touches(offset, int64(len(b))) {
		n, err := s.file.ReadAt(b, offset)
		if !isBadSector(err) {
			return n, err
		}
	}
	for done := 0; done < len(b); {
		at := offset + int64(done)
		if at >= s.size {
			return done, io.EOF
		}
		n := int(min(int64(len(b)-done), Page-at%Page, s.size-at))
		if err := s.readPage(b[done:done+n], at); err != nil {
			return done, err
		}
		done += n
	}
	return len(b), nil
}

func (s *Salvager) readPage(b []byte, offset int64) error {
	if s.Touches(offset, 1) {
		clear(b)
		return nil
	}
	n, err := s.file.ReadAt(b, offset)
	if n == len(b) {
		return nil
	}
	if !isBadSector(err) {
		return err
	}
	clear(b)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bad[offset/Page], _ = errors.AsType[syscall.Errno](err)
	return nil
}

// Touches reports whether any of some bytes is known to be unreadable.
func (s *Salvager) Touches(offset, length int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for page := offset / Page; len(s.bad) > 0 && page*Page < offset+length; page++ {
		if s.bad[page] != nil {
			return true
		}
	}
	return false
}

// Bad lists what could not be read so far, in order.
func (s *Salvager) Bad() (ranges []BadRange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, page := range slices.Sorted(maps.Keys(s.bad)) {
		if s.bad[page-1] == nil {
			ranges = append(ranges, BadRange{Offset: page * Page, Err: s.bad[page]})
		}
		ranges[len(ranges)-1].Length += min(Page, s.size-page*Page)
	}
	return ranges
}
