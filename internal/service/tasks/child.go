package tasks

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"recorderd/internal/contain"
)

// ProgressVariable, if it is set, tells a command to write its progress to descriptor 3: two numbers on a line.
const ProgressVariable = "RECORDERD_PROGRESS"

// stallLimit is how long a copy may show no progress before its folder counts as hung.
const stallLimit = 2 * time.Minute

// Children is a Runner that starts a process for each job, at the lowest priority.
// A separate process is needed to lower both its CPU and its disk priority below the capture's.
type Children struct {
	// Executable is recorderd itself.
	Executable string
}

// Run implements Runner.
func (c Children) Run(ctx context.Context, job Job, progress func(Progress)) ([]byte, error) {
	return c.run(ctx, job, job.args(), progress)
}

// RunCommand is Run for any command line of recorderd's.
func (c Children) RunCommand(ctx context.Context, args []string, progress func(Progress)) ([]byte, error) {
	return c.run(ctx, Job{}, args, progress)
}

func (c Children) run(ctx context.Context, job Job, args []string, progress func(Progress)) ([]byte, error) {
	lines, childEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	followed := make(chan struct{})
	go func() {
		defer close(followed)
		follow(lines, job, progress, cancel)
	}()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, c.Executable, args...)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	cmd.Env = append(os.Environ(), ProgressVariable+"=1")
	cmd.ExtraFiles = []*os.File{childEnd}
	err = runLast(cmd)
	childEnd.Close()
	lines.Close()
	<-followed
	if err != nil && ctx.Err() != nil {
		return stdout.Bytes(), context.Cause(ctx)
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return stdout.Bytes(), failureOf(exit, stdout.Bytes(), stderr.String())
	}
	return stdout.Bytes(), err
}

func failureOf(exit *exec.ExitError, stdout []byte, stderr string) *Failure {
	lines := strings.Split(strings.TrimSpace(stderr), "\n")
	message := cmp.Or(strings.TrimPrefix(lines[len(lines)-1], "recorderd: "), exit.Error())
	var printed struct {
		Temporary bool `json:"temporary"`
	}
	_ = json.Unmarshal(stdout, &printed) // it may have printed nothing
	return &Failure{Status: exit.ExitCode(), Message: message, Temporary: printed.Temporary}
}

// follow passes a child's progress on. It gives up on a copy that stands still.
func follow(lines *os.File, job Job, progress func(Progress), giveUp func(error)) {
	if progress == nil {
		progress = func(Progress) {}
	}
	scanner := bufio.NewScanner(lines)
	for {
		if job.Command == "copy" {
			_ = lines.SetReadDeadline(time.Now().Add(stallLimit)) // a pipe has deadlines
		}
		if !scanner.Scan() {
			break
		}
		var done, total int64
		if _, err := fmt.Sscan(scanner.Text(), &done, &total); err == nil && total > 0 {
			progress(Progress{Percent: int(100 * done / total)})
		}
	}
	if errors.Is(scanner.Err(), os.ErrDeadlineExceeded) {
		hung := fmt.Errorf("%s has taken nothing for %s, so it may hang", job.To, stallLimit)
		progress(Progress{Waiting: hung.Error()}) // a process that waits for a share may outlast any signal
		giveUp(hung)
	}
}

// runLast runs a command after all others that want the CPU or the disk.
func runLast(cmd *exec.Cmd) (err error) {
	cmd.WaitDelay = 5 * time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	// Its own group keeps a terminal's Ctrl-C from reaching it before us.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	AtLowestPriority(func() { err = cmd.Run() })
	return err
}

// AtLowestPriority calls start, whose child processes then get the lowest priority for the CPU and the disk.
// start must do little itself: the garbage collector, and so every recording, would wait for its thread.
func AtLowestPriority(start func()) {
	ended := make(chan error)
	go func() {
		// A child inherits this thread's priorities. Left locked, the thread ends with the goroutine.
		runtime.LockOSThread()
		const whoProcess, classIdle = 1, 3 << 13
		_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), 19)
		_, _, _ = unix.Syscall(unix.SYS_IOPRIO_SET, whoProcess, 0, classIdle)
		ended <- contain.Run(start)
	}()
	if panicked := <-ended; panicked != nil {
		panic(panicked) // the caller's part contains it
	}
}
