package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"recorderd/control"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// service is a daemon in a process of its own.
type service struct {
	*process
	t               testing.TB
	server, monitor string
}

// serviceConfig writes a config that uses free ports, with more tables after [storage]'s keys.
func serviceConfig(t testing.TB, dir, more string) string {
	return put(
		t,
		dir+"/recorder.toml",
		fmt.Sprintf("[nats]\nlisten = '127.0.0.1:0'\n[web]\nlisten = '127.0.0.1:0'\n[storage]\ndir = %q\n%s", dir, more),
	)
}

func startService(t testing.TB, config string, environment ...string) *service {
	t.Helper()
	s := &service{process: spawn(t, append(environment, "TMPDIR="+t.TempDir()), "serve", "--config", config), t: t}
	ready := s.awaitLog(t, "ready")
	s.server = fmt.Sprint(ready["nats"])
	s.monitor = fmt.Sprint(ready["monitor"])
	return s
}

func (s *service) ctl(args ...string) string {
	s.t.Helper()
	return succeeds(s.t, append([]string{"ctl", "--server", s.server}, args...)...)
}

func (s *service) status(channel string) control.Status {
	s.t.Helper()
	return decoded[control.Status](s.t, s.ctl("status", channel, "--json"))
}

const roomyRing = "[recording]\nbuffer = '20s'\n"

func TestAServiceFromReadyToSIGTERM(t *testing.T) {
	dir := t.TempDir()
	socket, err := net.ListenPacket("unixgram", dir+"/notify")
	check(t, err)
	defer socket.Close()
	hears := func(want string) {
		t.Helper()
		check(t, socket.SetDeadline(time.Now().Add(90*time.Second)))
		for b, n := make([]byte, 1000), 0; !strings.HasPrefix(string(b[:n]), want); {
			n, _, err = socket.ReadFrom(b)
			check(t, err)
		}
	}
	s := startService(t, serviceConfig(t, dir, roomyRing), "NOTIFY_SOCKET="+dir+"/notify", "WATCHDOG_USEC=3000000")
	hears("READY=1")
	hears("WATCHDOG=1")
	watch := spawn(t, nil, "ctl", "--server", s.server, "watch", "--since", "1h")

	contains(t, s.ctl("start", "deck1", "--name", "tape 1", "--set", "title=One"), "recording", "tape 1.mxf")
	contains(t, s.ctl("list"), "deck1", "recording", "486i29.97")
	s.ctl("mark", "deck1", "a note")
	contains(t, s.ctl("duration", "deck1", "5m"), "5m0s")
	out, _ := exits(t, exitFailed, "ctl", "--server", s.server, "--json", "start", "deck1")
	contains(t, out, `"code": "already_recording"`)
	_, said := exits(t, exitFailed, "ctl", "--server", s.server, "stop", "deck9")
	contains(t, said, "ctl list")

	serviceConfig(t, dir, "mistake")
	check(t, s.Process.Signal(syscall.SIGHUP))
	s.awaitLog(t, "not reloaded; the old config stays")
	serviceConfig(t, dir, roomyRing+"[metadata]\ntitle = 'Reloaded'")
	check(t, s.Process.Signal(syscall.SIGHUP))
	hears("RELOADING=1")
	s.awaitLog(t, "reloaded")

	contains(t, s.ctl("stop", "deck1"), "tape 1.mxf")
	testenv.Eventually(
		t,
		"the verified event",
		func() bool { return strings.Contains(slurp(t, watch.logPath), "verified") },
	)
	contains(t, slurp(t, watch.logPath), "started", "a note", "closed")
	for _, sum := range []string{"md5", "sha256"} {
		cmd := exec.Command(sum+"sum", "-c", "tape 1.mxf."+sum)
		cmd.Dir = dir
		check(t, cmd.Run())
	}

	s.ctl("start", "deck1", "--name", "tape 2")
	if status := s.end(syscall.SIGTERM); status != exitDone {
		t.Errorf("status %d", status)
	}
	hears("STOPPING=1")
	succeeds(t, "verify", dir+"/tape 2.mxf")
	if one, two := reportOf(
		t,
		dir+"/tape 1.mxf",
	), reportOf(
		t,
		dir+"/tape 2.mxf",
	); one.Title != "One" ||
		two.Title != "Reloaded" {
		t.Errorf("%q, %q", one.Title, two.Title)
	}
}

func TestAKilledServiceRecoversAtItsNextStart(t *testing.T) {
	dir := t.TempDir()
	config := serviceConfig(t, dir, roomyRing)
	s := startService(t, config)
	s.ctl("start", "deck1", "--name", "cut")
	s.ctl("mark", "deck1", "kept")
	var durable int64
	marked := s.status("deck1").Frames
	testenv.Eventually(t, "durable frames", func() bool {
		durable = s.status("deck1").FramesDurable
		return durable > marked+30
	})
	s.end(syscall.SIGKILL)

	s = startService(t, config)
	status := s.status("deck1")
	contains(t, fmt.Sprint(status.Alarms), "cut.mxf")
	testenv.Same(t, "the last file", status.Earlier.File, dir+"/cut.mxf")
	s.ctl("start", "deck1", "--name", "next", "--duration", "1s")
	testenv.Eventually(t, "the recovery and its check", func() bool { return sizeOf(dir+"/cut.mxf.sha256") > 0 })
	if r := reportOf(
		t,
		dir+"/cut.mxf",
	); r.Frames < durable || r.Totals[wrapper.Recovered].Events == 0 ||
		r.Totals[wrapper.Mark].Events != 1 {
		t.Errorf("%d frames were durable: %+v", durable, r)
	}
}

func TestListeningOffLoopbackNeedsCredentials(t *testing.T) {
	for _, table := range []string{"nats", "web"} {
		_, said := exits(
			t,
			exitUsage,
			"doctor",
			"--config",
			put(t, t.TempDir()+"/c.toml", "["+table+"]\nlisten = '0.0.0.0:0'"),
		)
		contains(t, said, "line 2", table+".listen", "credentials")
	}
}

func TestDoctorNamesWhatIsWrongAndItsRemedy(t *testing.T) {
	dir := t.TempDir()
	type report struct {
		OK     bool
		Disk   float64 `json:"disk_mb_per_s"`
		Needed float64 `json:"needed_mb_per_s"`
		Checks []struct{ Name, Status, Detail, Remedy string }
	}
	out, _ := exits(t, exitFailed, "doctor", "--json", "--config", serviceConfig(
		t,
		dir,
		"[[channel]]\nname = 'a'\nsource = 'fake:576i25'\ndeck = '"+dir+"/tty'\n"+
			"[[channel]]\nname = 'b'\nsource = 'decklink:255'\nmode = '576i25'",
	))
	r := decoded[report](t, out)
	failed := ""
	for _, c := range r.Checks {
		if c.Status == "failed" && c.Remedy != "" {
			failed += c.Name + "; "
		}
	}
	contains(t, failed, "channel a deck;", "channel b;")
	if left, _ := os.ReadDir(
		dir,
	); r.OK || r.Disk <= 0 || r.Needed < 2*27.6 || r.Needed > 2*31 || strings.Contains(failed, "channel a;") ||
		len(left) != 1 {
		t.Errorf("%s, leaving %v", out, left)
	}
}
