package decklink

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
	"recorderd/vanc"
)

const (
	// queueFrames is how many frames can wait for Next. Later ones are lost, and the counter shows it.
	queueFrames = 64
	// lockTimeout is how long a card may take to find a signal that is already there.
	// Until then its frames without input say nothing about the tape, and are not delivered.
	lockTimeout = 1500 * time.Millisecond
)

// arrival is all that one call of the driver brought, in our own memory.
type arrival struct {
	frame      capture.Frame
	picture    *block // nil if the frame is Dropped
	hasPackets bool   // the driver can list the packets
	rgb        bool
}

// receiver reads each frame on the driver's thread and queues it, so that the driver's frame is never held.
type receiver struct {
	options      capture.CardOptions
	input        *driver.Input
	pool         *pool
	cardChannels int

	queue, unused chan *arrival
	failed        chan struct{} // closed once failure is set

	// mutex guards the rest. The driver's calls hold it, so that close cannot run during a change of mode.
	mutex   sync.Mutex
	closed  bool
	failure error

	code             driver.Code
	format           capture.Format
	secondFieldFirst bool
	rgb              bool
	timecodes        timecodeReader

	delivering bool          // a signal has come, or lockTimeout has passed
	waited     time.Duration // for the first signal
	counting   bool          // counterBase is valid; a change of mode may restart the stream's time
	hadTime    bool          // the last picture had a stream time; if not, counterBase must be set again
	// counterBase is added to the stream's own count. nextCounter follows the last frame, even a dropped one.
	counterBase, nextCounter uint64
}

func newReceiver(o capture.CardOptions) *receiver {
	return &receiver{
		options:   o,
		pool:      newPool(),
		queue:     make(chan *arrival, queueFrames),
		unused:    make(chan *arrival, queueFrames),
		failed:    make(chan struct{}),
		format:    capture.Format{Pixels: capture.V210, SampleRate: driver.SampleRate},
		timecodes: timecodeReader{options: o},
	}
}

// next waits for an arrival. Those that came before a failure are delivered first.
func (r *receiver) next(ctx context.Context) (*arrival, error) {
	select {
	case a := <-r.queue:
		return a, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-r.failed:
	}
	select {
	case a := <-r.queue:
		return a, nil
	default:
		return nil, r.failure
	}
}

// reuse keeps an arrival's memory for a later one.
func (r *receiver) reuse(a *arrival) {
	select {
	case r.unused <- a:
	default:
	}
}

func (r *receiver) newArrival() *arrival {
	select {
	case a := <-r.unused:
		a.frame.Reset()
		*a = arrival{frame: a.frame}
		return a
	default:
		a := &arrival{}
		a.frame.Reset()
		return a
	}
}

func (r *receiver) fail(err error) {
	r.failure = err
	close(r.failed)
}

func (r *receiver) stopped() bool { return r.closed || r.failure != nil }

func (r *receiver) close() {
	r.mutex.Lock()
	again := r.closed
	if !r.stopped() {
		r.fail(io.ErrClosedPipe)
	}
	r.closed = true
	r.mutex.Unlock()
	if again {
		return
	}
	if r.input != nil {
		r.input.Close() // waits for the driver's call to return, so the mutex must be free
	}
	for len(r.queue) > 0 {
		a := <-r.queue
		if a.picture != nil {
			a.picture.Return()
		}
	}
	r.pool.close()
}

// FormatChanged follows the signal into another mode. The notice can repeat, and its bit depth is ignored.
func (r *receiver) FormatChanged(detected driver.Detected) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.stopped() || r.options.Mode != "" {
		return
	}
	mode, known := modeOf(detected.Mode)
	if !known {
		r.fail(fmt.Errorf("%w: the card detects %q (%s), which is not a mode of AS-07 appendix J",
			capture.ErrFormat, detected.Name, detected.Mode))
		return
	}
	r.rgb = detected.RGB
	r.secondFieldFirst = secondFieldFirst(mode, detected.FieldOrder)
	if detected.Mode == r.code {
		return
	}
	if err := r.input.ChangeMode(detected.Mode); err != nil {
		r.fail(fmt.Errorf("cannot follow the signal into %s: %w", mode, err))
		return
	}
	r.code = detected.Mode
	r.format.Mode = mode
	r.counting = false
	r.waited = 0
}

