package record

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync/atomic"
	"time"

	"recorderd/capture"
	"recorderd/report"
	"recorderd/timecode"
)

const (
	// LeastSlots is the smallest ring: two frames that wait for their audio, one being written, and two for the pump.
	LeastSlots = 5
	// maxBuffers is how many changes of format can queue behind a slow disk before the pump has to wait.
	maxBuffers = 256
	// maxKept bounds the audio and blanking lines kept of frames that found the ring full.
	maxKept     = 32 << 20
	reopenAfter = time.Second
)

// pump copies a source's frames into frame buffers, on a goroutine of its own.
type pump struct {
	config  *Config
	buffers chan *frameBuffer

	arrivals atomic.Int64
	lastAt   atomic.Int64 // Unix nanoseconds
	noSignal atomic.Bool
	current  atomic.Pointer[frameBuffer]
	failure  atomic.Pointer[error]
	// recording is told when the ring fills beyond its pre-roll.
	recording     atomic.Pointer[Recording]
	preRollFrames atomic.Int64

	next    arrival
	overrun overrun
	warned  bool
}

func (p *pump) run(ctx context.Context) {
	for {
		r := p.pumpSource(ctx)
		if !p.config.Reopen {
			return
		}
		// A source that waits may still have frames for the next recording.
		select {
		case <-r.freed:
		case <-ctx.Done():
		}
		select {
		case <-time.After(reopenAfter):
		case <-ctx.Done():
			return
		}
	}
}

// pumpSource opens the source and pumps it to its end. It returns the last buffer.
func (p *pump) pumpSource(ctx context.Context) *frameBuffer {
	source, err := p.config.Open(ctx)
	if keeper, ok := source.(capture.AudioKeeper); ok {
		keeper.KeepAudio()
	}
	var r *frameBuffer
	for err == nil {
		err = source.Next(&p.next.frame)
		if err == nil && (r == nil || p.next.frame.Format != r.format) {
			p.end(r, nil)
			r, err = p.start(ctx, source.Info())
		}
		if err == nil {
			err = p.store(ctx, r, source)
		}
	}
	if source != nil {
		source.Close()
	}
	if ctx.Err() != nil {
		err = io.EOF
	} else if r == nil || !errors.Is(err, io.EOF) {
		if errors.Is(err, io.EOF) {
			err = errors.New("the source ended before its first frame")
		}
		p.report(capture.Format{}, capture.Info{}, err)
	}
	if r == nil {
		r = newFrameBuffer()
		p.send(ctx, r)
	}
	r.shutDown = ctx.Err() != nil
	p.current.Store(nil)
	p.end(r, err)
	return r
}

func (p *pump) report(format capture.Format, info capture.Info, err error) {
	var failure *error
	if err != nil {
		failure = &err
	}
	before := p.failure.Swap(failure)
	again := err != nil && before != nil && (*before).Error() == err.Error()
	if p.config.OnSource != nil && !again {
		p.config.OnSource(format, info, err)
	}
}

func (p *pump) start(ctx context.Context, info capture.Info) (*frameBuffer, error) {
	format := p.next.frame.Format
	if err := format.Check(); err != nil {
		return nil, err
	}
	// A source that waits needs only enough slots to keep the writer and any encoders busy.
	frames := LeastSlots
	if p.config.Compress {
		frames += 2 * runtime.GOMAXPROCS(0)
	}
	if info.Live {
		frames = max(frames, int(format.Rate.Frames(p.config.Buffer+p.config.PreRoll)))
	}
	r := newFrameBuffer()
	if err := r.allocate(format, info, frames); err != nil {
		return nil, fmt.Errorf("%w for the ring; shorten the buffer", err)
	}
	p.current.Store(r)
	p.report(format, info, nil)
	p.send(ctx, r)
	return r, nil
}

func (p *pump) send(ctx context.Context, buffer *frameBuffer) {
	select {
	case p.buffers <- buffer:
	case <-ctx.Done():
	}
}

func (p *pump) end(buffer *frameBuffer, err error) {
	if buffer == nil {
		return
	}
	if errors.Is(err, io.EOF) {
		buffer.tail = p.next.frame.Sound
		p.next.frame.Sound = nil
	}
	buffer.err = err
	buffer.last = p.overrun
	p.overrun = overrun{}
	close(buffer.done)
}

// store puts the frame that the source has moved to into the ring.
func (p *pump) store(ctx context.Context, buffer *frameBuffer, source capture.Source) error {
	p.next.at = time.Now()
	p.lastAt.Store(p.next.at.UnixNano())
	p.noSignal.Store(p.next.frame.NoSignal)
	p.next.deck = timecode.Absent
	if p.config.DeckTimecode != nil {
		p.next.deck = p.config.DeckTimecode(&p.next.frame)
	}
	p.next.info = buffer.infoFor(source, &p.next.frame)
	s := buffer.ring.Claim()
	for ; s == nil; s = buffer.ring.Claim() {
		if buffer.info.Live {
			p.recordOverrun(buffer)
			return nil
		}
		select {
		case <-buffer.ring.Freed():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	buffer.returnLoans(buffer.ring.Len())
	loan, err := s.readPicture(source, &p.next.frame)
	if err != nil {
		return err
	}
	buffer.loans = append(buffer.loans, loan)
	buffer.keptBytes -= s.before.bytes
	s.arrival, p.next = p.next, s.arrival
	s.before = p.overrun
	p.overrun = overrun{}
	s.number = p.arrivals.Add(1)
	buffer.ring.Publish()
	if buffer.info.Live {
		p.watchFill(buffer)
	}
	return nil
}

func (p *pump) recordOverrun(buffer *frameBuffer) {
	number := p.arrivals.Add(1)
	recording := p.recording.Load()
	inRecording := recording != nil && (!closed(recording.stop) || number <= recording.stopAt.Load())
	if inRecording && !p.next.frame.Dropped { // a dropped picture is counted as the source's loss
		recording.overruns.Add(1)
	}
	size := int64(4 * cap(p.next.frame.Sound))
	for _, line := range p.next.frame.Lines {
		size += int64(cap(line.V210))
	}
	size += 4096
	if p.overrun.skipped > 0 || buffer.keptBytes+size > maxKept {
		p.overrun.skipped++
		return
	}
	buffer.keptBytes += size
	p.overrun.kept = append(p.overrun.kept, new(p.next))
	p.overrun.bytes += size
	p.next = arrival{}
}

// watchFill warns once a third of the ring's room has gone, well before a frame is lost.
func (p *pump) watchFill(buffer *frameBuffer) {
	recording := p.recording.Load()
	used := int64(buffer.ring.Len())
	preRoll := p.preRollFrames.Load()
	room := int64(buffer.ring.Cap()) - preRoll
	switch {
	case recording == nil || used-preRoll < room/6:
		p.warned = false
		if recording != nil && used < preRoll {
			p.preRollFrames.Store(used) // the pre-roll has been written
		}
	case used-preRoll > room/3 && !p.warned:
		p.warned = true
		left := buffer.format.Rate.Duration(int64(buffer.ring.Cap()) - used)
		_ = recording.Note(report.SlowDisk,
			fmt.Sprintf("writing has fallen behind; frames will be lost in %.1f s if it does not catch up", left.Seconds()))
	}
}
