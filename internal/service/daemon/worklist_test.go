package daemon_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"recorderd/control"
	"recorderd/internal/testutil/simdeck"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func (c *client) worklist(r control.WorklistRequest) control.WorklistReply {
	c.t.Helper()
	reply, err := c.Worklist(c.t.Context(), "a", r)
	check(c.t, err)
	return reply
}

func TestTheWorklistFollowsTheLatestTake(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name,title\n42,Harbour\n42-take2,Another tape\n")
	dir := c.Storage.Dir
	writeFile(t, dir+"/42.report.json", `{"verdict": "losses", "created": "2020-01-01T00:00:00Z"}`)
	client := connect(t, serve(t, c).Address())
	await := func(want string) {
		t.Helper()
		testenv.Eventually(t, want, func() bool {
			row := client.worklist(control.WorklistRequest{}).Rows[0]
			return fmt.Sprint(row.Take, " ", row.State, " ", row.Retake) == want
		})
	}
	await("1 recorded true")
	contains(t, string(client.raw("recorder.a.start", `{"name": "42"}`).Data), `"exists"`, "retake")
	contains(t, client.start("a", control.StartRequest{Name: "42", Retake: true}).File, "/42-take3.mxf")
	await("3 recording false")
	_, r := readBack(t, client.stop("a").File.File)
	contains(t, fmt.Sprint(r), "Harbour")
	await("3 recorded false")
	if s := client.status("a"); len(s.Retakes) != 0 || s.NextTape != "42-take2" {
		t.Errorf("retakes %q, next %q", s.Retakes, s.NextTape)
	}
	version := client.worklist(control.WorklistRequest{}).Version
	if reply := client.worklist(control.WorklistRequest{Version: version, Name: "42.mxf"}); reply.Rows != nil ||
		!reply.Match.Recorded || reply.Match.Row.Title != "Harbour" {
		t.Errorf("%+v", reply)
	}

	writeFile(t, dir+"/42-take3.review.json", `{"version": 1, "decision": "retake"}`)
	check(t, os.Remove(dir+"/42-take3.mxf"))
	await("3 recorded true")

	writeFile(t, c.Storage.Batch, "name,duration\n42,90\n")
	contains(t, client.worklist(control.WorklistRequest{}).Mistake, "row 2, column 2")
}

func TestAStartWarnsOfItsNameAndKeys(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name\n42\n")
	client := connect(t, serve(t, c).Address())
	for _, body := range []string{
		`{"name": "a", "Name": "b"}`,
		`{"metadata": {"box": "1", "box": "2"}}`,
		`{"metadata": {"tape format": "1", "tape_format": "2"}}`,
		`{"metadata": {"a.b": "1", "a": {"b": "2"}}}`,
	} {
		contains(t, string(client.raw("recorder.a.start", body).Data), "bad_request", "is given twice")
	}
	s := client.start("a", control.StartRequest{Name: "0042", Metadata: map[string]any{"Titel": "x"}})
	_, r := readBack(t, client.stop("a").File.File)
	for _, text := range []string{strings.Join(s.Warnings, " "), fmt.Sprint(r.Events)} {
		contains(t, text, "0042 is on no row", "did you mean 42?", "did you mean title?")
	}
}

func TestANoteIsTimedFromItsBeginning(t *testing.T) {
	t.Parallel()
	b := &bay{client: connect(t, serve(t, settings(t, "", "a")).Address())}
	b.start("a", control.StartRequest{})
	b.await("a second", func(s control.Status) bool { return s.Frames > 24 })
	contains(t, string(b.raw("recorder.a.mark", `{"kind": "chapter"}`).Data), "neither note nor segment")
	b.raw("recorder.a.mark", `{"note": "clog", "kind": "note", "ago": "500ms"}`)
	b.raw("recorder.a.mark", `{"note": "early", "kind": "note", "ago": "1h"}`)
	before := b.status("a").Frames
	_, r := readBack(t, b.stop("a").File.File)
	marks := map[string]report.Event{}
	for _, e := range r.Events {
		marks[e.Note] = e
	}
	if clog := marks["clog"]; clog.MarkKind != report.MarkNote || clog.Frame < 12 || clog.Frame > before-8 ||
		marks["early"].Frame != 0 {
		t.Errorf("after %d frames: %+v", before, marks)
	}
}

func TestTheSheetsPointsServeOnlyATransfer(t *testing.T) {
	b := newBayWithSheet(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 50},
		"name,transfer_in,transfer_out\nplain,01:00:08:00,\nrun,01:00:08:00,01:00:08:15\n")
	s := b.start("a", control.StartRequest{Name: "plain"})
	if s.State != control.Recording || s.Deck.Transport != "stopped" {
		t.Errorf("%s, with the deck %s", s.State, s.Deck.Transport)
	}
	b.stop("a")
	b.start("a", control.StartRequest{Name: "run", Transfer: &control.Transfer{}})
	b.await("the end", func(s control.Status) bool { return s.State == control.Idle })
	if _, r := readBack(t, b.dir+"/run.mxf"); r.EndedBy != report.EndOutPoint {
		t.Errorf("%d frames, ended by %s", r.Frames, r.EndedBy)
	}
}
