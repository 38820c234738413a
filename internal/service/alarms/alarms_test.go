package alarms

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"recorderd/control"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func shown(l *List) (s control.Status) {
	l.Describe(&s)
	return s
}

func expect(t *testing.T, l *List, want ...string) {
	t.Helper()
	var texts []string
	for _, a := range shown(l).Alarms {
		texts = append(texts, a.Text)
	}
	testenv.Same(t, "alarms", texts, want)
}

func acknowledge(l *List) {
	for _, a := range shown(l).Alarms {
		l.Acknowledge([]string{a.ID})
	}
}

func recording(lost int64) control.Status {
	return control.Status{
		State: control.Recording, File: "/d/a.mxf", Frames: 9, Signal: true, AudioChannels: 2, FramesLost: lost,
	}
}

func TestEachNewCauseRaisesItsOwnAlarm(t *testing.T) {
	l := Load(t.TempDir(), "deck1")
	l.OnStatus(recording(1), nil)
	l.OnStatus(recording(3), nil)
	expect(t, l, "3 frames lost in a.mxf")
	acknowledge(l)
	l.OnStatus(recording(3), nil)
	expect(t, l)

	down := recording(3)
	down.State = control.Failed
	down.Error = "the card is gone"
	l.OnStatus(down, nil)
	seen := shown(l).Alarms[0].ID
	l.OnStatus(recording(4), []string{"a folder is missing"})
	expect(t, l, "a folder is missing", "4 frames lost in a.mxf", "the card is gone")
	l.Acknowledge([]string{seen})
	expect(t, l, "a folder is missing", "4 frames lost in a.mxf")
	acknowledge(l)
	l.OnStatus(down, []string{"a folder is missing"})
	expect(t, l, "the card is gone")
}

func TestTheEndOfARunIsNoNewCause(t *testing.T) {
	l := Load(t.TempDir(), "deck1")
	clog := func(ongoing bool, severity report.Severity) {
		e := report.Event{Kind: report.HeadClog, Severity: severity}
		l.OnEvent(control.Event{Event: e, File: "/d/a.mxf", Ongoing: ongoing})
	}
	clog(true, report.SeverityWarning)
	expect(t, l, "head clog in a.mxf")
	acknowledge(l)
	clog(false, report.SeverityWarning)
	clog(true, report.SeverityNote)
	expect(t, l)
	clog(false, report.SeverityWarning)
	expect(t, l, "head clog in a.mxf")
}

func TestAlarmsAndTheLastFileOutliveACrash(t *testing.T) {
	dir := t.TempDir()
	l := Load(dir, "deck1")
	l.OnStatus(recording(1), nil)
	testenv.Check(t, l.Save())
	expect(t, Load(dir, "deck2"))

	l = Load(dir, "deck1")
	expect(t, l, "the recorder stopped while it recorded a.mxf", "1 frame lost in a.mxf")
	recovered := report.Event{Kind: report.Recovered, Note: "It was cut short."}
	l.OnEvent(control.Event{Event: recovered, File: "/d/a.mxf", Verdict: report.Losses})
	expect(t, l, "a.mxf is not a complete copy: It was cut short.", "1 frame lost in a.mxf")
	acknowledge(l)
	testenv.Check(t, l.Save())

	l = Load(dir, "deck1")
	expect(t, l)
	testenv.Same(t, "the last file's verdict", shown(l).Earlier.Verdict, report.Losses)
}

func TestADamagedListIsAnAlarm(t *testing.T) {
	dir := t.TempDir()
	testenv.Check(t, os.WriteFile(dir+"/"+filePrefix+"deck1", []byte(`{"alarms": [`), 0o600))
	if found := shown(Load(dir, "deck1")).Alarms; len(found) != 1 || !strings.Contains(found[0].Text, "cannot be read") {
		t.Error(found)
	}
}

func TestAFloodIsBoundedAndSaysSo(t *testing.T) {
	l := Load(t.TempDir(), "deck1")
	for i := range 2 * maxKept {
		l.OnStatus(control.Status{}, []string{fmt.Sprint(i)})
	}
	for range maxKept/maxShown - 1 {
		acknowledge(l)
	}
	last := shown(l).Alarms
	testenv.Same(t, "the oldest", last[len(last)-1].Text, "older alarms were not kept: see the log")
	acknowledge(l)
	expect(t, l)
}
