package daemon_test

import (
	"encoding/json"
	"os"
	"slices"
	"testing"
	"time"

	"recorderd/control"
	"recorderd/internal/testutil/simdeck"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func (b *bay) awaitPlay() {
	b.await("play", func(s control.Status) bool { return s.Deck.Transport == "playing" && s.Deck.ServoLocked })
}

// ends checks how the recording ended, and that it has an event of a kind with the verdict's severity.
func ends(t *testing.T, r report.Report, by report.Ending, verdict report.Verdict, kind report.Kind) {
	t.Helper()
	severity := map[report.Verdict]report.Severity{report.Warnings: "warning", report.Losses: "loss"}[verdict]
	listed := slices.ContainsFunc(r.Events, func(e report.Event) bool { return e.Kind == kind && e.Severity == severity })
	if r.EndedBy != by || r.Verdict != verdict || !listed {
		t.Errorf("ended by %q with %s, not by %s with %s and %s: %+v", r.EndedBy, r.Verdict, by, verdict, kind, r.Events)
	}
}

func TestATransferThatTheDeckCutsShort(t *testing.T) {
	for name, c := range map[string]struct {
		faults  simdeck.Faults
		out     string
		by      report.Ending
		verdict report.Verdict
		kind    report.Kind
	}{
		"servo alarm":  {simdeck.Faults{Jammed: true, Alarm: 0x04}, "", "deck_error", "losses", "deck_error"},
		"system alarm": {simdeck.Faults{Jammed: true, Alarm: 0x02}, "01:10:00:00", "deck_error", "losses", "ended_early"},
		"record":       {simdeck.Faults{Recording: true}, "", "deck_error", "losses", "deck_error"},
		"no alarm":     {simdeck.Faults{Jammed: true}, "", "deck_stopped", "warnings", "deck_stopped"},
		"before out":   {simdeck.Faults{Jammed: true}, "01:10:00:00", "deck_stopped", "losses", "ended_early"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
			b.transfer("", c.out)
			b.awaitPlay()
			b.deck.Set(c.faults)
			ends(t, b.report(), c.by, c.verdict, c.kind)
			b.heard("[202040 200121 200020]")
		})
	}
}

func TestATapeThatJamsWhileRewindingIsNotRecorded(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, At: time.Hour, WindingSpeed: 1})
	b.transfer("", "")
	b.await("rewind", func(s control.Status) bool { return s.Deck.Transport == "rewinding" })
	b.deck.Set(simdeck.Faults{Jammed: true, Alarm: 0x04})
	contains(t, b.await("the failure", func(s control.Status) bool { return s.State == control.Failed }).Error,
		"servo alarm")
	testenv.Eventually(t, "the event", func() bool { return len(b.events(report.DeckError)) > 0 })
	testenv.Same(t, "severity", b.events(report.DeckError)[0].Severity, report.SeverityLoss)
	b.heard("[202040 200020]")
}

func TestAnAlarmIsALossWithoutATransferToo(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
	b.start("a", control.StartRequest{Name: "tape"})
	b.deck.Set(simdeck.Faults{Jammed: true, Alarm: 0x02})
	b.await("the event", func(s control.Status) bool { return s.Totals[report.DeckError].Events > 0 })
	b.stop("a")
	ends(t, b.report(), report.EndStop, report.Losses, report.DeckError)
}

func TestLostServoLockIsAWarningForItsFrames(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
	b.deck.Set(simdeck.Faults{Unlocked: true}) // a deck takes a moment to lock, which is no fault
	b.transfer("", "")
	b.await("play", func(s control.Status) bool { return s.Deck.Transport == "playing" })
	b.deck.Set(simdeck.Faults{})
	b.awaitPlay()
	b.deck.Set(simdeck.Faults{Unlocked: true})
	lost := b.await("the loss", func(s control.Status) bool { return s.Totals[report.DeckError].Events > 0 })
	b.await("more frames", func(s control.Status) bool { return s.Frames > lost.Frames+15 })
	b.stop("a")
	r := b.report()
	ends(t, r, report.EndStop, report.Warnings, report.DeckError)
	if total := r.Totals[report.DeckError]; total.Events != 1 || total.Frames < 10 {
		t.Errorf("%+v", total)
	}
}

