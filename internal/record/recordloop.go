package record

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/baseband"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// quietTicks with no frame from a live source are a loss of signal. Ticks are
// counted, not time, so that a host that was itself held up makes none up.
const quietTicks = 5

// errComplete ends a recording that has done what it was asked to.
var errComplete = errors.New("complete")

// ErrSource matches the error of a recording that its source ended.
var ErrSource = errors.New("the source failed")

// sourceError is an ErrSource in the source's own words.
type sourceError struct{ error }

func (e sourceError) Unwrap() []error { return []error{e.error, ErrSource} }

// recordLoop takes a recording's frames from the ring through the aligner to its
// files. Its methods run on the channel's goroutine, and return an error to end it.
type recordLoop struct {
	*Recording
	preRoll int64

	format  capture.Format // of the aligner
	info    capture.Info
	infoOf  *capture.Info // the pump's copy that info was last taken from
	aligner *capture.Aligner
	decoder *baseband.Decoder
	locked  bool  // whether a signal has come in this format
	origin  int64 // the aligner's frame at which the current file begins

	current *outputFile // nil until the first frame of a file
	spare   *wrapper.Writer
	path    string
	number  int
	// frames and elapsed count what came before the aligner's first frame.
	frames  int64
	elapsed time.Duration
	idle    int64 // frames of black or no signal in a row

	arrival int64          // the last one taken
	held    []*slot        // taken and not yet released, oldest first
	older   []*frameBuffer // that have ended, but whose slots are still in use
	quiet   struct {
		ticks  int
		since  time.Time
		filled int64
	}
}

func newRecordLoop(c *Channel, r *Recording) *recordLoop {
	c.pump.recording.Store(r)
	return &recordLoop{Recording: r, spare: r.first, path: r.job.Path, number: 1}
}

// stopReached reports whether a stop was asked for, and the frames before it are in.
func (t *recordLoop) stopReached() bool { return closed(t.stop) && t.arrival >= t.stopAt.Load() }

func (t *recordLoop) push(s *slot) error {
	t.quiet.ticks, t.quiet.filled = 0, 0
	if err := t.adopt(s); err != nil {
		return err
	}
	if err := t.pushOverrun(&s.before); err != nil {
		return err
	}
	t.arrival = s.number
	t.held = append(t.held, s)
	err := t.aligner.Push(&s.frame, 0, s)
	t.lead.Store(t.aligner.Len() - t.origin - t.arrival)
	return err
}

func (t *recordLoop) pushOverrun(o *overrun) error {
	if t.frames+t.aligner.Len() == 0 {
		return nil // it was before the recording
	}
	for i := range int64(len(o.kept)) + o.skipped {
		var err error
		if i < int64(len(o.kept)) {
			err = t.aligner.Push(&o.kept[i].frame, capture.Overrun, o.kept[i])
		} else {
			err = t.aligner.Fill(capture.Overrun)
		}
		t.arrival++
		if err != nil {
			return err
		} else if t.stopReached() { // what was lost after it is no loss
			return t.flush(nil)
		}
	}
	return nil
}

func (t *recordLoop) fill(frames int64, why capture.Faults) error {
	for range frames {
		if err := t.aligner.Fill(why); err != nil {
			return err
		}
	}
	return nil
}

// adopt follows a change of format. One that shows only in frames with no picture from the tape is not followed.
func (t *recordLoop) adopt(s *slot) error {
	f := &s.frame
	hasSignal := !f.NoSignal && !f.Dropped
	if t.aligner == nil || f.Format != t.format && hasSignal {
		if err := t.leaveFormat(f.Format); err != nil {
			return err
		}
		t.format = f.Format
		t.info = s.buffer.info
		t.locked = false
		t.origin = 0
		t.aligner = capture.NewAligner(f.Format, t.deliver)
		t.decoder = baseband.NewDecoder(f.Format)
	}
	t.locked = t.locked || hasSignal
	return nil
}

