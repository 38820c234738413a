package logging

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/control"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

// collect returns a limiter, and a function that gives what it has passed on by now.
func collect(t *testing.T) (*EventLimiter, func() []Notice) {
	var mu sync.Mutex
	var notices []Notice
	l := NewEventLimiter(func(n Notice) {
		mu.Lock()
		defer mu.Unlock()
		notices = append(notices, n)
	})
	t.Cleanup(l.Close)
	return l, func() []Notice {
		synctest.Wait()
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(notices)
	}
}

func TestAFaultThatLastsAfterFlappingIsAnnouncedWhileItLasts(t *testing.T) {
	for _, flaps := range []int64{3, 4, 20, 49, 50, 200} {
		synctest.Test(t, func(t *testing.T) {
			l, passed := collect(t)
			for n := range flaps {
				l.Add("a.mxf", report.Event{Kind: report.NoSignal, Frame: n, Frames: 1}, false)
				l.Add("a.mxf", report.Event{Kind: report.NoSignal, Frame: n, Frames: 2}, true)
				time.Sleep(100 * time.Millisecond)
			}
			l.Add("a.mxf", report.Event{Kind: report.NoSignal, Frame: 999, Frames: 1}, false)
			for _, wait := range []time.Duration{2 * lastingAfter, 2 * period} {
				time.Sleep(wait)
				if all := passed(); all[len(all)-1].Ended || all[len(all)-1].Frame != 999 {
					t.Fatalf("after %d flaps, the last notice is %+v", flaps, all[len(all)-1])
				}
			}
			l.Add("a.mxf", report.Event{Kind: report.NoSignal, Frame: 999, Frames: 300}, true)
			var frames int64
			for _, n := range passed() {
				if n.Ended {
					frames += n.Frames
				}
			}
			testenv.Same(t, "frames", frames, 2*flaps+300)
		})
	}
}

func TestTheLastNoticeOfAFlappingSourceIsItsTrueState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, passed := collect(t)
		for range 20 {
			l.Add("", report.Event{Kind: control.SourceReady}, true)
			l.Add("", report.Event{Kind: report.SourceError}, true)
		}
		l.Flush()
		all := passed()
		testenv.Same(t, "the last kind", all[len(all)-1].Kind, report.SourceError)
	})
}

func TestNeitherALossNorAMarkIsMergedAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, passed := collect(t)
		for range 20 {
			l.Add("", report.Event{Kind: report.DeckError}, true)
			l.Add("", report.Event{Kind: report.Mark}, true)
		}
		l.Add("", report.Event{Kind: report.DeckError, Severity: report.SeverityLoss}, true)
		l.Flush()
		marks := slices.DeleteFunc(passed(), func(n Notice) bool { return n.Kind != report.Mark })
		if len(marks) != 20 || !slices.ContainsFunc(passed(), Notice.Loss) {
			t.Errorf("%+v", passed())
		}
	})
}

func TestAStalledReaderCostsLinesThatAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		o := NewOutlet(writer)
		const lines = 3000
		for n := range lines {
			fmt.Fprintf(o, "%1000d\n", n)
		}
		if written, _ := o.Flush(time.Hour); written {
			t.Error("nothing was read, but all is written")
		}
		var got bytes.Buffer
		go func() { _, _ = io.Copy(&got, reader) }()
		synctest.Wait()
		fmt.Fprintln(o, "later")
		synctest.Wait()
		writer.Close()
		synctest.Wait()
		all := strings.Split(strings.TrimSpace(got.String()), "\n")
		var notice struct{ Dropped int }
		testenv.Check(t, json.Unmarshal([]byte(all[len(all)-2]), &notice))
		if notice.Dropped == 0 || notice.Dropped+len(all)-2 != lines || all[len(all)-1] != "later" {
			t.Errorf("%d lines came, and %d were dropped", len(all), notice.Dropped)
		}
	})
}
