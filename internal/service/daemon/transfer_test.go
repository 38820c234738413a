package daemon_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/testutil/simdeck"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// bay is a daemon with one channel, a, that has a deck.
type bay struct {
	*client
	deck   *simdeck.Deck
	dir    string
	events func(wrapper.Kind) []control.Event
}

func newBay(t *testing.T, tape simdeck.Tape) *bay { return newBayWithSheet(t, tape, "name\ntape\n") }

func newBayWithSheet(t *testing.T, tape simdeck.Tape, sheet string) *bay {
	t.Parallel()
	tape.Start = timecode.Timecode{Hour: 1}
	tape.Base = 30
	d, err := simdeck.Open(tape)
	check(t, err)
	t.Cleanup(d.Close)
	c := settings(t, "", "a")
	c.Channels[0].Source = "fake:" + writeFile(
		t,
		t.TempDir()+"/s.toml",
		"pixels = \"uyvy\"\nchannels = 1\ncarriers = []\n",
	)
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", sheet)
	c.Channels[0].Deck = d.Path()
	c.Channels[0].DeckTimeout = config.Duration(500 * time.Millisecond)
	b := &bay{client: connect(t, serve(t, c).Address()), deck: d, dir: c.Storage.Dir}
	b.events = b.watch()
	b.await("the deck", func(s control.Status) bool { return s.Deck.Connected && s.Signal })
	return b
}

func (b *bay) await(what string, done func(control.Status) bool) (s control.Status) {
	b.t.Helper()
	testenv.Eventually(b.t, what, func() bool { s = b.status("a"); return done(s) })
	return s
}

func (b *bay) command(name, at string) (control.DeckStatus, error) {
	return b.Deck(b.t.Context(), "a", control.DeckRequest{Command: name, Timecode: at})
}

func (b *bay) transfer(in, out string) control.Status {
	return b.start("a", control.StartRequest{Name: "tape", Transfer: &control.Transfer{In: in, Out: out}})
}

func (b *bay) report() (r wrapper.Report) {
	b.await("the end", func(s control.Status) bool { return s.Verdict != "" })
	data, err := os.ReadFile(filepath.Join(b.dir, "tape.report.json"))
	check(b.t, err)
	check(b.t, json.Unmarshal(data, &r))
	return r
}

func (b *bay) heard(want string) {
	b.t.Helper()
	got := func() string { return fmt.Sprintf("%x", slices.CompactFunc(b.deck.Commands(), slices.Equal)) }
	testenv.Eventually(b.t, "the deck's last command", func() bool { return len(got()) >= len(want) })
	if got() != want {
		b.t.Errorf("the deck heard %s, want %s", got(), want)
	}
}

func TestTransferOfAWholeTape(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: 3 * time.Second, At: 2 * time.Second, WindingSpeed: 4})
	if s := b.transfer("", ""); s.State != control.Cueing {
		t.Errorf("the start gave %+v", s)
	}
	r := b.report()
	b.heard("[202040 200121 200020]")
	if r.Seconds < 3 || r.Verdict == wrapper.Losses || len(r.Timecodes) != 1 || r.Timecodes[0].Source != "Deck" ||
		r.Timecodes[0].First > "01:00:01:00" || r.Timecodes[0].Last < "01:00:02:00" {
		t.Errorf("report %+v", r)
	}
	if slices.ContainsFunc(r.Events, func(e wrapper.Event) bool { return e.Note == timecode.Vanished.String() }) {
		t.Errorf("the end of the tape is reported as a break: %+v", r.Events)
	}
	reader, err := wrapper.Open(filepath.Join(b.dir, "tape.mxf"))
	check(t, err)
	defer reader.Close()
	if d := reader.Description().Metadata.Devices[0]; d.Manufacturer != "Sony" || d.Model != "BVW-75" {
		t.Errorf("the first device is %+v", d)
	}
	contains(t, string(b.raw("recorder.a.start", `{"name":"tape","transfer":{}}`).Data), `"exists"`)
	b.heard("[202040 200121 200020]")
}

// The timecode begins a second before the in point, so the first cue finds nothing.
func TestTransferFromInToOut(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, At: time.Minute, WindingSpeed: 200})
	b.transfer("01:00:01:00", "01:00:02:00")
	r := b.report()
	b.heard("[24310256590006 24310001000157 200121 200020]")
	if tc := r.Timecodes[0]; r.Verdict == wrapper.Losses || tc.Last < "01:00:02:00" || tc.Last > "01:00:13:00" {
		t.Errorf("report %+v", r)
	}
}

