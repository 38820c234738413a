package gst

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
)

const capsRemedy = "deliver v210, UYVY or r210 in a mode of AS-07 and integer PCM at 48 or 96 kHz, " +
	"if necessary through decodebin, videoconvert or audioconvert"

var packings = map[string]capture.Pixels{"v210": capture.V210, "UYVY": capture.UYVY, "r210": capture.R210}

// videoCaps lists the formats that we accept, best first. It omits the interlace mode, or else
// caps that do not state one would be refused.
func videoCaps() string {
	var caps []string
	for _, m := range capture.Modes() {
		rates := fmt.Sprintf("%d/%d", m.Rate.Num, m.Rate.Den)
		if m.Rate.Den == 1001 { // QuickTime often has 2997/100
			rates = fmt.Sprintf("{%s,%d/1000}", rates, m.Rate.Num/1000*999)
		}
		for _, format := range [...]string{"v210", "UYVY", "r210"} { // in one list, upstream's order would decide
			one := fmt.Sprintf("video/x-raw,format=%s,width=%d,height=%d,framerate=%s", format, m.Width, m.Height, rates)
			if !slices.Contains(caps, one) {
				caps = append(caps, one)
			}
		}
	}
	return strings.Join(caps, ";")
}

// layout is what a set of caps says about pictures.
type layout struct {
	capture.Format         // without audio
	wide, secondFieldFirst bool
	caps                   *gstreamer.Caps
}

// layoutOf reads the caps of the first picture that has them.
func layoutOf(picture *gstreamer.Sample) (layout, error) {
	c := picture.Caps
	l := layout{caps: c}
	l.Mode = capture.Mode{Width: c.Width, Height: c.Height, Rate: nominalRate(c.FrameRate)}
	l.Pixels = packings[c.Format]
	switch c.InterlaceMode {
	case "", "progressive":
	case "interleaved":
		l.Interlaced = true
	case "mixed":
		l.Interlaced = picture.Interlaced
	default:
		return layout{}, fmt.Errorf("%w: the pipeline delivers %s; make its interlace-mode interleaved", capture.ErrFormat,
			c.Text)
	}
	// The DeckLink plugin states half the rate of 486p59.94 and 576p50, but delivers every frame.
	if picture.CardTime && l.SD() && !l.Interlaced && (l.Rate.Base() == 25 || l.Rate.Base() == 30) {
		l.Rate.Num *= 2
	}
	if err := l.Check(); err != nil {
		return layout{}, fmt.Errorf("%w; the pipeline delivers %s", err, c.Text)
	}
	// The threshold lies between 4:3 and 16:9, and above 720x486 in square pixels.
	l.wide = l.SD() && 10*c.Width*c.PixelAspect[0] > 16*c.Height*c.PixelAspect[1]
	if l.Height == 486 {
		l.secondFieldFirst = c.FieldOrder == "top-field-first" || c.FieldOrder == "" && picture.TopFieldFirst
	} else {
		l.secondFieldFirst = c.FieldOrder == "bottom-field-first"
	}
	l.secondFieldFirst = l.secondFieldFirst && l.Interlaced
	return l, nil
}

// nominalRate is the standard rate that a fraction stands for.
func nominalRate(fraction [2]int) capture.Rate {
	for _, m := range capture.Modes() {
		if math.Abs(float64(fraction[0])/float64(fraction[1])-float64(m.Rate.Num)/float64(m.Rate.Den)) < 0.001 {
			return m.Rate
		}
	}
	return capture.Rate{Num: fraction[0], Den: fraction[1]}
}

// rows finds the rows of a picture in its buffer.
func (l *layout) rows(data []byte, metas *gstreamer.Metas) (rows, error) {
	size := l.Pixels.RowBytes(l.Width)
	stride := metas.Stride
	offset := metas.Offset
	if stride == 0 {
		stride = size
		if len(data)%l.Height == 0 { // as from a demuxer, which passes on the file's padding
			stride = len(data) / l.Height
		}
	}
	if stride < size || offset < 0 || offset+stride*(l.Height-1)+size > len(data) {
		return rows{}, fmt.Errorf(
			"a buffer of %d bytes, in rows of %d, does not hold a picture of %s %s, which needs %d; "+
				"the input is cut short or its caps are wrong",
			len(data), stride, l.Mode, l.Pixels, l.PictureBytes())
	}
	r := rows{data: data[offset:], size: size, stride: stride, total: size * l.Height}
	if stride == size {
		r.size = r.total
		r.stride = r.total // one copy will do
	}
	return r, nil
}

// rows reads a picture without the padding between its rows.
type rows struct {
	data                    []byte
	size, stride, total, at int
}

func (r *rows) Read(p []byte) (n int, err error) {
	if r.at == r.total {
		return 0, io.EOF
	}
	for n < len(p) && r.at < r.total {
		start := r.at / r.size * r.stride
		copied := copy(p[n:], r.data[start+r.at%r.size:start+r.size])
		n += copied
		r.at += copied
	}
	return n, nil
}
