package disk

import (
	"io"
	"math"
	"sync"
)

// maxTeeGap is the most that a read may skip, and still count as the next step of one pass through a file.
// It covers the header of a master.
const maxTeeGap = 16 << 20

// Tee reads a file, and gives a writer each byte once, in order. So a reader that goes
// through the file, and now and then looks elsewhere, can take its checksum in the same pass.
type Tee struct {
	from io.ReaderAt
	to   io.Writer

	mu           sync.Mutex
	given, limit int64
}

// NewTee returns a Tee. If to is nil, it only reads.
func NewTee(from io.ReaderAt, to io.Writer) *Tee {
	return &Tee{from: from, to: to, limit: math.MaxInt64}
}

// HoldBack leaves the bytes from an offset on to Finish, since they may still change.
func (t *Tee) HoldBack(offset int64) { t.limit = offset }

// ReadAt implements io.ReaderAt.
func (t *Tee) ReadAt(b []byte, offset int64) (int, error) {
	n, err := t.from.ReadAt(b, offset)
	t.mu.Lock()
	defer t.mu.Unlock()
	end := min(offset+int64(n), t.limit)
	if t.to == nil || end <= max(t.given, offset) || offset > t.given+maxTeeGap {
		return n, err
	}
	if err := t.catchUp(offset); err != nil {
		return 0, err
	}
	if _, err := t.to.Write(b[t.given-offset : end-offset]); err != nil {
		return 0, err
	}
	t.given = end
	return n, err
}

func (t *Tee) catchUp(offset int64) error {
	if t.to == nil || offset <= t.given {
		return nil
	}
	n, err := io.CopyN(t.to, io.NewSectionReader(t.from, t.given, offset-t.given), offset-t.given)
	t.given += n
	return err
}

// Finish gives the writer what is left of a file of size bytes.
func (t *Tee) Finish(size int64) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.catchUp(size)
}
