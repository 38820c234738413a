package wrapper

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/google/uuid"

	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/partitioner"
	"recorderd/report"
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
	// has ended. It runs on the goroutine that writes.
	OnEvent func(e Event, ended bool)
	// OnSync is told how long each sync took, on another goroutine.
	OnSync func(time.Duration)
	// FS holds the file. By default it is the operating system's.
	FS FS
}

// Writer records one file. One goroutine calls Begin, WriteFrame and Close;
// any may call Description, Frames, Durable, Note and Sync.
type Writer struct {
	closer
	options Options

	open        openHeader
	description atomic.Pointer[Description]

	content  content
	black    Picture
	reserved int64
	fixedEnd int64 // the space for closing that does not grow with the recording
	written  atomic.Int64
	durable  atomic.Int64
	failure  atomic.Pointer[error] // after which the file may not hold what was written

	syncing sync.Mutex
	stop    chan struct{}
	stopped sync.WaitGroup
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
	file, err := files.Create(fileset.Part(path))
	if err != nil {
		return nil, err
	}
	w := &Writer{options: options, stop: make(chan struct{})}
	w.closer = closer{
		path:        path,
		replace:     options.Replace,
		file:        file,
		attachments: &openAttachments{},
		journal:     &journal{files: files, path: fileset.Journal(path)},
		files:       files,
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
	w.attachments.close()
	w.attachments, err = d.Extras.open(nil)
	if err != nil {
		return err
	}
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
	w.fixedEnd = minClosingBytes + int64(len(metadata)) + w.attachments.size() + 2*supplementarySize(d.Extras)
	if err := w.reserve(headerSize + w.fixedEnd); err != nil {
		return err
	}
	if err := w.journal.begin(d.Extras); err != nil {
		return err
	}
	if err := w.writeOpenHeader(l, metadata); err != nil {
		return err
	}
	w.open = openHeader{header: h, size: len(metadata), labels: d.openLabels()}
	w.body = newBody(l, w.file, w.options.OnEvent)
	w.publishDescription(l)
	return nil
}

func (w *Writer) writeOpenHeader(l *layout, metadata []byte) error {
	return w.writeHeader(l.newPack(partitioner.OpenIncomplete, nil), metadata)
}

// Amend changes what is reported of the source and of the ending, and the segments, after Begin.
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
	if err := w.failure.Load(); err != nil {
		return *err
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
	return !errors.Is(err, syscall.EFBIG)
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
	}
	w.reserved = 0
	return fullOr(err)
}

func fullOr(err error) error {
	if disk.IsFull(err) {
		return fmt.Errorf("%w (%w)", ErrDiskFull, err)
	}
	return err
}

func (w *Writer) fail(cause error) error {
	err := fullOr(cause)
	w.failure.CompareAndSwap(nil, &err)
	return err
}

// Frames is the number of frames written.
func (w *Writer) Frames() int64 { return w.written.Load() }

// Durable is the number of frames that would survive a power cut.
func (w *Writer) Durable() int64 { return w.durable.Load() }

// Note adds an event that the frames do not show to the report. It never waits for the disk.
func (w *Writer) Note(e Event) { w.journal.add(e) }

// SyncNotes makes the events that were given to Note durable. Any goroutine may call it.
func (w *Writer) SyncNotes() error { return w.journal.flush() }

// Sync makes the frames so far durable. The Writer does so itself twice a second.
func (w *Writer) Sync() error {
	w.syncing.Lock()
	defer w.syncing.Unlock()
	frames := w.written.Load()
	if frames == 0 {
		return nil
	}
	// The events are in memory too, and a full disk must not end the recording here.
	_ = w.journal.flush()
	// After a failed sync the kernel may have dropped the data, and a later sync would not say so.
	if err := w.failure.Load(); err != nil {
		return *err
	}
	if frames == w.durable.Load() {
		return nil
	}
	began := time.Now()
	if err := w.file.Sync(); err != nil {
		return w.fail(err)
	}
	w.durable.Store(frames)
	if w.options.OnSync != nil {
		w.options.OnSync(time.Since(began))
	}
	return nil
}

func (w *Writer) keepSyncing() {
	ticker := time.NewTicker(syncEvery)
	defer ticker.Stop()
	for {
		select {
		case <-w.stop:
			return
		case <-ticker.C:
			_ = w.Sync() // WriteFrame and Close report the failure
		}
	}
}

// stopSyncing stops syncing; it reports false if that was done before.
func (w *Writer) stopSyncing() bool {
	select {
	case <-w.stop:
		return false
	default:
		close(w.stop)
		w.stopped.Wait()
		return true
	}
}

// Close makes the file closed and complete, writes its report and gives it its
// name. With no frames it leaves no file and returns ErrEmpty. After any other
// error the .part file is still there for Recover, unless a Report comes too.
func (w *Writer) Close() (*Report, error) {
	if !w.stopSyncing() {
		return nil, fs.ErrClosed
	}
	defer w.file.Close()
	defer w.attachments.close()
	if w.Frames() == 0 {
		return nil, errors.Join(ErrEmpty, w.remove())
	}
	if failure := w.failure.Load(); failure != nil {
		w.noteFailure(*failure)
		_ = w.journal.flush() // the disk may well refuse this too
		body, err := rebuild(w.body.layout, w.file, RecoverOptions{})
		if err != nil {
			return nil, w.closeError(err)
		}
		w.body = body
	}
	_ = w.journal.flush() // only a recovery needs the journal
	defer w.publishDescription(w.body.layout)
	return w.close()
}

// noteFailure reports a failed write or sync that the caller has not reported, as it may not have seen it.
func (w *Writer) noteFailure(failure error) {
	reported := func(e Event) bool { return e.Kind == WriteError || e.Kind == DiskFull }
	if !slices.ContainsFunc(w.journal.all(), reported) {
		w.Note(Event{Kind: WriteError, Frame: w.Frames(), Note: failure.Error()})
	}
	if !w.body.Extras.EndedBy.Unasked() {
		w.body.Extras.EndedBy = report.EndWriteError
		w.journal.amend(w.body.Extras)
	}
}

// Abort deletes the file, whatever it holds.
func (w *Writer) Abort() error {
	if !w.stopSyncing() {
		return fs.ErrClosed
	}
	defer w.file.Close()
	w.attachments.close()
	return w.remove()
}

func (w *Writer) remove() error {
	w.journal.remove()
	return w.files.Remove(fileset.Part(w.path))
}