func (t *recordLoop) leaveFormat(next capture.Format) error {
	if t.aligner == nil {
		return nil
	}
	if err := t.flushAligner(nil); err != nil {
		return err
	}
	old := t.current
	t.current = nil
	if !t.locked { // it was a card's guess, made before it had a signal: use the file again
		old.stop()
		old.note(report.Event{Kind: report.AwaitingSignal, Note: fmt.Sprintf(
			"%d frames with no signal came in %s before the first lock, and are not in the file", old.frames, t.format)}, true)
		t.spare = old.writer
		t.preRoll = 0
		return nil
	}
	t.frames = t.frames + t.aligner.Len()
	t.elapsed = t.elapsed + t.format.Rate.Duration(t.aligner.Len())
	t.retire(old, report.FormatChange, fmt.Sprintf("the signal changed from %s to %s", t.format, next))
	return nil
}

// retire closes a file so that the recording can go on in the next.
func (t *recordLoop) retire(old *outputFile, why report.Kind, note string) {
	old.stop()
	old.note(
		report.Event{Kind: why, Frame: old.writer.Frames(), Note: note + "; the recording goes on in the next file"},
		true,
	)
	t.closeFile(old)
}

// left is how many more frames the aligner's timeline may have after position.
func (t *recordLoop) left(position int64) int64 {
	left := int64(1 << 62)
	if t.job.Frames > 0 {
		left = t.job.Frames - t.frames - position
	}
	if d := time.Duration(t.duration.Load()); d > 0 {
		left = min(left, max(t.format.Rate.Frames(d-t.elapsed), 1)+t.preRoll-position)
	}
	return left
}

// deliver takes each frame from the aligner.
func (t *recordLoop) deliver(a *capture.Aligned) error {
	u := decodedFrame{faults: a.Faults, sound: a.Sound, samples: a.Samples}
	deck := timecode.Absent
	switch carrier := a.Carrier.(type) {
	case *slot:
		u.slot = carrier
		deck = carrier.deck
		if a.Frame != nil {
			u.picture = &carrier.picture
		}
	case *arrival:
		deck = carrier.deck
	}
	u.signals = t.decoder.Decode(a.Frame, u.pictureBytes(), a.Sound, a.Ahead)
	if deck != timecode.Absent { // otherwise a card may have read it
		u.signals.Timecodes[timecode.Deck] = deck
	}
	if u.signals.ANCErrors > 0 {
		u.faults |= capture.ANCError
	}
	u.shape = shapeOf(a.Frame, u.signals)
	u.readByCard = readByCard(a.Frame, &u.signals.Timecodes)
	t.followInfo(&u)
	if t.current == nil {
		if err := t.open(&u); err != nil {
			return err
		}
	}
	t.current.followShape(u.shape)
	t.channel.show(View{
		Format: t.format, Wide: t.current.shape.Wide, Picture: u.pictureBytes(), Sound: a.Sound,
		Signals: u.signals, Faults: u.faults,
	})
	if err := t.store(&u); err != nil {
		return err
	}
	t.idle++
	if u.faults&capture.NoSignal == 0 && !t.current.black() {
		t.idle = 0
	}
	if limit := t.job.AutoStop; limit > 0 && t.idle >= max(t.format.Rate.Frames(limit), 1) {
		t.current.note(
			report.Event{
				Kind:  report.AutoStop,
				Frame: t.current.frames,
				Note:  fmt.Sprintf("stopped after %s of black or no signal", limit),
			},
			true,
		)
		return errComplete
	}
	if t.left(t.origin+t.current.frames) <= 0 {
		return errComplete
	}
	return nil
}

// open begins a file with the frame that is being delivered.
func (t *recordLoop) open(first *decodedFrame) error {
	p := t.job.plan(t.frames > 0, t.format, t.info, first)
	// Until the tape is running, it is better to refuse than to do without.
	if !closed(t.started) {
		if len(p.problems) > 0 && first.faults&capture.NoSignal == 0 {
			return p.problems[0]
		}
		if err := t.job.checkSpace(t.channel.config.FS, t.path, &p.Description, time.Duration(t.duration.Load())); err != nil {
			return err
		}
	}
	return t.begin(p, t.job.NewEncoder != nil)
}

func (t *recordLoop) begin(p *plan, compress bool) (err error) {
	if t.spare == nil {
		t.spare, t.path, t.number, err = t.createNext(t.number + 1)
		if err != nil {
			return err
		}
	}
	next := &outputFile{plan: p, recording: t.Recording, path: t.path, writer: t.spare, release: t.release}
	next.elapsed = t.elapsed + t.format.Rate.Duration(t.origin)
	if err := next.begin(compress, t.info.Live); err != nil {
		return err
	}
	t.current = next
	t.spare = nil
	t.setTake(next)
	return nil
}

