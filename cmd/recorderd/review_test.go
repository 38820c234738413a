package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"recorderd/internal/storage/reviewfile"
	"recorderd/internal/testutil/testenv"
)

func TestReviewInABrowser(t *testing.T) {
	testenv.Need(t, "ffmpeg", "chromium")
	const markup = `<img src=x onerror=alert(1)>`
	dir := t.TempDir()
	bags := t.TempDir()
	config := serviceConfig(t, dir, "[deliver]\nto = '"+bags+"'\nwait_for_review = true\naccept_losses = true\n"+
		"[[channel]]\nname = 'a'\nsource = 'fake:"+put(t, t.TempDir()+"/a.toml", "frames = 1")+"'\n")
	master := filepath.Join(dir, "tape #1.mxf")
	tape := scenario(t, "frames = 30\n[[fault]]\nkind = 'drop'\nat = 20\nframes = 2\n"+
		"[[caption]]\nat = 2\nframes = 26\ntext = 'Rolling'\n")
	exits(t, exitLosses, "record", "--source", tape, "-o", master,
		"--set", "title="+markup, "--set", "tbc_model=DPS-290")
	s := startService(t, config)
	b := monitorOpen(t, s.monitor+"review.html?name=tape%20%231")
	b.sees("#showing", "Frame 0 of the master")
	b.sees("#title", markup)
	b.press("n")
	b.sees("#showing", "Frame 20 of")
	b.sees("#here", "dropped")
	b.press(kb.ArrowRight + kb.ArrowRight)
	b.sees("#showing", "Frame 22 of")
	b.sees("#timecodes", "VITC")
	b.click("#note input")
	b.press(markup + "\r")
	b.sees("#places", markup)
	b.shoot("review")

	b.press(" ")
	b.sees("#showing", "Playing a clip")
	b.await(`video.textTracks[0].cues?.[0]?.text.includes("Rolling") && video.webkitAudioDecodedByteCount > 0`)
	b.sees("#showing", "Frame 29 of")

	b.click("#edit")
	b.do(chromedp.SendKeys(chromedp.CSS("[data-key=operator]"), "Ann"))
	b.shoot("review-metadata")
	b.click("#save")
	b.click("#confirm .yes")
	b.sees("#correction", "Corrected operator")
	page := slurp(t, filepath.Join(dir, "tape #1.report.html"))
	contains(t, page, "<dd>Ann", "DPS-290", "Signal chain", "no more frames", slurp(t, master+".sha256")[:64])

	// Stray words and an Enter decide nothing, even with the question open.
	b.click("#accept")
	b.press("\raccept retake\r")
	b.press(kb.Escape + kb.Escape)
	b.sees("#tasks", "is not accepted yet")
	b.sees("#decision", "Not decided")
	b.click("#accept")
	b.click("#confirm .yes")
	b.sees("#decision", "Accepted")
	b.do(chromedp.EmulateViewport(400, 800))
	b.shoot("review-narrow")
	b.await("document.documentElement.scrollWidth <= 400")
	if os.Getenv("RECORDERD_TEST_LONG") == "" {
		return
	}

	b.sees("#tasks", bags+": done")
	bagged, err := reviewfile.Read(filepath.Join(bags, "tape #1.gen2", "data", "tape #1.mxf"), "")
	check(t, err)
	testenv.Same(t, "the note in the bag", bagged.Notes[0].Frame, int64(22))
	b.press(kb.Home + " ")
	b.sees("#showing", "Playing the access copy")
}

func TestAReviewThatChangesAfterDeliveryGetsABagOfItsOwn(t *testing.T) {
	master := t.TempDir() + "/a.mxf"
	bags := t.TempDir()
	succeeds(t, "record", "--source", scenario(t, ""), "--frames", "2", "-o", master)
	profile := put(t, t.TempDir()+"/own.toml", "[[file]]\nkind = 'as07'\npath = 'm/{{name}}.mxf'\n")
	deliver := []string{"deliver", master, "--to", bags, "--profile", profile, "--only-accepted"}
	decide := func(decision string) string {
		review := &reviewfile.Review{Version: 1, Decision: decision}
		check(t, reviewfile.Write(master, review))
		return string(review.Stored)
	}
	decide(reviewfile.Retake)
	_, stderr := exits(t, 1, deliver...)
	contains(t, stderr, "is not accepted")
	first := decide(reviewfile.Accepted)
	succeeds(t, deliver...)
	succeeds(t, deliver...)
	second := decide(reviewfile.Accepted)
	contains(t, succeeds(t, deliver...), "a.review2")
	contains(t, succeeds(t, deliver...), "a.review2")
	all, err := filepath.Glob(bags + "/*")
	check(t, err)
	testenv.Same(t, "bags", len(all), 2)
	testenv.Same(t, "the first review", slurp(t, bags+"/a/data/a.review.json"), first)
	testenv.Same(t, "the second", slurp(t, bags+"/a.review2/data/a.review.json"), second)
	contains(t, slurp(t, bags+"/a.review2/bag-info.txt"), "Recorderd-Review-Of: a\n")
}

func TestSealAddsTheChecksumsToTheReportAndAnEarlierCopyStaysValid(t *testing.T) {
	dir := t.TempDir()
	copies := t.TempDir()
	succeeds(t, "record", "--source", scenario(t, ""), "--frames", "2", "-o", dir+"/a.mxf")
	contains(t, slurp(t, dir+"/a.report.html"), "None yet")
	succeeds(t, "copy", dir+"/a.mxf", "--to", copies)
	succeeds(t, "seal", dir+"/a.mxf")
	contains(t, slurp(t, dir+"/a.report.html"), slurp(t, dir+"/a.mxf.md5")[:32], slurp(t, dir+"/a.mxf.sha256")[:64])
	succeeds(t, "copy", dir+"/a.mxf", "--to", copies)
}
