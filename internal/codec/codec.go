// Package codec compresses and restores pictures, losslessly, with FFmpeg's
// FFV1 and OpenJPEG. Both run in child processes, several at a time, so that a
// crash in one of them is only an error here.
package codec

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"time"

	"recorderd/internal/native/openjpeg"
	"recorderd/wrapper"
)

// ErrMissing reports a codec whose program or library is not installed.
var ErrMissing = errors.New("a codec is missing")

// hostCores is read before main gives the scheduler more processors than there are.
var hostCores = runtime.GOMAXPROCS(0)

const (
	// frameTimeout only catches a process that hangs. At the lowest priority, a picture can take long.
	frameTimeout = 5 * time.Minute
	// startTimeout covers loading a program from a cold disk.
	startTimeout = time.Minute
)

// Check returns an ErrMissing that names the package to install, unless the codec can be used.
func Check(name wrapper.Codec) error {
	var err error
	switch name {
	case "", wrapper.Uncompressed:
	case wrapper.FFV1:
		err = checkFFmpeg()
	case wrapper.JPEG2000:
		err = openjpeg.Load()
	default:
		return unknown(name)
	}
	if err != nil {
		return fmt.Errorf("%w (%s): %w", ErrMissing, name, err)
	}
	return nil
}

func unknown(name wrapper.Codec) error {
	return fmt.Errorf("unknown codec %q; use uncompressed, ffv1 or j2k", name)
}

// start shares the cores among a few processes, each of which takes whole pictures.
func start(d wrapper.Description, options ffv1Options, decode bool, cores int) (*Pipeline, error) {
	name := d.Coding.Codec
	if err := errors.Join(Check(name), d.Format.Check()); err != nil {
		return nil, err
	}
	// More processes would cost memory and delay; threads use the other cores.
	processes := min(cores, 8)
	if name == wrapper.FFV1 {
		processes = min(cores, 4)
	}
	threads := (cores + processes - 1) / processes
	return startPipeline(processes, func() (worker, error) {
		switch {
		case name == wrapper.JPEG2000:
			return j2kWorker{Format: d.Format, Decode: decode, Threads: threads}, nil
		case name != wrapper.FFV1:
			return nil, unknown(name)
		case decode:
			return &ffv1Decoder{description: d, threads: threads}, nil
		}
		return &ffv1Encoder{description: d, options: options, threads: threads}, nil
	})
}

// NewDecoder returns a Pipeline that restores the pictures of a compressed file to their packing.
func NewDecoder(d wrapper.Description) (*Pipeline, error) {
	return start(d, ffv1Options{}, true, hostCores)
}

// Encoder is a Pipeline that compresses packed pictures.
type Encoder struct {
	*Pipeline
	coding wrapper.Coding
	black  []byte
}

// NewEncoder starts an encoder for pictures as d describes them, on all cores.
func NewEncoder(name wrapper.Codec, d wrapper.Description) (*Encoder, error) {
	return newEncoder(name, d, hostCores, startTimeout)
}

func newEncoder(name wrapper.Codec, d wrapper.Description, cores int, wait time.Duration) (*Encoder, error) {
	return newEncoderWith(name, d, masterOptions(d), cores, wait)
}

// newEncoderWith makes each process encode a black picture, which tests the process and gives the header.
func newEncoderWith(
	name wrapper.Codec, d wrapper.Description, options ffv1Options, cores int, wait time.Duration,
) (*Encoder, error) {
	d.Coding = wrapper.Coding{Codec: name}
	p, err := start(d, options, false, cores)
	if err != nil {
		return nil, err
	}
	e := &Encoder{Pipeline: p, coding: d.Coding}
	black := make([]byte, d.Format.PictureBytes())
	d.Format.FillBlack(black)
	for range p.children {
		p.Submit(black)
	}
	for i := 0; i < len(p.children) && err == nil; i++ {
		e.black, err = p.next(wait)
	}
	e.black = bytes.Clone(e.black)
	if err == nil {
		if ffv1, ok := p.children[0].worker.(*ffv1Encoder); ok {
			e.coding.Header = ffv1.configuration
		} else {
			e.coding.Header, err = openjpeg.MainHeader(e.black)
		}
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("cannot start the %s encoder: %w", name, err)
	}
	return e, nil
}

// Coding describes the encoded pictures, for the file's header.
func (e *Encoder) Coding() wrapper.Coding { return e.coding }

// Black encodes a black picture that can replace a picture in the file that d describes.
func Black(d wrapper.Description) ([]byte, error) {
	e, err := newEncoder(d.Coding.Codec, d, 1, startTimeout)
	if err != nil {
		return nil, err
	}
	e.Close()
	// A JPEG 2000 codestream describes itself, but an FFV1 frame depends on the file's configuration record.
	if d.Coding.Codec == wrapper.FFV1 && !bytes.Equal(e.coding.Header, d.Coding.Header) {
		return nil, errors.New("this FFmpeg configures FFV1 differently from the one that made the file")
	}
	return e.black, nil
}
