package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Open reads the feed in a file or a FIFO, or on standard input if path is "-".
// It does not wait for a FIFO's writer; Next does, until ctx is cancelled.
func Open(ctx context.Context, path string) (*Reader, error) {
	in := &input{ctx: ctx}
	name := "feed " + path
	var err error
	if path == "-" {
		name = "feed on standard input"
		in.fd, err = unix.FcntlInt(os.Stdin.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	} else {
		in.fd, err = unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w; check the path", name, err)
	}
	if err := in.prepare(); err != nil {
		return nil, fmt.Errorf("%s: %w", name, errors.Join(err, in.Close()))
	}
	r := NewReader(in)
	r.name = name
	r.closer = in
	r.canWait = in.wake == nil
	r.readable = in.readable
	return r, nil
}

// input is a descriptor whose reads end with a context. Deadlines on an os.File
// would do that only by making standard input non-blocking for its other users.
type input struct {
	ctx  context.Context
	fd   int
	wake *os.File // hangs up when ctx is cancelled; nil for a regular file
	stop func()
	poll [2]unix.PollFd
}

func (in *input) prepare() error {
	var stat unix.Stat_t
	if err := unix.Fstat(in.fd, &stat); err != nil {
		return err
	}
	switch stat.Mode & unix.S_IFMT {
	case unix.S_IFDIR:
		return errors.New("it is a folder; name a file or a FIFO")
	case unix.S_IFREG:
		_ = unix.Fadvise(in.fd, 0, 0, unix.FADV_SEQUENTIAL) // only a hint
		return nil
	case unix.S_IFIFO:
		_, _ = unix.FcntlInt(uintptr(in.fd), unix.F_SETPIPE_SZ, 1<<20) // a smaller pipe works too
	}
	wake, hangUp, err := os.Pipe()
	if err != nil {
		return err
	}
	unregister := context.AfterFunc(in.ctx, func() { hangUp.Close() })
	in.wake = wake
	in.stop = func() {
		unregister()
		hangUp.Close()
		wake.Close()
	}
	in.poll = [2]unix.PollFd{{Fd: int32(in.fd), Events: unix.POLLIN}, {Fd: int32(wake.Fd()), Events: unix.POLLIN}}
	return nil
}

func (in *input) Read(p []byte) (int, error) {
	for in.ctx.Err() == nil {
		// A FIFO that has had no writer yet gives EOF to a read, but a poll waits for it.
		if in.wake != nil {
			_, err := unix.Poll(in.poll[:], -1)
			if err != nil && !errors.Is(err, unix.EINTR) {
				return 0, err
			}
			if err != nil || in.poll[0].Revents == 0 {
				continue
			}
		}
		n, err := unix.Read(in.fd, p)
		switch {
		case errors.Is(err, unix.EINTR), errors.Is(err, unix.EAGAIN):
		case err != nil:
			return 0, err
		case n == 0:
			return 0, io.EOF
		default:
			return n, nil
		}
	}
	return 0, in.ctx.Err()
}

// readable waits until a Read would not block, and reports false if the timeout came first.
func (in *input) readable(timeout time.Duration) bool {
	deadline := time.Now().Add(timeout)
	for {
		ready, err := unix.Poll(in.poll[:], int(max(time.Until(deadline), 0).Milliseconds()))
		if !errors.Is(err, unix.EINTR) {
			return ready != 0
		}
	}
}

func (in *input) Close() error {
	if in.stop != nil {
		in.stop()
	}
	return unix.Close(in.fd)
}
