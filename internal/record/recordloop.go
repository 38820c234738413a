package record

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// unlimited is the number of frames that are left of a recording with no length.
const unlimited = int64(1) << 62

// recordLoop takes a recording's frames from the ring through the aligner to its
// files. Its methods run on the channel's goroutine, and return an error to end it.
type recordLoop struct {
	*Recording
	preRoll int64

	format  capture.Format // of the aligner
	info    capture.Info
	infoOf  *capture.Info // the pump's copy that info was last taken from
	aligner *capture.Aligner
	decoder *decoder
	locked  bool  // whether a signal has come in this format
	origin  int64 // the aligner's frame at which the current file begins

	current    *outputFile // nil until the first frame of a file
	nextWriter *wrapper.Writer
	// previous has ended by previousEnd. It is closed when current has its first frame.
	previous    *outputFile
	previousEnd report.Ending
	path        string
	number      int
	// frames and elapsed count what came before the aligner's first frame.
	frames      int64
	elapsed     time.Duration
	blankFrames int64 // in a row
	// inProgramme is about the latest frame, and hadProgramme about any so far.
	inProgramme, hadProgramme bool

	arrival int64          // the last one taken
	held    []*slot        // taken and not yet released, oldest first
	older   []*frameBuffer // that have ended, but whose slots are still in use
	pause   pause
	// condition is the run of frames that SetCondition began. Its Frames is 0 between two files.
	condition *report.Event
}

func newRecordLoop(c *Channel, r *Recording) *recordLoop {
	c.pump.recording.Store(r)
	r.loop = &recordLoop{Recording: r, nextWriter: r.first, path: r.job.Path, number: 1}
	return r.loop
}

// stopReached reports whether a stop was asked for, and the frames before it are in.
func (loop *recordLoop) stopReached() bool {
	return closed(loop.stop) && loop.arrival >= loop.stopAt.Load()
}

func (loop *recordLoop) push(s *slot) error {
	loop.pause.ticks = 0
	loop.placeNotes()
	if err := loop.followFormat(s); err != nil {
		return err
	}
	if err := loop.pushOverrun(&s.before); err != nil {
		return err
	}
	loop.arrival = s.number
	loop.held = append(loop.held, s)
	return loop.align(&s.arrival, 0, s)
}

// align gives a frame to the aligner, which calls deliver for those that are ready.
func (loop *recordLoop) align(a *arrival, faults capture.Faults, carrier any) error {
	loop.judgePause(a)
	if err := loop.aligner.Push(&a.frame, faults, carrier); err != nil {
		return err
	}
	loop.watchForLateFrames(a)
	loop.followPosition()
	return nil
}

func (loop *recordLoop) followPosition() {
	loop.frameOffset.Store(loop.aligner.Len() - loop.origin - loop.arrival)
	loop.placeNotes()
}

func (loop *recordLoop) pushOverrun(o *overrun) error {
	if loop.frames+loop.aligner.Len() == 0 {
		return nil // it was before the recording
	}
	for i := range int64(len(o.kept)) + o.skipped {
		loop.arrival++
		var err error
		if i < int64(len(o.kept)) {
			err = loop.align(o.kept[i], capture.Overrun, o.kept[i])
		} else {
			err = loop.aligner.Fill(capture.Overrun)
		}
		if err != nil {
			return err
		}
		if loop.stopReached() { // frames that were lost after the stop do not count
			return loop.flush(loop.stopBy)
		}
	}
	return nil
}

func (loop *recordLoop) fill(frames int64, why capture.Faults) error {
	for range frames {
		if err := loop.aligner.Fill(why); err != nil {
			return err
		}
	}
	return nil
}

// followFormat follows a change of format. One that shows only in frames with no picture from the tape is not followed.
func (loop *recordLoop) followFormat(s *slot) error {
	f := &s.frame
	hasSignal := !f.NoSignal && !f.Dropped
	if loop.aligner == nil || f.Format != loop.format && hasSignal {
		if err := loop.leaveFormat(f.Format); err != nil {
			return err
		}
		loop.format = f.Format
		loop.info = s.buffer.info
		loop.locked = false
		loop.origin = 0
		loop.aligner = capture.NewAligner(f.Format, loop.deliver)
		loop.decoder = newDecoder(f.Format, func(e report.Event) {
			loop.later(loop.arrival, func(out *outputFile, frame int64) {
				e.Frame = frame
				out.note(e, true)
			})
		})
		loop.pause = pause{}
	}
	loop.locked = loop.locked || hasSignal
	return nil
}

