package web

import (
	"bytes"
	"compress/zlib"
	"encoding/json"
	"fmt"
	"image/jpeg"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/qc/scope"
	"recorderd/internal/service/daemon"
	"recorderd/internal/testutil/testenv"
)

var check = testenv.Check

func put(t testing.TB, path, content string) string {
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func decoded[T any](t testing.TB, text string) (v T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(text), &v))
	return v
}

const light = "mode = '486p23.98'\npixels = 'uyvy'\nchannels = 2\ncarriers = []"

// host is a daemon with one channel, a, and its web server.
type host struct {
	*daemon.Daemon
	t      testing.TB
	url    string
	client *http.Client
}

func serve(t testing.TB, scenario string, changes ...func(*config.Config)) *host {
	c := config.Default()
	c.NATS.Listen, c.Web.Listen, c.Storage, c.Recording.Buffer = "127.0.0.1:0", "127.0.0.1:0", config.Storage{
		Dir: t.TempDir(),
	}, config.Duration(
		20*time.Second,
	)
	c.Channels = []config.Channel{c.NewChannel("a", "fake:"+put(t, t.TempDir()+"/s.toml", scenario))}
	for _, change := range changes {
		change(c)
	}
	s, err := Listen(c.Web, zerolog.Nop())
	check(t, err)
	d, err := daemon.Start(c, daemon.Options{Log: zerolog.Nop()})
	check(t, err)
	s.Serve(d)
	t.Cleanup(func() {
		s.Close()
		check(t, d.Close())
	})
	return &host{d, t, s.URL(), &http.Client{}}
}

