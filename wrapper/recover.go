package wrapper

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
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
	// To names a new file, NAME.mxf, to recover into. The .part file is then only read, and is kept.
	// Every frame is checked, and what the disk cannot read counts as damaged.
	To string
}

// Recover closes an interrupted NAME.mxf.part in place, and renames it
// NAME.mxf. It keeps every whole frame at its own position, and it can run again
// if it is interrupted itself. As with Close, an error can come with a Report.
// If the disk cannot read what it needs, the error is an ErrUnreadable: see RecoverOptions.To.
func Recover(part string, options RecoverOptions) (*Report, error) {
	path, isPart := fileset.MasterOf(part)
	if !isPart {
		return nil, fmt.Errorf("%s does not end in %s, as an interrupted recording does", part, PartSuffix)
	}
	files := disk.OrOS(options.FS)
	open := files.Open
	if options.To != "" {
		open = files.OpenToRead
	}
	file, err := open(part)
	if errors.Is(err, disk.ErrLocked) {
		return nil, fmt.Errorf("%s is %w", part, ErrInUse)
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	if at, err := file.IsAt(part); err == nil && !at { // its recorder closed it just before we had the lock
		return nil, fmt.Errorf("%s: %w", part, errMoved)
	}
	r := &recovery{options: options, source: part}
	r.closer = closer{files: files, path: path, part: part, replace: options.Replace, file: file}
	if options.To != "" {
		return r.intoNewFile()
	}
	if !options.Replace && files.Exists(path) {
		return nil, &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	return r.run()
}

// Unsaved reports whether a recovery found frames that it could not save as they were written.
func Unsaved(r *Report) bool {
	return r.Totals[Recovered].Frames > 0 || r.Totals[report.LostTail].Events > 0
}

// recovery is one run of Recover.
type recovery struct {
	closer
	options RecoverOptions
	source  string // the .part file, whose journal is read

	start     journalStart
	findings  []Event
	unchecked int64
}

func (r *recovery) run() (*Report, error) {
	r.journal = &journal{files: r.files, path: fileset.JournalOf(r.part)}
	defer r.journal.close()
	if err := r.resume(); err != nil {
		return nil, fmt.Errorf("%s: %w", r.source, err)
	}
	supplied := r.openSupplied()
	defer supplied.Release()
	e, err := r.seal()
	if err != nil {
		return nil, r.explain(err)
	}
	if r.journal.file == nil { // it could not be written again, so remove has nothing to go by
		_ = r.files.Remove(r.journal.path)
	}
	closed, err := r.giveName(e, func(do func() error) error { return do() })
	if closed == nil {
		return nil, r.explain(err)
	}
	_ = os.RemoveAll(fileset.Spool(r.path)) // there is seldom one
	if r.options.To == "" {
		for _, path := range spareJournals(r.body.layout) {
			_ = r.files.Remove(path)
		}
	}
	return closed, err
}

func (r *recovery) explain(err error) error {
	if r.options.To != "" {
		return fmt.Errorf("cannot make %s: %w", r.path, withLimit(err))
	}
	return r.closeError(err)
}

// openSupplied finds the attachments and subtitles that are still as they were, and reports the others.
func (r *recovery) openSupplied() *Supplied {
	extras := r.body.Extras
	if was := r.start.Supplied; was != nil { // what was left out at the start has its event
		extras.Attachments = slices.DeleteFunc(slices.Clone(extras.Attachments), func(a Attachment) bool {
			_, embedded := was[a.Path]
			return !embedded
		})
		if _, embedded := was[subtitlesKey(extras.Subtitles)]; !embedded {
			extras.Subtitles = ""
		}
	}
	supplied := extras.open(readLimit, readLimit)
	supplied.expect(r.start.Supplied)
	r.attachments = supplied.embed(extras)
	for _, err := range r.attachments.missing {
		r.journal.addOnce(missingEvent(err, r.body.frames))
	}
	return supplied
}

// noteInterruption adds the events that say what happened, and what the recovery has and has not seen.
func (r *recovery) noteInterruption() {
	const interrupted = "the recording was interrupted here"
	note := interrupted
	if r.unchecked > 0 {
		note += fmt.Sprintf("; the pictures and audio of %d frames that were already on the disk were not checked",
			r.unchecked)
	}
	r.journal.events = slices.DeleteFunc(r.journal.events, func(e Event) bool { // from a recovery that was cut off
		return e.Kind == Recovered && strings.HasPrefix(e.Note, interrupted)
	})
	r.journal.add(Event{Kind: Recovered, Frame: r.body.frames, Note: note})
	for _, e := range r.findings {
		if e.Kind != report.LostTail || !r.journal.has(e.Kind) {
			r.journal.addOnce(e)
		}
	}
	// A file that was being closed keeps the cause of its end, unless that claims that all went well.
	if by := r.body.Extras.EndedBy; !by.Unasked() && !by.Continued() {
		r.body.Extras.EndedBy = report.EndCrash
	}
}

// intoNewFile recovers a copy. That has a name of its own, so that nobody takes half a copy for a recording.
func (r *recovery) intoNewFile() (*Report, error) {
	r.path = r.options.To
	r.part = fileset.RecoveryCopy(r.path)
	r.options.Check = true
	if fileset.Stem(r.path) == r.path {
		return nil, fmt.Errorf("%s does not end in %s", r.path, fileset.Extension)
	}
	for _, existing := range fileset.Closed(r.path) {
		if !r.replace && r.files.Exists(existing) {
			return nil, &fs.PathError{Op: "create", Path: existing, Err: fs.ErrExist}
		}
	}
	if err := r.removeCopy(); err != nil {
		return nil, err
	}
	to, err := r.files.Create(r.part)
	if err != nil {
		return nil, err
	}
	defer to.Close()
	var closed *Report
	err = r.copyTo(to)
	if err == nil {
		r.file = to
		closed, err = r.run()
	}
	if closed == nil {
		_ = r.files.Remove(fileset.JournalOf(r.part)) // the first error says more
		_ = os.RemoveAll(fileset.Spool(r.path))
		_ = removeOpen(r.files, to, r.part)
	}
	return closed, err
}

// removeCopy removes what a recovery into the same file has left, unless that is still running.
func (r *recovery) removeCopy() error {
	old, err := r.files.Open(r.part)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer old.Close()
	return r.files.Remove(r.part)
}

// copyTo copies the file, with zeros for what cannot be read.
func (r *recovery) copyTo(to disk.File) error {
	size, err := r.file.Size()
	if err != nil {
		return err
	}
	if err := to.Reserve(size); err != nil {
		return r.explain(err)
	}
	from := disk.NewSalvager(r.file, size)
	buffer := disk.Aligned(chunkSize)
	for offset := int64(0); offset < size; offset += chunkSize {
		chunk := buffer[:min(chunkSize, size-offset)]
		if _, err := from.ReadAt(chunk, offset); err != nil {
			return err
		}
		if _, err := to.WriteAt(chunk, offset); err != nil {
			return r.explain(err)
		}
	}
	r.noteUnreadable(r.source, from.Bad())
	return nil
}

func (r *recovery) noteUnreadable(path string, bad []disk.BadRange) {
	if len(bad) == 0 {
		return
	}
	var size int64
	for _, b := range bad {
		size += b.Length
	}
	r.findings = append(r.findings, Event{Kind: report.DiskError, Note: fmt.Sprintf(
		"%d bytes of %s could not be read, the first at byte %d: %v", size, path, bad[0].Offset, bad[0].Err)})
}
