package codec

import (
	"context"
	"fmt"
	"slices"

	"recorderd/capture"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/signal/pixels"
	"recorderd/wrapper"
)

// FrameDecoder gives the frames of a file with their pictures in the card's packing.
type FrameDecoder struct {
	Next Frames
	// Blacked counts the damaged pictures that could not be decoded, and that black has replaced.
	Blacked int64

	ctx         context.Context
	description wrapper.Description
	main        *Pipeline
	// forDamaged decodes damaged pictures apart from the others, since one may crash its decoder.
	forDamaged *Pipeline
}

// NewFrameDecoder decodes the coded frames of a file that d describes. Errors begin with name.
func NewFrameDecoder(ctx context.Context, d wrapper.Description, name string, coded Frames) (*FrameDecoder, error) {
	c := &FrameDecoder{Next: coded, ctx: ctx, description: d}
	if d.Coding.Codec == wrapper.Uncompressed {
		return c, nil
	}
	var err error
	c.main, err = NewDecoder(d)
	if err != nil {
		return nil, err
	}
	sorted := Frames(func() (*Frame, error) {
		f, err := coded()
		if err == nil && f.Faults&capture.Damaged != 0 {
			err = c.decodeDamaged(f)
		}
		return f, err
	})
	decoded := sorted.Through(c.main, name+": cannot decode")
	padding := pixels.NewPadding(d.Format)
	c.Next = func() (*Frame, error) {
		defer context.AfterFunc(ctx, c.main.Close)()
		f, err := decoded()
		if err == nil && f.CheckPacked && !restorePacked(f, padding) {
			return nil, fmt.Errorf("%s: frame %d does not decode to the picture that was encoded", name, f.Number)
		}
		return f, err
	}
	return c, nil
}

// restorePacked puts a picture's padding back, and reports whether it then passes its checksum.
func restorePacked(f *Frame, padding *pixels.Padding) bool {
	f.CheckPacked = false
	return (f.Padding == nil || padding.Flip(f.Data, f.Padding) == nil) && crc32c.Update(0, f.Data) == f.PackedCRC
}

// decodeDamaged decodes what recovery left of a picture. Black may replace
// only such a frame, because the report lists it as damaged.
func (c *FrameDecoder) decodeDamaged(f *Frame) (err error) {
	f.skipCodec = true
	if len(f.Data) > 0 {
		if c.forDamaged == nil {
			c.forDamaged, err = NewDecoder(c.description)
			if err != nil {
				return err
			}
		}
		defer context.AfterFunc(c.ctx, c.forDamaged.Close)()
		c.forDamaged.Submit(f.Data)
		if picture, err := c.forDamaged.Next(); err == nil {
			f.Data = slices.Clone(picture)
			return nil
		}
		c.forDamaged.Close()
		c.forDamaged = nil
		c.Blacked++
	}
	f.Data = make([]byte, c.description.Format.PictureBytes())
	c.description.Format.FillBlack(f.Data)
	return nil
}

// Close ends the decoders.
func (c *FrameDecoder) Close() {
	for _, p := range []*Pipeline{c.main, c.forDamaged} {
		if p != nil {
			p.Close()
		}
	}
}