func (h *host) ask(method, path, body string, want int) string {
	h.t.Helper()
	request, err := http.NewRequest(method, h.url+path, strings.NewReader(body))
	check(h.t, err)
	response, err := h.client.Do(request)
	check(h.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != want {
		h.t.Fatalf("%s %s: %d, not %d: %.200s %v", method, path, response.StatusCode, want, answer, err)
	}
	return string(answer)
}

func (h *host) get(path string, want int, parts ...string) string {
	h.t.Helper()
	answer := h.ask("GET", path, "", want)
	for _, part := range parts {
		if !strings.Contains(answer, part) {
			h.t.Errorf("%s: no %q in %.2000s", path, part, answer)
		}
	}
	return answer
}

func (h *host) order(request, body string, want int) string {
	h.t.Helper()
	return h.ask("POST", "api/channels/a/"+request, body, want)
}

func TestARecordingFromStartToReport(t *testing.T) {
	h := serve(t, light)
	h.get("", 200, "<title>recorderd")
	h.get("healthz", 200, "ok")
	h.order("stop", "", 409)
	h.order("start", `{"colour": 1}`, 400)
	h.order("start", strings.Repeat(" ", control.MaxRequest+1), 413)
	h.get("api/channels/a/start", 404)
	h.get("api/channels/b/view", 404, "no channel")

	h.order("start", `{"name": "bånd #1?", "metadata": {"title": "One"}}`, 200)
	h.order("mark", `{"note": "here"}`, 200)
	h.get("metrics", 200, `recorderd_recording{channel="a"} 1`, "recorderd_write_seconds_bucket")
	h.order("stop", "", 200)
	state := h.get("api/state", 200, `"state":"idle"`, `"note":"here"`)
	events := decoded[struct{ Events []control.Event }](t, state).Events
	if later := h.get(
		"api/state?after="+events[len(events)-2].ID,
		200,
		`"kind":"closed"`,
	); strings.Count(
		later,
		`"id"`,
	) != 1 {
		t.Errorf("more than the last event: %s", later)
	}

	const report = "reports/b%C3%A5nd%20%231%3F.report.html"
	h.get("api/recordings", 200, `"name":"bånd #1?"`, `"title":"One"`, `"verdict":"clean"`)
	h.get(report, 200, "<h1>Clean", "Luma")
	check(t, os.Remove(h.Dir()+"/bånd #1?.report.html"))
	h.get(report, 200, "<h1>Clean", "no levels")

	outside := put(t, t.TempDir()+"/x.report.html", "private")
	check(t, os.Symlink(outside, h.Dir()+"/link.report.html"))
	check(t, syscall.Mkfifo(h.Dir()+"/fifo.report.html", 0o600))
	put(t, h.Dir()+"/broken.report.json", "{")
	for _, name := range []string{
		"link.report.html", "fifo.report.html", "b%C3%A5nd%20%231%3F.mxf",
		strings.ReplaceAll("../../../../../.."+outside, "/", "%2F"),
	} {
		h.get("reports/"+name, 404)
	}
	h.get("api/recordings", 200, "cannot be read", `"title":"One"`)
}

func TestViewOfBarsAndToneBeforeRecording(t *testing.T) {
	h := serve(t, "mode = '576i25'\nchannels = 2\ncarriers = ['vitc', 'wst']")
	var v view
	testenv.Eventually(t, "a picture with its caption", func() bool {
		v = decoded[view](t, h.get("api/channels/a/view?detail=scopes", 200))
		return v.Picture != nil && v.Caption == "TEST SIGNAL"
	})
	size, err := jpeg.DecodeConfig(bytes.NewReader(v.Picture))
	if err != nil || size.Width != 720 || size.Height != 576 || v.Wide || len(v.Timecodes) != 1 ||
		v.Timecodes[0][0] != "VITC" ||
		!slices.Equal(v.Audio.RMS, []float64{-20, -20}) {
		t.Errorf("%v, %+v, %v, %+v", err, size, v.Timecodes, v.Audio)
	}
	inflater, err := zlib.NewReader(bytes.NewReader(v.Waveform))
	check(t, err)
	waveform, err := io.ReadAll(inflater)
	check(t, err)
	var levels []int
	for i, glow := range waveform {
		if glow > 0 {
			levels = append(levels, i%scope.Levels)
		}
	}
	slices.Sort(levels)
	if !slices.Equal(slices.Compact(levels), []int{64, 139, 260, 335, 450, 525, 646, 940}) {
		t.Errorf("the waveform has %v", slices.Compact(levels))
	}
}

func TestWithNoViewerNothingIsTapped(t *testing.T) {
	h := serve(t, light)
	a := &api{expiring: h.NewPart("expiry"), daemon: h.Daemon, previews: map[*daemon.Station]*preview{}}
	f := a.watch(h.Station("a"))
	tapped := func() int64 {
		f.mu.Lock()
		defer f.mu.Unlock()
		return f.frames
	}
	testenv.Eventually(t, "the feed to begin and end", func() bool {
		a.mu.Lock()
		defer a.mu.Unlock()
		return len(a.previews) == 0
	})
	h.order("start", "", 200)
	before := tapped()
	testenv.Eventually(t, "frames", func() bool { return h.Station("a").Status().Frames > 10 })
	if before == 0 || tapped() != before {
		t.Errorf("%d frames were tapped, and then %d", before, tapped())
	}
	r := httptest.NewRequest("GET", "/", nil)
	w := httptest.NewRecorder()
	r.SetPathValue("channel", "a")
	a.view(w, r)
	if len(a.previews) != 1 {
		t.Error("a new viewer gets no feed")
	}
}

func TestAViewerThatStallsCostsNoFrameAndNoMemory(t *testing.T) {
	h := serve(t, light)
	h.order("start", "", 200)
	address := strings.Trim(strings.TrimPrefix(h.url, "http:"), "/")
	for range 4 {
		conn, err := net.Dial("tcp", address)
		check(t, err)
		defer conn.Close()
		// Far more answers than the socket holds, and none is read.
		_, err = io.WriteString(
			conn,
			strings.Repeat("GET /api/channels/a/view?detail=scopes HTTP/1.1\r\nHost: localhost\r\n\r\n", 500),
		)
		check(t, err)
	}
	heapAt := func(frames int64) int64 {
		testenv.Eventually(t, "frames", func() bool { return h.Station("a").Status().Frames > frames })
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	if early, late := heapAt(24), heapAt(96); late-early > 1<<20 {
		t.Errorf("the heap grew from %d to %d", early, late)
	}
	testenv.Eventually(
		t,
		"a picture for another viewer",
		func() bool { return decoded[view](t, h.get("api/channels/a/view", 200)).Picture != nil },
	)
	if reply := decoded[control.StopReply](t, h.order("stop", "", 200)); reply.Verdict != "clean" {
		t.Errorf("%+v", reply)
	}
}

// BenchmarkViewer asks as the page does, and reports what that adds to the process, the asking included.
func BenchmarkViewer(b *testing.B) {
	const span = 4 * time.Second
	cpu := func() float64 {
		var u syscall.Rusage
		check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &u))
		return time.Duration(u.Utime.Nano() + u.Stime.Nano()).Seconds()
	}
	for _, mode := range []string{"486i29.97", "1080i29.97"} {
		for _, page := range []struct {
			name, query string
			period      time.Duration
		}{{"wall", "", 250 * time.Millisecond}, {"scopes", "?detail=scopes", 100 * time.Millisecond}} {
			b.Run(mode+"/"+page.name, func(b *testing.B) {
				h := serve(
					b,
					fmt.Sprintf("mode = %q\nchannels = 8", mode),
					func(c *config.Config) { c.Channels[0].Buffer = config.Duration(time.Second) },
				)
				time.Sleep(2 * time.Second) // until the ring has been touched all over
				began := cpu()
				time.Sleep(span)
				idle := cpu() - began
				sent := 0
				began = cpu()
				ticker := time.NewTicker(page.period)
				defer ticker.Stop()
				for b.Loop() {
					for range span / page.period {
						sent += len(h.get("api/channels/a/view"+page.query, 200)) + len(h.get("api/state", 200))
						<-ticker.C
					}
				}
				b.ReportMetric(100*((cpu()-began)/float64(b.N)-idle)/span.Seconds(), "%core")
				b.ReportMetric(float64(sent)/float64(b.N)/1000/span.Seconds(), "kB/s")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
