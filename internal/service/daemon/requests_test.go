package daemon_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go/micro"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

func readBack(t *testing.T, path string) (*wrapper.Reader, *wrapper.Report) {
	t.Helper()
	r, err := wrapper.Open(path)
	check(t, err)
	t.Cleanup(func() { r.Close() })
	report, err := r.Report()
	check(t, err)
	return r, report
}

func TestARecordingFromStartToStop(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "deck1", "deck2")
	c.Storage.Dir += "/made/by the daemon"
	c.Metadata = config.Metadata{"organization": "Example Archive", "title": "overridden"}
	h := serve(t, c)
	nc := connect(t, h.Address())
	events := nc.watch()
	contains(t, string(nc.raw("$SRV.PING", "").Data), `"name":"recorderd"`)
	contains(t, string(nc.raw("recorder.deck1.status", "").Data), `"state":"idle"`)

	const name = "夜の tape 42"
	request := control.StartRequest{
		Request:  control.Request{RequestID: "once"},
		Name:     name,
		Duration: "5m",
		Metadata: map[string]any{"title": "News"},
	}
	first := nc.start("deck1", request)
	if first.State != control.Recording || first.Frames < 1 || first.File != filepath.Join(c.Storage.Dir, name+".mxf") ||
		first.MinutesLeft <= 0 {
		t.Fatalf("%+v", first)
	}
	if again := nc.start("deck1", request); !again.Updated.Equal(first.Updated) {
		t.Errorf("the same request_id got a new answer: %+v", again)
	}
	for range 2 {
		nc.raw("recorder.deck1.mark", `{"note":"<b>here</b>","request_id":"once"}`)
	}
	contains(t, string(nc.raw("recorder.deck1.duration", `{"duration":"0:06:00"}`).Data), `"duration":"6m0s"`)
	testenv.Eventually(t, "durable frames", func() bool { return nc.status("deck1").FramesDurable > 0 })
	if other := nc.status("deck2"); other.State != control.Idle {
		t.Errorf("%+v", other)
	}

	reply := nc.stop("deck1")
	r, report := readBack(t, reply.File.File)
	if m := r.Description().Metadata; r.Frames() != reply.Frames || m.Title != "News" ||
		m.Organization != "Example Archive" ||
		report.Totals[wrapper.Mark].Events != 1 {
		t.Errorf("%+v, %+v, %+v", reply, m, report)
	}
	testenv.Eventually(t, "the closed event", func() bool { return len(events(control.Closed)) == 1 })
	if marks := events(wrapper.Mark); len(events(control.Started)) != 1 || len(marks) != 1 ||
		marks[0].Note != "<b>here</b>" {
		t.Errorf("%+v", marks)
	}
	page := httptest.NewRecorder()
	h.Metrics().ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
	contains(t, page.Body.String(), fmt.Sprintf(`recorderd_frames_total{channel="deck1"} %d`, reply.Frames),
		`recorderd_signal{channel="deck2"}`, `recorderd_lost_frames_total{cause="overrun",channel="deck1"} 0`,
		"recorderd_sync_seconds_count", "recorderd_space_left_seconds")

	nc.start("deck1", control.StartRequest{Duration: "500ms"})
	testenv.Eventually(t, "the duration to end it", func() bool { return nc.status("deck1").State == control.Idle })
	if s := nc.status("deck1"); s.Frames != 12 || !strings.HasPrefix(filepath.Base(s.File), "deck1-") {
		t.Errorf("%+v", s)
	}
}

