package feed

import (
	"time"

	"recorderd/capture"
)

const (
	// pictureOverdue is how long a live feed's audio waits for a picture. It is longer
	// than any jitter, and shorter than the pause that the recorder fills with silence.
	pictureOverdue = 200 * time.Millisecond
	// pictureFollows is how soon a picture must follow the audio that is its own.
	pictureFollows = 150 * time.Millisecond
)

// audioKeeper is what a Reader needs to deliver audio whose pictures do not come.
type audioKeeper struct {
	keepAudio bool
	// readable waits for input, and reports whether it came in time. It is nil if the input cannot tell.
	readable func(time.Duration) bool

	waitingSince time.Time      // for the next picture
	dropping     bool           // the last frame was Dropped
	keptLines    []capture.Line // that came for the next picture before a Dropped frame
}

// KeepAudio implements capture.AudioKeeper. It affects only a live feed.
func (r *Reader) KeepAudio() { r.keepAudio = true }

// startWaiting begins the search for a frame.
func (r *Reader) startWaiting(f *capture.Frame) {
	if r.dropping {
		f.Lines = r.keptLines
	} else {
		r.waitingSince = time.Now()
	}
}

// audioIsAlone reports whether the audio that has come will get no picture: none
// is coming on time, and the audio is followed by more audio or by nothing.
func (r *Reader) audioIsAlone() bool {
	if !r.keepAudio || !r.Info().Live || r.pictures == 0 || len(r.audio) == 0 {
		return false
	}
	sampleBytes := 4 * r.format.Channels
	if len(r.audio)%sampleBytes != 0 {
		return false
	}
	// Up to a frame and a half may be the next picture's own.
	if !r.dropping && len(r.audio)/sampleBytes <= r.format.Samples(0)*3/2 {
		return false
	}
	overdueIn := pictureOverdue - time.Since(r.waitingSince)
	if r.in.Buffered() == 0 && r.readable != nil && !r.readable(max(overdueIn, pictureFollows)) {
		return true
	}
	next, _ := r.in.Peek(len(typeAudio)) // an error comes again when the record is read
	return string(next) == typeAudio && time.Since(r.waitingSince) >= pictureOverdue
}

// deliverDropped makes f a Dropped frame with the audio that has come.
func (r *Reader) deliverDropped(f *capture.Frame) error {
	r.dropping = true
	r.counter++
	f.Dropped = true
	f.Counter = r.counter
	r.keptLines = f.Lines
	f.Lines = nil
	return r.deliver(f)
}
