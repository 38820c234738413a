package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"recorderd/control"
	"recorderd/internal/testutil/simdeck"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/timecode"
)

// spyOnAudio keeps what the page last sent to the speakers: how far ahead, and each side's frequency. It counts beeps.
const spyOnAudio = `(() => {
	window.beeps = 0;
	OscillatorNode.prototype.start = function () {
		beeps++;
		AudioScheduledSourceNode.prototype.start.call(this);
	};
	const start = AudioBufferSourceNode.prototype.start;
	AudioBufferSourceNode.prototype.start = function (when) {
		const hz = (side) => {
			const samples = this.buffer.getChannelData(side);
			const crossings = samples.filter((v, i) => i > 0 && v < 0 != samples[i - 1] < 0).length;
			return Math.round(crossings / 2 / this.buffer.duration);
		};
		window.heard = { lead: when - this.context.currentTime, hz: [hz(0), hz(1)], state: this.context.state };
		start.call(this, when);
	};
})()`

// choose picks an option of a list.
func (b *monitorBrowser) choose(name, value string) {
	b.eval(fmt.Sprintf(`(e => (e.value = %q, e.dispatchEvent(new Event("change"))))(document.querySelector(%q))`,
		value, shownChannel+"[name="+name+"]"))
}

// hears waits until the page plays two tones, well within half a second of getting them.
func (b *monitorBrowser) hears(left, right int) {
	b.t.Helper()
	b.eval("window.heard = undefined")
	b.await(fmt.Sprintf(`window.heard?.state == "running" && heard.lead < 0.35 && `+
		`Math.abs(heard.hz[0] - %d) < 40 && Math.abs(heard.hz[1] - %d) < 40`, left, right))
}

// shootWideAndNarrow also checks that nothing makes the page scroll sideways.
func (b *monitorBrowser) shootWideAndNarrow(name string) {
	b.t.Helper()
	for _, width := range []int64{400, 1366} {
		b.do(chromedp.EmulateViewport(width, 650))
		b.await("document.documentElement.scrollWidth <= innerWidth")
		if os.Getenv("RECORDERD_SCREENSHOTS") != "" {
			time.Sleep(400 * time.Millisecond) // for the instruments to be drawn at their new size
			b.shoot(fmt.Sprint(name, "-", width))
		}
	}
}

// workday is a browser at a daemon with one deck, a batch sheet and deliveries.
type workday struct {
	*monitorBrowser
	service   *service
	dir, bags string
	deck      *simdeck.Deck
}

func (d *workday) configWith(tape string) string {
	return fmt.Sprintf("batch = %q\n[deliver]\nto = %q\nwait_for_review = true\n%s"+
		"[[channel]]\nname = 'vhs'\nsource = %q\ndeck = %q\ndeck_timeout = '2s'\n",
		d.dir+"/sheet.csv", d.bags, roomyRing, "fake:"+put(d.t, d.t.TempDir()+"/tape.toml", tape), d.deck.Path())
}

// play gives the channel another signal. The daemon opens a source again when its config changes.
func (d *workday) play(tape string) {
	before := d.service.status("vhs").Since
	serviceConfig(d.t, d.dir, d.configWith(tape))
	check(d.t, d.service.Process.Signal(syscall.SIGHUP))
	testenv.Eventually(d.t, "the new signal", func() bool {
		return !strings.Contains(d.service.get("/api/state"), before.Format(time.RFC3339Nano))
	})
}

func TestADayAtTheMonitor(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	deck, err := simdeck.Open(simdeck.Tape{Start: timecode.Timecode{Hour: 1}, Base: 25, Length: time.Hour})
	check(t, err)
	defer deck.Close()
	d := &workday{monitorBrowser: &monitorBrowser{t: t}, dir: t.TempDir(), bags: t.TempDir(), deck: deck}
	put(t, d.dir+"/sheet.csv", "name,title,duration\n0041,Interviews,30m\n0042,Harbour <b>1987</b>,2m\n")
	config := serviceConfig(t, d.dir, d.configWith("mode = '576i25'\n"+faultAt("bars", 0, 1000000)))
	d.service = startService(t, config)
	d.monitorBrowser = monitorOpen(t, d.service.monitor)

	d.lineUp()
	d.recordABadPass()
	d.askForARetake()
	d.recordTheRetake()
	d.acceptAndSeeItDelivered()
}

