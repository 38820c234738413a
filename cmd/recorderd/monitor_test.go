package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"recorderd/internal/testutil/simdeck"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// monitorBrowser is a tab of headless Chromium.
type monitorBrowser struct {
	t   *testing.T
	ctx context.Context
}

// monitorOpen fails the test at any exception in a page, and at anything that its policy blocks.
func monitorOpen(t *testing.T, url string) *monitorBrowser {
	testenv.Need(t, "chromium")
	limited, cancel := context.WithTimeout(context.Background(), 4*time.Minute)
	// Its sandbox does not start as root or in most containers, and it can load only our own page.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.DisableGPU,
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.NoSandbox)
	allocator, endBrowser := chromedp.NewExecAllocator(limited, options...)
	ctx, endTab := chromedp.NewContext(allocator)
	if err := chromedp.Do(ctx); err != nil {
		cancel()
		t.Fatalf("Chromium does not start: %v", err)
	}
	messages := chromedp.Console(ctx)
	read := make(chan struct{})
	go func() {
		defer close(read)
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.IsException() || m.Source == "security" ||
				m.Type == "warning" && !strings.Contains(m.Text, "fetch") && !strings.Contains(m.Text, "timed out") {
				t.Errorf("the console says %s", m)
			}
		}
	}()
	t.Cleanup(func() {
		endTab()
		endBrowser()
		cancel()
		<-read
	})
	b := &monitorBrowser{t, ctx}
	t.Cleanup(func() {
		if t.Failed() {
			b.shoot("failed")
		}
	})
	b.do(chromedp.EmulateViewport(1366, 650), chromedp.Navigate(url))
	return b
}

func (b *monitorBrowser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func (b *monitorBrowser) eval(expression string) string {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	check(b.t, err)
	return value
}

func (b *monitorBrowser) await(condition string) {
	b.t.Helper()
	testenv.Eventually(b.t, condition, func() bool {
		time.Sleep(40 * time.Millisecond) // leaves the page time to run
		return b.eval(condition) == "true"
	})
}

// sees waits until a visible element holds a text.
func (b *monitorBrowser) sees(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))",
		selector, text))
}

func (b *monitorBrowser) press(keys string) { b.do(chromedp.KeyEvent(keys)) }

func (b *monitorBrowser) pressWithAlt(key string) {
	b.do(chromedp.KeyEvent(key, chromedp.KeyModifiers(kb.ModifierAlt)))
}

// stopRecording presses the stop button, and agrees.
func (b *monitorBrowser) stopRecording() {
	b.click(shownChannel + ".stop")
	b.click("#confirm .yes")
}

const shownChannel = ".channel:not([hidden]) "

func (b *monitorBrowser) click(selector string) { b.do(chromedp.Click(chromedp.CSS(selector))) }

// shoot saves a screenshot if RECORDERD_SCREENSHOTS names a folder.
func (b *monitorBrowser) shoot(name string) {
	if dir := os.Getenv("RECORDERD_SCREENSHOTS"); dir != "" {
		png, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		check(b.t, err)
		put(b.t, filepath.Join(dir, name+".png"), string(png))
	}
}

