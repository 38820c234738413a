package daemon_test

import (
	"sync/atomic"
	"testing"
	"time"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/simdeck"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

// panickingDisk panics when a file is created, while it is armed.
type panickingDisk struct {
	disk.FS
	armed atomic.Bool
}

func (d *panickingDisk) Create(path string) (disk.File, error) {
	if d.armed.Load() {
		panic("a bug")
	}
	return d.FS.Create(path)
}

func TestAPanicInAStartLeavesTheChannelFree(t *testing.T) {
	t.Parallel()
	deck, err := simdeck.Open(simdeck.Tape{Base: 30, Length: time.Hour, WindingSpeed: 1})
	check(t, err)
	t.Cleanup(deck.Close)
	c := settings(t, "", "a")
	c.Channels[0].Deck = deck.Path()
	c.Channels[0].DeckTimeout = config.Duration(500 * time.Millisecond)
	files := &panickingDisk{FS: disk.OS}
	h := serveOn(t, c, files)
	b := &bay{client: connect(t, h.Address())}
	b.await("the deck", func(s control.Status) bool { return s.Deck.Connected && s.Signal })
	files.armed.Store(true)
	for _, request := range []string{`{}`, `{"transfer":{}}`, `{}`} {
		contains(t, string(b.raw("recorder.a.start", request).Data), "a bug")
		testenv.Same(t, "state", b.status("a").State, control.Idle)
	}
	files.armed.Store(false)
	b.start("a", control.StartRequest{Name: "tape"})
	testenv.Same(t, "verdict", b.stop("a").Verdict, report.Clean)
	h.close()
}

func TestAnAlarmThatCutsNothingShortIsOnlyAWarning(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 50})
	b.transfer("", "01:00:03:00")
	b.awaitPlay()
	b.deck.Set(simdeck.Faults{Alarm: 0x02})
	ends(t, b.report(), report.EndOutPoint, report.Warnings, report.DeckError)
}

func TestAFaultOfTheDeckFromBeforeTheStartIsReported(t *testing.T) {
	for name, faults := range map[string]simdeck.Faults{"alarm": {Alarm: 0x04}, "servo lock": {Unlocked: true}} {
		t.Run(name, func(t *testing.T) {
			b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
			_, err := b.command("play", "")
			check(t, err)
			b.awaitPlay()
			b.deck.Set(faults)
			for range 2 { // each command waits for a new status
				_, err = b.command("play", "")
				check(t, err)
			}
			b.start("a", control.StartRequest{Name: "tape"})
			b.stop("a")
			ends(t, b.report(), report.EndStop, report.Warnings, report.DeckError)
		})
	}
}

func TestATransferWhoseTapeNeverPlaysIsALoss(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
	b.deck.Set(simdeck.Faults{Jammed: true})
	b.start("a", control.StartRequest{Name: "tape", Duration: "1s", Transfer: &control.Transfer{}})
	r := b.report()
	ends(t, r, report.EndDuration, report.Losses, report.EndedEarly)
	contains(t, r.Summary, "never played")
}

func TestACommandThatIsNotSentIsNotReported(t *testing.T) {
	b := newBay(t, simdeck.Tape{Length: time.Hour, WindingSpeed: 1})
	b.deck.Set(simdeck.Faults{Local: true})
	b.await("local", func(s control.Status) bool { return s.Deck.Local })
	b.start("a", control.StartRequest{Name: "tape"})
	if _, err := b.command("eject", ""); err == nil {
		t.Error("a deck in local took a command")
	}
	testenv.Same(t, "verdict", b.stop("a").Verdict, report.Clean)
}