func TestBadRequestsAreRefusedAndDisturbNothing(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "busy", "idle")
	outside := t.TempDir()
	c.Storage.AttachmentsDir = t.TempDir()
	secret := writeFile(t, outside+"/secret", "secret")
	writeFile(t, c.Storage.AttachmentsDir+"/label.txt", "label")
	writeFile(t, c.Storage.Dir+"/old.mxf", "old")
	check(t,
		errors.Join(os.Symlink(secret, c.Storage.AttachmentsDir+"/link"),
			os.Symlink(outside, c.Storage.AttachmentsDir+"/folder"), os.Symlink(outside+"/new", c.Storage.Dir+"/link.mxf"),
			os.Symlink(outside+"/new", c.Storage.Dir+"/part.mxf.part")))
	h := serve(t, c)
	nc := connect(t, h.Address())
	nc.start("busy", control.StartRequest{Attach: []string{"label.txt"}})

	for _, test := range []struct {
		subject, body string
		code          control.Code
		says          string
	}{
		{"busy.start", ``, control.AlreadyRecording, "stop that first"},
		{"busy.stop", `{"force":true}`, control.BadRequest, "force"},
		{"busy.stop", `{`, control.BadRequest, "not valid"},
		{"busy.stop", `{} {}`, control.BadRequest, "follows"},
		{"busy.status", `[]`, control.BadRequest, "JSON object"},
		{"busy.mark", `{"note":"` + strings.Repeat("x", 300<<10) + `"}`, control.TooLarge, "262144"},
		{"busy.mark", `{"note":"` + strings.Repeat("x", 2001) + `"}`, control.BadRequest, "2000"},
		{"busy.duration", `{"duration":"999h"}`, control.NoSpace, "GB free"},
		{"busy.deck", `{"command":"play"}`, control.DeckFailed, "no deck"},
		{"idle.stop", `{}`, control.NotRecording, "not recording"},
		{"idle.mark", ``, control.NotRecording, "not recording"},
		{"idle.start", `{"source":"fake"}`, control.BadRequest, "source"},
		{"idle.start", `{"duration":60}`, control.BadRequest, "unit"},
		{"idle.start", `{"duration":"60"}`, control.BadRequest, "unit"},
		{"idle.start", `{"duration":"999h"}`, control.NoSpace, "GB free"},
		{"idle.start", `{"pre_roll":"1m"}`, control.BadRequest, "pre_roll"},
		{"idle.start", `{"name":"../up"}`, control.BadRequest, "cannot name"},
		{"idle.start", `{"name":"` + outside + `/new"}`, control.BadRequest, "cannot name"},
		{"idle.start", `{"name":"a\u0000b"}`, control.BadRequest, "cannot name"},
		{"idle.start", `{"name":"old"}`, control.Exists, "another name"},
		{"idle.start", `{"name":"link"}`, control.Exists, "another name"},
		{"idle.start", `{"name":"part"}`, control.Exists, "another name"},
		{"idle.start", `{"attach":["` + secret + `"]}`, control.BadRequest, "attachments folder"},
		{"idle.start", `{"attach":["../` + filepath.Base(outside) + `/secret"]}`, control.BadRequest, "attachments folder"},
		{"idle.start", `{"attach":["link"]}`, control.BadRequest, "attachments folder"},
		{"idle.start", `{"subtitles":"folder/secret"}`, control.BadRequest, "attachments folder"},
		{"idle.start", `{"metadata":{"language":"English please"}}`, control.BadRequest, "language"},
		{"idle.start", `{"metadata":{"start_timecode":"00:00:00:29"}}`, control.BadRequest, "does not exist"},
		{
			"idle.start", `{"metadata":` + strings.Repeat(`{"a":`, 50) + `1` + strings.Repeat(`}`, 51), control.BadRequest,
			"nested",
		},
	} {
		m := nc.raw("recorder."+test.subject, test.body)
		var reply struct{ Error control.Error }
		check(t, json.Unmarshal(m.Data, &reply))
		if e := reply.Error; e.Code != test.code || !strings.Contains(e.Message, test.says) ||
			m.Header.Get(micro.ErrorCodeHeader) != string(e.Code) || m.Header.Get(micro.ErrorHeader) != e.Message {
			t.Errorf("%s %.60s: %s, %v", test.subject, test.body, m.Data, m.Header)
		}
	}
	if s := nc.status("idle"); s.State != control.Idle || s.File != "" {
		t.Errorf("%+v", s)
	}
	reply := nc.stop("busy")
	r, _ := readBack(t, reply.File.File)
	extras, _, err := r.Extras(t.TempDir())
	old, _ := os.ReadFile(c.Storage.Dir + "/old.mxf")
	inside, _ := filepath.Glob(c.Storage.Dir + "/[^.]*")
	if beyond, _ := os.ReadDir(outside); err != nil || reply.Verdict == wrapper.Losses || len(extras.Attachments) != 1 ||
		string(old) != "old" || len(inside) != 6 ||
		len(beyond) != 1 {
		t.Errorf("%v, %+v, %+v, %q, %v, %v", err, reply, extras, old, inside, beyond)
	}
}

