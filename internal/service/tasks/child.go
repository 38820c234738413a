package tasks

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// childError holds the exit status of a child process, and its last line of output.
type childError struct {
	status  int
	message string
}

func (e childError) Error() string { return e.message }

// runChild runs one of our commands at the lowest priority, and decodes the JSON that it prints.
// A separate process is needed to lower both its CPU and its disk priority below the capture's.
func (q *Queue) runChild(ctx context.Context, result any, args ...string) error {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, q.options.Executable, args...)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	cmd.WaitDelay = 5 * time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	// Its own group keeps a terminal's Ctrl-C from reaching it before us.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	ran := make(chan error)
	go func() {
		// The child inherits this thread's priorities. Left locked, the thread ends with the goroutine.
		runtime.LockOSThread()
		const whoProcess, classIdle = 1, 3 << 13
		_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), 19)
		_, _, _ = unix.Syscall(unix.SYS_IOPRIO_SET, whoProcess, 0, classIdle)
		ran <- cmd.Run()
	}()
	err := <-ran
	decodeErr := json.Unmarshal(stdout.Bytes(), result)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		lines := strings.Split(strings.TrimSpace(stderr.String()), "\n")
		return childError{exit.ExitCode(), cmp.Or(strings.TrimPrefix(lines[len(lines)-1], "recorderd: "), err.Error())}
	}
	return cmp.Or(err, decodeErr)
}
