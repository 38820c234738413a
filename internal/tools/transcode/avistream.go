package transcode

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"

	"recorderd/capture"
)

// aviStream hands pictures and audio to FFmpeg. AVI is the simplest stream that has exact rates and takes our
// packings as they are. With one pipe for both, neither side can wait for the wrong one.
type aviStream struct {
	out        *bufio.Writer
	sampleSize int
	audio      []byte
}

var aviCodecs = map[capture.Pixels]struct {
	tag   string
	depth uint16
}{capture.V210: {"v210", 24}, capture.UYVY: {"UYVY", 16}, capture.R210: {"r210", 24}}

// aviChunk encodes fields of a fixed size, and strings, behind a name and a length.
func aviChunk(name string, fields ...any) string {
	var b []byte
	for _, field := range fields {
		switch v := field.(type) {
		case string:
			b = append(b, v...)
		case int:
			b = binary.LittleEndian.AppendUint32(b, uint32(v))
		default:
			b, _ = binary.Append(b, binary.LittleEndian, v) // the callers' types all have a fixed size
		}
	}
	return name + string(binary.LittleEndian.AppendUint32(nil, uint32(len(b)))) + string(b)
}

// newAVIStream writes the header. The lengths in it are 0, which FFmpeg takes as unknown.
func newAVIStream(w io.Writer, f capture.Format, sampleBits int) *aviStream {
	c := aviCodecs[f.Pixels]
	streams := 1
	lists := aviChunk("LIST", "strl",
		aviChunk("strh", "vids", c.tag, [3]uint32{}, f.Rate.Den, f.Rate.Num, [7]uint32{}),
		aviChunk("strf", 40, f.Width, f.Height, uint16(1), c.depth, c.tag, [5]uint32{}))
	if f.Channels > 0 {
		const pcm = uint16(1)
		block := f.Channels * sampleBits / 8
		streams++
		lists += aviChunk("LIST", "strl",
			aviChunk("strh", "auds", [4]uint32{}, 1, f.SampleRate, [4]uint32{}, block, [2]uint32{}),
			aviChunk("strf", pcm, uint16(f.Channels), f.SampleRate, f.SampleRate*block, uint16(block), uint16(sampleBits)))
	}
	main := aviChunk("avih", [6]uint32{}, streams, 0, f.Width, f.Height, [4]uint32{})
	s := &aviStream{out: bufio.NewWriter(w), sampleSize: sampleBits / 8}
	// The first flush returns any error.
	_, _ = s.out.WriteString(aviChunk("RIFF") + "AVI " + aviChunk("LIST", "hdrl", main, lists) + aviChunk("LIST") + "movi")
	return s
}

// write takes a picture as forFFmpeg gives it, and interleaved, left-justified samples.
func (s *aviStream) write(picture []byte, audio []int32) error {
	s.chunk("00dc", picture)
	if len(audio) > 0 {
		size := len(audio) * s.sampleSize
		s.audio = slices.Grow(s.audio[:0], size+4)[:size+4]
		for i, sample := range audio {
			binary.LittleEndian.PutUint32(s.audio[i*s.sampleSize:], uint32(sample)>>(32-8*s.sampleSize))
		}
		s.chunk("01wb", s.audio[:size])
	}
	return s.out.Flush()
}

// chunk leaves errors for Flush.
func (s *aviStream) chunk(name string, data []byte) {
	_, _ = s.out.Write(binary.LittleEndian.AppendUint32([]byte(name), uint32(len(data))))
	_, _ = s.out.Write(data)
	if len(data)%2 != 0 {
		_ = s.out.WriteByte(0)
	}
}

// ffmpegRowBytes is the length of a row in QuickTime and in FFmpeg, which pad r210 to 64 pixels.
func ffmpegRowBytes(f capture.Format) int {
	if f.Pixels == capture.R210 {
		return (f.Width + 63) / 64 * 256
	}
	return f.Pixels.RowBytes(f.Width)
}

// forFFmpeg gives the rows of a picture the length that FFmpeg expects.
func forFFmpeg(f capture.Format, picture []byte) []byte {
	from := f.Pixels.RowBytes(f.Width)
	to := ffmpegRowBytes(f)
	if from == to {
		return picture
	}
	padded := make([]byte, to*f.Height)
	for y := range f.Height {
		copy(padded[y*to:], picture[y*from:][:from])
	}
	return padded
}