func TestStatusAndStopAnswerWhileAWriteIsBlocked(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "deck1")
	sim := simdisk.New()
	var block atomic.Bool
	blocked := make(chan struct{})
	release := make(chan struct{})
	sim.Before = func(op, _ string) error {
		if op == "write" && block.Swap(false) {
			close(blocked)
			<-release
		}
		return nil
	}
	nc := connect(t, serveOn(t, c, sim).Address())
	unblock := sync.OnceFunc(func() { close(release) })
	defer unblock()
	nc.start("deck1", control.StartRequest{})
	block.Store(true)
	<-blocked

	stopped := make(chan error)
	go func() {
		_, err := nc.Stop(t.Context(), "deck1", control.Request{})
		stopped <- err
	}()
	testenv.Eventually(t, "the state closing", func() bool { return nc.status("deck1").State == control.Closing })
	if refusal, ok := errors.AsType[*control.Error](<-stopped); !ok || refusal.Code != control.StillClosing {
		t.Errorf("stop: %v", refusal)
	}
	unblock()
	testenv.Eventually(t, "the state idle", func() bool { return nc.status("deck1").State == control.Idle })
	if s := nc.status("deck1"); s.FramesLost > 0 || !sim.Exists(s.File) {
		t.Errorf("%+v", s)
	}
}

func TestReloadLeavesARunningRecordingAlone(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "deck1", "goes")
	h := serve(t, c)
	nc := connect(t, h.Address())
	nc.start("deck1", control.StartRequest{Name: "before"})

	next := *c
	next.Metadata = config.Metadata{"organization": "New"}
	next.Channels = []config.Channel{c.NewChannel("deck1", "fake:576i25"), c.NewChannel("comes", c.Channels[0].Source)}
	h.Reload(&next)
	if _, err := nc.Status(t.Context(), "goes"); nc.status("comes").State != control.Idle || h.Station("goes") != nil ||
		err == nil {
		t.Errorf("the channels have not changed: %v", err)
	}
	before, report := readBack(t, nc.stop("deck1").File.File)
	if report.Mode != "486p23.98" || report.Verdict == wrapper.Losses || before.Description().Metadata.Organization != "" {
		t.Errorf("%+v", report)
	}
	testenv.Eventually(t, "the new source", func() bool { return nc.status("deck1").Mode == "576i25" })
	nc.start("deck1", control.StartRequest{Name: "after"})
	if after, _ := readBack(t, nc.stop("deck1").File.File); after.Description().Metadata.Organization != "New" {
		t.Errorf("%+v", after.Description())
	}
}

func TestASourceThatIsDownFailsTheStartAndShowsInTheStatus(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "deck1")
	c.Channels[0].Source = "feed:" + t.TempDir() + "/absent"
	nc := connect(t, serve(t, c).Address())
	testenv.Eventually(t, "the state failed", func() bool { return nc.status("deck1").State == control.Failed })
	contains(t, string(nc.raw("recorder.deck1.start", "").Data), `"code":"no_source"`, "absent")
	if left, _ := filepath.Glob(c.Storage.Dir + "/[^.]*"); len(left) > 0 {
		t.Error("left behind:", left)
	}
}
