package wrapper

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/signal/captions"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/partitioner"
)

// closer turns an open file into a closed one, for Close and Recover alike.
// Cut off at any point, it can run again, because of its order:
//
//  1. the system items of the lead-in, streams and footer; sync
//  2. the RIP, which thus proves that the footer is whole; sync
//  3. body packs and header, which the footer can restore if they are torn; sync
//  4. report; rename
type closer struct {
	files   disk.FS
	path    string
	part    string // where the file is until it is closed
	replace bool
	file    disk.File
	body    *body

	previous    *mxf.Set // the Preface now in the header
	headerUsed  int      // how much of the header's reserve is not zero
	attachments *embedded
	journal     *journal
}

// trailer is all that follows the essence.
type trailer struct {
	report     *Report
	reportJSON []byte
	besideText []byte
	streams    []*stream
	metadata   []byte
}

// seal does steps 1 to 3.
func (c *closer) seal() (*trailer, error) {
	c.body.stats.finish()
	if err := inOrder(c.body.relabel, c.body.writeIndex); err != nil {
		return nil, err
	}
	for {
		e, err := c.plan()
		if err != nil {
			return nil, err
		}
		pack, err := c.writeTrailer(e)
		if err == nil {
			return e, c.closePacks(pack, e.metadata)
		}
		unreadable, again := errors.AsType[*unreadableError](err)
		if !again {
			return nil, err
		}
		c.leaveOut(unreadable)
	}
}

func (c *closer) closeError(err error) error {
	return fmt.Errorf("cannot close %s: %w; its frames are kept, so fix that and run: recorderd recover %q", c.path,
		withLimit(err), c.part)
}

// plan makes the streams and the final metadata, which describe each other.
func (c *closer) plan() (*trailer, error) {
	b := c.body
	if len(c.attachments.subtitles) == 0 && !b.Extras.TimedTextBeside {
		b.Extras.Subtitles = "" // they are missing, so the file must not claim them
	}
	// Only a header with the most of everything at once needs a second try.
	for components := maxComponents; ; components /= 2 {
		text := b.stats.timedText(b.frames, b.Metadata.Language) // first, since it may add an event
		e := &trailer{report: b.report(filepath.Base(c.path), c.journal.all(), components)}
		if err := c.gatherStreams(e, text); err != nil {
			return nil, err
		}
		h := header{
			layout: b.layout, now: time.Now(), duration: b.frames, stats: b.stats, streams: e.streams,
			segments: segmentsOf(b.Extras.Segments, e.report.Events, b.frames), components: components, previous: c.previous,
		}
		var err error
		e.metadata, err = h.encode()
		if err != nil {
			return nil, err
		}
		if klv.Padded(disk.Page+len(e.metadata), disk.Page) <= headerSize {
			return e, nil
		}
		if components == 0 {
			return nil, fmt.Errorf("%d bytes of metadata do not fit the header", len(e.metadata))
		}
	}
}

func (c *closer) gatherStreams(e *trailer, text []byte) (err error) {
	b := c.body
	language := b.Metadata.Language
	if text != nil && b.Extras.TimedTextBeside {
		e.besideText = text
		e.report.TimedTextFile = filepath.Base(fileset.TimedText(c.path))
		e.report.Notes = append(e.report.Notes,
			"The timed text is beside the file and not in it, which departs from the Baseband Shim.")
	} else if text != nil {
		e.streams = append(e.streams, timedTextStream(captionsTrack, captionsName, text, captions.Profile, language))
	}
	e.streams = slices.Concat(e.streams, c.attachments.subtitles, c.attachments.attachments)
	for _, warning := range c.attachments.warnings {
		e.report.Notes = append(e.report.Notes, "Subtitles: "+warning)
	}
	var own []*stream
	own, e.reportJSON, err = b.ownStreams(e.report)
	if err != nil {
		return err
	}
	e.streams = append(e.streams, own...)
	assignStreamIDs(e.streams)
	data, err := b.manifest(e.streams)
	own[len(own)-1].setContent(data)
	return err
}

