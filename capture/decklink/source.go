// Package decklink captures from a Blackmagic DeckLink card through its driver, without GStreamer.
// It delivers every raw blanking line and every timecode that the card has, and lets the card fill
// the recorder's own memory. It has been tested against a fake driver only, and never with a card.
package decklink

import (
	"context"
	"fmt"
	"io"
	"slices"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
)

// Source is a capture.Source, a capture.AudioKeeper and a capture.Lender.
type Source struct {
	ctx      context.Context
	name     string
	card     *driver.Card
	receiver *receiver
	info     capture.Info

	keepAudio bool
	heldAudio []int32 // of dropped pictures, without keepAudio
	sawSignal bool

	picture *block
	unread  []byte
}

// KeepAudio implements capture.AudioKeeper.
func (s *Source) KeepAudio() { s.keepAudio = true }

// Info implements capture.Source.
func (s *Source) Info() capture.Info { return s.info }

// Next implements capture.Source.
func (s *Source) Next(f *capture.Frame) error {
	s.returnPicture()
	for {
		f.Reset()
		a, err := s.receiver.next(s.ctx)
		if err != nil && s.ctx.Err() != nil {
			return s.ctx.Err()
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		// The frames swap their memory, so that nothing is copied.
		*f, a.frame = a.frame, *f
		s.picture = a.picture
		s.noteLimits(f, a)
		s.receiver.reuse(a)
		if f.Dropped && !s.keepAudio {
			s.heldAudio = append(s.heldAudio, f.Sound...)
			continue
		}
		f.Sound = slices.Insert(f.Sound, 0, s.heldAudio...)
		s.heldAudio = s.heldAudio[:0]
		if s.picture != nil {
			s.unread = s.picture.picture(f.Format.PictureBytes())
		}
		// Without spares the pool maps on demand, and reports a failure then.
		_ = s.receiver.pool.addSpares(f.Format.PictureBytes())
		return nil
	}
}

// noteLimits adds what only the first frame with a signal can show.
func (s *Source) noteLimits(f *capture.Frame, a *arrival) {
	if s.sawSignal || f.NoSignal || f.Dropped {
		return
	}
	s.sawSignal = true
	limits := slices.Clone(s.info.Limits)
	switch {
	case len(f.Lines) > 0:
	case a.hasPackets:
		limits = append(limits, "The card gives packets but no raw blanking lines, so teletext waveforms are lost.")
	default:
		limits = append(limits, "The card gives no blanking lines, so packets and teletext are lost.")
	}
	if a.rgb {
		limits = append(limits, "The signal is RGB. It is recorded as the card converts it, in 10-bit 4:2:2.")
	}
	s.info.Limits = limits
}

// Read implements capture.Source.
func (s *Source) Read(b []byte) (int, error) {
	if len(s.unread) == 0 {
		return 0, io.EOF
	}
	n := copy(b, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// Lend implements capture.Lender.
func (s *Source) Lend() capture.Loan {
	picture := s.picture
	if picture == nil {
		return nil
	}
	s.picture = nil
	s.unread = nil
	return picture
}

func (s *Source) returnPicture() {
	loan := s.Lend()
	if loan != nil {
		loan.Return()
	}
}

// Close stops the card. Its settings go back to what they were.
func (s *Source) Close() error {
	s.receiver.close()
	s.returnPicture()
	if s.card != nil {
		s.card.Close()
		s.card = nil
	}
	return nil
}
