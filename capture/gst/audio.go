package gst

import (
	"fmt"
	"math"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
)

// How long a live picture waits for its sound. A card's wait is short, because
// the pictures behind it are the driver's memory.
const (
	cardWait = 100 * time.Millisecond
	liveWait = 400 * time.Millisecond
)

// sound follows a stream of sound from buffer to buffer. Places are counted in
// samples from origin.
type sound struct {
	keep           int // channels; 0 for all
	channels, rate int // of what we deliver; 0 until sound has come
	origin         time.Duration

	placed       bool // the next three describe the first buffer of the queue
	pcm          pcm
	length, used int64
	place        int64 // of the next sample
	expected     int64 // the next buffer's timestamp, if it follows on
	hole         int64 // samples missing before place

	begun bool // some sound has been delivered

	stamped   time.Duration // the latest buffer's time
	abandoned time.Duration // pictures up to here have gone without waiting
	stale     time.Duration // see takePacket
	previous  time.Duration // the start of the picture before
}

// addSound gives f the sound up to its end. With packets, each buffer of sound
// goes whole to the picture that has its time.
func (s *Source) addSound(f *capture.Frame, k tick, packets bool) error {
	d := &s.sound
	if k.restarted {
		d.stale = d.previous
	}
	d.previous = k.start
	for since, done := time.Now(), false; !done; {
		var err error
		switch {
		case len(s.audio.queue) == 0:
			done, err = s.awaitSound(k, since, packets)
		case packets:
			done, err = d.takePacket(f, k, &s.audio)
		default:
			done, err = d.take(f, &k, &s.audio, s.info.Live)
		}
		if err != nil {
			return err
		}
	}
	if d.channels == 0 && s.failure != nil && s.audio.sink != nil {
		return s.failure // rather than a recording that begins without its sound
	}
	f.Format.Channels, f.Format.SampleRate = d.channels, max(d.rate, 48000)
	return nil
}