// Arrived queues a frame, or the audio of one that the card dropped.
func (r *receiver) Arrived(frame driver.Frame, audio driver.Audio) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	var header driver.Header
	if frame.Present() {
		header = frame.Header()
	}
	// A picture of the mode before may still come after a change.
	hasPicture := header.Width == r.format.Width && header.Height == r.format.Height
	if r.stopped() || r.awaitingLock(hasPicture && !header.NoInput) {
		return
	}
	samples := audio.Samples(r.cardChannels)
	if !hasPicture && (!r.counting || len(samples) == 0) {
		return // there is nothing to keep, or no timeline to put it on
	}
	if len(r.queue) == cap(r.queue) {
		return
	}
	a := r.newArrival()
	a.rgb = r.rgb
	a.frame.Format = r.format
	a.frame.Counter = r.nextCounter
	a.frame.Sound = r.appendAudio(a.frame.Sound, samples)
	if hasPicture {
		if err := r.readFrame(frame, header, a); err != nil {
			r.fail(err)
			return
		}
	}
	a.frame.Dropped = a.picture == nil
	r.nextCounter = a.frame.Counter + 1
	r.queue <- a
}

// awaitingLock reports whether the card is still looking for its first signal.
func (r *receiver) awaitingLock(hasSignal bool) bool {
	if !r.delivering {
		r.waited += r.format.Rate.Duration(1)
		r.delivering = hasSignal || r.waited > lockTimeout
	}
	return !r.delivering
}

// appendAudio keeps the first channels of the card's samples.
func (r *receiver) appendAudio(to, samples []int32) []int32 {
	if r.format.Channels == r.cardChannels {
		return append(to, samples...)
	}
	for ; len(samples) > 0; samples = samples[r.cardChannels:] {
		to = append(to, samples[:r.format.Channels]...)
	}
	return to
}

func (r *receiver) readFrame(frame driver.Frame, header driver.Header, a *arrival) error {
	rowBytes := capture.V210.RowBytes(r.format.Width)
	if header.Pixels != driver.V210 || header.RowBytes < rowBytes {
		return fmt.Errorf("%w: the card delivers %s in rows of %d bytes, but was asked for v210",
			capture.ErrFormat, header.Pixels, header.RowBytes)
	}
	f := &a.frame
	f.Counter = r.counterOf(frame)
	f.NoSignal = header.NoInput
	f.SecondFieldFirst = r.secondFieldFirst
	var err error
	frame.Picture(header.RowBytes*header.Height, func(picture []byte) {
		a.picture, err = r.keepPicture(picture, header.RowBytes)
	})
	if err != nil || header.NoInput {
		return err
	}
	frame.Lines(blankingLines(r.format.Mode, header.PsF), rowBytes, func(number int, line []byte) {
		copy(f.AddLine(number, rowBytes), line)
	})
	if len(f.Lines) == 0 {
		a.hasPackets = frame.Packets(func(p driver.Packet) {
			f.AddPacket(vanc.Packet{Line: p.Line, DID: p.DID, SDID: p.SDID, Data: p.Data})
		})
	}
	r.timecodes.read(frame, f)
	return nil
}

// counterOf turns the stream's time into a count of frames that goes on across a change of mode.
func (r *receiver) counterOf(frame driver.Frame) uint64 {
	rate := r.format.Rate
	ticks, known := frame.StreamTime(rate.Num)
	count := uint64((ticks + int64(rate.Den)/2) / int64(rate.Den))
	if !r.counting || !known || !r.hadTime {
		r.counterBase = r.nextCounter - count
		r.counting = true
	}
	r.hadTime = known
	return r.counterBase + count
}

// keepPicture returns our block that the card has filled or, failing that, a copy.
func (r *receiver) keepPicture(picture []byte, stride int) (*block, error) {
	rowBytes := capture.V210.RowBytes(r.format.Width)
	if stride == rowBytes {
		filled, err := r.pool.keep(picture)
		if filled != nil || err != nil {
			return filled, err
		}
	}
	b, err := r.pool.borrow(r.format.PictureBytes())
	if err != nil {
		return nil, err
	}
	to := b.picture(r.format.PictureBytes())
	for row := range r.format.Height {
		copy(to[row*rowBytes:(row+1)*rowBytes], picture[row*stride:])
	}
	return b, nil
}
