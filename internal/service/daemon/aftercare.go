package daemon

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/tools/fixity"
	"recorderd/wrapper"
)

// pendingFile lists, in the storage folder, the chores that a restart must not forget.
const pendingFile = ".recorderd-pending"

// chore is what is still to be done for a closed file.
type chore struct {
	Channel string `json:"channel"`
	File    string `json:"file"`
	// Codec is set if the file could not be compressed live.
	Codec string `json:"codec,omitempty"`
}

// aftercare recovers, verifies and transcodes files. The work is done by child
// processes, since only a process can really be made to yield to the capture.
type aftercare struct {
	daemon      *Daemon
	executable  string
	channel     string // under which recoveries are published
	interrupted []string
	wake        chan struct{}

	mu     sync.Mutex
	chores []chore
}

// newAftercare looks for interrupted files before any new recording can be taken for one.
func newAftercare(d *Daemon, executable, channel string) *aftercare {
	a := &aftercare{daemon: d, executable: executable, channel: channel, wake: make(chan struct{}, 1)}
	entries, _ := os.ReadDir(d.dir) // it has just been written in
	for _, entry := range entries {
		if entry.Type().IsRegular() && strings.HasSuffix(strings.ToLower(entry.Name()), ".mxf"+wrapper.PartSuffix) {
			a.interrupted = append(a.interrupted, filepath.Join(d.dir, entry.Name()))
		}
	}
	if data, err := os.ReadFile(filepath.Join(d.dir, pendingFile)); err == nil && json.Unmarshal(data, &a.chores) != nil {
		a.chores = nil
	}
	return a
}

func (a *aftercare) add(c chore) {
	if c.Codec == "" && !a.daemon.config.Load().Storage.Verify {
		return
	}
	a.update(func() { a.chores = append(a.chores, c) })
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *aftercare) update(change func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change()
	// If this fails, only a restart would forget the chores.
	if path := filepath.Join(a.daemon.dir, pendingFile); len(a.chores) == 0 {
		_ = os.Remove(path)
	} else if data, err := json.Marshal(a.chores); err == nil {
		_ = disk.WriteFile(path, data)
	}
}

func (a *aftercare) run(ctx context.Context) {
	var recovering sync.WaitGroup
	defer recovering.Wait()
	recovering.Go(func() {
		for _, part := range a.interrupted {
			a.recover(ctx, part)
		}
	})
	for ctx.Err() == nil {
		a.mu.Lock()
		chores := slices.Clone(a.chores)
		a.mu.Unlock()
		for _, c := range chores {
			a.do(ctx, c)
			if ctx.Err() == nil {
				a.update(func() { a.chores = a.chores[1:] })
			}
		}
		select {
		case <-a.wake:
		case <-ctx.Done():
		}
	}
}

func (a *aftercare) tell(ctx context.Context, channel string, e control.Event, failure error) {
	if ctx.Err() != nil {
		return // it was cut off, and the next start takes it up
	}
	entry := a.daemon.log.Info()
	if failure != nil {
		entry = a.daemon.log.Error()
		e.Note = failure.Error()
	}
	entry.Str("channel", channel).Str("kind", string(e.Kind)).Str("file", e.File).Msg(string(e.Kind) + ": " + e.Note)
	a.daemon.events.publish(channel, e)
}

func (a *aftercare) recover(ctx context.Context, part string) {
	if f, err := disk.In(a.daemon.dir).Open(part); err == nil {
		f.Close()
	} else if errors.Is(err, disk.ErrLocked) {
		return // another recorder shares the folder
	}
	var report wrapper.Report
	path := strings.TrimSuffix(part, wrapper.PartSuffix)
	if err := a.child(ctx, &report, "recover", "--json", "--", part); report.Frames == 0 {
		a.tell(ctx, a.channel, control.Event{Event: wrapper.Event{Kind: control.RecordingFailed}, File: part}, err)
		return
	}
	e := wrapper.Event{Kind: wrapper.Recovered, Frames: report.Frames, Note: report.Summary}
	a.tell(ctx, a.channel, control.Event{Event: e, File: path, Verdict: report.Verdict}, nil)
	a.add(chore{Channel: a.channel, File: path})
}

func (a *aftercare) do(ctx context.Context, c chore) {
	if a.daemon.config.Load().Storage.Verify {
		var result fixity.Result
		err := a.child(ctx, &result, "seal", "--json", "--", c.File)
		e := control.Event{Event: wrapper.Event{Kind: control.VerifyFailed}, File: c.File}
		if err == nil {
			e.Kind, e.Frames, e.Note, e.MD5, e.SHA256 = control.Verified, result.Frames, "read back from the disk", result.MD5, result.SHA256
		}
		a.tell(ctx, c.Channel, e, err)
	}
	if c.Codec != "" && ctx.Err() == nil {
		out := strings.TrimSuffix(c.File, ".mxf") + "." + c.Codec + ".mxf"
		e := control.Event{
			Event: wrapper.Event{Kind: control.Transcoded, Note: "from " + c.File + ", which is kept"},
			File:  out,
		}
		err := a.child(ctx, new(any), "transcode", "--json", "--codec", c.Codec, "--", c.File, out)
		if exit, ok := errors.AsType[childError](err); ok && exit.status == 3 { // the losses were the recording's
			err = nil
		}
		if err != nil {
			e.Kind = control.RecordingFailed
		} else {
			a.add(chore{Channel: c.Channel, File: out})
		}
		a.tell(ctx, c.Channel, e, err)
	}
}

// childError is the last thing that a child said before it failed.
type childError struct {
	status  int
	message string
}

func (e childError) Error() string { return e.message }

// child runs one of our commands at the lowest priority, and decodes what it prints.
func (a *aftercare) child(ctx context.Context, result any, args ...string) error {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, a.executable, args...)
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
