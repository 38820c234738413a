package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/sys/unix"

	"recorderd/internal/testutil/testenv"
)

// stalledPipe returns a pipe that is full, and that nobody reads.
func stalledPipe(t *testing.T) *os.File {
	reader, writer, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() {
		reader.Close()
		writer.Close()
	})
	size, err := unix.FcntlInt(writer.Fd(), unix.F_GETPIPE_SZ, 0)
	check(t, err)
	_, err = writer.Write(make([]byte, size))
	check(t, err)
	return writer
}

// spawnUnread starts a command whose output is stalled. It is killed if it hangs.
func spawnUnread(t *testing.T, environment []string, args ...string) *process {
	self, err := os.Executable()
	check(t, err)
	p := &process{Cmd: exec.Command(self, args...)}
	p.Env = append(os.Environ(), append(environment, "TMPDIR="+t.TempDir())...)
	p.Stdout = stalledPipe(t)
	p.Stderr = p.Stdout
	check(t, p.Start())
	hung := time.AfterFunc(40*time.Second, func() { _ = p.Process.Kill() })
	t.Cleanup(func() {
		hung.Stop()
		p.end(syscall.SIGKILL)
	})
	return p
}

// listenAsSystemd returns the environment for a service, and a function that waits for one of its messages.
func listenAsSystemd(t *testing.T) (environment []string, hears func(string)) {
	path := t.TempDir() + "/n"
	socket, err := net.ListenPacket("unixgram", path)
	check(t, err)
	t.Cleanup(func() { socket.Close() })
	return []string{"NOTIFY_SOCKET=" + path, "WATCHDOG_USEC=600000"}, func(want string) {
		t.Helper()
		check(t, socket.SetDeadline(time.Now().Add(40*time.Second)))
		for b, n := make([]byte, 1000), 0; !strings.HasPrefix(string(b[:n]), want); {
			n, _, err = socket.ReadFrom(b)
			check(t, err)
		}
	}
}

func TestACrashIsASignalEvenWithAStalledLog(t *testing.T) {
	environment, hears := listenAsSystemd(t)
	p := spawnUnread(t, environment, "serve", "--config", serviceConfig(t, t.TempDir(), ""))
	hears("READY=1")
	p.end(syscall.SIGSEGV)
	status := p.ProcessState.Sys().(syscall.WaitStatus)
	if !status.Signaled() || status.Signal() != syscall.SIGABRT {
		t.Errorf("it ended with %s", p.ProcessState)
	}
	contains(t, slurp(t, testenv.Root()+"/packaging/recorderd.service"), "\nOOMPolicy=continue\n")
}

func TestOnlyWhatAPersonMustFixEndsTheServiceWithStatus2(t *testing.T) {
	dir := t.TempDir()
	exits(t, exitUsage, "serve", "--config", dir+"/absent.toml")
	for text, status := range map[string]int{
		"colour = 1": exitUsage,
		"[web]\ntoken_file = '" + put(t, dir+"/empty", "") + "'":                       exitUsage,
		"[web]\ntoken_file = '" + dir + "/share/token'":                                exitFailed,
		"[nats]\ntoken_file = '" + dir + "/share/token'":                               exitFailed,
		"[web]\ntls_cert = '" + dir + "/share/c'\ntls_key = '" + dir + "/share/k'":     exitFailed,
		"[web]\nlisten = 'off'\n[storage]\ndir = '" + put(t, dir+"/file", "") + "/in'": exitFailed,
	} {
		exits(t, status, "serve", "--config", put(t, dir+"/c.toml", text))
	}
}

