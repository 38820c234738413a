package wrapper

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"recorderd/internal/storage/disk"
)

// maxStagedPages bounds the memory of a recovery that has much to repair.
const maxStagedPages = 256 << 20 / disk.Page

// stagedFile holds back a recovery's writes until it has read all that it needs, so that a file
// with an unreadable sector is left as it was. It reads each page before it writes over it.
// Its writes must end on a page.
type stagedFile struct {
	disk.File
	pages map[int64][]byte // by offset
	// err is the first failed read. Some callers take that for damage and go on, which is not safe.
	err error
}

func newStagedFile(file disk.File) *stagedFile {
	return &stagedFile{File: file, pages: map[int64][]byte{}}
}

func (f *stagedFile) ReadAt(b []byte, offset int64) (int, error) {
	n, err := f.File.ReadAt(b, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		if f.err == nil {
			f.err = fmt.Errorf("%w, at or after byte %d (%w)", ErrUnreadable, offset+int64(n), err)
		}
		return n, f.err
	}
	for at := offset - offset%disk.Page; at < offset+int64(len(b)); at += disk.Page {
		if page := f.pages[at]; page != nil {
			start := int(max(at-offset, 0))
			n = max(n, start+copy(b[start:], page[max(offset-at, 0):]))
		}
	}
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

func (f *stagedFile) WriteAt(b []byte, offset int64) (int, error) {
	into := offset % disk.Page
	pages := make([]byte, into+int64(len(b)))
	if _, err := f.ReadAt(pages, offset-into); err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	copy(pages[into:], b)
	at := offset - into
	for page := range slices.Chunk(pages, disk.Page) {
		f.pages[at] = page
		at += disk.Page
	}
	if len(f.pages) > maxStagedPages {
		return len(b), f.commit()
	}
	return len(b), nil
}

// commit makes the writes, unless a read has failed.
func (f *stagedFile) commit() error {
	if f.err != nil {
		return f.err
	}
	for _, offset := range slices.Sorted(maps.Keys(f.pages)) {
		if _, err := f.File.WriteAt(f.pages[offset], offset); err != nil {
			return err
		}
	}
	clear(f.pages)
	return nil
}
