package wrapper

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/partitioner"
	"recorderd/report"
)

// resume rebuilds the state that Close would have started from. It changes nothing until it has read all it needs.
func (r *recovery) resume() error {
	file := newStagedFile(r.file)
	size, err := file.Size()
	if err != nil {
		return err
	}
	l, closed, err := r.readDescription(file, size)
	if err := cmp.Or(file.err, err); err != nil {
		return err
	}
	rebuilder := newRebuilder(l, file, r.options)
	r.body, err = rebuilder.rebuild()
	if errors.Is(err, ErrEmpty) && rebuilder.lostTail(size) > 0 { // a user would delete a file that is called empty
		err = fmt.Errorf("the %d bytes after its header hold no whole frame; "+
			"keep the file, and get an undamaged copy if there is one", size-headerSize)
	}
	if err == nil && closed == nil {
		r.noteLostTail(rebuilder.lostTail(size), size)
	}
	if err := cmp.Or(file.err, err); err != nil {
		return err
	}
	r.body.file = r.file
	r.unchecked = rebuilder.unchecked
	r.noteInterruption()
	// The journal comes first, since closing destroys what the findings were made from.
	// Without a footer the old journal will do, if the disk is too full for a new one.
	err = r.journal.begin(r.start, l.Extras)
	if closed == nil {
		return file.commit()
	}
	if err != nil {
		return err
	}
	return inOrder(func() error { return r.reopen(closed, size) }, file.commit)
}

// readDescription reads the footer if there is one, and else the header and the journal.
func (r *recovery) readDescription(file io.ReaderAt, size int64) (*layout, *footer, error) {
	reserve := make([]byte, headerSize)
	n, err := file.ReadAt(reserve, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	r.headerUsed = len(bytes.TrimRight(reserve, "\x00"))
	if closed, err := readFooter(file, size); err == nil {
		l, err := r.readClosed(closed)
		return l, closed, err
	}
	lines, err := r.readJournal(fileset.JournalOf(r.source))
	if err != nil {
		return nil, nil, err
	}
	var extras Extras
	extras, r.journal.events, r.start = parseJournal(lines)
	l, err := r.readHeader(reserve[:n], size)
	if err != nil {
		return nil, nil, err
	}
	l.Extras = extras
	r.readSpareJournals(l)
	return l, nil, nil
}

// readClosed takes all from the footer of a close that got as far as the RIP. The header may be torn.
func (r *recovery) readClosed(f *footer) (*layout, error) {
	l, err := layoutOf(f.preface)
	if err != nil {
		return nil, err
	}
	r.previous = f.preface
	r.start.Header = f.metadata
	l.Extras, r.journal.events, err = f.extras(fileset.Spool(r.path))
	return l, err
}

// reopen undoes such a close, so that the file can be closed like any other.
func (r *recovery) reopen(f *footer, size int64) error {
	return inOrder(
		func() error { return r.writeHeader(f.pack, f.metadata) },
		r.file.Sync,
		func() error { return r.file.Truncate(size - 1) },
		r.file.Sync,
	)
}

// readJournal returns nothing if there is no journal. A read error is not passed over, as closing deletes it.
func (r *recovery) readJournal(path string) ([]byte, error) {
	f, err := r.files.OpenToRead(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var lines []byte
	if err == nil {
		defer f.Close()
		size, _ := f.Size() // if the disk fails, so does the read
		salvager := disk.NewSalvager(f, size)
		lines, err = io.ReadAll(io.NewSectionReader(salvager, 0, maxJournal))
		if bad := salvager.Bad(); len(bad) > 0 {
			err = fmt.Errorf("%s: %w", path, bad[0].Err)
		}
	}
	switch {
	case err == nil:
	case r.options.To == "":
		return nil, fmt.Errorf("%w (%w)", ErrUnreadable, err)
	default:
		r.findings = append(r.findings,
			Event{Kind: report.DiskError, Note: "marks and other events may be lost: " + err.Error()})
	}
	return lines, nil
}

// readSpareJournals adds the events that the file's own disk would not take.
// It takes no paths from them, since others may write in their folders.
func (r *recovery) readSpareJournals(l *layout) {
	for _, path := range spareJournals(l) {
		f, err := r.files.OpenToRead(path)
		if err != nil {
			continue
		}
		lines, _ := io.ReadAll(io.NewSectionReader(f, 0, maxJournal)) // what is cut short will not parse
		f.Close()
		extras, events, _ := parseJournal(lines)
		l.Extras.EndedBy = cmp.Or(extras.EndedBy, l.Extras.EndedBy)
		known := map[Event]bool{}
		for _, e := range r.journal.events {
			known[e] = true
		}
		r.journal.events = append(r.journal.events, slices.DeleteFunc(events, func(e Event) bool { return known[e] })...)
	}
}

// readHeader decodes the open header or, if that is damaged, the journal's copy. The pack holds nothing that is needed.
func (r *recovery) readHeader(header []byte, size int64) (*layout, error) {
	pack, _, err := partitioner.ParsePack(header)
	packIsOurs := err == nil && pack.Kind == partitioner.Header && pack.HeaderByteCount == headerSize-disk.Page
	switch {
	case size <= headerSize && (r.headerUsed == 0 || packIsOurs):
		return nil, ErrEmpty
	case size <= headerSize:
		return nil, ErrForeign
	}
	l, err := r.decodeHeader(header[disk.Page:])
	if err == nil && packIsOurs {
		return l, nil
	}
	if err != nil && r.start.Header != nil {
		l, err = r.decodeHeader(r.start.Header)
	}
	switch {
	case err == nil:
		r.options.Check = true // the disk may have damaged more
		r.findings = append(r.findings, Event{Kind: Warning, Note: "the header was damaged, and has been made again"})
		return l, nil
	case packIsOurs || len(bytes.Trim(header[:minSector], "\x00")) == 0:
		return nil, fmt.Errorf("the header is destroyed and no journal has a copy, but the %d bytes after it may hold "+
			"frames; keep the file, and get an undamaged copy if there is one", size-headerSize)
	}
	return nil, ErrForeign
}

const minSector = 512

func (r *recovery) decodeHeader(metadata []byte) (*layout, error) {
	m, err := mxf.Decode(metadata)
	if err != nil {
		return nil, err
	}
	r.previous = m.Preface
	return layoutOf(m.Preface)
}

func (r *recovery) noteLostTail(frames, size int64) {
	if frames == 0 {
		return
	}
	r.findings = append(r.findings, Event{Kind: report.LostTail, Frame: r.body.frames, Note: fmt.Sprintf(
		"the last %d bytes, which held about %d frames, were zeroed or damaged and are cut off", size-r.body.end, frames)})
}

// lostTail estimates how many whole frames were written after the last one that is kept.
// A frame that the interruption cut short does not count, nor does the start of a close.
func (r *rebuilder) lostTail(size int64) int64 {
	b := r.body
	tail := size - b.next()
	least := r.leastPackageSize(b.frames)
	if tail < least || disk.EndsInProbe(r.file, size) {
		return 0
	}
	if pack, _, err := readPack(r.file, b.end); err == nil && pack.BodySID != essenceSID {
		return 0
	}
	var next located
	if found, _ := r.probe(&next, b.next(), b.frames); found && next.end() > size {
		return 0
	}
	usual := least
	if b.frames > 0 {
		usual = b.streamOffset(b.end, len(b.partitions)) / b.frames
	}
	return max((tail+usual/2)/usual, 1)
}
