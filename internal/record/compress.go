package record

import (
	"errors"
	"fmt"
	"slices"
	"time"

	qc "recorderd/internal/qc/analysis"
	"recorderd/report"
	"recorderd/wrapper"
)

// ErrTooSlow reports a host that cannot encode a live source with a margin.
var ErrTooSlow = errors.New("this host is too slow for the codec")

// Encoder codes pictures on several cores and returns them in order.
type Encoder interface {
	Coding() wrapper.Coding
	// Depth is how many pictures it wants at a time, at most twice the number of cores.
	Depth() int
	// Submit starts on a picture, which must stay as it is until Next has returned its result.
	Submit(picture []byte)
	// Next waits for the oldest picture. The result is valid until the next call.
	Next() ([]byte, error)
	// Close returns when no picture is being read any more.
	Close()
}

// encoderError marks the encoder as the cause of an error.
type encoderError struct{ error }

// compressor holds the frames whose pictures are with the encoder. They keep
// their slots, so that they can still be written uncompressed if it fails.
type compressor struct {
	encoder  Encoder
	queue    []*queued
	unused   []*queued
	coded    wrapper.Picture
	blackRaw []byte
	// encoderLag grows while waiting for the encoder, shrinks while waiting for the disk, and fades.
	encoderLag time.Duration

	encoderShape wrapper.Shape // that the encoder was started with
	restarts     int
}

type queued struct {
	frame wrapper.Frame // with its own copy of all but the picture
	input qc.Input      // likewise, for the analysis of the next file
	slot  *slot
}

// startEncoder starts an encoder. For a live source it gives up once the ring is half full,
// which leaves time to start an uncompressed file before a frame is lost.
func (out *outputFile) startEncoder(d wrapper.Description, live bool) (Encoder, error) {
	r := out.recording
	if !live {
		return r.job.NewEncoder(d, false)
	}
	type result struct {
		encoder Encoder
		err     error
	}
	started := make(chan result)
	givenUp := make(chan struct{})
	r.closing.Go(func() {
		encoder, err := r.job.NewEncoder(d, true)
		select {
		case started <- result{encoder, err}:
		case <-givenUp:
			if err == nil {
				encoder.Close()
			}
		}
	})
	ticker := time.NewTicker(10 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case s := <-started:
			return s.encoder, s.err
		case <-ticker.C:
			if r.channel.halfFull() {
				close(givenUp)
				return nil, fmt.Errorf("%w: the encoder did not start before half of the buffer was used", ErrTooSlow)
			}
		}
	}
}

func (out *outputFile) submit(f *wrapper.Frame, input *qc.Input, s *slot) {
	if len(out.unused) == 0 {
		out.unused = append(out.unused, &queued{})
	}
	q := out.unused[len(out.unused)-1]
	out.unused = out.unused[:len(out.unused)-1]
	out.queue = append(out.queue, q)
	own := *f
	own.Sound = append(q.frame.Sound[:0], f.Sound...)
	own.ANC = append(q.frame.ANC[:0], f.ANC...)
	own.VBI = append(q.frame.VBI[:0], f.VBI...)
	q.frame = own
	audio := append(q.input.Audio[:0], input.Audio...)
	q.input = *input
	q.input.Audio = audio
	q.input.Picture = nil
	q.slot = s
	if f.Picture != nil {
		out.encoder.Submit(f.Picture.Bytes())
		return
	}
	if out.blackRaw == nil {
		out.blackRaw = make([]byte, out.Format.PictureBytes())
		out.Format.FillBlack(out.blackRaw)
	}
	out.encoder.Submit(out.blackRaw)
}

// makeRoom makes room in the encoder for the next picture.
// It gives up on a slow encoder once the ring is half full, which leaves time to start an uncompressed file.
func (out *outputFile) makeRoom(c *Channel) error {
	if out.encoderLag > 0 && c.halfFull() {
		return encoderError{errors.New("the encoder fell behind")}
	}
	return out.drain(out.encoder.Depth()-1, c)
}

// drain writes coded frames until the encoder has no more than keep.
func (out *outputFile) drain(keep int, c *Channel) error {
	for out.encoder != nil && len(out.queue) > keep {
		began := time.Now()
		coded, err := out.encoder.Next()
		returned := time.Now()
		if err != nil {
			return encoderError{fmt.Errorf("the encoder failed: %w", err)}
		}
		q := out.queue[0]
		out.queue = slices.Delete(out.queue, 0, 1)
		out.unused = append(out.unused, q)
		out.coded.Set(coded)
		q.frame.Picture = &out.coded
		err = out.write(&q.frame, c)
		out.encoderLag += returned.Sub(began) - time.Since(returned) - out.encoderLag/16
		out.release(q.slot)
		if err != nil {
			return err
		}
	}
	return nil
}

// store writes a frame. If a live encoder fails, its frames go uncompressed into the next file.
func (loop *recordLoop) store(frame *decodedFrame) error {
	if err := loop.fallBack(loop.current.relabelEncoder(loop.channel, loop.info.Live)); err != nil {
		return err
	}
	return loop.fallBack(loop.current.store(frame, loop.channel))
}

func (loop *recordLoop) fallBack(err error) error {
	failure, is := errors.AsType[encoderError](err)
	if !is || !loop.info.Live {
		return err
	}
	old := loop.current
	waiting := old.queue
	written := old.writer.Frames()
	p := old.planOfRest()
	if written > 0 {
		loop.continueInNextFile(report.CodecChange, report.EndCodecChange, failure.Error())
	} else { // the file keeps its name, and begins again
		old.stop(false)
		old.note(report.Event{Kind: report.CodecChange, Note: failure.Error() + "; recording uncompressed"}, true)
		loop.nextWriter = old.writer
	}
	loop.current = nil
	loop.origin += written
	if err := loop.begin(p, false); err != nil {
		return err
	}
	loop.current.fellBack = true
	for _, q := range waiting {
		if err := loop.current.storeFrame(&q.frame, &q.input, q.slot, loop.channel); err != nil {
			return err
		}
	}
	return nil
}
