package pixels

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
)

// 1280 ends in a part of a v210 group, and is a multiple of 64, to which FFmpeg pads r210 rows.
func TestRandomBytesUnpackAsInFFmpegAndPackAgain(t *testing.T) {
	for packing, input := range map[capture.Pixels][]string{
		capture.V210: {"-f", "v210"},
		capture.UYVY: {"-f", "rawvideo", "-pixel_format", "uyvy422"},
		capture.R210: {"-f", "image2", "-c:v", "r210"},
	} {
		f := capture.Format{Mode: capture.Mode{Width: 1280, Height: 16}, Pixels: packing}
		packed := make([]byte, f.PictureBytes())
		planar := make([]byte, LayoutOf(f).Bytes)
		again := bytes.Repeat([]byte{0xff}, f.PictureBytes())
		_, _ = rand.NewChaCha8([32]byte{}).Read(packed)
		Unpack(f, planar, packed)
		Pack(f, again, planar)
		mask := RowMask(f)
		for i := range packed {
			if again[i] != packed[i]&mask[i%len(mask)] {
				t.Fatalf("%s: byte %d went from %02x to %02x", packing, i, packed[i], again[i])
			}
		}
		path := t.TempDir() + "/picture"
		if err := os.WriteFile(path, packed, 0o600); err != nil {
			t.Fatal(err)
		}
		args := append(input, "-v", "error", "-video_size", fmt.Sprint(f.Width, "x", f.Height), "-i", path, "-pix_fmt",
			LayoutOf(f).Name, "-f", "rawvideo", "-")
		if !bytes.Equal(planar, testenv.Run(t, "ffmpeg", args...)) {
			t.Errorf("%s: FFmpeg has other planes", packing)
		}
	}
}
