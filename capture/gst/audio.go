package gst

import (
	"fmt"
	"math"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
)

// How long a live picture waits for its audio. A card's wait is short, because
// the pictures that queue behind it hold the driver's memory.
const (
	cardWait = 100 * time.Millisecond
	liveWait = 400 * time.Millisecond
)

// audioReader divides the audio buffers among the frames. Places are counted in
// samples from origin.
type audioReader struct {
	keep           int // channels; 0 for all
	channels, rate int // of what we deliver; 0 until audio has come
	origin         time.Duration

	placed       bool // the next three describe the first buffer of the queue
	pcm          pcm
	length, used int64
	place        int64 // of the next sample
	expected     int64 // the next buffer's timestamp, if it follows on
	gap          int64 // samples missing before place

	begun bool // some audio has been delivered

	stamped      time.Duration // the latest buffer's time
	skippedUntil time.Duration // pictures up to here were delivered without waiting for audio
	stale        time.Duration // see takePacket
	previous     time.Duration // the start of the picture before
}

// addAudio gives f the audio up to its end. With packets, each buffer of audio
// goes whole to the picture that has its time.
func (s *Source) addAudio(f *capture.Frame, k tick, packets bool) error {
	r := &s.audioReader
	if k.restarted {
		r.stale = r.previous
	}
	r.previous = k.start
	since := time.Now()
	for done := false; !done; {
		var err error
		switch {
		case len(s.audio.queue) == 0:
			done, err = s.awaitAudio(k, since, packets)
		case packets:
			done, err = r.takePacket(f, k, &s.audio)
		default:
			done, err = r.takeSamples(f, &k, &s.audio, s.info.Live)
		}
		if err != nil {
			return err
		}
	}
	if r.channels == 0 && s.failure != nil && s.audio.sink != nil {
		return s.failure // do not begin a recording without its audio
	}
	f.Format.Channels = r.channels
	f.Format.SampleRate = max(r.rate, 48000)
	return nil
}

// awaitAudio waits for a buffer of audio, or gives up on this picture's audio.
func (s *Source) awaitAudio(k tick, since time.Time, packets bool) (givenUp bool, err error) {
	for stalled := time.Now(); !s.audio.pull(0); {
		if packets && s.audioReader.channels == 0 {
			s.expectAudio()
		}
		limit := liveWait
		if packets && s.audioReader.channels > 0 {
			limit = cardWait
		}
		skipping := s.audioReader.skippedUntil > 0
		switch {
		case s.audio.ended:
			return true, s.check()
		case s.info.Live:
			if time.Since(since) > limit || time.Duration(len(s.video.queue))*(k.end-k.start) >= limit {
				return true, nil
			}
		case s.video.ended && skipping, s.video.full() && (skipping || time.Since(stalled) > stallTimeout):
			s.audioReader.skippedUntil = k.end // the audio may have ended without an end-of-stream event
			return true, nil
		case !s.video.full():
			stalled = time.Now()
		}
		timeout := quietPoll
		if s.info.Live {
			timeout = 5 * busyPoll
		}
		if err := s.wait(&s.audio, &s.video, timeout); err != nil || len(s.audio.queue) > 0 {
			return false, err
		}
	}
	return false, nil
}

// expectAudio takes the format from the caps, which a card's element sends before its first packet.
// Pictures that come before the audio then have the same format as the rest.
func (s *Source) expectAudio() {
	if s.audio.ended {
		return
	}
	caps := s.audio.sink.Caps()
	if caps != nil {
		s.audioReader.channels, _ = s.audioReader.format(pcm{channels: caps.Channels})
		s.audioReader.rate = caps.Rate
	}
}

// dropBuffer drops the first buffer of the queue.
func (r *audioReader) dropBuffer(q *stream) {
	q.pop().Release()
	r.placed = false
}

// format returns the channels that we keep of p, and whether p's audio can
// follow what came before in one frame.
func (r *audioReader) format(p pcm) (channels int, same bool) {
	channels = p.channels
	if r.keep > 0 {
		channels = min(channels, r.keep)
	}
	return channels, channels == r.channels && p.rate == r.rate
}

