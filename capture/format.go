package capture

import (
	"encoding/binary"
	"fmt"
)

// Pixels is the packing of a picture's samples.
type Pixels string

// The packings. In each, the fields of a frame are interleaved.
const (
	V210 Pixels = "v210" // 10-bit 4:2:2, rows padded to 48 pixels
	UYVY Pixels = "uyvy" // 8-bit 4:2:2
	R210 Pixels = "r210" // 10-bit RGB in one big-endian word a pixel, rows not padded
)

// RowBytes is the size of one row of width pixels.
func (p Pixels) RowBytes(width int) int {
	switch p {
	case V210:
		return (width + 47) / 48 * 128
	case UYVY:
		return width * 2
	default:
		return width * 4
	}
}

// MaxChannels is the number of audio channels that SDI can embed.
const MaxChannels = 16

// Format holds the properties of a signal that must stay the same within one file.
type Format struct {
	Mode
	Pixels     Pixels
	Channels   int // of audio; may be 0
	SampleRate int // of audio, in Hz
}

// Check returns an ErrFormat if f cannot be recorded.
func (f Format) Check() error {
	switch {
	case !f.known():
		return fmt.Errorf("%w: %dx%d at %d/%d frames a second (interlaced: %t) is not a mode of AS-07 appendix J",
			ErrFormat, f.Width, f.Height, f.Rate.Num, f.Rate.Den, f.Interlaced)
	case f.Pixels != V210 && f.Pixels != UYVY && f.Pixels != R210:
		return fmt.Errorf("%w: pixels %q; use v210, uyvy or r210", ErrFormat, f.Pixels)
	case f.Channels < 0 || f.Channels > MaxChannels:
		return fmt.Errorf("%w: %d audio channels; use 0 to %d", ErrFormat, f.Channels, MaxChannels)
	case f.Channels > 0 && f.SampleRate != 48000 && f.SampleRate != 96000:
		return fmt.Errorf("%w: audio at %d Hz; use 48000 or 96000", ErrFormat, f.SampleRate)
	}
	return nil
}

// String describes f for an operator.
func (f Format) String() string {
	if f.Channels == 0 {
		return fmt.Sprintf("%s %s, no audio", f.Mode, f.Pixels)
	}
	return fmt.Sprintf("%s %s, %d ch %d kHz", f.Mode, f.Pixels, f.Channels, f.SampleRate/1000)
}

// PictureBytes is the size of one picture.
func (f Format) PictureBytes() int { return f.Pixels.RowBytes(f.Width) * f.Height }

// SamplesBefore is the number of audio samples, per channel, that precede a
// frame. Rounding gives the cadence 1602, 1601, 1602, 1601, 1602 at 29.97.
func (f Format) SamplesBefore(frame int64) int64 {
	num := int64(f.Rate.Num)
	return (frame*int64(f.SampleRate)*int64(f.Rate.Den) + num/2) / num
}

// Samples is the number of audio samples, per channel, in a frame.
func (f Format) Samples(frame int64) int {
	return int(f.SamplesBefore(frame+1) - f.SamplesBefore(frame))
}

// FillBlack makes picture, which holds PictureBytes, video black.
func (f Format) FillBlack(picture []byte) {
	var pattern [8]byte
	switch f.Pixels {
	case V210:
		binary.LittleEndian.PutUint32(pattern[:], 512|64<<10|512<<20)
		binary.LittleEndian.PutUint32(pattern[4:], 64|512<<10|64<<20)
	case UYVY:
		pattern = [8]byte{128, 16, 128, 16, 128, 16, 128, 16}
	case R210:
		binary.BigEndian.PutUint32(pattern[:], 64<<20|64<<10|64)
		copy(pattern[4:], pattern[:4])
	}
	for n := copy(picture, pattern[:]); n < len(picture); n *= 2 {
		copy(picture[n:], picture[:n])
	}
}