func (d *workday) lineUp() {
	d.sees(".lineup .bars", "Good")
	d.sees(".lineup .tone", "dBFS")
	d.shootWideAndNarrow("line-up")
	d.click(".waveform .enlarge")
	d.choose("zoom", "chroma")
	d.choose("targets", "1")
	d.choose("field", "2")
	d.await(`document.querySelector(".picture").height == 288`)
	d.click(".settings summary")
	d.choose("audio_channels", "1-2")
	d.click(".settings .apply")
	d.sees(".settings summary", "Stored channels 1-2 (config: all)")
	d.shootWideAndNarrow("enlarged")
	d.click(".settings .reset")
	d.await(`document.querySelector(".settings summary").textContent == "Settings"`)
	d.click(".settings summary")
	d.click(".waveform .enlarge")
	d.choose("zoom", "all")
	d.choose("field", "")

	d.click("[value=eject]")
	d.click("[name=unlock]")
	d.click("[value=play]")
	d.sees(".transport", "playing")
}

func (d *workday) recordABadPass() {
	clogs := "mode = '576i25'\n"
	for at := 100; at < 20000; at += 100 {
		clogs += faultAt("head_clog", at, 10)
	}
	d.play(clogs)
	d.eval(spyOnAudio)
	d.choose("listen", "1,2")
	d.hears(440, 550)

	d.click("#alarm-sound") // which beeps once, as a trial
	d.press("0042\r")
	d.sees(".tape-row", "Harbour <b>1987</b>")
	d.sees("#worklist .selected", "0042")
	d.shootWideAndNarrow("scanned")
	d.click(".record")
	d.sees(".file", "0042.mxf")
	d.choose("listen", "2,2")
	d.hears(550, 550)
	d.choose("listen", "")

	// Stray words, a scanner and single clicks end nothing.
	d.pressWithAlt("m")
	d.press("Skew Edge JKLP R\r0041\t\r")
	d.sees("#events", "Skew Edge JKLP R")
	for _, button := range []string{".stop", "[value=eject]"} {
		d.click(button)
		d.sees("#confirm", "keep recording")
		d.shootWideAndNarrow("confirm")
		d.press("\r")
	}
	d.click(".stop")
	d.press("0041\t\r")
	d.click(".extend [value='5']")
	d.sees(".elapsed", "of 0:07:00")

	d.sees("[role=alert]", "head clog in 0042.mxf")
	d.await("beeps > 1")
	d.await(`["#alarms", ".meters", "#events tr", ".stop"].every(s => ` +
		`(box => box.height > 0 && box.bottom <= 650)(document.querySelector(s).getBoundingClientRect()))`)
	d.shootWideAndNarrow("recording")
	status := d.service.status("vhs")
	testenv.Same(d.t, "the channel after the slips", status.State, control.Recording)
	testenv.Same(d.t, "the deck after the slips", status.Deck.Transport, "playing")
	d.stopRecording()
	d.sees(".file", "Last: 0042.mxf, warnings")
	d.click("#acknowledge")
	d.await(`document.querySelector("#alarms").hidden`)
}

func (d *workday) openReview(name string) {
	link := fmt.Sprintf(`document.querySelector("#recordings a[href$='name=%s']")`, name)
	d.await(link + " != null")
	d.do(chromedp.Navigate(d.eval(link + ".href")))
	d.sees("#showing", "Frame 0 of the master")
}

func (d *workday) decide(button, decision string) {
	d.click(button)
	d.click("#confirm .yes")
	d.sees("#decision", decision)
	d.do(chromedp.Navigate(d.service.monitor))
}

func (d *workday) askForARetake() {
	d.openReview("0042")
	d.sees("#places", "Skew Edge")
	testenv.Eventually(d.t, "the clog", func() bool {
		d.press("n")
		return strings.Contains(d.eval(`document.querySelector("#here").textContent`), "head clog")
	})
	d.shootWideAndNarrow("review")
	d.decide("#retake", "etake")
	d.sees(".retakes", "0042")
}

func (d *workday) recordTheRetake() {
	d.play("mode = '576i25'")
	d.press("0042\r")
	d.sees(".start .retake", "Record retake")
	d.shootWideAndNarrow("retake")
	d.click(".start .retake")
	d.sees(".file", "0042-take2.mxf")
	testenv.Eventually(d.t, "a second of it", func() bool { return d.service.status("vhs").Frames > 25 })
	d.stopRecording()
	d.sees(".file", "Last: 0042-take2.mxf, clean")
}

func (d *workday) acceptAndSeeItDelivered() {
	d.openReview("0042-take2")
	d.sees("#title", "Harbour <b>1987</b>")
	d.decide("#accept", "Accepted")
	d.sees("#worklist [data-name='0042']", "delivered")
	d.sees("#worklist [data-name='0041']", "waiting")
	d.shootWideAndNarrow("delivered")
	bags, _ := filepath.Glob(d.bags + "/[^.]*")
	testenv.Same(d.t, "the bags", bags, []string{d.bags + "/0042-take2"})
	testenv.Same(d.t, "the first pass", reportOf(d.t, d.dir+"/0042.mxf").Totals[report.HeadClog].Events > 0, true)
}
