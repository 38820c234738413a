// Package record carries one source's frames to the disk. A pump copies them
// into a ring and never waits for a live source's reader; the channel's own
// goroutine takes them out, and aligns, decodes and writes them while there is
// a recording, or keeps the newest as pre-roll while there is none.
package record

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"recorderd/capture"
	"recorderd/internal/contain"
	qc "recorderd/internal/qc/analysis"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// ErrBusy reports a start while a recording goes on or is being closed.
var ErrBusy = errors.New("already recording")

// DefaultBuffer is how much of a live source the ring holds.
const DefaultBuffer = 4 * time.Second

// tick paces what must happen while no frame comes.
const tick = 100 * time.Millisecond

// Config describes a channel. Only Open is required. The functions must not block.
type Config struct {
	Open func(context.Context) (capture.Source, error)
	// FS holds the recordings. By default it is the operating system's.
	FS disk.FS
	// Reopen makes the channel open its source again whenever it ends.
	Reopen bool
	// Buffer is how long the disk may stall without a loss. PreRoll is kept on top of it.
	Buffer, PreRoll time.Duration
	// Compress must be set if a job may have an encoder, which holds frames.
	Compress bool
	// DeckTimecode is asked once for each frame, as it arrives.
	DeckTimecode func(*capture.Frame) timecode.Word

	// NewLineUpMeter is set if bars and tone are to be measured while nothing is being recorded.
	NewLineUpMeter func(capture.Format) *qc.LineUpMeter

	// OnEvent is called for each event. For a run of frames, it is called at the start and again at the end.
	OnEvent func(file string, e report.Event, ended bool)
	// OnSource is called when the source has a new format, or has failed.
	OnSource func(format capture.Format, info capture.Info, err error)
	// OnWrite is told how long each frame took to write, and how full the ring then was.
	OnWrite func(took time.Duration, ringFill float64)
	OnSync  func(took time.Duration)
}

// Channel is one source and, at times, its recording.
type Channel struct {
	config    Config
	pump      pump
	starts    chan *Recording
	tap       atomic.Pointer[func(*View)]
	tapFailed atomic.Bool
	idle      idleLineUp
	// busy is when the goroutine began its current step, in Unix nanoseconds, or 0 while it sleeps.
	busy atomic.Int64

	mu      sync.Mutex
	latest  *Recording
	stopped bool

	// These belong to the goroutine in Run.
	buffer  *frameBuffer
	active  *recordLoop
	preview *decoder
	view    View
}

// New returns a channel that does nothing until Run.
func New(config Config) *Channel {
	if config.Buffer == 0 {
		config.Buffer = DefaultBuffer
	}
	config.FS = disk.OrOS(config.FS)
	c := &Channel{config: config, starts: make(chan *Recording, 1)}
	c.pump.config = &c.config
	c.pump.buffers = make(chan *frameBuffer, maxBuffers)
	return c
}

// Start claims the job's file and begins a recording with the next frame. Called
// before Run, it begins with the source's first.
func (c *Channel) Start(job Job) (*Recording, error) {
	c.giveSpace(&job)
	r := newRecording(c, job)
	previous, err := c.claim(r)
	if err != nil {
		job.Release()
		return nil, err
	}
	// The disk is touched without the lock, so that Status never waits for it.
	panicked := contain.Run(func() { err = r.createFirst() }) // or the channel would stay claimed
	err = cmp.Or(panicked, err)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && c.stopped {
		err = errors.Join(errStopped, r.first.Abort())
	}
	if err != nil {
		c.latest = previous
		r.finish(err)
		return nil, err
	}
	c.starts <- r
	return r, nil
}

// Check returns what would make Start fail now, for a caller that has slow work to do first.
// It promises the job its disk space, until the job's recording ends or until Job.Release.
func (c *Channel) Check(job *Job) error {
	c.giveSpace(job)
	status := c.Status()
	if status.Err != nil {
		return sourceError{status.Err}
	}
	if err := job.loadSupplied(); err != nil {
		return err
	}
	if status.Format.Rate.Num != 0 {
		d := &wrapper.Description{Format: status.Format, SampleBits: 24}
		if err := job.askForSpace(d, cmp.Or(job.Duration, job.ExpectedLength)); err != nil {
			return err
		}
	}
	w, err := wrapper.Create(job.Path, wrapper.Options{Replace: job.Replace, FS: c.config.FS})
	if err != nil {
		return err
	}
	return w.Abort()
}

func (c *Channel) giveSpace(job *Job) {
	if job.space == nil {
		job.space = fileset.NewSpace(c.config.FS, job.Path)
	}
}

var errStopped = errors.New("the channel has shut down")

func (c *Channel) claim(r *Recording) (previous *Recording, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	previous = c.latest
	if previous != nil && !closed(previous.done) {
		return nil, ErrBusy
	}
	c.latest = r
	return previous, nil
}

