package transcode

import (
	"bufio"
	"context"
	"crypto/md5"
	"encoding/binary"
	"fmt"
	"io"
	"math/big"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/signal/pixels"
	"recorderd/wrapper"
)

// FrameMD5 writes the MD5 of each decoded picture of a recording, as
// "ffmpeg -i FILE -map 0:v -fflags +bitexact -f framemd5" does. Progress may be nil.
func FrameMD5(ctx context.Context, to io.Writer, path string, progress func(done, total int64)) error {
	return FrameMD5Of(ctx, to, path, "", progress)
}

// FrameMD5Of is FrameMD5 for the copy of a recording that has an extension, such as .mov.
func FrameMD5Of(ctx context.Context, to io.Writer, path, extension string, progress func(done, total int64)) error {
	r, err := open(path)
	if err != nil {
		return err
	}
	defer r.Close()
	d := r.Description()
	decoder, err := codec.NewFrameDecoder(ctx, d, path, r.read(ctx, 0, r.Frames()))
	if err != nil {
		return err
	}
	defer decoder.Close()
	num, den := d.Aspect()
	if mkv, is := r.(matroskaInput); is && min(mkv.Video.Aspect[0], mkv.Video.Aspect[1]) > 0 {
		num = mkv.Video.Aspect[0]
		den = mkv.Video.Aspect[1]
	}
	out := bufio.NewWriter(to)
	f := d.Format
	convert := asFFmpeg(d, extension)
	fmt.Fprintf(
		out,
		"#format: frame checksums\n#version: 2\n#hash: MD5\n#tb 0: %d/%d\n#media_type 0: video\n#codec_id 0: rawvideo\n"+
			"#dimensions 0: %dx%d\n#sar 0: %s\n#stream#, dts,        pts, duration,     size, hash\n",
		f.Rate.Den,
		f.Rate.Num,
		f.Width,
		f.Height,
		big.NewRat(int64(num*f.Height), int64(den*f.Width)),
	)
	err = decoder.Next.Each(ctx, func(f *codec.Frame) error {
		if progress != nil {
			progress(f.Number+1, r.Frames())
		}
		picture := convert(f.Data)
		_, err := fmt.Fprintf(out, "0, %10d, %10[1]d, %8d, %8d, %x\n", f.Number, 1, len(picture), md5.Sum(picture))
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// asFFmpeg returns the conversion to the pixel format in which FFmpeg decodes such a file.
func asFFmpeg(d wrapper.Description, extension string) func(packed []byte) []byte {
	f := d.Format
	layout := pixels.LayoutOf(d.Format)
	out := make([]byte, layout.Bytes)
	switch {
	case extension == ".mov" && f.Pixels == capture.UYVY: // v210, as yuv422p10le
		wide := make([]byte, 2*len(out))
		return func(packed []byte) []byte {
			pixels.Unpack(f, out, packed)
			for i, v := range out {
				binary.LittleEndian.PutUint16(wide[2*i:], uint16(v)<<2)
			}
			return wide
		}
	case extension == ".mov", extension == ".mkv":
	case f.Pixels == capture.UYVY && d.Coding.Codec == wrapper.Uncompressed: // uyvy422
		return func(packed []byte) []byte { return packed }
	case f.Pixels == capture.R210 && d.Coding.Codec == wrapper.JPEG2000: // rgb48le
		return func(packed []byte) []byte {
			for out = out[:0]; len(packed) > 0; packed = packed[4:] {
				word := binary.BigEndian.Uint32(packed)
				for shift := 20; shift >= 0; shift -= 10 {
					out = binary.LittleEndian.AppendUint16(out, uint16(word>>shift<<6))
				}
			}
			return out
		}
	}
	return func(packed []byte) []byte {
		pixels.Unpack(f, out, packed)
		return out
	}
}
