package daemon_test

import (
	"fmt"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"recorderd/control"
	"recorderd/internal/service/daemon"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

// recordBriefly records on channel a, and returns the report.
func recordBriefly(t *testing.T, d *daemon.Daemon, name string) *report.Report {
	t.Helper()
	_, err := d.Station("a").Start(control.StartRequest{Name: name})
	check(t, err)
	reply, err := d.Station("a").Stop()
	check(t, err)
	_, r := readBack(t, reply.File.File)
	return r
}

func (h *host) awaitProblem(t *testing.T, text string) {
	t.Helper()
	testenv.Eventually(t, text, func() bool { return strings.Contains(h.log.String(), text) })
}

func TestASheetThatCannotBeReadCostsNoTapeAndIsTakenUpLater(t *testing.T) {
	for name, spoil := range map[string]func(t *testing.T, path string){
		"missing": func(*testing.T, string) {},
		"FIFO":    func(t *testing.T, path string) { check(t, syscall.Mkfifo(path, 0o600)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := settings(t, "", "a")
			c.Storage.Batch = t.TempDir() + "/sheet.csv"
			spoil(t, c.Storage.Batch)
			h := serve(t, c)
			contains(t, h.log.String(), "cannot read the batch sheet")
			r := recordBriefly(t, h.Daemon, "one")
			testenv.Same(t, "verdict", r.Verdict, report.Warnings)
			contains(t, r.Summary, "batch sheet could not be read")
			check(t, os.Rename(writeFile(t, c.Storage.Batch+".new", "name\none\ntwo\n"), c.Storage.Batch))
			testenv.Eventually(t, "the next tape", func() bool { return h.Station("a").Status().NextTape == "two" })
		})
	}
}

func TestASheetThatHangsBlocksNothingAndItsLastVersionIsUsed(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name,title\none,Old\ntwo,Old\n")
	h := serve(t, c)
	testenv.Hang(t, c.Storage.Batch, "name,title\none,Newer\n")
	h.awaitProblem(t, "does not answer")
	if r := recordBriefly(t, h.Daemon, "one"); r.Title != "Old" || r.Verdict != report.Clean || !h.NameIsTaken("two") {
		t.Errorf("%+v", r)
	}
	h.Reload(c)
	testenv.Same(t, "the next tape", h.Station("a").Status().NextTape, "two")

	next := *c
	next.Storage.Batch = writeFile(t, t.TempDir()+"/other.csv", "name\nthree\n")
	h.Reload(&next)
	testenv.Eventually(t, "the other sheet", func() bool { return h.Station("a").Status().NextTape == "three" })
	h.close()
	if strings.Contains(h.log.String(), "any longer") {
		t.Error("Close waited for the sheet")
	}
}

func TestAnAttachmentsFolderThatHangsRefusesOnlyStartsThatNeedIt(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.AttachmentsDir = t.TempDir()
	writeFile(t, c.Storage.AttachmentsDir+"/label.txt", "label")
	h := serve(t, c)
	h.HangAttachments()
	_, err := h.Station("a").Start(control.StartRequest{Attach: []string{"label.txt"}})
	contains(t, fmt.Sprint(err), "does not answer")
	testenv.Same(t, "verdict", recordBriefly(t, h.Daemon, "plain").Verdict, report.Clean)
}

func TestAPanicSwitchesItsPartOffAndTheRecordingGoesOn(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name\none\n")
	h := serve(t, c)
	_, err := h.Station("a").Start(control.StartRequest{Name: "one"})
	check(t, err)
	h.BreakMetrics()
	past, _, cancel := h.Subscribe()
	cancel()
	if !slices.ContainsFunc(past, func(e control.Event) bool { return strings.Contains(e.Note, "metrics is switched") }) {
		t.Errorf("no event says so: %+v", past)
	}
	page := httptest.NewRecorder()
	h.Metrics().ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
	testenv.Same(t, "status of /metrics", page.Code, 503)
	h.BreakEvents()
	h.BreakTapes()
	reply, err := h.Station("a").Stop()
	check(t, err)
	testenv.Same(t, "verdict", reply.Verdict, report.Clean)
	for _, part := range []string{"metrics", "publishing of events", "batch sheet"} {
		h.awaitProblem(t, part+" is switched off")
		contains(t, strings.Join(h.Problems(), "\n"), part)
	}
	contains(t, recordBriefly(t, h.Daemon, "two").Summary, "batch sheet could not be read")
}

// panickyLog fails at the lines that hold a text.
type panickyLog string

func (text panickyLog) Write(line []byte) (int, error) {
	if strings.Contains(string(line), string(text)) {
		panic("the log is broken")
	}
	return len(line), nil
}

func TestAPanicInTheTasksOrTheLogOfEventsEndsNoRecording(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Verify = true
	writeFile(t, c.Storage.Dir+"/old.mxf.part", "")
	d, err := daemon.Start(c, daemon.Options{Log: zerolog.New(panickyLog(`"kind"`)), Executable: "/bin/true"})
	check(t, err)
	defer func() { check(t, d.Close()) }()
	recordBriefly(t, d, "one")
	testenv.Eventually(t, "three parts to fail", func() bool { return len(d.Problems()) == 3 })
	contains(t, strings.Join(d.Problems(), "\n"), "log of events", "closed files", "interrupted files")
	testenv.Same(t, "verdict", recordBriefly(t, d, "two").Verdict, report.Clean)
	pending, err := os.ReadFile(c.Storage.Dir + "/.recorderd-pending")
	check(t, err)
	contains(t, string(pending), "two.mxf")
}

func TestATaskIsSavedBeforeItsFileGetsItsName(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Verify = true
	sim := simdisk.New()
	var saved atomic.Bool
	sim.Before = func(op, path string) error {
		if op == "rename" && strings.Contains(path, "one.mxf") && !sim.Exists(c.Storage.Dir+"/one.mxf") {
			saved.Store(sim.Exists(c.Storage.Dir + "/.recorderd-pending"))
		}
		return nil
	}
	station := serveOn(t, c, sim).Station("a")
	_, err := station.Start(control.StartRequest{Name: "one"})
	check(t, err)
	_, err = station.Stop()
	check(t, err)
	testenv.Same(t, "saved", saved.Load(), true)
}

func TestTheWatchdogSparesAGoodRecording(t *testing.T) {
	t.Parallel()
	sim := simdisk.New()
	sim.Thin = true
	var block atomic.Bool
	release := make(chan struct{})
	sim.Before = func(op, path string) error {
		if op == "write" && block.Load() && strings.Contains(path, "stuck.mxf") {
			<-release
		}
		return nil
	}
	options := daemon.Options{Log: zerolog.Nop(), FS: sim, StallLimit: 3 * time.Second}
	d, err := daemon.Start(settings(t, "", "a", "b"), options)
	check(t, err)
	defer func() { check(t, d.Close()) }()
	defer close(release)
	for channel, name := range map[string]string{"a": "stuck", "b": "good"} {
		_, err = d.Station(channel).Start(control.StartRequest{Name: name})
		check(t, err)
	}
	block.Store(true)
	testenv.Eventually(t, "the stuck channel to show", func() bool { return d.Health() != nil })
	check(t, d.NeedsRestart())
	_, err = d.Station("b").Stop()
	check(t, err)
	contains(t, fmt.Sprint(d.NeedsRestart()), "a has made no progress")
}

func TestRetakesListsTheSheetsTapesWhoseLastRecordingHasLosses(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name\nsplit\nlost\nfine\nloop\nunclosed\nnew\n")
	for name, content := range map[string]string{
		"lost":     `{"verdict": "losses"}`,
		"fine":     `{"verdict": "warnings"}`,
		"fine-2":   `{"verdict": "losses"}`, // another recording
		"split":    `{"verdict": "warnings", "next_file": "split-3.mxf"}`,
		"split-3":  `{"verdict": "warnings", "next_file": "split-4.mxf"}`,
		"split-4":  `{"verdict": "losses"}`,
		"loop":     `{"verdict": "clean", "next_file": "loop.mxf"}`,
		"unlisted": `{"verdict": "losses"}`,
	} {
		writeFile(t, c.Storage.Dir+"/"+name+".report.json", content)
	}
	h := serve(t, c)
	lists := func(want string) {
		t.Helper()
		testenv.Eventually(t, want, func() bool { return strings.Join(h.Station("a").Status().Retakes, " ") == want })
	}
	part := writeFile(t, c.Storage.Dir+"/unclosed.mxf.part", "")
	check(t, os.Chtimes(part, time.Time{}, time.Now().Add(-time.Hour)))
	lists("split lost unclosed")
	testenv.Same(t, "the next tape", h.Station("a").Status().NextTape, "new")

	check(t, os.Remove(c.Storage.Dir+"/split.report.json"))
	recordBriefly(t, h.Daemon, "split")
	recordBriefly(t, h.Daemon, "LOST")
	lists("unclosed")

	// A shutdown is a loss, which the master still shows if its report is gone.
	_, err := h.Station("a").Start(control.StartRequest{Name: "new"})
	check(t, err)
	h.close()
	past, _, _ := h.Subscribe()
	closed := past[slices.IndexFunc(past, func(e control.Event) bool { return e.Verdict == report.Losses })]
	if closed.EndedBy != report.EndShutdown || closed.Severity != report.SeverityLoss ||
		slices.ContainsFunc(past, func(e control.Event) bool { return e.Severity == "" }) {
		t.Errorf("%+v", past)
	}
	check(t, os.Remove(c.Storage.Dir+"/new.report.json"))
	h = serve(t, c)
	lists("unclosed new")
}
