package gst

import (
	"time"

	"recorderd/capture"
)

// lostAfter is how much of a card's audio must come without a picture before that picture counts as lost.
// The two travel on different threads, so a picture may be a little late.
const lostAfter = 250 * time.Millisecond

// KeepAudio implements capture.AudioKeeper.
func (s *Source) KeepAudio() { s.keepAudio = true }

// format is that of the latest picture and its audio.
func (s *Source) format() capture.Format {
	format := s.layout.Format
	format.Channels = s.audioReader.channels
	format.SampleRate = max(s.audioReader.rate, 48000)
	return format
}

// pictureIsLost reports whether the first packet of a DeckLink's audio should go on without a picture.
func (s *Source) pictureIsLost() bool {
	if !s.keepAudio || !s.clock.started || len(s.video.queue) > 0 || s.deckLink.isProbing() {
		return false
	}
	queue := s.audio.queue
	return len(queue) > 0 && queue[0].CardTime && s.audioReader.channels > 0 &&
		s.layout.Rate.Duration(int64(len(queue))) > lostAfter
}

// fillDropped makes a frame of the first packet of audio.
func (s *Source) fillDropped(f *capture.Frame) error {
	packet := s.audio.queue[0]
	p, length, err := pcmOf(packet)
	if err != nil {
		return err
	}
	f.Format = s.format()
	f.Counter = s.nextCounter
	f.Dropped = true
	f.Wide = s.layout.wide
	f.SecondFieldFirst = s.layout.secondFieldFirst
	f.Sound = p.decode(f.Sound, packet.Data, 0, length, min(p.channels, s.audioReader.channels))
	s.audioReader.dropBuffer(&s.audio)
	return nil
}

// fillBlank makes f a black frame without signal.
func (s *Source) fillBlank(f *capture.Frame, format capture.Format, counter uint64) {
	size := format.PictureBytes()
	if s.blackFormat != format {
		s.blackFormat = format
		s.black = make([]byte, size)
		format.FillBlack(s.black)
	}
	f.Reset()
	f.Format = format
	f.Counter = counter
	f.NoSignal = true
	s.rows = rows{data: s.black, size: size, stride: size, total: size}
}