func (loop *recordLoop) leaveFormat(next capture.Format) error {
	if loop.aligner == nil {
		return nil
	}
	if err := loop.flushAligner(nil); err != nil {
		return err
	}
	if loop.aligner.Len() == 0 { // only a few samples came, so there is no file yet
		return nil
	}
	if !loop.locked { // it was a card's guess, made before it had a signal: use the file again
		old := loop.current
		loop.current = nil
		old.stop(false)
		old.note(report.Event{Kind: report.AwaitingSignal,
			Note: fmt.Sprintf("%d frames with no signal came in %s before the first lock, and are not in the file", old.frames,
				loop.format)}, true)
		loop.nextWriter = old.writer
		loop.preRoll = 0
		return nil
	}
	loop.frames += loop.aligner.Len()
	loop.elapsed += loop.format.Rate.Duration(loop.aligner.Len())
	note := fmt.Sprintf("the signal changed from %s to %s", loop.format, next)
	loop.continueInNextFile(report.FormatChange, report.EndFormatChange, note)
	return nil
}

// framesLeft is how many more frames the aligner's timeline may have after position.
func (loop *recordLoop) framesLeft(position int64) int64 {
	left := unlimited
	if loop.job.Frames > 0 {
		left = loop.job.Frames - loop.frames - position
	}
	if d := time.Duration(loop.duration.Load()); d > 0 {
		left = min(left, max(loop.format.Rate.Frames(d-loop.elapsed), 1)+loop.preRoll-position)
	}
	return left
}

// deliver takes each frame from the aligner.
func (loop *recordLoop) deliver(a *capture.Aligned) error {
	u := decodedFrame{faults: a.Faults, audio: a.Sound, samples: a.Samples, driftPPM: a.DriftPPM}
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
	u.signals = loop.decoder.decode(a.Frame, u.pictureBytes(), a.Sound, a.Ahead)
	if deck != timecode.Absent { // otherwise a card may have read it
		u.signals.Timecodes[timecode.Deck] = deck
	}
	if u.signals.ANCErrors > 0 {
		u.faults |= capture.ANCError
	}
	u.shape = shapeOf(a.Frame, u.signals)
	u.readByCard = readByCard(a.Frame, &u.signals.Timecodes)
	loop.followInfo(&u)
	var err error
	if loop.current == nil {
		err = loop.open(&u)
	} else {
		err = loop.continueAtSizeLimit()
	}
	if err != nil {
		return err
	}
	loop.current.followShape(u.shape)
	loop.channel.show(View{
		Format: loop.format, Wide: loop.current.shape.Wide, Picture: u.pictureBytes(), Audio: a.Sound,
		Signals: u.signals, Faults: u.faults,
	})
	if err := loop.store(&u); err != nil {
		return err
	}
	return loop.checkEnd(u.faults)
}

// checkEnd returns an ending if the frame that was just stored is the last.
func (loop *recordLoop) checkEnd(faults capture.Faults) error {
	analysis := loop.current.analysis
	hasSignal := faults&capture.NoSignal == 0
	loop.inProgramme = analysis.ask(Analyzer.InProgramme, hasSignal)
	loop.hadProgramme = analysis.ask(Analyzer.HadProgramme, false)
	if analysis.ask(Analyzer.Blank, !hasSignal) {
		loop.blankFrames++
	} else {
		loop.blankFrames = 0
	}
	if limit := loop.job.AutoStop; limit > 0 && loop.blankFrames >= max(loop.format.Rate.Frames(limit), 1) {
		loop.current.note(report.Event{
			Kind:  report.AutoStop,
			Frame: loop.current.frames,
			Note:  fmt.Sprintf("stopped after %s of black, snow, a flat screen or no signal", limit),
		}, true)
		return ending{report.EndAutoStop}
	}
	left := loop.framesLeft(loop.origin + loop.current.frames)
	if left <= 0 {
		return ending{report.EndDuration}
	}
	if loop.current.frames%int64(loop.format.Rate.Base()) == 0 {
		loop.followSpace()
	}
	return nil
}

// followSpace keeps the promise of space at what is still needed. A new format or a failed encoder may raise that.
func (loop *recordLoop) followSpace() {
	out := loop.current
	expected := loop.format.Rate.Frames(loop.expectedLength()-loop.elapsed) - loop.origin - out.frames
	loop.job.space.Resize(bytesFor(&out.Description, expected, out.encoder != nil))
}

// expectedLength is the length of the whole recording, or 0 if it is not known.
func (loop *recordLoop) expectedLength() time.Duration {
	return cmp.Or(time.Duration(loop.duration.Load()), loop.job.ExpectedLength)
}