func TestTapeThatEndsBeforeTheOutPointIsNoSuccess(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: 2 * time.Second, WindingSpeed: 1})
	b.transfer("", "01:10:00:00")
	if r := b.report(); r.Verdict != wrapper.Losses || r.Totals[report.EndedEarly].Events != 1 {
		t.Errorf("report %+v", r)
	}
}

func TestSilentDeckNeverStopsTheRecording(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
	b.transfer("", "")
	b.await("play", func(s control.Status) bool { return s.Deck.Transport == "playing" })
	b.deck.Set(simdeck.Faults{Silent: true})
	lost := b.await("the loss", func(s control.Status) bool { return !s.Deck.Connected })
	b.await("more frames", func(s control.Status) bool { return s.Frames > lost.Frames+60 })
	b.deck.Set(simdeck.Faults{})
	if s := b.await(
		"the deck again",
		func(s control.Status) bool { return s.Deck.Connected },
	); s.State != control.Recording {
		t.Errorf("status %+v", s)
	}
	b.stop("a")
	b.heard("[202040 200121 200020]")
	if r := b.report(); r.Totals[wrapper.DeckError].Events == 0 || r.Verdict != wrapper.Warnings {
		t.Errorf("report %+v", r)
	}
	testenv.Eventually(t, "the event", func() bool { return len(b.events(wrapper.DeckError)) > 0 })
}

func TestTransferThatFailsOrIsCalledOffRecordsNothing(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, At: time.Hour, WindingSpeed: 1})
	b.transfer("", "")
	b.await("rewind", func(s control.Status) bool { return s.Deck.Transport == "rewinding" })
	if _, err := b.command("play", ""); err == nil {
		t.Error("play was taken while cueing")
	}
	if reply := b.stop("a"); len(reply.Files) != 0 || b.status("a").State != control.Idle {
		t.Errorf("stop gave %+v", reply)
	}
	b.heard("[202040 200020]")
	b.transfer("05:00:00:00", "")
	contains(
		t,
		b.await("the failure", func(s control.Status) bool { return s.State == control.Failed }).Error,
		"did not find 05:00:00:00",
	)
	if left, _ := filepath.Glob(b.dir + "/tape*"); left != nil {
		t.Errorf("left %v", left)
	}
}

func TestDeckCommands(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, At: time.Minute, WindingSpeed: 1})
	for _, step := range [][3]string{
		{"play", "", "playing"}, {"forward", "", "forwarding"}, {"rewind", "", "rewinding"}, {"cue", "01:30:00:00", "cueing"},
		{"stop", "", "stopped"}, {"status", "", "stopped"}, {"eject", "", "ejected"},
	} {
		if s, err := b.command(step[0], step[1]); err != nil || s.Transport != step[2] || s.Model != "BVW-75" {
			t.Errorf("%s gave %+v, %v", step[0], s, err)
		}
	}
	contains(t, string(b.raw("recorder.a.deck", `{"command":"record"}`).Data), "bad_request")
	contains(t, string(b.raw("recorder.a.start", `{"transfer":{}}`).Data), "deck_error", "no tape")
	b.deck.Set(simdeck.Faults{Local: true})
	b.await("local", func(s control.Status) bool { return s.Deck.Local })
	contains(t, string(b.raw("recorder.a.deck", `{"command":"play"}`).Data), "deck_error", "remote")
	b.deck.Set(simdeck.Faults{Garbled: true})
	contains(t, b.await("the fault", func(s control.Status) bool { return !s.Deck.Connected }).Deck.Error, "garbled")
	b.heard("[200121 201030 202040 24310000300186 200020 200f2f]")
}

func TestStartByNameTakesTheSheetsRow(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name,title\nx,1\nX,2\n")
	_, err := tryServe(t, c)
	contains(t, fmt.Sprint(err), "storage.batch", "row 3, column 1")

	writeFile(t, c.Storage.Batch, "name;duration;title;identifier\n0042;0:00:01;Één;A1\n0043;;Two;A2\n")
	b := &bay{client: connect(t, serve(t, c).Address())}
	if s := b.status("a"); s.NextTape != "0042" {
		t.Errorf("the next tape is %q", s.NextTape)
	}
	b.start("a", control.StartRequest{Name: "0042", Metadata: map[string]any{"identifier": "mine"}})
	b.await("the end", func(s control.Status) bool { return s.Verdict != "" && s.NextTape == "0043" })
	data, err := os.ReadFile(c.Storage.Dir + "/0042.report.json")
	check(t, err)
	contains(t, string(data), `"Één"`, `"mine"`, `"frames": 24`)

	writeFile(t, c.Storage.Batch, "name,duration\n0043,90\n")
	_, err = b.Start(context.Background(), "a", control.StartRequest{Name: "0043"})
	contains(t, fmt.Sprint(err), "row 2, column 2", "no unit")
}
