package wrapper

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/partitioner"
)

const (
	// syncEvery keeps the durable frames within about a second of the capture.
	syncEvery = 500 * time.Millisecond
	// reserveAhead is how much space is reserved at a time while the disk has plenty.
	reserveAhead = 64 << 20
	// minClosingBytes covers the packs, report and manifest of an uneventful recording.
	minClosingBytes = 512 << 10
)

// Options are the choices that leave no trace in the file.
type Options struct {
	// Replace lets the closed file take the place of one that exists.
	Replace bool
	// OnEvent is called when a run of faults in the frames begins, and again when it
	// has ended. It runs on the goroutine that writes. It also gets the Writer's own alarms, such as
	// that the file was deleted, and those may come on another goroutine. No two calls overlap.
	// During an alarm it must not call Sync or SyncNotes.
	OnEvent func(e Event, ended bool)
	// OnSync is told how long each sync took, on another goroutine.
	OnSync func(time.Duration)
	// FS holds the file. By default it is the operating system's.
	FS FS
	// Buffer says how full the caller's buffer of frames is, from 0 to 1, and how long it lasts when empty.
	// A disk that fails is tried again until the buffer is full, but no longer than it lasts or than five seconds,
	// whichever is more. Any goroutine may call it.
	Buffer func() (fill float64, lasts time.Duration)
	// Supplied holds the attachments and subtitles, from Extras.Load. Without it, Begin reads them.
	Supplied *Supplied
}

// Writer records one file. One goroutine calls Begin, WriteFrame and Close;
// any may call Description, Frames, Durable, Note and Sync.
type Writer struct {
	closer
	options Options

	open         openHeader
	openMetadata []byte // as last written
	description  atomic.Pointer[Description]

	content  content
	black    Picture
	reserved int64
	fixedEnd int64 // the space for closing that does not grow with the recording
	written  atomic.Int64
	durable  atomic.Int64
	failure  atomic.Pointer[error] // after which the file may not hold what was written

	// failedSync is set while the frames since the last good sync must be written again.
	failedSync atomic.Pointer[error]
	// mustRebuild is set if the indexes in the file cannot be trusted.
	mustRebuild bool

	partFile    *partFile
	ownSupplied *Supplied
	retrier
	rescuer

	announcing sync.Mutex
	syncing    lock
	stop       chan struct{}
	stopped    sync.WaitGroup
}

// Create makes and locks path's .part file, which Close renames to path. If
// either is there already the error is an fs.ErrExist.
func Create(path string, options Options) (*Writer, error) {
	files := disk.OrOS(options.FS)
	for _, existing := range fileset.Closed(path) {
		if !options.Replace && files.Exists(existing) {
			return nil, &fs.PathError{Op: "create", Path: existing, Err: fs.ErrExist}
		}
	}
	w := &Writer{options: options, stop: make(chan struct{}), syncing: newLock()}
	w.rescuing = newLock()
	w.closer = closer{
		path:    path,
		part:    fileset.Part(path),
		replace: options.Replace,
		journal: &journal{files: files, path: fileset.Journal(path)},
		files:   files,
	}
	w.retrier = retrier{buffer: options.Buffer, onError: w.alarm}
	w.partFile = &partFile{retrier: &w.retrier, mu: newLock()}
	w.file = w.partFile
	err := w.retry(func() error {
		file, err := files.Create(w.part)
		w.partFile.file.Store(&file)
		return err
	})
	if err != nil {
		return nil, err
	}
	w.stopped.Go(w.keepSyncing)
	return w, nil
}

// Begin writes the open header. Called again, it throws the frames so far away and starts again.
// Events that were noted at those frames move to frame 0.
func (w *Writer) Begin(d Description) error { return w.begin(d, nil) }

// BeginFrom is Begin for a new generation of the file that r reads, whose Identification sets it carries on.
func (w *Writer) BeginFrom(r *Reader, d Description) error { return w.begin(d, r.footer.preface) }

