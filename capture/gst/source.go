// Package gst captures from a GStreamer pipeline, and through one from DeckLink
// and AJA cards. DeckLink is tested through the real plugin on a fake driver, and AJA
// against an imitation of its element. No physical card has been tried.
package gst

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
)

// Source is a running pipeline as a capture.Source.
type Source struct {
	ctx          context.Context
	pipeline     *gstreamer.Pipeline
	info         capture.Info
	video, audio stream
	failure      error // what ended the pipeline; Next returns it after the last frame

	card        bool // each buffer of audio belongs to one picture
	gapIsSignal bool // GAP does not mean that the signal is lost

	deckLink    *deckLinkControl // nil unless DeckLink.Open made the pipeline
	aja         *ajaWatcher      // nil without an AJA element
	keepAudio   bool
	nextCounter uint64
	black       []byte
	blackFormat capture.Format

	layout      layout
	clock       clock
	audioReader audioReader
	timecodes   timecodeFixer
	packets     packetBuilder
	metas       gstreamer.Metas

	picture *gstreamer.Sample
	rows    rows
}

// Open starts a pipeline, in the syntax of gst-launch, that ends in
// "appsink name=video" and, optionally, "appsink name=audio".
func Open(ctx context.Context, description string) (*Source, error) {
	s := newSource(ctx, CardOptions{})
	if err := s.connect(description); err != nil {
		return nil, err
	}
	return s, nil
}

func newSource(ctx context.Context, options CardOptions) *Source {
	return &Source{
		ctx:         ctx,
		timecodes:   newTimecodeFixer(false, options.DropFrame),
		audioReader: audioReader{keep: options.Channels},
	}
}

// connect starts a pipeline, as the first or in place of one that has been stopped.
func (s *Source) connect(description string) error {
	pipeline, err := gstreamer.Parse(description)
	if err != nil {
		return classify(err)
	}
	s.pipeline = pipeline
	s.video = stream{}
	s.audio = stream{}
	if err := s.start(); err != nil {
		s.stop()
		return classify(err)
	}
	return nil
}

func (s *Source) start() (err error) {
	s.video.sink, err = s.pipeline.Sink("video", videoCaps(), videoDepth)
	if err != nil {
		return err
	}
	if s.video.sink == nil {
		return fmt.Errorf("%w: the pipeline has no appsink named video; end it with: ! appsink name=video", capture.ErrSpec)
	}
	s.audio.sink, err = s.pipeline.Sink("audio", audioCaps, audioDepth)
	if err != nil {
		return err
	}
	s.audio.ended = s.audio.sink == nil
	s.video.limit = videoBacklog
	s.audio.limit = audioBacklog

	if s.pipeline.Has(ajaElement) {
		s.aja = &ajaWatcher{}
		s.pipeline.Watch(ajaElement, s.noteAJA)
	}
	version, _ := gstreamer.Version() // it is loaded
	s.timecodes.doubles = s.aja == nil && doublesTimecode(version)
	s.card = s.aja != nil || s.pipeline.Has(deckLinkElement)
	s.timecodes.card = s.card
	s.info.Steady = s.card
	s.gapIsSignal = s.pipeline.Has("videorate") // which flags the pictures that it repeats

	s.info.Live, err = s.pipeline.Start()
	return err
}

// classify wraps an error from GStreamer in capture.ErrSpec or capture.ErrFormat, if one applies.
func classify(err error) error {
	switch {
	case errors.Is(err, gstreamer.ErrParse):
		return fmt.Errorf("%w: %w", capture.ErrSpec, err)
	case errors.Is(err, gstreamer.ErrCaps):
		return fmt.Errorf("%w: %w; %s", capture.ErrFormat, err, capsRemedy)
	}
	return err
}

// Next implements capture.Source.
func (s *Source) Next(f *capture.Frame) error {
	f.Reset()
	s.releasePicture()
	err := s.next(f)
	for s.deckLink.retryStart(s) {
		f.Reset()
		err = s.next(f)
	}
	if err != nil {
		s.releasePicture()
		f.Reset()
		f.Format = s.layout.Format
		return s.deckLink.explain(err)
	}
	s.nextCounter = f.Counter + 1
	return nil
}