// ownStreams are the supplementary metadata if there is any, the report, and the manifest, which is still empty.
func (l *layout) ownStreams(r *Report) (streams []*stream, reportJSON []byte, err error) {
	add := func(name, mime, scheme, note string, r role, data []byte) *stream {
		s := (&stream{name: name, mime: mime, scheme: scheme, note: note, role: r, language: "en"}).setContent(data)
		streams = append(streams, s)
		return s
	}
	if len(l.Extras.Supplementary) > 0 {
		data, err := marshalSupplementary(l.Extras.Supplementary)
		if err != nil {
			return nil, nil, err
		}
		metadata := add("metadata.xml", "application/xml", metadataScheme, "Supplementary metadata", supplementary, data)
		metadata.language = l.Metadata.Language
	}
	reportJSON, err = json.MarshalIndent(r, "", "  ")
	if err != nil {
		return nil, nil, err
	}
	reportJSON = append(reportJSON, '\n')
	add("report.json", "application/json", reportScheme, "Recording report", quality, reportJSON)
	// embARC takes a stream for the manifest only under text/xml.
	add("manifest.xml", "text/xml", manifestScheme, "AS-07 Manifest", supplementary, nil)
	return streams, reportJSON, nil
}

// unreadableError reports a supplied file that could be opened, but cannot be read as it was then.
type unreadableError struct {
	stream *stream
	cause  error
}

func (e *unreadableError) Error() string {
	return fmt.Sprintf("cannot attach %s: %v", e.stream.name, e.cause)
}

func (c *closer) leaveOut(e *unreadableError) {
	is := func(s *stream) bool { return s == e.stream }
	c.attachments.attachments = slices.DeleteFunc(c.attachments.attachments, is)
	c.attachments.subtitles = slices.DeleteFunc(c.attachments.subtitles, is)
	c.journal.addOnce(missingEvent(e, c.body.frames))
}

func missingEvent(err error, frame int64) Event {
	return Event{Kind: AttachmentMissing, Frame: frame, Note: err.Error()}
}

// writeTrailer does steps 1 and 2, and returns what the closed packs have in common.
func (c *closer) writeTrailer(e *trailer) (partitioner.Pack, error) {
	b := c.body
	shared := b.newPack(partitioner.ClosedComplete, e.streams)
	shared.FooterPartition = b.end
	for _, s := range e.streams {
		shared.FooterPartition += int64(len(b.streamHead(s, shared))) + s.size
	}
	rip := partitioner.RIP{{}}
	for _, offset := range b.partitions {
		rip = append(rip, partitioner.RIPEntry{BodySID: essenceSID, Offset: offset})
	}
	offset := b.end
	nextPack := func(sid uint32) partitioner.Pack {
		p := shared
		p.ThisPartition = offset
		p.PreviousPartition = rip[len(rip)-1].Offset
		rip = append(rip, partitioner.RIPEntry{BodySID: sid, Offset: offset})
		return p
	}
	write := func(data []byte) error {
		n, err := c.file.WriteAt(data, offset)
		offset += int64(n)
		return err
	}
	for _, s := range e.streams {
		if s.scheme == manifestScheme { // it comes last, and can now have the others' checksums
			data, err := b.manifest(e.streams)
			s.setContent(data)
			if err != nil {
				return shared, err
			}
		}
		if err := writeStream(write, b.streamHead(s, nextPack(s.sid)), s); err != nil {
			return shared, err
		}
	}
	footer := nextPack(0)
	footer.Kind = partitioner.Footer
	footer.HeaderByteCount = int64(len(e.metadata))
	return shared, inOrder(
		func() error { return write(append(footer.Append(nil), e.metadata...)) },
		c.file.Sync,
		func() error { return write(rip.Append(nil)) },
		func() error { return c.file.Truncate(offset) },
		c.file.Sync,
	)
}