func TestMonitorInABrowser(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)>`
	dir := t.TempDir()
	deck, err := simdeck.Open(simdeck.Tape{Start: timecode.Timecode{Hour: 1}, Base: 30, Length: time.Hour,
		WindingSpeed: 50})
	check(t, err)
	defer deck.Close()
	tape := ""
	for at := 200; at < 20000; at += 200 {
		tape += fmt.Sprintf("[[fault]]\nkind = 'drop'\nat = %d\nframes = 3\n", at)
		tape += fmt.Sprintf("[[caption]]\nat = %d\nframes = 150\ntext = 'Tell <b>them</b> we are rolling'\n", at-100)
	}
	config := serviceConfig(
		t,
		dir,
		fmt.Sprintf(
			"batch = %q\n%s[[channel]]\nname = 'betacam'\nsource = 'fake:%s'\ndeck = %q\ndeck_timeout = '2s'\n"+
				"[[channel]]\nname = 'hdcam'\nsource = 'fake:%s'\nbuffer = '8s'\n",
			put(t, t.TempDir()+"/sheet.csv", "name,title\ntape041,Interviews\ntape042,Harbour\n"),
			roomyRing,
			put(t, dir+"/a.toml", tape),
			deck.Path(),
			put(t, dir+"/b.toml", "mode = '720p23.98'\npixels = 'uyvy'\n[[fault]]\nkind = 'silence'\nframes = 1000000"),
		),
	)
	s := startService(t, config)
	b := monitorOpen(t, s.monitor)
	const shown = shownChannel

	other := startService(t, put(t, t.TempDir()+"/other.toml", fmt.Sprintf(
		"[nats]\nurl = %q\nhost = 'bench2'\n[web]\nlisten = '127.0.0.1:0'\n[storage]\ndir = %q\n"+
			"[[channel]]\nname = 'umatic'\nsource = 'feed:%[2]s/absent'\n", s.server, t.TempDir())))
	b.sees("#room", "absent")
	b.sees(fmt.Sprintf("#room a[href^='%s']", other.monitor), "umatic on bench2")

	// Before any recording, the wall shows each picture in its shape, and it moves.
	b.await(
		`[...document.querySelectorAll(".picture")]` +
			`.map(e => (e.clientWidth / e.clientHeight).toFixed(1)).join() == "1.3,1.8"`,
	)
	b.pressWithAlt(kb.ArrowUp)
	b.sees(".single .signal", "720p23.98")
	b.pressWithAlt("r")
	b.sees("#alarms", "hdcam: recording with no audio")
	b.pressWithAlt(kb.ArrowDown)
	b.sees(".wall .state", "recording")
	b.shootWideAndNarrow("wall")
	other.end(syscall.SIGTERM)
	b.pressWithAlt(kb.ArrowUp)
	b.sees("main:not(.wall) .stop", "Stop")
	b.pressWithAlt("s")
	b.sees("#confirm", "Stop hdcam-")
	b.press("\t\r")
	b.sees("#recordings", "hdcam-")

	b.pressWithAlt(kb.ArrowUp)
	b.sees(shown+".timecodes", "VITC")
	b.sees(shown+".caption", "Tell <b>them</b>")
	picture := `document.querySelector(".picture").toDataURL()`
	b.eval("window.before = " + picture)
	b.await(picture + " != window.before")
	b.click(shown + "[name=unlock]")
	b.click(shown + "[value=play]")
	b.sees(shown+".transport", "playing")

	b.press("../escape\r")
	b.click(shown + ".record")
	b.sees(shown+".answer", "cannot name a recording")
	b.sees(shown+".next", "tape041")
	b.click(shown + ".next")
	b.do(chromedp.SendKeys(chromedp.CSS(shown+"[name=more]"), "secondary_title = Reel 1"))
	b.do(chromedp.SendKeys(chromedp.CSS(shown+"[name=heading]"), markup))
	b.click(shown + ".record")
	b.sees(shown+".mark", "Mark")
	b.sees("#alarms", "frames lost in tape041.mxf")
	b.sees("#events", "dropped")
	b.shoot("channel")
	b.press(markup + "\r")
	b.sees("#events", markup)
	b.stopRecording()
	b.sees("#recordings", markup)
	b.sees("#recordings .losses", "losses")
	b.sees(shown+".next", "tape042")
	b.sees("#alarms", "tape041.mxf is not a complete copy")
	b.pressWithAlt("a")
	b.await(`document.querySelector("#alarms").hidden`)
	if n := b.eval(`document.querySelectorAll("img, .caption b").length`); n != "0" {
		t.Errorf("%s elements were made of text", n)
	}
	contains(t, succeeds(t, "inspect", "--json", dir+"/tape041.mxf"), "Reel 1")

	// A transfer that is still looking for its in point can be stopped.
	b.click(shown + "[name=transfer]")
	b.do(chromedp.SendKeys(chromedp.CSS(shown+"[name=in]"), "01:55:00:00"))
	b.click(shown + ".record")
	b.sees(shown+".state", "cueing")
	b.stopRecording()
	b.sees(shown+".state", "idle")
	b.sees(shown+".transport", "stopped")

	// The page notices that the daemon has gone, and takes up with the next.
	s.end(syscall.SIGTERM)
	b.sees("#offline", "No answer")
	address := strings.Trim(strings.TrimPrefix(s.monitor, "http:"), "/")
	startService(t,
		put(t, config,
			strings.Replace(slurp(t, config), "[web]\nlisten = '127.0.0.1:0'", "[web]\nlisten = '"+address+"'", 1)))
	b.await(`document.querySelector("#offline").hidden`)

	b.do(chromedp.Navigate(b.eval(`document.querySelector("#recordings a").href`)))
	b.sees("h1", "Incomplete")
	b.await(`/^dropped00:00:\d\d;\d\d01:0\d:\d\d;\d\d/.test(document.querySelector("#events .loss").textContent)`)
	b.sees("#events", markup)
	b.await(`document.images.length > 8 && [...document.images].every(i => i.naturalWidth == 144)`)
	b.shoot("report")
}

func TestRecordAnalysesAndReports(t *testing.T) {
	dir := t.TempDir()
	source := "fake:" + testenv.Root() + "/hack/fake-sdi/scenarios/bad-tape.toml"
	succeeds(t, "record", "--source", source, "--output", dir+"/bad.mxf")
	var found []string
	for _, e := range reportOf(t, dir+"/bad.mxf").Events {
		found = append(found, fmt.Sprintf("%s %d+%d", e.Kind, e.Frame, e.Frames))
	}
	if got := strings.Join(found,
		", "); got != "black 25+100, freeze 150+100, silence 275+150, clipping 450+50, out_of_range 525+50" {
		t.Error(got)
	}
	contains(t, slurp(t, dir+"/bad.report.html"), "have a look", "00:00:06:00", `alt="Frame 525"`, "Luma", "Audio 4")

	succeeds(t, "record", "--source", source, "--output", dir+"/off.mxf", "--frames", "100", "--no-analysis")
	if r := reportOf(t, dir+"/off.mxf"); r.Verdict != wrapper.Clean {
		t.Errorf("%+v", r.Events)
	}
	contains(t, slurp(t, dir+"/off.report.html"), "analysis was off")
}

func TestAutoStopWaitsForEnoughBlack(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	succeeds(t, "record", "--output", path, "--auto-stop", "1s", "--source", scenario(
		t,
		"mode = '576i25'\nframes = 200\n[[fault]]\nkind = 'black'\nat = 5\nframes = 24\n"+
			"[[fault]]\nkind = 'black'\nat = 40\nframes = 100\n"+faultAt("silence", 0, 200),
	))
	if r := reportOf(t, path); r.Frames != 65 || r.Totals[wrapper.AutoStop].Events != 1 {
		t.Errorf("%d frames, %+v", r.Frames, r.Events)
	}
}
