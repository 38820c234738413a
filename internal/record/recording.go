package record

import (
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"recorderd/capture"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

// ErrEnded reports a request to a recording that takes no more frames.
var ErrEnded = errors.New("the recording has ended")

// File is one closed file of a recording.
type File struct {
	Path        string
	Description wrapper.Description
	Report      *report.Report
	Analyzer    Analyzer // nil without analysis
	// Uncompressed is set if a codec was asked for and could not be used live.
	Uncompressed bool
}

// Recording is the handle of one job. Any goroutine may use it. Only Mark and SetDuration wait for the disk.
type Recording struct {
	channel *Channel
	job     Job
	first   *wrapper.Writer
	loop    *recordLoop // for the channel's goroutine only

	started, ending, done, stop chan struct{}
	stopAt                      atomic.Int64  // the last arrival to record
	stopBy                      report.Ending // set before stop is closed
	estimated                   atomic.Bool   // see Job.DurationIsEstimate
	duration, overruns          atomic.Int64
	// frameOffset turns the number of an arrival into that of its frame in the file, counted from 1.
	frameOffset atomic.Int64
	closing     sync.WaitGroup

	mu      sync.Mutex
	file    *outputFile // the file being written, or the last
	earlier int64       // frames in the files before it
	totals  map[report.Kind]report.Total
	notes   []pendingNote
	files   []File
	err     error
}

func newRecording(c *Channel, job Job) *Recording {
	r := &Recording{
		channel: c, job: job, totals: map[report.Kind]report.Total{},
		started: make(chan struct{}), ending: make(chan struct{}), done: make(chan struct{}), stop: make(chan struct{}),
	}
	r.duration.Store(int64(job.Duration))
	r.estimated.Store(job.DurationIsEstimate)
	return r
}

func (r *Recording) create(path string, replace bool) (*wrapper.Writer, error) {
	return wrapper.Create(path, wrapper.Options{
		Replace: replace, OnSync: r.channel.config.OnSync, FS: r.channel.config.FS,
		Buffer: r.channel.bufferState, Supplied: r.job.supplied,
		OnEvent: func(e report.Event, ended bool) { r.announce(path, e, ended) },
	})
}

func (r *Recording) createFirst() (err error) {
	if err := r.job.loadSupplied(); err != nil {
		return err
	}
	r.first, err = r.create(r.job.Path, r.job.Replace)
	return err
}

// createNext makes NAME-2.mxf, or the first name after it that no other recording has or is going to have.
// It never replaces a file, whatever the job says of the first.
func (r *Recording) createNext(number int) (w *wrapper.Writer, path string, used int, err error) {
	// The folder may have been moved. If it cannot be made, create says so.
	_ = r.channel.config.FS.MakeFolder(filepath.Dir(r.job.Path))
	for used = number; ; used++ {
		path = fileset.Continuation(r.job.Path, used)
		if r.job.NameIsTaken != nil && r.job.NameIsTaken(path) {
			continue
		}
		w, err = r.create(path, false)
		if !errors.Is(err, fs.ErrExist) {
			return w, path, used, err
		}
	}
}

// Started is closed when the first frame has been written.
func (r *Recording) Started() <-chan struct{} { return r.started }

// Done is closed when every file has been closed.
func (r *Recording) Done() <-chan struct{} { return r.done }

// Result waits for Done. It returns the files, and an error if there is none or one could not be closed.
func (r *Recording) Result() ([]File, error) {
	<-r.done
	return r.files, r.err
}

// Stop ends the recording after the frames that have arrived by now.
func (r *Recording) Stop() { r.StopFor(report.EndStop) }

// StopFor is Stop with the reason for the report. The first reason counts.
func (r *Recording) StopFor(by report.Ending) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !closed(r.stop) {
		r.stopAt.Store(r.channel.pump.arrivals.Load())
		r.stopBy = by
		close(r.stop)
	}
}

// SetDuration changes how long the whole recording lasts; 0 means until it is stopped.
func (r *Recording) SetDuration(d time.Duration) error {
	p := r.Progress()
	if p.Closing {
		return ErrEnded
	}
	if p.Frames > 0 {
		if err := r.job.askForSpace(&p.Description, d-p.Elapsed); err != nil {
			return err
		}
	}
	r.duration.Store(int64(d))
	r.estimated.Store(false)
	return nil
}

func (r *Recording) announce(path string, e report.Event, ended bool) {
	r.mu.Lock()
	total := r.totals[e.Kind]
	switch {
	case !ended: // a run counts as one frame at once, so that a loss shows while it goes on
		total.Events++
		total.Frames++
	case e.Frames == 0:
		total.Events++
	default:
		total.Frames += e.Frames - 1
	}
	r.totals[e.Kind] = total
	out := r.file
	r.mu.Unlock()
	if out != nil && (!ended || e.Frames == 0) {
		out.analysis.requestThumbnail(e)
	}
	if on := r.channel.config.OnEvent; on != nil {
		on(path, e.Graded(), ended)
	}
}

