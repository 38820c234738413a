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

// Pipeline sends pictures to its child processes in turn, so that it can collect them in order.
// One goroutine calls Submit and Next; any may call Close.
type Pipeline struct {
	children            []*child
	submitted, returned int
	timeout             time.Duration

	closed  chan struct{}
	closing sync.Once
	running sync.WaitGroup
}

// child is one process. It has a picture waiting while it works on another.
type child struct {
	worker  worker
	cmd     *exec.Cmd
	in, out chan []byte
	refused chan error // why a picture could not be sent
	err     error      // set before out is closed
	stderr  stderrHead
}

const perChild = 2

func startPipeline(processes int, newWorker func() (worker, error)) (*Pipeline, error) {
	p := &Pipeline{timeout: frameTimeout, closed: make(chan struct{})}
	for range processes {
		w, err := newWorker()
		if err == nil {
			err = p.addChild(w)
		}
		if err != nil {
			p.Close()
			return nil, err
		}
	}
	return p, nil
}

func (p *Pipeline) addChild(w worker) error {
	c := &child{
		worker:  w,
		cmd:     w.command(),
		in:      make(chan []byte, perChild),
		out:     make(chan []byte, perChild),
		refused: make(chan error, 1),
	}
	// In its own process group, the child does not get a terminal's Ctrl-C, and can finish the last pictures. If the
	// parent dies, the child ends when its input closes.
	c.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	c.cmd.Stderr = &c.stderr
	c.cmd.WaitDelay = time.Second
	in, inErr := c.cmd.StdinPipe()
	out, outErr := c.cmd.StdoutPipe()
	if err := cmp.Or(inErr, outErr, c.cmd.Start()); err != nil {
		return fmt.Errorf("cannot start %s: %w", w.name(), err)
	}
	enlargePipe(in)
	enlargePipe(out)
	p.children = append(p.children, c)
	p.running.Go(func() { c.feed(in, p.closed) })
	p.running.Go(func() { c.collect(out, p.closed) })
	return nil
}

// enlargePipe avoids most of the wake-ups that a picture costs in a pipe of 64 KiB.
func enlargePipe(pipe any) {
	if f, ok := pipe.(*os.File); ok {
		if raw, err := f.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) })
		}
	}
}

func (c *child) feed(to io.WriteCloser, closed <-chan struct{}) {
	defer to.Close()
	for {
		select {
		case <-closed:
			return
		case picture := <-c.in:
			if len(picture) == 0 {
				c.refused <- errors.New("the picture is empty")
				return
			}
			if c.worker.send(to, picture) != nil {
				return // the process has gone, and collect will learn why
			}
		}
	}
}

func (c *child) collect(pipe io.Reader, closed <-chan struct{}) {
	defer close(c.out)
	var buffers [perChild + 1][]byte // the caller holds one
	var err error
	from := bufio.NewReader(pipe)
	for i := 0; err == nil; i = (i + 1) % len(buffers) {
		buffers[i], err = c.worker.receive(from, buffers[i])
		if err == nil {
			select {
			case c.out <- buffers[i]:
			case <-closed:
				err = os.ErrClosed
			}
		}
	}
	ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	_ = c.cmd.Process.Kill() // it has usually exited already
	_ = c.cmd.Wait()         // the result is in ProcessState
	select {
	case err = <-c.refused:
	default:
		if ended {
			err = fmt.Errorf("it ended (%s)", cmp.Or(c.stderr.line(), c.cmd.ProcessState.String()))
		}
	}
	c.err = fmt.Errorf("%s: %w", c.worker.name(), err)
}

// stderrHead keeps the start of a process's error output, which is where the cause of a failure is.
type stderrHead []byte

func (w *stderrHead) Write(b []byte) (int, error) {
	*w = append(*w, b[:min(len(b), 300-len(*w))]...)
	return len(b), nil
}

func (w stderrHead) line() string {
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
func (p *Pipeline) Depth() int { return perChild * len(p.children) }

// Submit starts on a picture, which must stay as it is until Next has returned its result.
func (p *Pipeline) Submit(picture []byte) {
	select {
	case p.children[p.submitted%len(p.children)].in <- picture:
	case <-p.closed:
	}
	p.submitted++
}

// Next waits for the oldest picture. The result is valid until the next call.
// After an error, call only Close.
func (p *Pipeline) Next() ([]byte, error) { return p.next(p.timeout) }

// next counts ticks and not time, so that being suspended does not use up its timeout.
func (p *Pipeline) next(timeout time.Duration) ([]byte, error) {
	const ticks = 10
	c := p.children[p.returned%len(p.children)]
	p.returned++
	ticker := time.NewTicker(max(timeout/ticks, 1))
	defer ticker.Stop()
	for range ticks {
		select {
		case picture, ok := <-c.out:
			if !ok {
				return nil, c.err
			}
			return picture, nil
		case <-ticker.C:
		}
	}
	return nil, fmt.Errorf("%s: %w (%s)", c.worker.name(), errNoAnswer, timeout)
}

// Close ends the processes, and returns when no picture is being read any more.
func (p *Pipeline) Close() {
	p.closing.Do(func() {
		close(p.closed)
		for _, c := range p.children {
			_ = c.cmd.Process.Kill() // it may have gone already
		}
	})
	p.running.Wait()
}
