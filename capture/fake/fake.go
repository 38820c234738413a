// Package fake generates an SDI signal: moving bars with a burnt-in frame number
// and timecode, a tone on each channel, and timecode and captions as the
// waveforms and packets that a card would receive. A Scenario adds faults.
package fake

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/vanc"
)

// ErrDied is the error of Next once a fault of the kind "die" has begun.
var ErrDied = errors.New("the fake source died, as its scenario says")

// Source is the generator as a capture.Source.
type Source struct {
	ctx  context.Context
	plan *plan

	keepAudio bool
	dropped   bool // the current frame has no picture

	frame   int64 // the current one, lost or not
	now     active
	counter uint64
	label   timecode.Timecode

	epoch time.Time // when pacing began, or began again
	paced int64     // frames since then
	timer *time.Timer

	// These are reset with each format.
	format      capture.Format
	formatSince int64
	raster      raster
	on          [carriers]bool
	picture     *picture
	worn        *wornPicture // nil until a fault needs it
	audio       audioState
	subtitles   *subtitles

	blanking     blanking
	op47Sequence uint16
	shown        int64 // the frame in the picture, which a freeze holds
	shownLabel   timecode.Timecode
	text         []byte
}

// Open starts a generator. Its clock starts with the first call of Next.
func Open(ctx context.Context, scenario Scenario) (*Source, error) {
	p, err := scenario.compile()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", capture.ErrSpec, err)
	}
	s := &Source{ctx: ctx, plan: p, label: p.start, shownLabel: p.start, timer: time.NewTimer(0)}
	s.setFormat(p.format)
	return s, nil
}

// Info implements capture.Source.
func (s *Source) Info() capture.Info {
	return capture.Info{Live: s.plan.Live, RawLines: true, Limits: s.plan.limits}
}

// Read implements capture.Source.
func (s *Source) Read(p []byte) (int, error) {
	if s.dropped {
		return 0, io.EOF
	}
	return s.picture.Read(p)
}

// KeepAudio implements capture.AudioKeeper.
func (s *Source) KeepAudio() { s.keepAudio = true }

// Close implements capture.Source.
func (s *Source) Close() error {
	s.timer.Stop()
	return nil
}

// Next implements capture.Source.
func (s *Source) Next(f *capture.Frame) error {
	f.Reset()
	for arrived := false; !arrived; s.frame++ {
		f.Format = s.format
		if s.frame == s.plan.Frames && s.frame > 0 {
			return io.EOF
		}
		s.now.find(s.plan.script, s.frame)
		if s.now.any(die) {
			return fmt.Errorf("frame %d: %w", s.frame, ErrDied)
		}
		if format := s.plan.formatDuring(&s.now); format != s.format {
			s.setFormat(format)
			f.Format = format
			f.Sound = f.Sound[:0]
		}
		if err := s.pace(); err != nil {
			return err
		}
		s.advanceLabel()
		s.addAudio(f)
		f.Counter = s.count()
		s.dropped = s.keepAudio && s.now.any(dropPicture) && len(f.Sound) > 0
		f.Dropped = s.dropped
		arrived = s.dropped || !s.now.any(drop, dropPicture, quiet)
		if arrived && !s.dropped {
			if err := s.draw(f); err != nil {
				return fmt.Errorf("%w: frame %d: %w; move the scenario's packets to another line", capture.ErrSpec, s.frame, err)
			}
		}
	}
	return nil
}

func (s *Source) setFormat(format capture.Format) {
	if s.frame > 0 && format.Rate != s.format.Rate {
		s.epoch = s.epoch.Add(s.format.Rate.Duration(s.paced))
		s.paced = 0
		s.label.Frame = s.label.Frame * format.Rate.Base() / s.format.Rate.Base()
	}
	s.label.Drop = s.label.Drop && format.Rate.Base()%30 == 0
	s.format = format
	s.formatSince = s.frame
	s.audio = audioState{}
	s.raster = rasterOf(format.Mode)
	s.on = s.plan.carriersOf(format)
	s.picture = newPicture(format)
	s.worn = nil
	s.subtitles = newSubtitles(&s.plan.Scenario, format.Rate)
}

// pace waits until the frame is due. Each time is counted from the epoch, so
// errors do not add up, and frames that are overdue come at once.
func (s *Source) pace() error {
	if !s.plan.Live {
		return s.ctx.Err()
	}
	if s.frame == 0 || s.now.any(burst) {
		s.epoch = time.Now()
		s.paced = 0
	}
	wait := time.Until(s.epoch.Add(s.format.Rate.Duration(s.paced)))
	s.paced++
	if wait > 0 {
		s.timer.Reset(wait)
		select {
		case <-s.timer.C:
		case <-s.ctx.Done():
		}
	}
	return s.ctx.Err()
}

// count returns the card's counter for the frame.
func (s *Source) count() uint64 {
	if jump := s.now[counterJump]; jump != nil && jump.At == s.frame {
		s.counter = uint64(max(int64(s.counter)+jump.By, 0))
	}
	counter := s.counter
	if !s.now.any(quiet) {
		s.counter++
	}
	return counter
}

// draw makes the picture and the blanking lines.
func (s *Source) draw(f *capture.Frame) error {
	s.drawPicture()
	s.wearPicture()
	f.NoSignal = s.now.any(noSignal)
	if f.NoSignal {
		return nil
	}
	b := &s.blanking
	b.reset()
	if s.now.any(badChecksum) {
		const userDID = 0x50 // ST 291-1 leaves it to applications
		b.putDamaged(f, vanc.Packet{Line: s.raster.packets, DID: userDID, SDID: 1, Data: append(b.buffer[:0], "bad"...)})
	}
	if !s.now.any(timecodeAbsent) {
		s.addTimecode(f)
	}
	for _, a := range s.plan.AFDs {
		if a.covers(s.frame) {
			b.put(f, vanc.AFD{Code: a.Code, Wide: a.Wide || !s.format.SD()}.Packet(s.raster.packets, b.buffer[:0]))
		}
	}
	s.addCaptions(f)
	for _, p := range s.plan.Packets {
		if p.covers(s.frame) {
			b.put(f, p.packet())
		}
	}
	return b.finish(f)
}

func (s *Source) drawPicture() {
	p := s.picture
	p.at = 0
	if s.now.any(noSignal, black) {
		p.fill(blackLevel)
		return
	}
	if s.now.any(slate) {
		p.fill(slateLevel)
		p.burn(1, appendLabel(s.text[:0], s.plan.start))
		return
	}
	if !s.now.any(freeze, repeatedFrames) {
		s.shown = s.frame
		s.shownLabel = s.label
	}
	if s.now.any(outOfRange) {
		p.drawBars(s.shown, illegalLevel)
	} else {
		p.drawBars(s.shown, whiteLevel)
	}
	s.text = strconv.AppendInt(s.text[:0], s.shown, 10)
	p.burn(0, s.text)
	s.text = appendLabel(s.text[:0], s.shownLabel)
	p.burn(1, s.text)
}