// open begins a file with the frame that is being delivered.
func (loop *recordLoop) open(first *decodedFrame) error {
	p := loop.job.plan(loop.frames > 0, loop.format, loop.info, first)
	// Before the tape runs, refuse a request that cannot be met. Afterwards, record without it.
	if !closed(loop.started) {
		if len(p.problems) > 0 && first.faults&capture.NoSignal == 0 {
			return p.problems[0]
		}
		if err := loop.job.askForSpace(&p.Description, loop.expectedLength()); err != nil {
			return err
		}
	}
	return loop.begin(p, loop.job.NewEncoder != nil)
}

func (loop *recordLoop) begin(p *plan, compress bool) (err error) {
	if loop.nextWriter == nil {
		loop.nextWriter, loop.path, loop.number, err = loop.createNext(loop.number + 1)
		if err != nil {
			return err
		}
	}
	next := &outputFile{plan: p, recording: loop.Recording, path: loop.path, writer: loop.nextWriter,
		release: loop.release, afterProgramme: loop.hadProgramme}
	next.onFirstFrame = loop.closePrevious
	if loop.previous != nil {
		p.Extras.PreviousFile = filepath.Base(loop.previous.path)
	}
	next.elapsed = loop.elapsed + loop.format.Rate.Duration(loop.origin)
	if err := next.begin(compress, loop.info.Live); err != nil {
		return err
	}
	loop.current = next
	loop.nextWriter = nil
	loop.setFile(next)
	loop.followSpace()
	loop.beginCondition(next, 0)
	return nil
}

// release frees a slot whose frame is on the disk, and any before it that brought only audio.
func (loop *recordLoop) release(s *slot) {
	if s == nil {
		return
	}
	done := slices.Index(loop.held, s) + 1
	for _, held := range loop.held[:done] {
		held.buffer.ring.Release()
	}
	loop.held = slices.Delete(loop.held, 0, done)
	for len(loop.older) > 0 && loop.older[0].ring.Held() == 0 {
		loop.older[0].free()
		loop.older = loop.older[1:]
	}
}

// freeWhenWritten keeps a buffer that has ended until its last frames have been written.
func (loop *recordLoop) freeWhenWritten(buffer *frameBuffer) {
	if buffer.ring == nil || buffer.ring.Held() == 0 {
		buffer.free()
	} else {
		loop.older = append(loop.older, buffer)
	}
}

// tick does what is due while no frame comes.
func (loop *recordLoop) tick() error {
	loop.pause.ticks++
	if loop.pause.ticks == 1 {
		loop.pause.since = time.Now()
	}
	loop.placeNotes()
	if loop.pause.ticks < 2 {
		return nil
	}
	if loop.aligner == nil {
		if closed(loop.stop) {
			return ending{loop.stopBy}
		}
		return nil
	}
	if closed(loop.stop) { // the frames before the stop that never reached the ring
		return cmp.Or(loop.fill(loop.stopAt.Load()-loop.arrival, capture.Overrun), loop.flush(loop.stopBy))
	}
	if loop.framesLeft(loop.aligner.Len()) <= 0 { // the last frames wait for audio that they do not need
		return loop.flush(report.EndDuration)
	}
	if loop.current != nil {
		if err := loop.fallBack(loop.current.drain(0, loop.channel)); err != nil {
			return err
		}
	}
	if !loop.info.Live || loop.pause.ticks <= pauseTicks {
		return nil
	}
	err := loop.fillPause()
	loop.followPosition()
	return err
}

func (loop *recordLoop) endBuffer(buffer *frameBuffer) error {
	if loop.aligner != nil {
		if err := loop.pushOverrun(&buffer.last); err != nil {
			return err
		}
	}
	if buffer.err == nil {
		return nil
	}
	if err := loop.flushAligner(buffer.tail); err != nil {
		return err
	}
	if errors.Is(buffer.err, io.EOF) {
		return loop.endOfSource(buffer)
	}
	return sourceError{buffer.err}
}

func (loop *recordLoop) endOfSource(buffer *frameBuffer) error {
	switch {
	case loop.stopReached():
		return ending{loop.stopBy}
	case buffer.shutDown:
		return ending{loop.shutdownEnding()}
	}
	return ending{report.EndOfSource}
}

func (loop *recordLoop) flushAligner(tail []int32) error {
	if loop.aligner == nil {
		return nil
	}
	if err := loop.aligner.Flush(tail); err != nil || loop.current == nil {
		return err
	}
	return loop.fallBack(loop.current.drain(0, loop.channel))
}
