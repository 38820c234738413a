package transcode

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/text/language"

	"recorderd/capture"
	"recorderd/internal/codec"
)

// needFFmpeg names the program, or the first of its encoders, that is missing.
func needFFmpeg(j *job, encoders ...string) error {
	missing := func(format string, args ...any) error {
		return fmt.Errorf("%w (%s): %s; install FFmpeg 5.1 or later (Debian: ffmpeg)",
			codec.ErrMissing, j.kind.name, fmt.Sprintf(format, args...))
	}
	path, err := exec.LookPath("ffmpeg")
	if err != nil {
		return missing("there is no ffmpeg on the PATH")
	}
	if len(encoders) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	list, err := exec.CommandContext(ctx, path, "-hide_banner", "-encoders").Output()
	if err != nil {
		return missing("%s does not run (%v)", path, err)
	}
	for _, name := range encoders {
		if !bytes.Contains(list, []byte(" "+name+" ")) {
			return missing("%s has no %s encoder", path, name)
		}
	}
	return nil
}

// ffmpegProcess is a running FFmpeg, which ends at its first error.
type ffmpegProcess struct {
	log  firstBytes
	kill context.CancelFunc
	// wait returns nil if FFmpeg did all its work. It may be called again.
	wait func() error
}

// firstBytes keeps the start of what is written to it.
type firstBytes struct{ data []byte }

func (f *firstBytes) Write(b []byte) (int, error) {
	const limit = 4096
	f.data = append(f.data, b[:min(len(b), limit-len(f.data))]...)
	return len(b), nil
}

// startFFmpeg gives FFmpeg the ends of some pipes, as pipe:3 and onwards, and closes them here.
func startFFmpeg(ctx context.Context, args []string, pipes ...*os.File) (*ffmpegProcess, error) {
	ctx, kill := context.WithCancel(ctx)
	p := &ffmpegProcess{kill: kill}
	cmd := exec.CommandContext(ctx, "ffmpeg", append([]string{"-nostdin", "-v", "error", "-xerror"}, args...)...)
	cmd.Stderr = &p.log
	cmd.ExtraFiles = pipes
	cmd.WaitDelay = time.Second
	// In a group of its own, it does not take the terminal's Ctrl-C for the end of its input.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	err := cmd.Start()
	for _, pipe := range pipes {
		pipe.Close()
	}
	if err != nil {
		kill()
		return nil, fmt.Errorf("cannot start ffmpeg: %w", err)
	}
	p.wait = sync.OnceValue(func() error { return p.explain(cmd.Wait()) })
	return p, nil
}

// explain gives FFmpeg's own words, or the system's error if they name one that callers look for.
func (p *ffmpegProcess) explain(err error) error {
	if err == nil {
		return nil
	}
	words := strings.ToLower(fmt.Sprint(string(p.log.data), err))
	if strings.Contains(words, syscall.SIGXFSZ.String()) {
		return fmt.Errorf("ffmpeg failed: %w", syscall.EFBIG)
	}
	for _, number := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		if strings.Contains(words, number.Error()) {
			return fmt.Errorf("ffmpeg failed: %w", number)
		}
	}
	line, _, _ := strings.Cut(strings.TrimSpace(string(p.log.data)), "\n")
	return fmt.Errorf("ffmpeg failed: %s", cmp.Or(line, err.Error()))
}

func (p *ffmpegProcess) stop() {
	p.kill()
	_ = p.wait() // it has been killed, or its result has been seen
}

const pipeSize = 1 << 20

// widePipe returns a pipe that holds a whole SD picture, if the system allows that. Both ends block.
func widePipe() (r, w *os.File, err error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return nil, nil, fmt.Errorf("cannot make a pipe to ffmpeg: %w", err)
	}
	_, _ = unix.FcntlInt(uintptr(ends[0]), unix.F_SETPIPE_SZ, pipeSize) // only for speed
	return os.NewFile(uintptr(ends[0]), "pipe"), os.NewFile(uintptr(ends[1]), "pipe"), nil
}

// lendingPipe lends large blocks to a pipe, which saves copying them. A block must not change once it is written.
type lendingPipe struct {
	*os.File
	// lent keeps the collector from the blocks that the pipe may still hold. Two of them are more than it has room for.
	lent [3][]byte
}

func (p *lendingPipe) Write(b []byte) (int, error) {
	if len(b) < pipeSize/2 {
		return p.File.Write(b)
	}
	p.lent = [...][]byte{b, p.lent[0], p.lent[1]}
	for done := 0; done < len(b); {
		block := unix.Iovec{Base: &b[done]}
		block.SetLen(len(b) - done)
		n, err := unix.Vmsplice(int(p.Fd()), []unix.Iovec{block}, 0)
		if err != nil { // if the call is only forbidden or interrupted, this does the rest
			n, err = p.File.Write(b[done:])
			return done + n, err
		}
		done += n
	}
	return len(b), nil
}

