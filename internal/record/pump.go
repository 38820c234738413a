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
	// LeastSlots are two that wait for their sound, one that is written, and two for the pump.
	LeastSlots = 5
	// maxBuffers changes of format can wait for a slow disk before the pump does.
	maxBuffers = 256
	// maxKept bounds the sound and blanking lines kept of frames that found the ring full.
	maxKept     = 32 << 20
	reopenAfter = time.Second
)

// pump copies a source's frames into reels, on a goroutine of its own.
type pump struct {
	config  *Config
	buffers chan *frameBuffer

	arrivals atomic.Int64
	lastAt   atomic.Int64 // Unix nanoseconds
	noSignal atomic.Bool
	current  atomic.Pointer[frameBuffer]
	failure  atomic.Pointer[error]
	// recording is told when the ring fills beyond slack, which is its pre-roll.
	recording     atomic.Pointer[Recording]
	preRollFrames atomic.Int64

	next    arrival
	overrun overrun
	warned  bool
}

func (p *pump) run(ctx context.Context) {
	for {
		r := p.play(ctx)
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

// play opens the source and pumps it to its end. It returns the last reel.
func (p *pump) play(ctx context.Context) *frameBuffer {
	source, err := p.config.Open(ctx)
	if keeper, ok := source.(capture.AudioKeeper); ok {
		keeper.KeepAudio()
	}
	var r *frameBuffer
	for err == nil {
		if err = source.Next(&p.next.frame); err == nil && (r == nil || p.next.frame.Format != r.format) {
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

func (p *pump) send(ctx context.Context, r *frameBuffer) {
	select {
	case p.buffers <- r:
	case <-ctx.Done():
	}
}

func (p *pump) end(r *frameBuffer, err error) {
	if r == nil {
		return
	}
	if errors.Is(err, io.EOF) {
		r.tail = p.next.frame.Sound
		p.next.frame.Sound = nil
	}
	r.err = err
	r.last = p.overrun
	p.overrun = overrun{}
	close(r.done)
}

// store puts the frame that the source has moved to into the ring.
func (p *pump) store(ctx context.Context, r *frameBuffer, source capture.Source) error {
	p.lastAt.Store(time.Now().UnixNano())
	p.noSignal.Store(p.next.frame.NoSignal)
	p.next.deck = timecode.Absent
	if p.config.DeckTimecode != nil {
		p.next.deck = p.config.DeckTimecode(&p.next.frame)
	}
	p.next.info = r.infoFor(source, &p.next.frame)
	s := r.ring.Claim()
	for ; s == nil; s = r.ring.Claim() {
		if r.info.Live {
			p.lose(r)
			return nil
		}
		select {
		case <-r.ring.Freed():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	r.returnLoans(r.ring.Len())
	loan, err := s.readPicture(source, &p.next.frame)
	if err != nil {
		return err
	}
	r.loans = append(r.loans, loan)
	r.keptBytes -= s.before.bytes
	s.arrival, p.next = p.next, s.arrival
	s.before = p.overrun
	p.overrun = overrun{}
	s.number = p.arrivals.Add(1)
	r.ring.Publish()
	if r.info.Live {
		p.watchFill(r)
	}
	return nil
}

func (p *pump) lose(r *frameBuffer) {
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
	if p.overrun.skipped > 0 || r.keptBytes+size > maxKept {
		p.overrun.skipped++
		return
	}
	r.keptBytes += size
	p.overrun.kept, p.overrun.bytes = append(p.overrun.kept, new(p.next)), p.overrun.bytes+size
	p.next = arrival{}
}

// watchFill warns once a third of the ring's room has gone, well before a frame is lost.
func (p *pump) watchFill(r *frameBuffer) {
	recording := p.recording.Load()
	used := int64(r.ring.Len())
	slack := p.preRollFrames.Load()
	room := int64(r.ring.Cap()) - slack
	switch {
	case recording == nil || used-slack < room/6:
		p.warned = false
		if recording != nil && used < slack {
			p.preRollFrames.Store(used) // the pre-roll has been written
		}
	case used-slack > room/3 && !p.warned:
		p.warned = true
		left := r.format.Rate.Duration(int64(r.ring.Cap()) - used)
		_ = recording.Note(
			report.SlowDisk,
			fmt.Sprintf("writing has fallen behind; frames will be lost in %.1f s if it does not catch up", left.Seconds()),
		)
	}
}