// awaitSound waits for a buffer of sound, or gives up on this picture's.
func (s *Source) awaitSound(k tick, since time.Time, packets bool) (givenUp bool, err error) {
	for stalled := time.Now(); !s.audio.pull(0); {
		if packets && s.sound.channels == 0 {
			s.expectAudio()
		}
		limit := liveWait
		if packets && s.sound.channels > 0 {
			limit = cardWait
		}
		switch {
		case s.audio.ended:
			return true, s.check()
		case s.info.Live:
			if time.Since(since) > limit || time.Duration(len(s.video.queue))*(k.end-k.start) >= limit {
				return true, nil
			}
		case s.video.ended && s.sound.abandoned > 0, s.video.full() && (s.sound.abandoned > 0 ||
			time.Since(stalled) > patience):
			s.sound.abandoned = k.end // perhaps the sound has ended and nobody says so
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
		s.sound.channels, _ = s.sound.format(pcm{channels: caps.Channels})
		s.sound.rate = caps.Rate
	}
}

// next drops the first buffer of the queue.
func (d *sound) next(q *stream) {
	q.pop().Release()
	d.placed = false
}

// format returns the channels that we keep of p, and whether p's sound can
// follow what came before in one frame.
func (d *sound) format(p pcm) (channels int, same bool) {
	channels = p.channels
	if d.keep > 0 {
		channels = min(channels, d.keep)
	}
	return channels, channels == d.channels && p.rate == d.rate
}

// takePacket moves one of a card's buffers into f, if it is not a later picture's.
func (d *sound) takePacket(f *capture.Frame, k tick, q *stream) (done bool, err error) {
	buffer := q.queue[0]
	half := (k.end - k.start) / 2
	p, length, err := pcmOf(buffer)
	if err != nil {
		return false, err
	}
	// When stream time restarts, sound from before would seem to lie far ahead.
	if d.stale > 0 && buffer.Time >= d.stale && buffer.Time >= k.start+half {
		d.next(q)
		return false, nil
	}
	d.stale = 0
	channels, same := d.format(p)
	later := buffer.Time >= k.start+half
	earlier := buffer.Time < k.start-half
	if later && d.channels > 0 {
		return true, nil
	}
	if !same {
		d.channels = channels
		d.rate = p.rate
		f.Sound = f.Sound[:0]
	}
	if later {
		return true, nil
	}
	if !earlier || !k.fresh {
		f.Sound = p.decode(f.Sound, buffer.Data, 0, length, channels)
	}
	d.next(q)
	return !earlier, nil
}

func (d *sound) at(t time.Duration) int64 {
	return int64(math.Round((t - d.origin).Seconds() * float64(d.rate)))
}

// take moves into f what the first buffer of the queue has for it.
func (d *sound) take(f *capture.Frame, k *tick, q *stream, live bool) (done bool, err error) {
	if !d.placed {
		if fits, err := d.locate(f, k, q.queue[0], live); err != nil || !fits {
			return true, err
		}
	}
	start := d.at(k.start)
	end := d.at(k.end)
	if k.fresh && d.place < start {
		cut := min(start-d.place, d.length-d.used)
		d.used = d.used + cut
		d.place = d.place + cut
		d.hole = 0
	}
	if d.hole > 0 {
		d.fillHole(f, start, end)
	}
	if n := min(end-d.place, d.length-d.used); n > 0 {
		f.Sound = d.pcm.decode(f.Sound, q.queue[0].Data, d.used, n, d.channels)
		d.used = d.used + n
		d.place = d.place + n
		d.begun = true
	}
	if d.used == d.length {
		d.next(q)
	}
	return d.place >= end, nil
}

// locate finds where a buffer begins. Timestamps are rounded, and jitter if
// they are live, so a buffer follows on unless its timestamp clearly denies it.
// It returns false if the buffer has a format that must wait for the next frame.
func (d *sound) locate(f *capture.Frame, k *tick, buffer *gstreamer.Sample, live bool) (bool, error) {
	p, length, err := pcmOf(buffer)
	if err != nil {
		return false, err
	}
	// When qtdemux splits a long chunk, it gives every piece the chunk's time.
	timed := buffer.HasTime && (d.rate == 0 || buffer.Time != d.stamped)
	if timed && buffer.Time+rounding < d.abandoned && d.abandoned > 0 {
		return false, fmt.Errorf(
			"the sound comes more than %d MiB of pictures late; interleave the input, or read it twice, once for each appsink",
			videoBacklog>>20)
	}
	channels, same := d.format(p)
	if !same {
		if len(f.Sound) > 0 {
			return false, nil
		}
		d.channels = channels
		d.rate = p.rate
		d.origin = k.start
		d.place = 0
		d.expected = 0
		k.fresh = true
	}
	d.placed = true
	d.pcm = p
	d.length = length
	d.used = 0
	d.abandoned = 0

	stamp := d.expected
	halfFrame := (k.end - k.start) / 2
	if timed {
		stamp = d.at(buffer.Time)
		d.stamped = buffer.Time
	}
	tolerance := rounding
	if live {
		tolerance = halfFrame
	}
	exceeds := func(samples int64, limit time.Duration) bool { return max(samples, -samples) > d.at(d.origin+limit) }
	if !same || exceeds(stamp-d.expected, tolerance) {
		d.hole = max(d.hole+stamp-d.place, 0)
		d.place = stamp
	} else if exceeds(stamp-d.place, halfFrame) {
		d.place = stamp // the clocks have drifted apart, which is for the aligner to mend
	}
	d.expected = stamp + length
	return true, nil
}

// fillHole puts silence where a hole shares a frame with sound, which keeps
// that sound in its place. Whole frames are left empty.
func (d *sound) fillHole(f *capture.Frame, start, end int64) {
	from := d.place - d.hole
	to := min(d.place, end)
	if len(f.Sound) == 0 {
		from = max(from, start)
	}
	d.hole = d.place - to
	if from >= to || len(f.Sound) == 0 && to == end {
		return
	}
	have := len(f.Sound)
	n := int(to-from) * d.channels
	f.Sound = slices.Grow(f.Sound, n)[:have+n]
	clear(f.Sound[have:])
	if d.begun {
		f.Silenced += int(to - from)
	}
}