// Latest returns the recording that is going on, or else the last one, or nil.
func (c *Channel) Latest() *Recording {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.latest
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// Run works until ctx ends, and returns when any recording has been closed and the source released.
func (c *Channel) Run(ctx context.Context) {
	var pumping sync.WaitGroup
	pumping.Go(func() { c.pump.run(ctx) })
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for ctx.Err() == nil {
		c.busy.Store(time.Now().UnixNano())
		if !c.step() {
			c.busy.Store(0)
			c.sleep(ctx, ticker.C)
		}
	}
	c.mu.Lock()
	c.stopped = true
	c.mu.Unlock()
	pumping.Wait()
	c.drain()
}

// drain gives a recording the frames that were captured before the pump ended.
func (c *Channel) drain() {
	for c.step() || c.nextBuffer() {
	}
	if c.active != nil {
		c.finish(c.active.flush(c.active.shutdownEnding()))
	}
	for c.buffer != nil || c.nextBuffer() {
		c.buffer.free()
		c.buffer = nil
	}
	if r := c.Latest(); r != nil {
		<-r.done
	}
	c.busy.Store(0)
}

// step does one thing that needs no waiting, and reports whether there was one.
func (c *Channel) step() bool {
	select {
	case r := <-c.starts:
		c.begin(r)
		return true
	default:
	}
	if c.active != nil && c.active.stopReached() {
		c.finish(c.active.flush(c.active.stopBy))
		return true
	}
	if c.buffer == nil {
		return false
	}
	ended := closed(c.buffer.done) // read before the backlog, so that no frame is missed
	if c.buffer.ring != nil && c.buffer.ring.Backlog() > 0 {
		// A source that can wait does so until there is a recording.
		if c.active == nil && !c.buffer.info.Live {
			return false
		}
		c.consume(c.buffer.ring.Take())
		return true
	}
	if ended {
		c.endBuffer()
	}
	return ended
}

func (c *Channel) sleep(ctx context.Context, ticks <-chan time.Time) {
	var buffers chan *frameBuffer
	var filled, ended, stop <-chan struct{}
	if c.buffer == nil {
		buffers = c.pump.buffers
	} else if c.buffer.ring == nil || c.buffer.ring.Backlog() == 0 || c.active != nil || c.buffer.info.Live {
		filled = c.buffer.filled()
		ended = c.buffer.done
	}
	if c.active == nil {
		ticks = nil
	} else if !closed(c.active.stop) {
		stop = c.active.stop
	}
	select {
	case buffer := <-buffers:
		c.load(buffer)
	case r := <-c.starts:
		c.begin(r)
	case <-ticks:
		c.busy.Store(time.Now().UnixNano())
		c.endOnError(c.active.tick())
	case <-filled:
	case <-ended:
	case <-stop:
	case <-ctx.Done():
	}
}

func (c *Channel) nextBuffer() bool {
	if c.buffer != nil || len(c.pump.buffers) == 0 {
		return false
	}
	c.load(<-c.pump.buffers)
	return true
}

func (c *Channel) load(buffer *frameBuffer) {
	c.buffer = buffer
	c.preview = nil
	c.idle.reset()
}

func (c *Channel) begin(r *Recording) {
	c.active = newRecordLoop(c, r)
	c.idle.reset()
	if c.buffer != nil && c.buffer.ring != nil {
		c.buffer.keep(int(c.buffer.format.Rate.Frames(r.job.PreRoll)))
		c.active.preRoll = int64(c.buffer.ring.Held())
		c.buffer.ring.Rewind(c.buffer.ring.Held())
	}
	c.pump.preRollFrames.Store(c.active.preRoll)
}

func (c *Channel) consume(s *slot) {
	if c.active != nil {
		c.endOnError(c.active.push(s))
		return
	}
	c.measureIdle(s)
	if c.tap.Load() != nil {
		c.showIdle(s)
	}
	c.buffer.keep(int(s.frame.Format.Rate.Frames(c.MaxPreRoll())))
}

// MaxPreRoll is how far back a recording can begin.
func (c *Channel) MaxPreRoll() time.Duration { return max(c.config.PreRoll, c.config.Buffer/2) }

// halfFull reports whether a live source has filled half of the ring's room, which does not count the pre-roll.
func (c *Channel) halfFull() bool {
	fill, _ := c.bufferState()
	return fill > 0.5
}

// bufferState is the share of that room that is filled, and how long the room lasts. It is 0 for a source that waits.
func (c *Channel) bufferState() (fill float64, lasts time.Duration) {
	buffer := c.pump.current.Load()
	if buffer == nil || !buffer.info.Live {
		return 0, 0
	}
	preRoll := int(c.pump.preRollFrames.Load())
	room := max(buffer.ring.Cap()-preRoll, 1)
	return float64(buffer.ring.Len()-preRoll) / float64(room), buffer.format.Rate.Duration(int64(buffer.ring.Cap()))
}

// behind reports whether so many of a live source's frames are waiting that optional work should be skipped.
func (c *Channel) behind() bool {
	return c.buffer != nil && c.buffer.info.Live && c.buffer.ring != nil &&
		c.buffer.ring.Backlog() > min(c.buffer.ring.Cap()/8, c.buffer.format.Rate.Base()/2)
}

func (c *Channel) endBuffer() {
	r := c.buffer
	if c.active != nil {
		c.endOnError(c.active.endBuffer(r))
	}
	c.buffer = nil
	if c.active == nil {
		r.free()
	} else {
		c.active.freeWhenWritten(r)
	}
}

// endOnError ends the recording if err is not nil.
func (c *Channel) endOnError(err error) {
	if err != nil {
		c.finish(err)
	}
}

func (c *Channel) finish(cause error) {
	c.active.end(cause)
	c.active = nil
	if c.buffer != nil && c.buffer.ring != nil && !c.buffer.info.Live {
		c.buffer.ring.Rewind(c.buffer.ring.Held()) // they are the next recording's
	}
}
