package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/control"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/timecode"
)

// bundled returns a scenario of hack/fake-sdi as a source that waits.
func bundled(t *testing.T, name string) string {
	return scenario(t, slurp(t, filepath.Join(testenv.Root(), "hack/fake-sdi/scenarios", name+".toml")))
}

func faultAt(kind string, at, frames int) string {
	return fmt.Sprintf("[[fault]]\nkind = %q\nat = %d\nframes = %d\n", kind, at, frames)
}

func warningsOf(r report.Report) (list []string) {
	for _, e := range r.Events {
		if e.Severity != report.SeverityNote {
			list = append(list, fmt.Sprintf("%s %d+%d", e.Kind, e.Frame, e.Frames))
		}
	}
	return list
}

func TestAGoodTapeIsCleanAndStaysSoInACopy(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	succeeds(t, "record", "--source", bundled(t, "good-tape"), "--output", dir+"/a.mxf")
	r := reportOf(t, dir+"/a.mxf")
	testenv.Same(t, "warnings", warningsOf(r), []string(nil))
	testenv.Same(t, "programme", *r.Programme, report.Programme{
		Frame: 200, Frames: 200, Timecode: "00:00:08:00", LastTimecode: "00:00:15:24",
	})
	testenv.Same(t, "bars", r.LineUp.Bars.String(), "SMPTE 75 %: black 64, white 940, chroma 100 %, hue -0.1°")
	testenv.Same(t, "tone", r.LineUp.Tone.String(), "440 Hz at -20.0, -20.0 dBFS")
	contains(t, slurp(t, dir+"/a.report.html"), "<h1>Clean", "00:00:08:00 to 00:00:15:24", "LUFS, true peak -20.0 dBTP")

	succeeds(t, "transcode", dir+"/a.mxf", dir+"/b.mxf", "--codec", "uncompressed", "--from", "380")
	copied := reportOf(t, dir+"/b.mxf")
	if p := copied.Programme; copied.Verdict != report.Clean || p.Frame != 0 || p.Frames != 20 || copied.LineUp != nil {
		t.Errorf("%s: %+v", copied.Summary, copied.Analysis)
	}
}

func TestEachFaultOfTheTestSignalIsFound(t *testing.T) {
	t.Parallel()
	path := t.TempDir() + "/a.mxf"
	succeeds(t, "record", "--source", bundled(t, "bad-playback"), "--output", path)
	r := reportOf(t, path)
	testenv.Same(t, "warnings", warningsOf(r), []string{
		"bars 0+30", "dropout 70+10", "head_clog 100+10", "snow 130+10", "flat_screen 160+20", "repeated_frames 200+5",
		"color_loss 225+10", "field_order 256+19", "clipped_levels 335+20", "audio_dropout 375+3", "phase 398+40",
		"channel_silent 458+70",
	})
	testenv.Same(t, "first to look at", r.LookAt[0].Kind, report.HeadClog)
	page := slurp(t, strings.TrimSuffix(path, ".mxf")+".report.html")
	contains(t, page, "Look at these first", "Black is 4.6 IRE high.")
	for _, e := range r.Events {
		contains(t, page, `"><b>`+strings.ReplaceAll(string(e.Kind), "_", " ")+"</b>") // after its picture
	}
}

func TestAutoStopWaitsForBlankTapeAndForTheAudio(t *testing.T) {
	t.Parallel()
	for faults, frames := range map[string]int64{
		faultAt("snow", 10, 90): 20,
		faultAt("flat_screen", 10, 90) + faultAt("silence", 0, 90): 21,
		faultAt("black", 10, 90) + faultAt("silence", 30, 90):      40,
	} {
		path := t.TempDir() + "/a.mxf"
		succeeds(t, "record", "--source", scenario(t, "mode = '576i25'\nframes = 60\n"+faults), "--output", path,
			"--auto-stop", "400ms")
		if r := reportOf(t, path); r.Frames != frames || r.EndedBy != report.EndAutoStop {
			t.Errorf("%s: %d frames, ended by %s", faults, r.Frames, r.EndedBy)
		}
	}
}

func TestTheConfigSwitchesDetectorsOffAndSetsTolerances(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	source := scenario(t, "frames = 60\n"+faultAt("misadjusted_bars", 0, 30)+faultAt("head_clog", 45, 5))
	config := put(t, dir+"/c.toml", "[recording]\ndetectors_off = ['Head_Clog']\nblack_tolerance = 5\n"+
		"white_tolerance = 7.5\nchroma_tolerance = 25\nhue_tolerance = 11\n")
	succeeds(t, "record", "--source", source, "--output", dir+"/a.mxf", "--config", config)
	testenv.Same(t, "warnings", warningsOf(reportOf(t, dir+"/a.mxf")), []string(nil))

	put(t, config, "[recording]\ndetectors_off = 'phase, dropouts'\n")
	_, message := exits(t, 2, "record", "--source", source, "--output", dir+"/b.mxf", "--config", config)
	contains(t, message, "detectors_off", "did you mean dropout?")
}

