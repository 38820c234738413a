package record

import (
	"errors"
	"fmt"
	"time"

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
	slot  *slot
}

func (t *outputFile) submit(f *wrapper.Frame, s *slot) {
	if len(t.unused) == 0 {
		t.unused = append(t.unused, &queued{})
	}
	q := t.unused[len(t.unused)-1]
	t.unused, t.queue = t.unused[:len(t.unused)-1], append(t.queue, q)
	own := *f
	own.Sound = append(q.frame.Sound[:0], f.Sound...)
	own.ANC = append(q.frame.ANC[:0], f.ANC...)
	own.VBI = append(q.frame.VBI[:0], f.VBI...)
	q.frame = own
	q.slot = s
	if f.Picture != nil {
		t.encoder.Submit(f.Picture.Bytes())
		return
	}
	if t.blackRaw == nil {
		t.blackRaw = make([]byte, t.Format.PictureBytes())
		t.Format.FillBlack(t.blackRaw)
	}
	t.encoder.Submit(t.blackRaw)
}

// keepUp makes room for the next picture, or gives up on the encoder while the ring can still take the change.
func (t *outputFile) keepUp(c *Channel) error {
	if r := c.buffer; r != nil && r.info.Live && t.encoderLag > 0 {
		if slack := int(c.pump.preRollFrames.Load()); r.ring.Len()-slack > (r.ring.Cap()-slack)/2 {
			return encoderError{errors.New("the encoder fell behind")}
		}
	}
	return t.drain(t.encoder.Depth()-1, c)
}

// drain writes coded frames until the encoder has no more than keep.
func (t *outputFile) drain(keep int, c *Channel) error {
	for t.encoder != nil && len(t.queue) > keep {
		began := time.Now()
		coded, err := t.encoder.Next()
		returned := time.Now()
		if err != nil {
			return encoderError{fmt.Errorf("the encoder failed: %w", err)}
		}
		q := t.queue[0]
		t.queue, t.unused = t.queue[:copy(t.queue, t.queue[1:])], append(t.unused, q)
		t.coded.Set(coded)
		q.frame.Picture = &t.coded
		err = t.write(&q.frame, c)
		t.encoderLag += returned.Sub(began) - time.Since(returned) - t.encoderLag/16
		t.release(q.slot)
		if err != nil {
			return err
		}
	}
	return nil
}

// store writes a frame. If a live encoder fails, its frames go uncompressed into the next file.
func (t *recordLoop) store(u *decodedFrame) error {
	if err := t.fallBack(t.current.relabelEncoder(t.channel, t.info.Live)); err != nil {
		return err
	}
	return t.fallBack(t.current.store(u, t.channel))
}

func (t *recordLoop) fallBack(err error) error {
	failure, is := errors.AsType[encoderError](err)
	if !is || !t.info.Live {
		return err
	}
	old := t.current
	waiting := old.queue
	written := old.writer.Frames()
	p := *old.plan
	p.Description = old.writer.Description()
	p.Created = time.Time{}
	p.Coding, p.problems, p.warnings = (wrapper.Coding{}), nil, nil
	if written > 0 {
		t.retire(old, report.CodecChange, failure.Error())
		p.Advance(written)
		p.becomeContinuation()
	} else { // the file keeps its name, and begins again
		old.stop()
		old.note(report.Event{Kind: report.CodecChange, Note: failure.Error() + "; recording uncompressed"}, true)
		t.spare = old.writer
	}
	t.current = nil
	t.origin = t.origin + written
	if err := t.begin(&p, false); err != nil {
		return err
	}
	t.current.fellBack = true
	for _, q := range waiting {
		if err := t.current.storeFrame(&q.frame, q.slot, t.channel); err != nil {
			return err
		}
	}
	return nil
}