func inOrder(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func writeStream(write func([]byte) error, head []byte, s *stream) error {
	if err := write(head); err != nil {
		return err
	}
	r := io.NewSectionReader(s.content, 0, s.size)
	buffer := make([]byte, min(s.size, 1<<20))
	s.crc = 0
	for left := s.size; left > 0; {
		n, err := io.ReadFull(r, buffer[:min(left, int64(len(buffer)))])
		if err != nil {
			return &unreadableError{s, err}
		}
		if err := write(buffer[:n]); err != nil {
			return err
		}
		left -= int64(n)
		s.crc = crc32c.Update(s.crc, buffer[:n])
	}
	if s.check == nil {
		return nil
	}
	if err := s.check(s.crc); err != nil {
		return &unreadableError{s, err}
	}
	return nil
}

// closePacks does step 3.
func (c *closer) closePacks(shared partitioner.Pack, metadata []byte) error {
	var page []byte
	for i, offset := range c.body.partitions {
		page = appendPack(page[:0], c.body.pack(shared, i, offset), disk.Page)
		if _, err := c.file.WriteAt(page, offset); err != nil {
			return err
		}
	}
	if err := c.writeHeader(shared, metadata); err != nil {
		return err
	}
	return c.file.Sync()
}

// writeHeader leaves the unused part of the reserve unwritten, as zeros.
func (c *closer) writeHeader(pack partitioner.Pack, metadata []byte) error {
	b := headerPartition(pack, metadata)
	used := len(b)
	_, err := c.file.WriteAt(append(b, make([]byte, max(c.headerUsed-used, 0))...), 0)
	c.headerUsed = used
	return err
}

// headerPartition returns the header up to the value of its last fill.
func headerPartition(pack partitioner.Pack, metadata []byte) []byte {
	pack.Kind = partitioner.Header
	pack.ThisPartition = 0
	pack.PreviousPartition = 0
	pack.HeaderByteCount = headerSize - disk.Page
	b := append(appendPack(nil, pack, disk.Page), metadata...)
	return klv.AppendHeader(b, klv.Fill, int64(headerSize-len(b)-klv.HeaderSize))
}

// giveName does step 4, and each part of it through retry.
// The file is whole by now, so it gets its name even if the files beside it fail.
func (c *closer) giveName(e *trailer, retry func(func() error) error) (*Report, error) {
	if at, err := c.file.IsAt(c.part); err == nil && !at {
		return nil, errMoved
	}
	if !c.replace && c.files.Exists(c.path) {
		return nil, errors.New("a file of that name has appeared")
	}
	besideErr := retry(func() error { return disk.WriteFile(c.files, ReportPath(c.path), e.reportJSON) })
	if e.besideText != nil {
		textErr := retry(func() error { return disk.WriteFile(c.files, fileset.TimedText(c.path), e.besideText) })
		besideErr = cmp.Or(besideErr, textErr)
	}
	c.journal.remove()
	err := retry(c.rename)
	if errors.Is(err, errMoved) {
		c.removeBeside(e)
	}
	if err != nil {
		return nil, err
	}
	if besideErr != nil {
		return e.report, fmt.Errorf(
			"%s is closed, but a file beside it could not be written (recorderd extract can make it): %w", c.path, besideErr)
	}
	return e.report, nil
}

func (c *closer) removeBeside(e *trailer) {
	_ = c.files.Remove(ReportPath(c.path)) // it may never have been written
	if e.besideText != nil {
		_ = c.files.Remove(fileset.TimedText(c.path))
	}
}

// rename looks at the file before and after, since the system renames whatever has the name.
func (c *closer) rename() error {
	if done, _ := c.file.IsAt(c.path); done {
		if at, _ := c.file.IsAt(c.part); !at { // an earlier try failed only to sync the folder
			return c.files.Rename(c.path, c.path, true)
		}
	}
	at, err := c.file.IsAt(c.part)
	if err != nil {
		return err
	}
	if !at {
		return errMoved
	}
	err = c.files.Rename(c.part, c.path, c.replace)
	if errors.Is(err, fs.ErrNotExist) {
		return errMoved
	}
	if err != nil {
		return err
	}
	// Some shares give a renamed file a new identity, so that alone proves nothing.
	if at, err := c.file.IsAt(c.path); err == nil && !at && c.isElsewhere() {
		_ = c.files.Rename(c.path, c.part, false) // it is another's file; errMoved says more
		return errMoved
	}
	return nil
}

// isElsewhere reports whether the system says that the file is deleted, or has some other path.
func (c *closer) isElsewhere() bool {
	path, deleted := c.file.Where()
	return deleted || path != ""
}