// takePacket moves one of a card's buffers into f, if it is not a later picture's.
func (r *audioReader) takePacket(f *capture.Frame, k tick, q *stream) (done bool, err error) {
	buffer := q.queue[0]
	half := (k.end - k.start) / 2
	p, length, err := pcmOf(buffer)
	if err != nil {
		return false, err
	}
	// When stream time restarts, audio from before would seem to lie far ahead.
	if r.stale > 0 && buffer.Time >= r.stale && buffer.Time >= k.start+half {
		r.dropBuffer(q)
		return false, nil
	}
	r.stale = 0
	channels, same := r.format(p)
	later := buffer.Time >= k.start+half
	earlier := buffer.Time < k.start-half
	if later && r.channels > 0 {
		return true, nil
	}
	if !same {
		r.channels = channels
		r.rate = p.rate
		f.Sound = f.Sound[:0]
	}
	if later {
		return true, nil
	}
	if !earlier || !k.discontinuous {
		f.Sound = p.decode(f.Sound, buffer.Data, 0, length, channels)
	}
	r.dropBuffer(q)
	return !earlier, nil
}

func (r *audioReader) at(t time.Duration) int64 {
	return int64(math.Round((t - r.origin).Seconds() * float64(r.rate)))
}

// takeSamples moves f's share of the first buffer of the queue into f.
func (r *audioReader) takeSamples(f *capture.Frame, k *tick, q *stream, live bool) (done bool, err error) {
	if !r.placed {
		fits, err := r.locate(f, k, q.queue[0], live)
		if err != nil || !fits {
			return true, err
		}
	}
	start := r.at(k.start)
	end := r.at(k.end)
	if k.discontinuous && r.place < start {
		cut := min(start-r.place, r.length-r.used)
		r.used += cut
		r.place += cut
		r.gap = 0
	}
	if r.gap > 0 {
		r.fillGap(f, start, end)
	}
	if n := min(end-r.place, r.length-r.used); n > 0 {
		f.Sound = r.pcm.decode(f.Sound, q.queue[0].Data, r.used, n, r.channels)
		r.used += n
		r.place += n
		r.begun = true
	}
	if r.used == r.length {
		r.dropBuffer(q)
	}
	return r.place >= end, nil
}

// locate finds where a buffer begins. Timestamps are rounded, and jitter if
// they are live, so a buffer follows on unless its timestamp is clearly off.
// It returns false if the buffer has a format that must wait for the next frame.
func (r *audioReader) locate(f *capture.Frame, k *tick, buffer *gstreamer.Sample, live bool) (bool, error) {
	p, length, err := pcmOf(buffer)
	if err != nil {
		return false, err
	}
	// When qtdemux splits a long chunk, it gives every piece the chunk's time.
	timed := buffer.HasTime && (r.rate == 0 || buffer.Time != r.stamped)
	if timed && buffer.Time+rounding < r.skippedUntil && r.skippedUntil > 0 {
		return false, fmt.Errorf("the audio comes more than %d MiB of pictures late; %s",
			videoBacklog>>20, interleaveRemedy)
	}
	channels, same := r.format(p)
	if !same {
		if len(f.Sound) > 0 {
			return false, nil
		}
		r.channels = channels
		r.rate = p.rate
		r.origin = k.start
		r.place = 0
		r.expected = 0
		k.discontinuous = true
	}
	r.placed = true
	r.pcm = p
	r.length = length
	r.used = 0
	r.skippedUntil = 0

	stamp := r.expected
	halfFrame := (k.end - k.start) / 2
	if timed {
		stamp = r.at(buffer.Time)
		r.stamped = buffer.Time
	}
	tolerance := rounding
	if live {
		tolerance = halfFrame
	}
	exceeds := func(samples int64, limit time.Duration) bool { return max(samples, -samples) > r.at(r.origin+limit) }
	if !same || exceeds(stamp-r.expected, tolerance) {
		r.gap = max(r.gap+stamp-r.place, 0)
		r.place = stamp
	} else if exceeds(stamp-r.place, halfFrame) {
		r.place = stamp // the clocks have drifted apart, which is for the aligner to fix
	}
	r.expected = stamp + length
	return true, nil
}

// fillGap puts silence where a gap shares a frame with audio, which keeps
// that audio in its place. Whole frames are left empty.
func (r *audioReader) fillGap(f *capture.Frame, start, end int64) {
	from := r.place - r.gap
	to := min(r.place, end)
	if len(f.Sound) == 0 {
		from = max(from, start)
	}
	r.gap = r.place - to
	if from >= to || len(f.Sound) == 0 && to == end {
		return
	}
	have := len(f.Sound)
	n := int(to-from) * r.channels
	f.Sound = slices.Grow(f.Sound, n)[:have+n]
	clear(f.Sound[have:])
	if r.begun {
		f.Silenced += int(to - from)
	}
}