// ffmpegFile is an output that FFmpeg writes, from frames that it gets through a pipe.
type ffmpegFile struct {
	job     *job
	process *ffmpegProcess
	pipe    *os.File
	stream  *aviStream
	// file is the output, and flushed how much of it the system has been told to write to the disk.
	file    *os.File
	flushed int64
}

// start runs FFmpeg on frames of the format f, as its input 0. The options may begin with further inputs.
func (m *ffmpegFile) start(ctx context.Context, f capture.Format, options []string) error {
	var err error
	m.file, err = os.Create(m.job.path())
	if err != nil {
		return err
	}
	r, w, err := widePipe()
	if err != nil {
		m.file.Close()
		return err
	}
	m.pipe = w
	// More than two channels are tracks of a tape, and not a surround layout.
	input := strings.Fields("-y -probesize 32 -analyzeduration 0 -guess_layout_max 2 -f avi -i pipe:3")
	m.process, err = startFFmpeg(ctx, slices.Concat(input, options, m.job.tags(), []string{"file:" + m.job.path()}), r)
	if err != nil {
		m.file.Close()
		w.Close()
		return err
	}
	m.stream = newAVIStream(&lendingPipe{File: w}, f, m.job.description.SampleBits)
	return nil
}

// send takes a picture as forFFmpeg gives it. The picture must not change afterwards.
func (m *ffmpegFile) send(picture []byte, audio []int32) error {
	if m.stream.write(picture, audio) != nil {
		return m.writeError(cmp.Or(m.process.wait(), errEndedEarly))
	}
	// The disk works while FFmpeg does, and not only at the sync.
	const step = 8 << 20
	if end := sizeOf(m.job.path()) / step * step; end > m.flushed {
		_ = unix.SyncFileRange(int(m.file.Fd()), m.flushed, end-m.flushed, unix.SYNC_FILE_RANGE_WRITE) // only for speed
		m.flushed = end
	}
	return nil
}

var errEndedEarly = errors.New("ffmpeg ended before the last frame")

func (m *ffmpegFile) writeError(err error) error {
	return fmt.Errorf("cannot write %s: %w", m.job.Out, err)
}

// complete waits for FFmpeg, and syncs the file.
func (m *ffmpegFile) complete() error {
	m.pipe.Close()
	err := m.process.wait()
	if err == nil {
		err = m.file.Sync()
	}
	if err != nil {
		return m.writeError(err)
	}
	return nil
}

func (m *ffmpegFile) abort() {
	m.process.stop()
	m.pipe.Close()
	m.file.Close()
}

// tags are the options for the metadata that leads back to the master.
func (j *job) tags() []string {
	d := &j.description
	origin := fmt.Sprintf("Made by recorderd from %s, identifier %s, from timecode %s",
		strings.ToValidUTF8(filepath.Base(j.In), "?"), d.Metadata.Identifier, d.Start)
	if main := d.Metadata.MainIdentifier; main != "" {
		origin += "; the master is " + main
	}
	options := []string{
		"-metadata", "title=" + d.Metadata.Title, "-metadata", "comment=" + origin,
		"-metadata", "creation_time=" + d.Created.Format(time.RFC3339),
	}
	if d.Format.Channels > 0 {
		options = append(options, "-metadata:s:a", "language="+threeLetters(d.Metadata.Language))
	}
	return options
}

// threeLetters turns an RFC 5646 tag into a code of ISO 639-2.
func threeLetters(tag string) string {
	if base, confidence := language.Make(tag).Base(); confidence == language.Exact {
		return base.ISO3()
	}
	return "und"
}

// colorOf returns FFmpeg's names for the primaries and the matrix of a raster. The transfer is always BT.709's.
func colorOf(f capture.Format) string {
	switch f.Height {
	case 486:
		return "smpte170m"
	case 576:
		return "bt470bg"
	}
	return "bt709"
}

// follower reads a file in step with FFmpeg if its checksums are wanted, so that the disk gives each byte only once.
type follower struct {
	file   io.Reader
	buffer []byte
}

func (j *job) newFollower(file *writtenFile, steps int64) *follower {
	f := &follower{file: io.NewSectionReader(file, 0, file.size)}
	if j.Sums {
		f.buffer = make([]byte, file.size/steps)
	}
	return f
}

func (f *follower) step() error {
	if _, err := f.file.Read(f.buffer); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}
