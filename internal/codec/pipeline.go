package codec

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// maxPicture is twice the size of the largest picture, coded or not.
const maxPicture = 24 << 20

var errNoAnswer = errors.New("no picture came back in time")

// worker is one child process's side of the pipes. Send and receive run at the same time.
type worker interface {
	name() string
	command() *exec.Cmd
	send(to io.Writer, picture []byte) error
	// receive may use the memory of buffer.
	receive(from *bufio.Reader, buffer []byte) ([]byte, error)
}

// Pipeline deals pictures out to processes in turn, and so gets them back in order.
// One goroutine calls Submit and Next; any may call Close.
type Pipeline struct {
	lanes               []*lane
	submitted, returned int
	timeout             time.Duration

	closed  chan struct{}
	closing sync.Once
	running sync.WaitGroup
}

// lane is one process. It has a picture waiting while it works on another.
type lane struct {
	worker  worker
	cmd     *exec.Cmd
	in, out chan []byte
	refused chan error // why a picture could not be sent
	err     error      // set before out is closed
	said    firstWords
}

const perLane = 2

func startPipeline(processes int, newWorker func() (worker, error)) (*Pipeline, error) {
	p := &Pipeline{timeout: frameTimeout, closed: make(chan struct{})}
	for range processes {
		w, err := newWorker()
		if err == nil {
			err = p.addLane(w)
		}
		if err != nil {
			p.Close()
			return nil, err
		}
	}
	return p, nil
}

func (p *Pipeline) addLane(w worker) error {
	l := &lane{
		worker:  w,
		cmd:     w.command(),
		in:      make(chan []byte, perLane),
		out:     make(chan []byte, perLane),
		refused: make(chan error, 1),
	}
	// In a group of its own it does not hear a terminal's Ctrl-C, and can finish
	// the last pictures. If we die, it ends with its input.
	l.cmd.SysProcAttr, l.cmd.Stderr, l.cmd.WaitDelay = &syscall.SysProcAttr{Setpgid: true}, &l.said, time.Second
	in, inErr := l.cmd.StdinPipe()
	out, outErr := l.cmd.StdoutPipe()
	if err := cmp.Or(inErr, outErr, l.cmd.Start()); err != nil {
		return fmt.Errorf("cannot start %s: %w", w.name(), err)
	}
	widen(in)
	widen(out)
	p.lanes = append(p.lanes, l)
	p.running.Go(func() { l.feed(in, p.closed) })
	p.running.Go(func() { l.collect(out, p.closed) })
	return nil
}

// widen spares most of the wake-ups that a picture costs in a pipe of 64 KiB.
func widen(pipe any) {
	if f, ok := pipe.(*os.File); ok {
		if raw, err := f.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) })
		}
	}
}

func (l *lane) feed(to io.WriteCloser, closed <-chan struct{}) {
	defer to.Close()
	for {
		select {
		case <-closed:
			return
		case picture := <-l.in:
			if len(picture) == 0 {
				l.refused <- errors.New("the picture is empty")
				return
			}
			if l.worker.send(to, picture) != nil {
				return // the process has gone, and collect will learn why
			}
		}
	}
}

func (l *lane) collect(pipe io.Reader, closed <-chan struct{}) {
	defer close(l.out)
	var buffers [perLane + 1][]byte // the caller holds one
	var err error
	for i, from := 0, bufio.NewReader(pipe); err == nil; i = (i + 1) % len(buffers) {
		buffers[i], err = l.worker.receive(from, buffers[i])
		if err == nil {
			select {
			case l.out <- buffers[i]:
			case <-closed:
				err = os.ErrClosed
			}
		}
	}
	ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	_ = l.cmd.Process.Kill() // it has mostly gone already
	_ = l.cmd.Wait()         // ProcessState tells
	select {
	case err = <-l.refused:
	default:
		if ended {
			err = fmt.Errorf("it ended (%s)", cmp.Or(l.said.line(), l.cmd.ProcessState.String()))
		}
	}
	l.err = fmt.Errorf("%s: %w", l.worker.name(), err)
}

// firstWords keeps the start of what a process says, which is where the cause of a failure is.
type firstWords []byte

func (w *firstWords) Write(b []byte) (int, error) {
	*w = append(*w, b[:min(len(b), 300-len(*w))]...)
	return len(b), nil
}

func (w firstWords) line() string {
	line, _, _ := strings.Cut(strings.TrimSpace(string(w)), "\n")
	return strings.ToValidUTF8(line, "")
}

// readPicture reads size bytes into the memory of buffer.
func readPicture(from io.Reader, buffer []byte, size int) ([]byte, error) {
	if size > maxPicture {
		return nil, fmt.Errorf("a picture of %d bytes, limit %d", size, maxPicture)
	}
	buffer = slices.Grow(buffer[:0], size)[:size]
	_, err := io.ReadFull(from, buffer)
	return buffer, err
}

// Depth is the most pictures that may be between Submit and Next.
func (p *Pipeline) Depth() int { return perLane * len(p.lanes) }

// Submit starts on a picture, which must stay as it is until Next has returned its result.
func (p *Pipeline) Submit(picture []byte) {
	select {
	case p.lanes[p.submitted%len(p.lanes)].in <- picture:
	case <-p.closed:
	}
	p.submitted++
}

// Next waits for the oldest picture. The result is valid until the next call.
// After an error, only Close is of use.
func (p *Pipeline) Next() ([]byte, error) { return p.next(p.timeout) }

// next counts ticks and not time, so that being suspended does not use up its patience.
func (p *Pipeline) next(patience time.Duration) ([]byte, error) {
	const ticks = 10
	l := p.lanes[p.returned%len(p.lanes)]
	p.returned++
	ticker := time.NewTicker(max(patience/ticks, 1))
	defer ticker.Stop()
	for range ticks {
		select {
		case picture, ok := <-l.out:
			if !ok {
				return nil, l.err
			}
			return picture, nil
		case <-ticker.C:
		}
	}
	return nil, fmt.Errorf("%s: %w (%s)", l.worker.name(), errNoAnswer, patience)
}

// Close ends the processes, and returns when no picture is being read any more.
func (p *Pipeline) Close() {
	p.closing.Do(func() {
		close(p.closed)
		for _, l := range p.lanes {
			_ = l.cmd.Process.Kill() // it may have gone already
		}
	})
	p.running.Wait()
}