// release frees a slot whose frame is on the disk, and any before it that brought only audio.
func (t *recordLoop) release(s *slot) {
	if s == nil {
		return
	}
	done := slices.Index(t.held, s) + 1
	for _, held := range t.held[:done] {
		held.buffer.ring.Release()
	}
	t.held = slices.Delete(t.held, 0, done)
	for len(t.older) > 0 && t.older[0].ring.Held() == 0 {
		t.older[0].free()
		t.older = t.older[1:]
	}
}

// holdOn keeps a reel that has ended until its last frames have been written.
func (t *recordLoop) holdOn(r *frameBuffer) {
	if r.ring == nil || r.ring.Held() == 0 {
		r.free()
	} else {
		t.older = append(t.older, r)
	}
}

// tick does what is due while no frame comes.
func (t *recordLoop) tick() error {
	t.quiet.ticks++
	if t.quiet.ticks == 1 {
		t.quiet.since = time.Now()
	}
	if t.quiet.ticks < 2 {
		return nil
	}
	if t.aligner == nil {
		if closed(t.stop) {
			return errComplete
		}
		return nil
	}
	if closed(t.stop) { // the frames before the stop that never reached the ring
		return cmp.Or(t.fill(t.stopAt.Load()-t.arrival, capture.Overrun), t.flush(nil))
	}
	if t.left(t.aligner.Len()) <= 0 { // the last frames wait for sound that they do not need
		return t.flush(nil)
	}
	if t.current != nil {
		if err := t.fallBack(t.current.drain(0, t.channel)); err != nil {
			return err
		}
	}
	if !t.info.Live || t.quiet.ticks <= quietTicks {
		return nil
	}
	// The filling trails the clock, so that the counter has the last word on the length of the gap.
	due := t.format.Rate.Frames(time.Since(t.quiet.since)-(quietTicks-1)*tick) - t.quiet.filled
	t.quiet.filled += max(due, 0)
	err := t.fill(due, map[bool]capture.Faults{false: capture.NoSignal, true: capture.Dropped}[t.info.Steady])
	t.lead.Store(t.aligner.Len() - t.origin - t.arrival)
	return err
}

func (t *recordLoop) endBuffer(r *frameBuffer) error {
	if t.aligner != nil {
		if err := t.pushOverrun(&r.last); err != nil {
			return err
		}
	}
	if r.err == nil {
		return nil
	}
	if err := t.flushAligner(r.tail); err != nil {
		return err
	}
	if errors.Is(r.err, io.EOF) {
		return errComplete
	}
	return sourceError{r.err}
}

func (t *recordLoop) flushAligner(tail []int32) error {
	if t.aligner == nil {
		return nil
	}
	if err := t.aligner.Flush(tail); err != nil || t.current == nil {
		return err
	}
	return t.fallBack(t.current.drain(0, t.channel))
}

// flush writes the frames that wait, and gives the reason to end.
func (t *recordLoop) flush(tail []int32) error { return cmp.Or(t.flushAligner(tail), errComplete) }

// end closes the last file, with an event if the cause was a fault.
func (t *recordLoop) end(cause error) {
	if errors.Is(cause, errComplete) {
		cause = nil
		if t.current != nil {
			cause = t.fallBack(t.current.drain(0, t.channel))
		}
	}
	t.channel.pump.recording.Store(nil)
	close(t.ending)
	if last := t.current; last != nil {
		last.stop()
		if cause != nil && last.writer.Frames() > 0 {
			last.note(report.Event{Kind: kindOf(cause), Frame: last.writer.Frames(), Note: cause.Error()}, true)
			cause = nil
		}
		t.closeFile(last)
	} else if spare := t.spare; spare != nil {
		t.closing.Go(func() { _ = spare.Abort() }) // the cause says more
	}
	for _, r := range t.older {
		r.free()
	}
	go t.finish(cause) // Channel.Run waits for it, through Done
}

func kindOf(cause error) report.Kind {
	if errors.Is(cause, ErrSource) {
		return report.SourceError
	}
	if errors.Is(cause, wrapper.ErrDiskFull) {
		return report.DiskFull
	}
	return report.WriteError
}