func (w *Writer) begin(d Description, earlier *mxf.Set) error {
	if d.Created.IsZero() {
		d.Created = time.Now()
	}
	d.Created = d.Created.UTC().Truncate(4 * time.Millisecond) // as the header will hold it
	l, err := newLayout(d, uuid.New())
	if err != nil {
		return err
	}
	w.syncing.Lock()
	defer w.syncing.Unlock()
	supplied, err := w.supplied(d.Extras)
	if err != nil {
		return err
	}
	w.attachments = supplied.embed(d.Extras)
	if w.body != nil {
		if w.Frames() > 0 {
			w.journal.moveToStart()
		}
		w.body = nil
		w.black = Picture{}
		w.reserved = 0
		w.headerUsed = 0
		w.written.Store(0)
		w.durable.Store(0)
		w.failedSync.Store(nil)
		if err := w.file.Truncate(0); err != nil {
			return err
		}
	}
	h := header{layout: l, now: d.Created, duration: unknownDuration, previous: earlier}
	if earlier != nil {
		h.now = time.Now()
	}
	metadata, err := h.encode()
	if err != nil {
		return err
	}
	decoded, err := mxf.Decode(metadata)
	if err != nil {
		return err
	}
	w.previous = decoded.Preface
	w.fixedEnd = minClosingBytes + int64(len(metadata)) + 2*supplementarySize(d.Extras)
	if err := w.reserveClosing(l); err != nil {
		return err
	}
	for _, err := range w.attachments.missing {
		e := missingEvent(err, 0)
		e.Timecode = d.Start.String()
		if w.journal.addOnce(e) {
			w.announce(e, true)
		}
	}
	start := journalStart{Header: metadata, Supplied: w.attachments.fingerprints}
	if err := w.retry(func() error { return w.journal.begin(start, d.Extras) }); err != nil {
		return withLimit(err)
	}
	if err := w.writeOpenHeader(l, metadata); err != nil {
		return err
	}
	w.open = openHeader{header: h, size: len(metadata), labels: d.openLabels()}
	w.body = newBody(l, w.file, w.announce)
	w.publishDescription(l)
	return nil
}

// supplied returns the files of e. If the caller has not read them, they must all be there.
func (w *Writer) supplied(e Extras) (s *Supplied, err error) {
	if w.options.Supplied != nil {
		return w.options.Supplied, e.checkValues()
	}
	w.ownSupplied.Release()
	w.ownSupplied, err = e.load(noLimit, noLimit)
	return w.ownSupplied, err
}

// reserveClosing reserves the header and the end of the file.
// A recording that is under way goes on without its attachments, if they leave no room for a second of frames.
func (w *Writer) reserveClosing(l *layout) error {
	size := w.attachments.size()
	if size > 0 && w.options.Supplied != nil && l.Extras.PreviousFile != "" {
		second := int64(l.Format.Rate.Base()) * l.BytesPerFrame()
		if err := w.reserve(headerSize + w.fixedEnd + size + second); err != nil {
			w.attachments.leaveAllOut(err)
		}
	}
	w.fixedEnd += w.attachments.size()
	return w.reserve(headerSize + w.fixedEnd)
}

// announce passes an event to OnEvent.
func (w *Writer) announce(e Event, ended bool) {
	if w.options.OnEvent != nil {
		w.announcing.Lock()
		defer w.announcing.Unlock()
		w.options.OnEvent(e, ended)
	}
}

// alarm reports and announces an event at the frame that is being written.
func (w *Writer) alarm(kind Kind, note string) {
	e := Event{Kind: kind, Frame: w.Frames(), Note: note}
	w.journal.add(e)
	if d := w.description.Load(); d != nil {
		e.Timecode = d.Master(e.Frame).String()
	}
	w.announce(e, true)
}

func (w *Writer) writeOpenHeader(l *layout, metadata []byte) error {
	w.openMetadata = metadata
	return w.writeHeader(l.newPack(partitioner.OpenIncomplete, nil), metadata)
}

// Amend changes what is reported of the source, the ending and the analysis, and the segments, after Begin.
// It takes those fields from e and ignores the rest. Only the goroutine that writes may call it.
func (w *Writer) Amend(e Extras) error {
	if w.body == nil {
		return errors.New("wrapper: Amend needs Begin first")
	}
	extras := w.body.Extras
	extras.SourceLimits = e.SourceLimits
	extras.SourceSettings = e.SourceSettings
	extras.Segments = e.Segments
	extras.EndedBy = e.EndedBy
	extras.NextFile = e.NextFile
	extras.Analysis = e.Analysis
	if err := extras.checkValues(); err != nil {
		return err
	}
	w.fixedEnd += 2 * (supplementarySize(extras) - supplementarySize(w.body.Extras))
	w.body.Extras = extras
	w.journal.amend(extras)
	w.publishDescription(w.body.layout)
	return nil
}

