package wrapper

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/partitioner"
	"recorderd/report"
)

// RecoverOptions are the choices of Recover.
type RecoverOptions struct {
	// Check tests the checksums of every frame, not only of those that were not yet synced.
	Check bool
	// Replace lets the closed file take the place of one that exists.
	Replace bool
	// Progress is called for each frame.
	Progress func(frames, total int64)
	// Black codes a black picture for a compressed file. Without it, a picture
	// that is lost from such a file is left empty.
	Black func(Description) ([]byte, error)
	// FS holds the file. By default it is the operating system's.
	FS FS
}

// Recover closes an interrupted NAME.mxf.part in place, and renames it
// NAME.mxf. It keeps every whole frame at its own position, and it can run again
// if it is interrupted itself. As with Close, an error can come with a Report.
func Recover(part string, options RecoverOptions) (*Report, error) {
	path, isPart := fileset.MasterOf(part)
	if !isPart {
		return nil, fmt.Errorf("%s does not end in %s, as an interrupted recording does", part, PartSuffix)
	}
	files := disk.OrOS(options.FS)
	file, err := files.Open(part)
	if errors.Is(err, disk.ErrLocked) {
		return nil, fmt.Errorf("%s is %w", part, ErrInUse)
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	if !options.Replace && files.Exists(path) {
		return nil, &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	c := &closer{files: files, path: path, replace: options.Replace, file: file}
	c.journal = &journal{files: files, path: fileset.Journal(path)}
	if err := c.resume(options); err != nil {
		return nil, fmt.Errorf("%s: %w", part, err)
	}
	defer c.attachments.close()
	if !slices.ContainsFunc(c.journal.all(), func(e Event) bool { return e.Kind == Recovered }) {
		c.journal.add(Event{Kind: Recovered, Frame: c.body.frames, Note: "the recording was interrupted here"})
	}
	// A file that was being closed keeps the cause of its end, unless that claims that all went well.
	if by := c.body.Extras.EndedBy; !by.Unasked() && !by.Continued() {
		c.body.Extras.EndedBy = report.EndCrash
	}
	closed, err := c.close()
	if closed != nil {
		_ = os.RemoveAll(fileset.Spool(c.path)) // there is seldom one
	}
	return closed, err
}

// resume rebuilds the state that Close would have started from.
func (c *closer) resume(options RecoverOptions) error {
	reserve := make([]byte, headerSize)
	n, err := c.file.ReadAt(reserve, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	c.headerUsed = len(bytes.TrimRight(reserve, "\x00"))
	size, err := c.file.Size()
	if err != nil {
		return err
	}
	f, err := readFooter(c.file, size)
	switch {
	case err == nil:
		err = c.reopen(f, size)
	case c.headerUsed == 0 && size > headerSize: // not ErrEmpty, since a user would then delete the file
		err = fmt.Errorf("the header is destroyed, but the %d bytes after it may hold frames; "+
			"keep the file, and get an undamaged copy if there is one", size-headerSize)
	default:
		c.previous, err = openPreface(reserve, n)
	}
	if err != nil {
		return err
	}
	l, err := layoutOf(c.previous)
	if err != nil {
		return err
	}
	l.Extras, c.journal.events = c.journal.read()
	c.body, err = rebuild(l, c.file, options)
	if err != nil {
		return err
	}
	c.attachments, err = l.Extras.open(c.missing)
	if len(c.attachments.subtitles) == 0 && !l.Extras.TimedTextBeside {
		l.Extras.Subtitles = ""
	}
	return err
}

// openPreface decodes the header, of which the file holds n bytes.
func openPreface(reserve []byte, n int) (*mxf.Set, error) {
	pack, _, err := partitioner.ParsePack(reserve)
	switch {
	case len(bytes.Trim(reserve, "\x00")) == 0,
		err == nil && n < headerSize && pack.HeaderByteCount == headerSize-disk.Page:
		return nil, ErrEmpty
	case err != nil, pack.Kind != partitioner.Header, pack.HeaderByteCount != headerSize-disk.Page:
		return nil, ErrForeign
	}
	m, err := mxf.Decode(reserve[disk.Page:])
	if err != nil {
		return nil, fmt.Errorf("the header is damaged: %w", err)
	}
	return m.Preface, nil
}

// reopen undoes a close that got as far as the RIP, so that the file can be
// recovered like any other. The header may be torn, but the footer is whole.
func (c *closer) reopen(f *footer, size int64) error {
	if _, err := layoutOf(f.preface); err != nil {
		return err
	}
	c.previous = f.preface
	extras, events, err := f.extras(fileset.Spool(c.path))
	if err != nil {
		return err
	}
	c.journal.events = events
	return inOrder(
		func() error { return c.journal.begin(extras) },
		func() error { return c.writeHeader(f.pack, f.metadata) },
		c.file.Sync,
		func() error { return c.file.Truncate(size - 1) },
		c.file.Sync,
	)
}
