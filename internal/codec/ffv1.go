package codec

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strconv"
	"sync"

	"recorderd/internal/format/matroska"
	"recorderd/internal/signal/pixels"
	"recorderd/wrapper"
)

// ffv1Settings give version 3 with the range coder, only key frames, and a CRC on each slice.
// The small context model compresses better than the large one when every frame is a key frame.
var ffv1Settings = []string{
	"-c:v", "ffv1", "-level", "3", "-coder", "1", "-context", "0", "-g", "1", "-slicecrc", "1",
}

// ffv1Options are what differs between a master and a Matroska file.
type ffv1Options struct {
	slices int
	// aspect is that of the whole picture.
	aspect [2]int
}

// masterOptions must not change: recovery adds black pictures to a file that an earlier release began.
func masterOptions(d wrapper.Description) ffv1Options {
	num, den := d.Aspect()
	return ffv1Options{slices: 16, aspect: [2]int{num, den}}
}

// NewMatroskaEncoder is NewEncoder for FFV1 with the slices that archives ask for, which are vrecord's.
// aspect is that of the whole picture.
func NewMatroskaEncoder(d wrapper.Description, aspect [2]int) (e *Encoder, err error) {
	counts := []int{24}
	switch d.Format.Height {
	case 720:
		counts = []int{64}
	case 1080:
		counts = []int{128, 132} // FFmpeg 5.1 decodes 16 by 8, but encodes only grids that are nearer to a square
	}
	for _, slices := range counts {
		e, err = newEncoderWith(wrapper.FFV1, d, ffv1Options{slices, aspect}, hostCores, startTimeout)
		if err == nil {
			break
		}
	}
	return e, err
}

// checkedFFmpeg holds the paths of programs, each with an encoder, that have passed checkEncoder.
var checkedFFmpeg sync.Map

func checkFFmpeg() error { return checkEncoder("ffv1", "FFV1", "slicecrc") }

// checkEncoder looks for one of an encoder's options in FFmpeg's help.
func checkEncoder(encoder, name, option string) error {
	const remedy = "install FFmpeg 5.1 or later (Debian: ffmpeg)"
	path, err := exec.LookPath("ffmpeg")
	if err != nil {
		return fmt.Errorf("there is no ffmpeg on the PATH; %s", remedy)
	}
	if _, ok := checkedFFmpeg.Load([2]string{path, encoder}); ok {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	var stderr stderrHead
	cmd := exec.CommandContext(ctx, path, "-hide_banner", "-h", "encoder="+encoder)
	cmd.Stderr = &stderr
	help, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("%s does not run (%s); %s", path, cmp.Or(stderr.line(), err.Error()), remedy)
	}
	if !bytes.Contains(help, []byte(option)) {
		return fmt.Errorf("%s has no %s encoder; %s", path, name, remedy)
	}
	checkedFFmpeg.Store([2]string{path, encoder}, true)
	return nil
}

// ffmpeg is set up to pass each frame on before it has seen the next, and to end at the first error.
func ffmpeg(input, output []string) *exec.Cmd {
	return exec.Command("ffmpeg", slices.Concat(
		[]string{"-nostdin", "-v", "error", "-xerror", "-filter_threads", "1", "-probesize", "32", "-analyzeduration", "0"},
		input,
		[]string{"-i", "pipe:0", "-fps_mode", "passthrough", "-flush_packets", "1"},
		output,
		[]string{"pipe:1"},
	)...)
}

// ffv1Encoder sends planes, and gets AVI back: the simplest stream that gives both sizes and the configuration record.
type ffv1Encoder struct {
	description   wrapper.Description
	options       ffv1Options
	threads       int
	planar        []byte
	configuration []byte
}

func (*ffv1Encoder) name() string { return "ffmpeg" }

func (e *ffv1Encoder) command() *exec.Cmd {
	d := &e.description
	f := e.description.Format
	// Each slice's header says how the picture is scanned and shaped.
	scan := "prog"
	if f.Interlaced {
		scan = "bff"
		if d.TopFieldFirst() {
			scan = "tff"
		}
	}
	aspect := e.options.aspect
	size := fmt.Sprint(f.Width, "x", f.Height)
	return ffmpeg(
		[]string{"-f", "rawvideo", "-pixel_format", pixels.LayoutOf(f).Name, "-video_size", size},
		slices.Concat(ffv1Settings, []string{
			"-vf", fmt.Sprintf("setfield=%s,setsar=sar=%d/%d:max=1000", scan, aspect[0]*f.Height, aspect[1]*f.Width),
			"-slices", strconv.Itoa(e.options.slices),
			"-threads", strconv.Itoa(e.threads), "-f", "avi",
		}),
	)
}

func (e *ffv1Encoder) send(to io.Writer, picture []byte) error {
	if e.planar == nil {
		e.planar = make([]byte, pixels.LayoutOf(e.description.Format).Bytes)
	}
	pixels.Unpack(e.description.Format, e.planar, picture)
	_, err := to.Write(e.planar)
	return err
}

func (e *ffv1Encoder) receive(from *bufio.Reader, buffer []byte) ([]byte, error) {
	const bitmapHeader = 40 // the configuration record follows it; its first field is the size of both
	for {
		var head [8]byte
		_, err := io.ReadFull(from, head[:])
		kind := string(head[:4])
		size := int(binary.LittleEndian.Uint32(head[4:]))
		if kind == "RIFF" || kind == "LIST" {
			size = 4 // the list's name; its chunks follow
		}
		if err == nil {
			buffer, err = readPicture(from, buffer, size+size%2)
		}
		switch {
		case err != nil:
			return nil, err
		case kind == "strf" && size > bitmapHeader:
			end := int(binary.LittleEndian.Uint32(buffer))
			e.configuration = bytes.Clone(buffer[bitmapHeader:max(bitmapHeader, min(end, size))])
		case kind == "00dc" && (size == 0 || len(e.configuration) == 0):
			return nil, errors.New("it sent an empty frame, or no configuration record")
		case kind == "00dc":
			return buffer[:size], nil
		}
	}
}

// ffv1Decoder sends Matroska, and gets planes back.
type ffv1Decoder struct {
	description wrapper.Description
	threads     int
	stream      *matroska.Writer
	planar      []byte
}

func (*ffv1Decoder) name() string { return "ffmpeg" }

func (d *ffv1Decoder) command() *exec.Cmd {
	// Frame threads would hold pictures back. The + forbids converting them.
	return ffmpeg(
		[]string{"-f", "matroska", "-threads", strconv.Itoa(d.threads), "-thread_type", "slice"},
		[]string{"-pix_fmt", "+" + pixels.LayoutOf(d.description.Format).Name, "-threads", "1", "-f", "rawvideo"})
}

func (d *ffv1Decoder) send(to io.Writer, picture []byte) error {
	if d.stream == nil {
		num, den := d.description.Aspect()
		d.stream = matroska.NewWriter(to, matroska.Header{
			Format:        d.description.Format,
			Configuration: d.description.Coding.Header,
			Aspect:        [2]int{num, den},
		})
	}
	return d.stream.WriteFrame(picture)
}

func (d *ffv1Decoder) receive(from *bufio.Reader, buffer []byte) (_ []byte, err error) {
	f := d.description.Format
	d.planar, err = readPicture(from, d.planar, pixels.LayoutOf(f).Bytes)
	if err != nil {
		return nil, err
	}
	buffer = slices.Grow(buffer[:0], f.PictureBytes())[:f.PictureBytes()]
	pixels.Pack(f, buffer, d.planar)
	return buffer, nil
}
