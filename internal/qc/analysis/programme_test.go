package analysis

import (
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/report"
)

func TestAGoodTapeIsClean(t *testing.T) {
	t.Parallel()
	r := newBench(formatOf(t, "576i25", capture.V210, 2)).play(
		part{frames: 10, fault: snow, audio: hiss(-35)},
		part{frames: 30, picture: black, audio: hiss(-65)},
		part{frames: 40, picture: bars, audio: sine(1000, -18)},
		part{frames: 30, picture: slate, audio: quiet},
		part{frames: 30, timecode: true},
		part{frames: 30, picture: black, audio: quiet, timecode: true},
		part{frames: 30, picture: slate, audio: quiet, timecode: true},
		part{frames: 30, timecode: true},
		part{frames: 30, fault: snow, audio: hiss(-35)},
		part{frames: 30, fault: blue, audio: quiet},
	).expect(t, "note snow 0+10", "note silence 10+30", "note black 10+30", "note tone 40+40", "note bars 40+40",
		"note silence 80+30", "note freeze 81+29", "note black 140+30", "note silence 140+60", "note freeze 171+29",
		"note snow 230+30", "note flat_screen 260+30", "note silence 260+30")
	if r.Verdict != report.Clean || *r.Programme != (report.Programme{Frame: 110, Frames: 120}) {
		t.Errorf("%s, programme %+v", r.Verdict, r.Programme)
	}
	if b, tone := r.LineUp.Bars, r.LineUp.Tone; b.Frame != 40 || b.Frames != 40 ||
		tone.String() != "1000 Hz at -18.0, -18.0 dBFS" {
		t.Errorf("%+v, %+v", b, tone)
	}
}

func TestAnEndThatMayBeAClog(t *testing.T) {
	programme := part{frames: 20}
	streaks := func(p *tapefault.Picture) { p.AddStreaks(9, 90) }
	for name, test := range map[string]struct {
		parts []part
		sheet time.Duration
		kind  report.Kind
		note  string // of a warning
	}{
		"run-out": {
			parts: []part{programme, {frames: 30, fault: snow, audio: hiss(-30)}}, sheet: 2 * time.Second, kind: report.Snow,
		},
		"a clog": {
			parts: []part{programme, {frames: 5, fault: clog}, {frames: 30, fault: snow, audio: quiet}},
			kind:  report.Snow, note: "led into it",
		},
		"dropouts, then snow, then blue": {
			parts: []part{programme, {frames: 5, fault: streaks}, {frames: 60, fault: snow, audio: quiet},
				{frames: 15, fault: blue, audio: quiet}},
			kind: report.FlatScreen, note: "led into it",
		},
		"audio": {parts: []part{programme, {frames: 30, fault: blue}}, kind: report.FlatScreen, note: "the audio goes on"},
		"timecode": {
			parts: []part{programme, {frames: 30, fault: snow, audio: quiet, timecode: true}},
			kind:  report.Snow, note: "the timecode goes on",
		},
		"the sheet": {
			parts: []part{programme, {frames: 30, fault: snow, audio: quiet}}, sheet: time.Minute,
			kind: report.Snow, note: "59s before the batch sheet's duration",
		},
		"the sheet, with no signal": {
			parts: []part{programme, {frames: 5, faults: capture.NoSignal}}, sheet: time.Minute,
			kind: report.Warning, note: "the signal ends 59s before",
		},
		"a held picture": {
			parts: []part{programme, {frames: 30, repeats: true}}, kind: report.Freeze, note: "the audio goes on",
		},
		"black under the last music": {parts: []part{programme, {frames: 30, picture: black}}, kind: report.Black},
		"black under more programme": {
			parts: []part{programme, {frames: 1, picture: black}, {frames: 130, repeats: true}},
			kind:  report.Black, note: "the audio goes on",
		},
		"no programme": {
			parts: []part{{frames: 30, picture: bars, audio: quiet}, {frames: 30, picture: slate, audio: quiet}},
			kind:  report.NoProgramme, note: "only",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file := fileOf(formatOf(t, "576i25", capture.V210, 1))
			file.SheetDuration = test.sheet
			r := benchOf(
				file,
				Settings{Black: time.Second, Freeze: time.Second, Silence: time.Second},
			).play(
				test.parts...).judge()
			for _, e := range r.Events {
				if e.Kind == test.kind && (e.Severity == report.SeverityWarning) == (test.note != "") &&
					strings.Contains(e.Note, test.note) {
					return
				}
			}
			t.Errorf("%+v", r.Events)
		})
	}
}

func TestWithinTheProgrammeBlackWithAudioAndSilenceWithMotionAreWarnings(t *testing.T) {
	t.Parallel()
	newBench(formatOf(t, "576i25", capture.V210, 1)).
		play(
			part{frames: 10},
			part{frames: 30, picture: black},
			part{frames: 10},
			part{frames: 30, audio: quiet},
			part{frames: 5},
		).
		expect(t, "warning black 10+30", "warning silence 50+30")
}

func TestASecondFileKnowsThatTheProgrammeHasBegun(t *testing.T) {
	t.Parallel()
	file := fileOf(formatOf(t, "576i25", capture.V210, 1))
	file.AfterProgramme = true
	runOut := part{frames: 10, fault: snow, audio: quiet}
	benchOf(file, defaultSettings).play(runOut, part{frames: 10}).expect(t, "warning snow 0+10")
	benchOf(file, defaultSettings).play(runOut).expect(t, "note snow 0+10")
}

func TestBlankIsWhatAutoStopWaitsFor(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		part
		blank bool
	}{
		"programme":       {part{}, false},
		"a silent slate":  {part{picture: slate, audio: quiet}, false},
		"silent black":    {part{picture: black, audio: hiss(-55)}, true},
		"black with tone": {part{picture: black, audio: sine(1000, -20)}, false},
		"silent blue":     {part{fault: blue, audio: quiet}, true},
		"blue with music": {part{fault: blue}, false},
		"snow":            {part{fault: snow, audio: hiss(-20)}, true},
		"no signal":       {part{faults: capture.NoSignal}, true},
	} {
		test.frames = 3
		if got := newBench(formatOf(t, "576i25", capture.V210, 2)).play(test.part).Blank(); got != test.blank {
			t.Errorf("%s: blank is %t", name, got)
		}
	}
}

func TestADetectorCanBeSwitchedOff(t *testing.T) {
	t.Parallel()
	s := defaultSettings
	s.Off = []report.Kind{report.HeadClog, report.Bars}
	b := benchOf(fileOf(formatOf(t, "576i25", capture.V210, 0)), s)
	r := b.play(
		part{frames: 25, picture: bars},
		part{frames: 10},
		part{frames: 3, fault: clog},
		part{frames: 3, fault: snow},
		part{frames: 10},
	).expect(
		t,
		"warning snow 38+3",
	)
	if r.LineUp != nil {
		t.Errorf("%+v", r.LineUp)
	}
}
