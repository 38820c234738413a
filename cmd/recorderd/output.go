package main

import (
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"recorderd/internal/service/logging"
)

// flushLimit is how long a command that records waits for a slow reader of its output.
const flushLimit = 5 * time.Second

// neverWaitForReaders keeps a stalled pipe or terminal from holding up a command that records.
// Call flush before exit.
func (e *env) neverWaitForReaders(out *watchedWriter) (flush func()) {
	if e.stderr == io.Writer(os.Stderr) {
		e.stderr = unblockStderrPipe()
	}
	log := logging.NewOutlet(e.stderr)
	e.stderr = log
	e.log = logging.New(log)
	results := &resultWriter{log: log, results: logging.NewOutlet(out.Writer)}
	out.Writer = results
	return func() {
		if results.stalled {
			e.log.Error().Msg("the result is cut short, because nothing read standard output; the report has it all")
		}
		_, _ = log.Flush(flushLimit) // there is nowhere to report a failure
	}
}

// resultWriter keeps results in order with the log, and reports their errors. It gives up on a reader that stalls.
type resultWriter struct {
	log, results *logging.Outlet
	stalled      bool
}

func (w *resultWriter) Write(p []byte) (int, error) {
	if w.stalled {
		return len(p), nil
	}
	_, _ = w.log.Flush(time.Second) // only for the order
	_, _ = w.results.Write(p)       // it never fails
	written, err := w.results.Flush(flushLimit)
	w.stalled = !written
	return len(p), err
}

// unblockStderrPipe is for C libraries and Go's crash report, which write straight to descriptor 2. If that is a pipe,
// it is opened again without blocking, so that they drop what does not fit. The result is the descriptor for the log.
func unblockStderrPipe() *os.File {
	info, err := os.Stderr.Stat()
	if err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return os.Stderr
	}
	reopened, err := unix.Open("/proc/self/fd/2", unix.O_WRONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return os.Stderr
	}
	defer unix.Close(reopened)
	original, err := unix.FcntlInt(uintptr(unix.Stderr), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return os.Stderr
	}
	_ = unix.Dup3(reopened, unix.Stderr, 0) // on failure, descriptor 2 stays as it was
	return os.NewFile(uintptr(original), os.Stderr.Name())
}
