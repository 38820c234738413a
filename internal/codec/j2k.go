package codec

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"syscall"

	"recorderd/capture"
	"recorderd/internal/native/openjpeg"
	"recorderd/internal/signal/pixels"
)

// workerName is the value of os.Args[0] that makes this program run only as a JPEG 2000 worker.
const workerName = "recorderd-j2k"

// This runs in init so that any program that imports this package can be a worker, tests included.
func init() {
	if len(os.Args) != 2 || os.Args[0] != workerName {
		return
	}
	signal.Ignore(os.Interrupt, syscall.SIGTERM) // the recorder still has pictures to finish
	var w j2kWorker
	err := errors.Join(json.Unmarshal([]byte(os.Args[1]), &w), openjpeg.Load())
	if err == nil {
		err = w.serve(bufio.NewReader(os.Stdin), os.Stdout)
	}
	if !errors.Is(err, io.EOF) {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// j2kWorker is a copy of this program that calls OpenJPEG. In both pipes, each picture follows its size.
type j2kWorker struct {
	Format  capture.Format
	Decode  bool
	Threads int
}

func (j2kWorker) name() string { return "OpenJPEG" }

func (w j2kWorker) command() *exec.Cmd {
	settings, _ := json.Marshal(w) // numbers and strings always marshal
	// This path is valid even after an upgrade has replaced the program's file.
	cmd := &exec.Cmd{Path: "/proc/self/exe", Args: []string{workerName, string(settings)}}
	// OpenJPEG frees all its memory after each picture; glibc should keep it for the next.
	cmd.Env = append(os.Environ(), "MALLOC_TRIM_THRESHOLD_=268435456", "MALLOC_MMAP_THRESHOLD_=33554432")
	return cmd
}

func (j2kWorker) send(to io.Writer, picture []byte) error {
	_, err := to.Write(binary.BigEndian.AppendUint32(nil, uint32(len(picture))))
	if err == nil {
		_, err = to.Write(picture)
	}
	return err
}

func (j2kWorker) receive(from *bufio.Reader, buffer []byte) ([]byte, error) {
	var size [4]byte
	if _, err := io.ReadFull(from, size[:]); err != nil {
		return nil, err
	}
	return readPicture(from, buffer, int(binary.BigEndian.Uint32(size[:])))
}

func (w j2kWorker) serve(from *bufio.Reader, to io.Writer) (err error) {
	code := w.encode
	planar := make([]byte, pixels.LayoutOf(w.Format).Bytes)
	if w.Decode {
		code = w.decode
	}
	var in, out []byte
	for err == nil {
		in, err = w.receive(from, in)
		if err == nil {
			out, err = code(out[:0], in, planar)
		}
		if err == nil {
			err = w.send(to, out)
		}
	}
	return err
}

// fields returns the shape of a codestream's image and the first row of each
// codestream, in ST 422's order: field 1, then field 2.
func (w j2kWorker) fields() (openjpeg.Image, []int) {
	f := w.Format
	firstRows := []int{0}
	switch {
	case f.Interlaced && f.Height == 486: // the top row is line 283, of field 2
		firstRows = []int{1, 0}
	case f.Interlaced:
		firstRows = []int{0, 1}
	}
	return openjpeg.Image{
		Width:  f.Width,
		Height: f.Height / len(firstRows),
		Bits:   pixels.LayoutOf(f).Bits,
		RGB:    f.Pixels == capture.R210,
	}, firstRows
}

func (w j2kWorker) encode(out, picture, planar []byte) (_ []byte, err error) {
	pixels.Unpack(w.Format, planar, picture)
	image, firstRows := w.fields()
	planes := pixels.LayoutOf(w.Format).Planes
	for _, first := range firstRows {
		out, err = image.Encode(out, w.Threads, func(component, y int, samples []int32) {
			row := planes[component].Row(planar, first+y*len(firstRows))
			for x := range samples {
				if image.Bits == 8 {
					samples[x] = int32(row[x])
				} else {
					samples[x] = int32(binary.LittleEndian.Uint16(row[2*x:]))
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (w j2kWorker) decode(out, coded, planar []byte) (_ []byte, err error) {
	image, firstRows := w.fields()
	planes := pixels.LayoutOf(w.Format).Planes
	for _, first := range firstRows {
		coded, err = image.Decode(coded, w.Threads, func(component, y int, samples []int32) {
			row := planes[component].Row(planar, first+y*len(firstRows))
			for x, sample := range samples {
				if image.Bits == 8 {
					row[x] = byte(sample)
				} else {
					binary.LittleEndian.PutUint16(row[2*x:], uint16(sample))
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	out = slices.Grow(out, w.Format.PictureBytes())[:w.Format.PictureBytes()]
	pixels.Pack(w.Format, out, planar)
	return out, nil
}
