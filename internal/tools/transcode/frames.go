package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/wrapper"
)

// frame owns its memory, so that it can wait for a codec.
type frame struct {
	wrapper.Frame // but for its Picture
	number        int64
	picture       []byte
	// settled marks a picture that is to pass the next codec by.
	settled bool
}

// frames returns one frame after another, and then io.EOF.
type frames func() (*frame, error)

func damaged(name string, err error) error {
	return fmt.Errorf("%s: %w; recorderd verify lists the damage, and --from and --to can leave it out", name, err)
}

// read returns the frames of r, which stands at first, up to end.
func read(r *wrapper.Reader, name string, first, end int64) frames {
	return func() (*frame, error) {
		if first == end {
			return nil, io.EOF
		}
		f, err := r.Next()
		if err != nil {
			return nil, damaged(name, err)
		}
		own := &frame{Frame: *f, number: first, picture: slices.Clone(f.Picture.Bytes())}
		own.Picture, own.Sound, own.ANC, own.VBI = nil, slices.Clone(f.Sound), slices.Clone(f.ANC), slices.Clone(f.VBI)
		first++
		return own, nil
	}
}

func (next frames) each(ctx context.Context, use func(*frame) error) error {
	for ctx.Err() == nil {
		f, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = use(f)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// through passes the pictures through p, which it keeps full.
func (next frames) through(p *codec.Pipeline, failure string) frames {
	var queue []*frame
	var ended bool
	return func() (*frame, error) {
		for !ended && len(queue) < p.Depth() {
			f, err := next()
			ended = errors.Is(err, io.EOF)
			if ended {
				break
			} else if err != nil {
				return nil, err
			}
			queue = append(queue, f)
			if !f.settled {
				p.Submit(f.picture)
			}
		}
		if len(queue) == 0 {
			return nil, io.EOF
		}
		f := queue[0]
		queue = slices.Delete(queue, 0, 1)
		if f.settled {
			f.settled = false
			return f, nil
		}
		picture, err := p.Next()
		if err != nil {
			return nil, fmt.Errorf("%s frame %d: %w", failure, f.number, err)
		}
		f.picture = append(f.picture[:0], picture...)
		return f, nil
	}
}

// decoder gives the frames of a file with their pictures in the card's packing.
type decoder struct {
	next    frames
	blacked int64

	ctx         context.Context
	description wrapper.Description
	main        *codec.Pipeline
	spare       *codec.Pipeline // for pictures that may be the end of it
}

func newDecoder(ctx context.Context, d wrapper.Description, name string, coded frames) (_ *decoder, err error) {
	c := &decoder{next: coded, ctx: ctx, description: d}
	if d.Coding.Codec == wrapper.Uncompressed {
		return c, nil
	}
	c.main, err = codec.NewDecoder(d)
	if err != nil {
		return nil, err
	}
	next := frames(func() (*frame, error) {
		f, err := coded()
		if err == nil && f.Faults&capture.Damaged != 0 {
			err = c.salvage(f)
		}
		return f, err
	}).through(c.main, name+": cannot decode")
	c.next = func() (*frame, error) {
		defer context.AfterFunc(ctx, c.main.Close)()
		return next()
	}
	return c, nil
}

// salvage decodes what recovery left of a picture. Only of such a frame, which
// the report lists as damaged, may black take the place.
func (c *decoder) salvage(f *frame) (err error) {
	f.settled = true
	if len(f.picture) > 0 {
		if c.spare == nil {
			c.spare, err = codec.NewDecoder(c.description)
			if err != nil {
				return err
			}
		}
		defer context.AfterFunc(c.ctx, c.spare.Close)()
		c.spare.Submit(f.picture)
		if picture, err := c.spare.Next(); err == nil {
			f.picture = slices.Clone(picture)
			return nil
		}
		c.spare.Close()
		c.spare = nil
		c.blacked++
	}
	f.picture = make([]byte, c.description.Format.PictureBytes())
	c.description.Format.FillBlack(f.picture)
	return nil
}

func (c *decoder) close() {
	for _, p := range []*codec.Pipeline{c.main, c.spare} {
		if p != nil {
			p.Close()
		}
	}
}
