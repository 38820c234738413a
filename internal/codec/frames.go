package codec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"recorderd/wrapper"
)

// Frame is a frame of a file. It owns its memory, so that it can wait for a codec.
type Frame struct {
	wrapper.Record // its Picture is not used
	// Data is the picture, coded or not.
	Data []byte
	// Padding is as pixels.Padding gives it, and PackedCRC is the CRC-32C of the picture in the card's packing.
	// If CheckPacked is set, a FrameDecoder restores the one and tests the other.
	Padding     []byte
	PackedCRC   uint32
	CheckPacked bool

	// skipCodec marks a picture that the next codec must pass on unchanged.
	skipCodec bool
}

// Frames returns one frame after another, and then io.EOF.
type Frames func() (*Frame, error)

// Read returns the frames of r from first up to end, as they are stored. Errors begin with name.
func Read(r *wrapper.Reader, name string, first, end int64) Frames {
	number := first
	return func() (*Frame, error) {
		if number == end {
			return nil, io.EOF
		}
		if number == first {
			if _, err := r.Seek(first, io.SeekStart); err != nil {
				return nil, ExplainDamage(name, err)
			}
		}
		f, err := r.Next()
		if err != nil {
			return nil, ExplainDamage(name, err)
		}
		own := &Frame{Record: r.Record(), Data: slices.Clone(f.Picture.Bytes())}
		own.Picture = nil
		own.Sound = slices.Clone(f.Sound)
		own.ANC = slices.Clone(f.ANC)
		own.VBI = slices.Clone(f.VBI)
		number++
		return own, nil
	}
}

// ExplainDamage adds the remedy to an error in reading a file.
func ExplainDamage(name string, err error) error {
	return fmt.Errorf("%s: %w; recorderd verify lists the damage, and --from and --to can leave it out", name, err)
}

// Each calls use for each frame, until one of them fails or ctx ends.
func (next Frames) Each(ctx context.Context, use func(*Frame) error) error {
	for ctx.Err() == nil {
		f, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = use(f)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// EachAhead is Each, but gets the next few frames on another goroutine while use runs.
// That goroutine has ended when it returns.
func (next Frames) EachAhead(ctx context.Context, use func(*Frame) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	frames := make(chan *Frame, 2)
	var readErr, err error
	go func() {
		defer close(frames)
		readErr = next.Each(ctx, func(f *Frame) error {
			frames <- f
			return nil
		})
	}()
	for f := range frames {
		if err == nil {
			err = use(f)
		}
		if err != nil {
			stop()
		}
	}
	return cmp.Or(err, readErr)
}

// Through passes the pictures through p, which it keeps full. An error of p begins with failure.
func (next Frames) Through(p *Pipeline, failure string) Frames {
	var queue []*Frame
	var ended bool
	return func() (*Frame, error) {
		for !ended && len(queue) < p.Depth() {
			f, err := next()
			ended = errors.Is(err, io.EOF)
			if ended {
				break
			}
			if err != nil {
				return nil, err
			}
			queue = append(queue, f)
			if !f.skipCodec {
				p.Submit(f.Data)
			}
		}
		if len(queue) == 0 {
			return nil, io.EOF
		}
		f := queue[0]
		queue = slices.Delete(queue, 0, 1)
		if f.skipCodec {
			f.skipCodec = false
			return f, nil
		}
		picture, err := p.Next()
		if err != nil {
			return nil, fmt.Errorf("%s frame %d: %w", failure, f.Number, err)
		}
		f.Data = append(f.Data[:0], picture...)
		return f, nil
	}
}