func supplementarySize(e Extras) (n int64) {
	for key, value := range e.Supplementary {
		n += int64(32 + len(key) + len(value))
	}
	return n + 512*int64(len(e.Segments))
}

// WriteFrame appends a frame. After an error, ErrDiskFull above all, Close keeps the frames before it.
func (w *Writer) WriteFrame(f *Frame) error {
	b := w.body
	if b == nil {
		return errors.New("wrapper: WriteFrame needs Begin first")
	}
	if err := w.checkWritten(); err != nil {
		return err
	}
	picture := f.Picture
	if picture == nil {
		if w.black.size == 0 && !b.Coding.compressed() {
			w.black.Set(blackPicture(b.Format))
		}
		picture = &w.black
	}
	data, err := b.assemble(&w.content, f, picture,
		mxf.FrameRecord{Frame: uint32(b.frames), Durable: uint32(w.durable.Load())})
	if err != nil {
		return err
	}
	if err := w.reserve(b.next() + int64(len(data)) + w.closingSpace()); err != nil {
		return err
	}
	if err = b.openPartition(); err == nil {
		_, err = w.file.WriteAt(data, b.next())
	}
	if err == nil {
		err = b.add(&w.content)
	}
	if err != nil {
		return w.fail(err)
	}
	w.written.Store(b.frames)
	if err := w.followLabels(); err != nil {
		return w.fail(err)
	}
	return nil
}

// HasRoom reports whether the file may grow by a number of frames. It is false at the size limit of
// the file system, such as 4 GiB on FAT32, or of the process. A full disk is left to WriteFrame.
func (w *Writer) HasRoom(frames int) bool {
	b := w.body
	// A compressed picture of pure noise can be larger than the original.
	perFrame := int64(PictureMemory(b.Format))*5/4 + b.headSize
	err := w.reserve(b.next() + int64(frames)*perFrame + w.closingSpace())
	return !errors.Is(err, ErrFileSize)
}

// closingSpace is what Close would need now, with its report beside the file too.
func (w *Writer) closingSpace() int64 {
	const perNote, perPartition = 1024, 12
	notes := perNote * int64(len(w.journal.all()))
	partitions := perPartition * int64(len(w.body.partitions))
	return w.fixedEnd + w.body.stats.closingBytes() + notes + partitions
}

// reserve reserves the disk space up to end, so that no other program can take it.
func (w *Writer) reserve(end int64) error {
	if end <= w.reserved {
		return nil
	}
	var err error
	for _, size := range [...]int64{end + reserveAhead, end} {
		err = w.file.Reserve(size)
		if err == nil {
			w.reserved = size
			return nil
		}
		if disk.MayPass(err) { // it has been tried for long enough
			return w.fail(err)
		}
	}
	w.reserved = 0
	return withLimit(err)
}

// withLimit says which limit err is about, if any.
func withLimit(err error) error {
	switch {
	case errors.Is(err, ErrDiskFull), errors.Is(err, ErrFileSize):
	case disk.IsFull(err):
		return fmt.Errorf("%w (%w)", ErrDiskFull, err)
	case disk.IsTooLarge(err):
		return fmt.Errorf("%w (%w)", ErrFileSize, err)
	}
	return err
}

func (w *Writer) fail(cause error) error {
	err := withLimit(cause)
	w.failure.CompareAndSwap(nil, &err)
	return err
}

// Frames is the number of frames written.
func (w *Writer) Frames() int64 { return w.written.Load() }

// Durable is the number of frames that would survive a power cut.
func (w *Writer) Durable() int64 {
	if w.deleted.Load() {
		return 0
	}
	return w.durable.Load()
}

// Note adds an event that the frames do not show to the report. It never waits for the disk.
func (w *Writer) Note(e Event) { w.journal.add(e) }

// SyncNotes makes the events that were given to Note durable. Any goroutine may call it.
func (w *Writer) SyncNotes() error {
	w.watchPaths()
	return w.journal.flush()
}