func (s *Source) next(f *capture.Frame) error {
	if err := s.deckLink.restartIfDue(s); err != nil {
		return err
	}
	if err := s.awaitPicture(); err != nil {
		return err
	}
	if err := s.check(); err != nil { // for the notices that came just before the picture
		return err
	}
	switch {
	case s.aja.blankIsDue(s):
		s.fillBlank(f, s.format(), s.nextCounter)
		return nil
	case s.pictureIsLost():
		return s.fillDropped(f)
	case len(s.video.queue) == 0: // a notice has just ended the loss of signal
		return s.next(f)
	}
	s.picture = s.video.pop()
	if err := s.fill(f, s.picture); err != nil {
		return err
	}
	s.aja.notePicture(s, f)
	s.deckLink.notePicture(s, f)
	return nil
}

func (s *Source) fill(f *capture.Frame, picture *gstreamer.Sample) (err error) {
	if picture.Caps != s.layout.caps {
		s.layout, err = layoutOf(picture)
		if err != nil {
			return err
		}
		if !s.clock.started && s.mayBeInterlaced() {
			s.info.Limits = append(s.info.Limits, "qtdemux may call interlaced v210 progressive. If this file is interlaced, "+
				"put capssetter caps=video/x-raw,interlace-mode=interleaved before the appsink.")
		}
	}
	picture.Metas(&s.metas)
	s.rows, err = s.layout.rows(picture.Data, &s.metas)
	if err != nil {
		return err
	}
	s.clock.exact = picture.CardTime
	tick := s.clock.place(picture.Time, picture.HasTime, s.layout.Rate)
	f.Format = s.layout.Format
	f.Counter = tick.counter
	f.Wide = s.layout.wide
	f.SecondFieldFirst = s.layout.secondFieldFirst
	f.NoSignal = picture.Gap && !s.gapIsSignal
	s.clock.idle = f.NoSignal && picture.CardTime
	f.Timecode = s.timecodes.word(s.metas.Timecode, s.metas.HasTimecode, f)
	s.packets.add(f, &s.metas)
	return s.addAudio(f, tick, s.card || picture.CardTime)
}

// mayBeInterlaced reports whether the pictures may be interlaced though their caps
// say not: the qtdemux of GStreamer 1.22 ignores a v210 track's fiel atom.
func (s *Source) mayBeInterlaced() bool {
	interlaced := s.layout.Format
	interlaced.Interlaced = true
	return !s.layout.Interlaced && interlaced.Pixels == capture.V210 && interlaced.Check() == nil &&
		s.pipeline.Has("qtdemux") &&
		!s.pipeline.Has("capssetter")
}

// Read implements capture.Source.
func (s *Source) Read(p []byte) (int, error) { return s.rows.Read(p) }

// Info implements capture.Source.
func (s *Source) Info() capture.Info { return s.info }

// Close stops the pipeline.
func (s *Source) Close() error {
	s.stop()
	s.failure = io.ErrClosedPipe
	return nil
}

func (s *Source) stop() {
	s.releasePicture()
	s.video.discard()
	s.audio.discard()
	s.pipeline.Close()
}

func (s *Source) releasePicture() {
	if s.picture != nil {
		s.picture.Release()
	}
	s.picture = nil
	s.rows = rows{}
}

// awaitPicture returns nil once a picture is queued, or a frame without one is due.
func (s *Source) awaitPicture() error {
	if err := s.check(); err != nil {
		return err
	}
	for began := time.Now(); len(s.video.queue) == 0; {
		if s.video.ended {
			if err := s.check(); err != nil {
				return err
			}
			switch {
			case s.failure != nil:
				return s.failure
			case !s.clock.started:
				return errors.New("the pipeline ended before its first picture; try it with gst-launch-1.0")
			}
			return io.EOF
		}
		if s.video.pull(0) {
			return s.check()
		}
		if s.pictureIsLost() || s.aja.blankIsDue(s) {
			return nil
		}
		if err := s.wait(&s.video, &s.audio, quietPoll); err != nil {
			return err
		}
		switch {
		case len(s.video.queue) > 0 || !s.audio.full():
			began = time.Now()
		case time.Since(began) < stallTimeout:
		case s.info.Live: // the pictures have stopped, and the full audio queue may be blocking them
			for len(s.audio.queue) > 0 {
				s.audioReader.dropBuffer(&s.audio)
			}
		default:
			return fmt.Errorf("no picture came with %d MiB of audio; %s", audioBacklog>>20, interleaveRemedy)
		}
	}
	return nil
}
