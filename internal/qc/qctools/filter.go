package qctools

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"sync"
)

// tag is one figure of a frame.
type tag struct{ key, value string }

// filter is an FFmpeg that prints the figures of what it is sent.
type filter struct {
	input  io.WriteCloser
	cancel context.CancelFunc
	// finish ends the input, and waits for the last figures. It may be called again.
	finish func() error
	frames int64
}

// Check returns an error if there is no FFmpeg.
func Check() error {
	if _, err := exec.LookPath("ffmpeg"); err != nil {
		return errors.New("a QCTools report needs ffmpeg on the PATH; install FFmpeg 5.1 or later (Debian: ffmpeg)")
	}
	return nil
}

// startFilter calls use for each frame, from a goroutine of its own.
func startFilter(ctx context.Context, use func(number int64, tags []tag), args ...string) (*filter, error) {
	if err := Check(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	cmd := exec.CommandContext(ctx, "ffmpeg",
		slices.Concat([]string{"-nostdin", "-v", "error", "-xerror"}, args, []string{"-f", "null", "-"})...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	input, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	if err := cmp.Or(inputErr, outputErr, cmd.Start()); err != nil {
		cancel()
		return nil, err
	}
	f := &filter{input: input, cancel: cancel}
	var reading sync.WaitGroup
	reading.Go(func() { f.read(output, use) })
	f.finish = sync.OnceValue(func() error {
		input.Close()
		reading.Wait()
		if err := cmd.Wait(); err != nil {
			cause, _, _ := strings.Cut(stderr.String(), "\n")
			return fmt.Errorf("FFmpeg failed: %s", cmp.Or(cause, err.Error()))
		}
		return nil
	})
	return f, nil
}

// read takes a line that begins with "frame:" for each frame, and then a line KEY=VALUE for each figure.
func (f *filter) read(output io.Reader, use func(number int64, tags []tag)) {
	var tags []tag
	endFrame := func() {
		if len(tags) > 0 {
			use(f.frames, tags)
			f.frames++
			tags = tags[:0]
		}
	}
	lines := bufio.NewScanner(output)
	for lines.Scan() {
		if strings.HasPrefix(lines.Text(), "frame:") {
			endFrame()
		} else if key, value, found := strings.Cut(lines.Text(), "="); found {
			tags = append(tags, tag{key, value})
		}
	}
	endFrame()
}

func (f *filter) send(data []byte) error {
	if _, err := f.input.Write(data); err != nil {
		return cmp.Or(f.finish(), err)
	}
	return nil
}

func (f *filter) stop() {
	f.cancel()
	_ = f.finish() // it has been reported, or is the result of the cancel
}