// Progress is how far a recording has come.
type Progress struct {
	Path        string
	Description wrapper.Description // of that file, once it has a frame
	// Frames and Durable count in that file; AllFrames and Elapsed, in the whole recording.
	Frames, Durable, AllFrames int64
	// Lost counts the pictures that the source dropped or the ring had no room for.
	Lost              int64
	Elapsed, Duration time.Duration
	Closing           bool
	Totals            map[report.Kind]report.Total
}

// Progress takes a snapshot.
func (r *Recording) Progress() Progress {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := Progress{
		Path: r.job.Path, Duration: time.Duration(r.duration.Load()), Totals: maps.Clone(r.totals),
		Closing: closed(r.ending) || closed(r.stop),
	}
	// The pump knows of an overrun long before a blocked writer comes to it.
	p.Lost = r.totals[report.Dropped].Frames + max(r.totals[report.Overrun].Frames, r.overruns.Load())
	if out := r.file; out != nil {
		p.Path = out.path
		p.Description = out.writer.Description()
		p.Durable = out.writer.Durable()
		p.Frames = out.writer.Frames()
		p.AllFrames = r.earlier + p.Frames
		p.Elapsed = out.elapsed + out.Format.Rate.Duration(p.Frames)
	}
	return p
}

func (r *Recording) setFile(out *outputFile) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.file != nil && r.file.writer != out.writer {
		r.earlier += r.file.writer.Frames()
	}
	r.file = out
}

// closeFile closes out beside the capture, which may be going on in the next file.
func (r *Recording) closeFile(out *outputFile, by report.Ending, next *outputFile) {
	out.endSegments()
	extras := out.writer.Description().Extras
	extras.EndedBy = by
	if out.analysis.result() != nil {
		extras.Analysis = out.analysis.measured
	}
	if next != nil {
		extras.NextFile = filepath.Base(next.path)
	}
	out.warn(out.writer.Amend(extras))
	r.mu.Lock()
	place := len(r.files)
	r.files = append(r.files, File{})
	r.mu.Unlock()
	r.closing.Go(func() {
		if next != nil {
			// Or a power cut could leave this file looking whole, and no trace of the next. That one reports a failure.
			_ = next.writer.Sync()
		}
		if r.job.BeforeClose != nil {
			r.job.BeforeClose(File{Path: out.path, Uncompressed: out.fellBack})
		}
		report, err := out.writer.Close()
		file := File{out.writer.Path(), out.writer.Description(), report, out.analysis.result(), out.fellBack}
		if report != nil && r.job.OnClosed != nil {
			r.job.OnClosed(file)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.files[place] = file
		if !errors.Is(err, wrapper.ErrEmpty) {
			r.err = errors.Join(r.err, err)
		}
	})
}

// finish waits for the files to close. The cause is an error only if no file can report it.
func (r *Recording) finish(cause error) {
	r.closing.Wait()
	r.job.Release()
	r.mu.Lock()
	r.files = slices.DeleteFunc(r.files, func(f File) bool { return f.Report == nil })
	r.err = errors.Join(cause, r.err)
	if r.err == nil && len(r.files) == 0 {
		r.err = wrapper.ErrEmpty
	}
	r.mu.Unlock()
	close(r.done)
}

// Status is what a channel's source is doing.
type Status struct {
	// Format is the zero value until a frame has come; Err is set while the source is down.
	Format capture.Format
	Info   capture.Info
	Err    error
	Signal bool
	// RingFill is the share of the ring that a recording has yet to write.
	RingFill float64
	// LineUp is that of the recording or, while there is none, what the source shows now.
	LineUp *report.LineUp
	// Stalled is how long the channel has been stuck in one step, as in a blocked write,
	// or has had no frame from a source that always sends them.
	Stalled time.Duration
}

// Status takes a snapshot.
func (c *Channel) Status() Status {
	p := &c.pump
	var s Status
	if err := p.failure.Load(); err != nil {
		s.Err = *err
	}
	s.LineUp = c.lineUp()
	if busy := c.busy.Load(); busy != 0 {
		s.Stalled = time.Since(time.Unix(0, busy))
	}
	if r := p.current.Load(); r != nil {
		quiet := time.Since(time.Unix(0, p.lastAt.Load()))
		s.Format = r.format
		s.Info = r.info
		s.Signal = !p.noSignal.Load() && (!r.info.Live || quiet < pauseTicks*tick)
		if r.info.Live && quiet >= pauseTicks*tick && p.recording.Load() == nil {
			s.LineUp = nil // it is of frames that have stopped coming
		}
		if r.info.Steady && p.arrivals.Load() > 0 {
			s.Stalled = max(s.Stalled, quiet)
		}
		if p.recording.Load() != nil {
			s.RingFill = r.fill()
		}
	}
	return s
}
