package codec

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"recorderd/internal/format/matroska"
)

// CheckFLAC returns an ErrMissing unless FFmpeg can encode FLAC.
func CheckFLAC() error {
	if err := checkEncoder("flac", "FLAC", "lpc_type"); err != nil {
		return fmt.Errorf("%w (flac): %w", ErrMissing, err)
	}
	return nil
}

// FLACFrame is one frame of one track.
type FLACFrame struct {
	Track int
	Data  []byte
}

// FLACEncoder compresses every audio track of a recording in one FFmpeg process.
type FLACEncoder struct {
	// BlockSize is the number of samples in each frame but the last: 40 ms, so that damage stays short.
	BlockSize int

	in      io.WriteCloser
	stop    context.CancelFunc
	frames  chan FLACFrame
	err     error // set before frames is closed
	scratch []byte
}

// NewFLACEncoder starts an encoder. Each track has one or two of the channels, in their order.
func NewFLACEncoder(ctx context.Context, sampleRate, sampleBits int, tracks []int) (*FLACEncoder, error) {
	// FFmpeg must never wait for us while we wait for it, so this holds far more than its own queues.
	const waiting = 1 << 14
	e := &FLACEncoder{BlockSize: sampleRate / 25, frames: make(chan FLACFrame, waiting)}
	var maps []string
	channels := 0
	for i, n := range tracks {
		layout := fmt.Sprintf("channelmap=map=%d|%d:channel_layout=stereo", channels, channels+1)
		if n == 1 {
			layout = fmt.Sprintf("channelmap=map=%d:channel_layout=mono", channels)
		}
		maps = append(maps, "-map", "0:a", fmt.Sprint("-filter:a:", i), layout)
		channels += n
	}
	sampleFormat := "s32"
	if sampleBits == 16 {
		sampleFormat = "s16"
	}
	args := ffmpeg(
		[]string{"-f", "s32le", "-ar", strconv.Itoa(sampleRate), "-ac", strconv.Itoa(channels)},
		append(maps, strings.Fields(fmt.Sprintf(
			"-c:a flac -sample_fmt %s -bits_per_raw_sample %d -frame_size %d -f matroska -cluster_time_limit 0",
			sampleFormat, sampleBits, e.BlockSize))...),
	).Args
	ctx, e.stop = context.WithCancel(ctx)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.WaitDelay = time.Second
	var stderr stderrHead
	cmd.Stderr = &stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := cmp.Or(inErr, outErr, cmd.Start()); err != nil {
		e.stop()
		return nil, fmt.Errorf("cannot start the FLAC encoder: %w", err)
	}
	enlargePipe(in)
	e.in = in
	go func() {
		defer close(e.frames)
		err := e.collect(ctx, out, len(tracks))
		if err != nil {
			e.stop()
		}
		if err := cmp.Or(err, cmd.Wait()); err != nil {
			e.err = fmt.Errorf("cannot encode FLAC: ffmpeg ended (%s)", cmp.Or(stderr.line(), err.Error()))
		}
	}()
	return e, nil
}

func (e *FLACEncoder) collect(ctx context.Context, out io.Reader, tracks int) error {
	return matroska.ReadStream(out, func(track int, data []byte) error {
		if track < 0 || track >= tracks {
			return fmt.Errorf("it sent track %d of %d", track+1, tracks)
		}
		select {
		case e.frames <- FLACFrame{track, data}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}

// Write takes interleaved, left-justified samples of all channels.
func (e *FLACEncoder) Write(samples []int32) error {
	e.scratch, _ = binary.Append(e.scratch[:0], binary.LittleEndian, samples) // they have a fixed size
	if _, err := e.in.Write(e.scratch); err != nil {
		e.Close()
		return cmp.Or(e.err, err)
	}
	return nil
}

// Flush says that no more samples come, so that the last frames are encoded.
func (e *FLACEncoder) Flush() error { return e.in.Close() }

// Ready reports whether Next would return at once.
func (e *FLACEncoder) Ready() bool { return len(e.frames) > 0 }

// Next waits for the next frame of any track. It counts ticks, as Pipeline does.
func (e *FLACEncoder) Next() (FLACFrame, error) {
	const ticks = 10
	ticker := time.NewTicker(frameTimeout / ticks)
	defer ticker.Stop()
	for range ticks {
		select {
		case f, ok := <-e.frames:
			if !ok {
				return f, cmp.Or(e.err, errors.New("cannot encode FLAC: ffmpeg ended before the audio did"))
			}
			return f, nil
		case <-ticker.C:
		}
	}
	return FLACFrame{}, fmt.Errorf("cannot encode FLAC: ffmpeg gave nothing for %s", frameTimeout)
}

// Close ends the process, and waits for that.
func (e *FLACEncoder) Close() {
	e.stop()
	for range e.frames { // until it has been waited for
	}
}