func TestAStalledLogAndAHungConfigStopNeitherTheWatchdogNorSIGTERM(t *testing.T) {
	config := serviceConfig(t, t.TempDir(), "")
	environment, hears := listenAsSystemd(t)
	p := spawnUnread(t, environment, "serve", "--config", config)
	hears("READY=1")
	check(t, os.Remove(config))
	check(t, syscall.Mkfifo(config, 0o600))
	check(t, p.Process.Signal(syscall.SIGHUP))
	hears("RELOADING=1")
	// The reload is still waiting after the watchdog has been fed, if this end of the FIFO finds it there.
	hears("WATCHDOG=1")
	hears("WATCHDOG=1")
	writer, err := os.OpenFile(config, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	check(t, err)
	defer writer.Close()
	testenv.Same(t, "status", p.end(syscall.SIGTERM), exitDone)
}

func TestASignalEndsAStartThatHangs(t *testing.T) {
	for command, status := range map[string]int{"serve": exitDone, "record": exitFailed} {
		config := t.TempDir() + "/fifo"
		check(t, syscall.Mkfifo(config, 0o600))
		args := []string{command, "--config", config}
		if command == "record" {
			args = append(args, "--source", "fake", "--output", config+".mxf")
		}
		p := spawnUnread(t, nil, args...)
		var writer *os.File
		testenv.Eventually(t, "the config to be opened", func() bool {
			writer, _ = os.OpenFile(config, os.O_WRONLY|syscall.O_NONBLOCK, 0)
			return writer != nil
		})
		testenv.Same(t, command, p.end(syscall.SIGTERM), status)
		writer.Close()
	}
}

func TestRecordEndsThoughNothingReadsItsOutput(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	source := scenario(t, "frames = 10\n[[fault]]\nkind = 'drop'\nat = 3\nframes = 1")
	p := spawnUnread(t, nil, "record", "--json", "--verify", "--source", source, "--output", path)
	_ = p.Wait()
	testenv.Same(t, "status", p.ProcessState.ExitCode(), exitLosses)
	succeeds(t, "verify", path)
}

func TestAServiceThatNATSRefusesIsNeitherReadyNorHealthy(t *testing.T) {
	refusing := func(subject string) *server.Options {
		permissions := &server.Permissions{Subscribe: &server.SubjectPermission{Deny: []string{subject}}}
		return &server.Options{
			Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true,
			Users: []*server.User{{Username: "u", Password: "p", Permissions: permissions}},
		}
	}
	hub, err := server.NewServer(refusing("other"))
	check(t, err)
	hub.Start()
	defer hub.Shutdown()
	testenv.Eventually(t, "the server", func() bool { return hub.ReadyForConnections(time.Second) })
	config := put(t, t.TempDir()+"/c.toml", fmt.Sprintf(
		"[nats]\nurl = %q\nuser = 'u'\npassword = 'p'\n[web]\nlisten = '127.0.0.1:0'\n[storage]\ndir = %q",
		hub.ClientURL(), t.TempDir()))
	s := startService(t, config)
	check(t, hub.ReloadOptions(refusing("recorder.>")))
	s.awaitLog(t, "NATS refuses this daemon; recording goes on")
	response, err := http.Get(s.monitor + "healthz")
	check(t, err)
	defer response.Body.Close()
	cause, err := io.ReadAll(response.Body)
	check(t, err)
	testenv.Same(t, "status of /healthz", response.StatusCode, http.StatusServiceUnavailable)
	contains(t, string(cause), "subscription to recorder.deck1.")
	s.end(syscall.SIGTERM)

	_, said := exits(t, exitFailed, "serve", "--config", config)
	if !strings.Contains(said, "subscription to recorder.deck1.") || strings.Contains(said, `"ready"`) {
		t.Error(said)
	}
}

func TestRetakesAndEndingsShowInCtlAndTheMonitor(t *testing.T) {
	dir := t.TempDir()
	tape := "mode = '486p23.98'\npixels = 'uyvy'\n"
	for at := 48; at < 90; at += 4 {
		tape += fmt.Sprintf("[[fault]]\nkind = 'no_signal'\nat = %d\nframes = 2\n", at)
	}
	tape += "[[fault]]\nkind = 'no_signal'\nat = 96\nframes = 100000\n"
	config := serviceConfig(t, dir, fmt.Sprintf("batch = %q\n%s[[channel]]\nname = 'a'\nsource = 'fake:%s'\n",
		put(t, dir+"/sheet.csv", "name\none\ntwo\n"), roomyRing, put(t, dir+"/tape.toml", tape)))
	s := startService(t, config)
	s.ctl("start", "a", "--name", "one")
	b := monitorOpen(t, s.monitor)
	testenv.Eventually(t, "the signal to go for good", func() bool { return s.status("a").Frames > 100 })
	b.await(`[...document.querySelectorAll("#events tr")].some(row =>
		row.querySelector(".warn")?.textContent == "no signal" && row.textContent.includes("going on"))`)
	s.end(syscall.SIGKILL)

	s = startService(t, config)
	b.do(chromedp.Navigate(s.monitor))
	b.sees(".retakes", "To record again: one")
	b.sees("#alarms", "a: one.mxf is not a complete copy")
	b.sees("#events", "ended by crash")
	contains(t, s.ctl("status", "a"), "retakes", "one", "two")
	s.ctl("start", "a", "--name", "two")
	var out strings.Builder
	run(t.Context(), []string{"ctl", "--server", s.server, "stop", "a"}, &out, io.Discard)
	contains(t, out.String(), "ended by stop")
}
