// Package fake generates an SDI signal.
package fake

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"recorderd/capture"
)

// Scenario describes a signal.
type Scenario struct {
	Mode       string
	Pixels     capture.Pixels
	Channels   int
	SampleRate int
	Frames     int64
	Live       bool
}

// Default is the endless live signal of a mode.
func Default(mode string) Scenario {
	return Scenario{Mode: mode, Pixels: capture.V210, Channels: 4, SampleRate: 48000, Live: true}
}

// Source is the generator as a capture.Source.
type Source struct {
	ctx      context.Context
	scenario Scenario
	picture  *picture
	frame    int64
	start    time.Time
	text     []byte
}

// Open starts a generator.
func Open(ctx context.Context, s Scenario) (*Source, error) {
	mode, err := capture.ParseMode(s.Mode)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", capture.ErrSpec, err)
	}
	return &Source{ctx: ctx, scenario: s, picture: newPicture(capture.Format{Mode: mode, Pixels: s.Pixels, Channels: s.Channels, SampleRate: s.SampleRate})}, nil
}

// Next implements capture.Source.
func (s *Source) Next(f *capture.Frame) error {
	f.Reset()
	f.Format, f.Counter = s.picture.format, uint64(s.frame)
	if s.frame == 0 {
		s.start = time.Now()
	} else if s.frame == s.scenario.Frames {
		return io.EOF
	}
	if s.scenario.Live {
		time.Sleep(time.Until(s.start.Add(f.Format.Rate.Duration(s.frame))))
	}
	n := f.Format.Samples(s.frame) * f.Format.Channels
	f.Sound = slices.Grow(f.Sound, n)[:n]
	tones(f.Sound, f.Format.Channels, f.Format.SampleRate, f.Format.SamplesBefore(s.frame))
	s.picture.drawBars(s.frame, whiteLevel)
	s.text = strconv.AppendInt(s.text[:0], s.frame, 10)
	s.picture.burn(0, s.text)
	s.picture.at = 0
	s.frame++
	return s.ctx.Err()
}

// Read implements capture.Source.
func (s *Source) Read(p []byte) (int, error) { return s.picture.Read(p) }

// Info implements capture.Source.
func (s *Source) Info() capture.Info { return capture.Info{Live: s.scenario.Live} }

// Close implements capture.Source.
func (s *Source) Close() error { return nil }
