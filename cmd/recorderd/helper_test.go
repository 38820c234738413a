package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// TestMain lets the test binary stand in for recorderd, for tests that need a process.
func TestMain(m *testing.M) {
	const asMain = "RECORDERD_TEST_AS_MAIN"
	if os.Getenv(asMain) != "" {
		main()
	}
	os.Setenv(asMain, "1")
	os.Exit(m.Run())
}

var check = testenv.Check

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in %s", part, text)
		}
	}
}

func put(t testing.TB, path, content string) string {
	check(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

func slurp(t testing.TB, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	check(t, err)
	return string(b)
}

func decoded[T any](t testing.TB, text string) (v T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(text), &v))
	return v
}

func reportOf(t testing.TB, path string) wrapper.Report {
	t.Helper()
	return decoded[wrapper.Report](t, slurp(t, wrapper.ReportPath(path)))
}

func sizeOf(path string) int64 {
	if info, err := os.Stat(path); err == nil {
		return info.Size()
	}
	return -1
}

// exits runs a command that must end with a status, and returns its output and its log.
func exits(t testing.TB, want int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, log bytes.Buffer
	if status := run(t.Context(), args, &out, &log); status != want {
		t.Fatalf("%q: status %d, not %d\n%s%s", args, status, want, &out, &log)
	}
	return out.String(), log.String()
}

func succeeds(t testing.TB, args ...string) string {
	t.Helper()
	stdout, _ := exits(t, exitDone, args...)
	return stdout
}

// process is recorderd running on its own.
type process struct {
	*exec.Cmd
	logPath string
}

func spawn(t testing.TB, environment []string, args ...string) *process {
	self, err := os.Executable()
	check(t, err)
	p := &process{exec.Command(self, args...), t.TempDir() + "/log"}
	log, err := os.Create(p.logPath)
	check(t, err)
	defer log.Close()
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), environment...), log, log
	check(t, p.Start())
	t.Cleanup(func() {
		p.end(syscall.SIGKILL)
		if t.Failed() {
			t.Log(slurp(t, p.logPath))
		}
	})
	return p
}

// end sends a signal and returns the exit status.
func (p *process) end(signal syscall.Signal) int {
	_ = p.Process.Signal(signal) // it may have ended
	_ = p.Wait()
	return p.ProcessState.ExitCode()
}

// awaitLog returns the first entry with a message.
func (p *process) awaitLog(t testing.TB, message string) (entry map[string]any) {
	t.Helper()
	testenv.Eventually(t, "the log to say "+message, func() bool {
		for line := range strings.Lines(slurp(t, p.logPath)) {
			entry = nil
			if json.Unmarshal([]byte(line), &entry) == nil && entry["message"] == message {
				return true
			}
		}
		return false
	})
	return entry
}

// scenario writes a scenario for a source that waits, and returns that source.
func scenario(t testing.TB, text string) string {
	return "fake:" + put(t, t.TempDir()+"/scenario.toml", "live = false\n"+text)
}

// writeFeed writes the test signal as a feed.
func writeFeed(t testing.TB, to io.Writer, change func(*fake.Scenario)) {
	s := fake.Default()
	s.Live = false
	change(&s)
	source, err := fake.Open(t.Context(), s)
	check(t, err)
	check(t, errors.Join(feed.NewWriter(to, false).Copy(source), source.Close()))
}

// fifo returns the source that reads what is written to the file.
func fifo(t testing.TB) (string, *os.File) {
	path := t.TempDir() + "/fifo"
	check(t, syscall.Mkfifo(path, 0o600))
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	check(t, err)
	t.Cleanup(func() { f.Close() })
	return "feed:" + path, f
}

func modeOf(t testing.TB, name string) capture.Mode {
	m, err := capture.ParseMode(name)
	check(t, err)
	return m
}