func TestACommandThatMovesTheTapeIsReported(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, At: time.Minute, WindingSpeed: 1})
	b.start("a", control.StartRequest{Name: "tape"})
	for _, command := range []string{"status", "stop", "play", "stop", "rewind", "eject"} {
		_, err := b.command(command, "")
		check(t, err)
	}
	b.stop("a")
	r := b.report()
	ends(t, r, report.EndStop, report.Warnings, report.DeckCommand)
	testenv.Same(t, "events", r.Totals[report.DeckCommand].Events, int64(3))
}

func TestWhichLengthEndsATransfer(t *testing.T) {
	const sheet = "name,duration\ntape,1s\n"
	tape := simdeck.Tape{Length: time.Hour, WindingSpeed: 50}
	t.Run("an out point wins over the sheet", func(t *testing.T) {
		b := newBayWithSheet(t, tape, sheet)
		b.transfer("01:00:01:00", "01:00:03:00")
		if r := b.report(); r.EndedBy != report.EndOutPoint || r.Verdict == report.Losses || r.Seconds < 2 {
			t.Errorf("%+v", r)
		}
	})
	t.Run("the sheet's counts from the in point", func(t *testing.T) {
		b := newBayWithSheet(t, tape, sheet)
		b.transfer("01:00:10:00", "")
		r := b.report()
		ends(t, r, report.EndDuration, report.Warnings, report.Warning)
		if r.Seconds < 6 {
			t.Errorf("%g s", r.Seconds)
		}
	})
	t.Run("a request's is a loss before the out point", func(t *testing.T) {
		b := newBayWithSheet(t, tape, sheet)
		b.start("a", control.StartRequest{Name: "tape", Duration: "2s", Transfer: &control.Transfer{Out: "01:10:00:00"}})
		r := b.report()
		ends(t, r, report.EndDuration, report.Losses, report.EndedEarly)
		contains(t, r.Summary, "out point 01:10:00:00")
	})
	t.Run("the end of the tape", func(t *testing.T) {
		b := newBay(t, simdeck.Tape{Length: 2 * time.Second, WindingSpeed: 50})
		b.transfer("", "")
		testenv.Same(t, "ended by", b.report().EndedBy, report.EndOfTape)
	})
}

func readReport(t *testing.T, path string) (r report.Report) {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	check(t, json.Unmarshal(data, &r))
	return r
}

func TestAShutdownInMidRecordingIsALoss(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	h := serve(t, c)
	connect(t, h.Address()).start("a", control.StartRequest{Name: "tape", Duration: "1m"})
	h.close()
	ends(t, readReport(t, c.Storage.Dir+"/tape.report.json"), report.EndShutdown, report.Losses, report.EndedEarly)
}

func TestAContinuationLeavesTheSheetsNamesAlone(t *testing.T) {
	t.Parallel()
	c := settings(t, "", "a")
	c.Storage.Batch = writeFile(t, t.TempDir()+"/sheet.csv", "name\nA17\na17-2\n")
	c.Channels[0].Source = "fake:" + writeFile(t, t.TempDir()+"/s.toml",
		"live = false\nframes = 6\n[[fault]]\nkind = 'format'\nat = 3\nmode = '576i25'\n")
	b := &bay{client: connect(t, serve(t, c).Address())}
	b.start("a", control.StartRequest{Name: "A17"})
	s := b.await("the end", func(s control.Status) bool { return s.Verdict != "" && s.NextTape == "a17-2" })
	testenv.Same(t, "the verdict of the worst file", s.Verdict, report.Warnings)
	testenv.Same(t, "next file", readReport(t, c.Storage.Dir+"/A17.report.json").NextFile, "A17-3.mxf")
}