func TestSnowBetweenTwoFilesIsNotTakenForTheLeaderOrTheRunOut(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	blank := faultAt("snow", 20, 20) + faultAt("silence", 20, 20) + faultAt("timecode_absent", 0, 60)
	source := scenario(t, "frames = 60\n"+blank+"[[fault]]\nkind = 'format'\nat = 30\nmode = '576i25'\n")
	succeeds(t, "record", "--source", source, "--output", dir+"/a.mxf")
	testenv.Same(t, "first file", warningsOf(reportOf(t, dir+"/a.mxf")), []string{"snow 20+10", "format_change 30+0"})
	testenv.Same(t, "second file", warningsOf(reportOf(t, dir+"/a-2.mxf")), []string{"snow 0+10"})
}

func TestProgrammeOnAChannelThatIsNotStoredIsAWarning(t *testing.T) {
	t.Parallel()
	path := t.TempDir() + "/a.mxf"
	succeeds(
		t,
		"record",
		"--source",
		scenario(t, "frames = 30\nchannels = 3\n"),
		"--output",
		path,
		"--audio-channels",
		"1,3",
	)
	contains(t, reportOf(t, path).Summary, "audio channel 2 of the source has programme, and is not being stored")
}

func TestTimecodeThatLeaksIntoProgrammeIsNeitherABreakNorSilence(t *testing.T) {
	t.Parallel()
	f := tapeFormat(t, "576i25", 1)
	source := tapeFeed(t, f, 100, func(n int, frame *capture.Frame, _ []byte) {
		word := timecode.FromFrames(int64(n), 25, false).Word(25)
		frame.Sound = timecode.AppendLTC(nil, word, 25, 1920, math.MaxInt32/1000)
		for i := range frame.Sound {
			if n%25 >= 10 {
				frame.Sound[i] += int32(math.MaxInt32 / 8 * math.Sin(2*math.Pi*700*float64(i)/48000))
			}
		}
	})
	path := t.TempDir() + "/a.mxf"
	succeeds(t, "record", "--source", source, "--output", path)
	r := reportOf(t, path)
	if len(r.Timecodes) != 1 || r.Timecodes[0].Breaks != 0 {
		t.Errorf("%+v", r.Timecodes)
	}
	for _, kind := range []report.Kind{report.Silence, report.TimecodeBreak, report.UnreadableSignal} {
		testenv.Same(t, string(kind), r.Totals[kind], report.Total{})
	}
}

func TestTheDaemonShowsLineUpWhileIdleAndRaisesEachFaultLive(t *testing.T) {
	dir := t.TempDir()
	lineUp := put(t, dir+"/bars.toml", "channels = 1\n"+faultAt("misadjusted_bars", 0, 1000000))
	// The clog comes again and again, since the source runs before the recording does.
	tape := "channels = 1\n"
	for at := 0; at < 6000; at += 40 {
		tape += faultAt("head_clog", at, 10)
	}
	s := startService(t, serviceConfig(t, dir, roomyRing+fmt.Sprintf(
		"[[channel]]\nname = 'idle'\nsource = 'fake:%s'\n[[channel]]\nname = 'deck'\nsource = 'fake:%s'\n",
		lineUp, put(t, dir+"/tape.toml", tape))))
	testenv.Eventually(t, "a reading of bars and tone", func() bool {
		l := s.status("idle").LineUp
		return l != nil && l.Bars != nil && l.Tone != nil
	})
	contains(t, s.ctl("status", "idle"), "Black is 4.6 IRE high.", "440 Hz at -20.0 dBFS")

	b := monitorOpen(t, s.monitor)
	watch := spawn(t, nil, "ctl", "--server", s.server, "watch", "--since", "1h", "--json")
	s.ctl("start", "deck", "--name", "a")
	b.sees("[role=alert]", "deck: head clog in a.mxf: one field")
	testenv.Eventually(t, "the event on NATS", func() bool {
		return slices.ContainsFunc(strings.Split(slurp(t, watch.logPath), "\n"), func(line string) bool {
			return strings.Contains(line, `"head_clog"`) && decoded[control.Event](t, line).Ongoing
		})
	})
	testenv.Same(t, "state", s.status("deck").State, control.Recording)
}
