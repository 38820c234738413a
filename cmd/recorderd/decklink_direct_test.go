package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture/fake"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/testutil/fakedecklink"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/doctor"
	"recorderd/timecode"
	"recorderd/wrapper"
)

func directTape(mode string, frames int64) fake.Scenario {
	s := fake.Default()
	s.Mode = mode
	s.Frames = frames
	s.Channels = 8
	s.UserBits = 0x1234abcd
	return s
}

// runWithDriver runs a command in a process that finds the fake driver, and returns all that it prints.
func runWithDriver(t *testing.T, driver *fakedecklink.Driver, want int, args ...string) string {
	t.Helper()
	p := spawn(t, driver.Env(), args...)
	_ = p.Wait() // the status is checked below
	if status := p.ProcessState.ExitCode(); status != want {
		t.Fatalf("%q: status %d, not %d", args, status, want)
	}
	return slurp(t, p.logPath)
}

// holdsFeed checks that a file holds, from one of its frames on, all that a recording of the feed itself holds.
// Without blanking, it compares only pictures and audio.
func holdsFeed(t *testing.T, path, feed string, blanking bool) {
	t.Helper()
	reference := t.TempDir() + "/reference.mxf"
	succeeds(t, "record", "--source", "feed:"+feed, "--output", reference, "--no-analysis")
	want, err := wrapper.Open(reference)
	check(t, err)
	defer want.Close()
	got, err := wrapper.Open(path)
	check(t, err)
	defer got.Close()
	for n := 0; ; n++ {
		w, err := want.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		check(t, err)
		g, err := got.Next()
		for n == 0 && err == nil && g.Faults != 0 { // before the tape plays
			g, err = got.Next()
		}
		check(t, err)
		if !bytes.Equal(g.Picture.Bytes(), w.Picture.Bytes()) || !slices.Equal(g.Sound, w.Sound) {
			t.Fatalf("frame %d: the picture or the audio differs", n)
		}
		if blanking && (!bytes.Equal(g.ANC, w.ANC) || !bytes.Equal(g.VBI, w.VBI) || g.Timecodes != w.Timecodes) {
			t.Fatalf("frame %d: the packets, lines or timecodes differ: %x, not %x", n, g.Timecodes, w.Timecodes)
		}
	}
	succeeds(t, "verify", path)
}

func TestTheDirectSourceRecordsAllThatIsOnTheTape(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	for mode, generation := range map[string]string{"486i29.97": "A", "576i25": "B", "1080i29.97": "A"} {
		t.Run(mode, func(t *testing.T) {
			feed := fakedecklink.WriteFeed(t, directTape(mode, 40))
			path := t.TempDir() + "/direct.mxf"
			driver := fakedecklink.New(t, "feed="+feed, "generations="+generation, "refuse=status")
			runWithDriver(t, driver, exitDone, "record", "--source", "decklink-direct:0", "--output", path,
				"--frames", "40", "--card-channels", "8", "--input", "sdi", "--no-analysis")
			holdsFeed(t, path, feed, true)

			reference := t.TempDir() + "/reference.mxf"
			succeeds(t, "record", "--source", "feed:"+feed, "--output", reference, "--no-analysis")
			decode := func(path string) string {
				return string(testenv.Run(t, "ffmpeg", "-v", "error", "-i", path, "-map", "0:v", "-map", "0:a", "-f", "md5", "-"))
			}
			testenv.Same(t, "what FFmpeg decodes", decode(path), decode(reference))
			testenv.Same(t, "verdict", reportOf(t, path).Verdict, wrapper.Clean)
			contains(t, slurp(t, wrapper.ReportPath(path)), "Fake DeckLink", `"sdi"`, `"embedded"`)

			file, err := wrapper.Open(path)
			check(t, err)
			defer file.Close()
			frame, err := file.Next()
			check(t, err)
			if mode != "1080i29.97" {
				testenv.Same(t, "VITC's user bits", frame.Timecodes[timecode.VITC].UserBits(), uint32(0x1234abcd))
			}
			for len(frame.ANC) <= 2 || mode == "576i25" && len(frame.VBI) <= 2 {
				frame, err = file.Next()
				if err != nil {
					t.Fatalf("no frame has packets and, at 576i, teletext: %v", err)
				}
			}
		})
	}
}

func TestTheDirectSourceGoesOnInASecondFileAndKeepsAudioThroughADrop(t *testing.T) {
	second := directTape("576i25", 50)
	feed := fakedecklink.WriteFeed(t, directTape("486i29.97", 30), second)
	dir := t.TempDir()
	driver := fakedecklink.New(t, "feed="+feed, "relock=0", "drop=40-69")
	runWithDriver(t, driver, exitLosses, "record", "--source", "decklink-direct:0", "--output", dir+"/a.mxf",
		"--frames", "80", "--card-channels", "8", "--codec", "ffv1", "--no-analysis")
	succeeds(t, "verify", dir+"/a.mxf", dir+"/a-2.mxf")
	report := reportOf(t, dir+"/a-2.mxf")
	if report.Frames != 50 || report.Totals[wrapper.Dropped].Frames != 30 || report.Totals[wrapper.AudioGap].Frames != 0 {
		t.Errorf("%d frames, %+v", report.Frames, report.Totals)
	}
}

func TestTheDaemonRecordsSeveralCardsOverNATS(t *testing.T) {
	modes := []string{"486i29.97", "576i25"}
	if os.Getenv("RECORDERD_TEST_LONG") != "" {
		modes = append(modes, "1080i29.97")
	}
	for _, kind := range []string{"decklink-direct", "decklink"} {
		t.Run(kind, func(t *testing.T) {
			if kind == "decklink" && !gstreamer.HasElement("decklinkvideosrc") {
				testenv.Missing(t, "gstreamer1.0-plugins-bad")
			}
			recordCardsOverNATS(t, kind, modes)
		})
	}
}

func recordCardsOverNATS(t *testing.T, kind string, modes []string) {
	dir := t.TempDir()
	// A lead-in of whole audio cadences keeps each frame's share of samples as in the feed.
	settings := []string{fmt.Sprint("cards=", len(modes)), "lead_in=15"}
	config := "[recording]\npre_roll = '30s'\n" // the tapes play before the start
	feeds := map[string]string{}
	for number, mode := range modes {
		name := fmt.Sprint("deck", number)
		feeds[name] = fakedecklink.WriteFeed(t, directTape(mode, 30))
		settings = append(settings, fmt.Sprintf("%d.feed=%s", number, feeds[name]))
		config += fmt.Sprintf("[[channel]]\nname = %q\nsource = '%s:%d'\ncard_channels = 8\n"+
			"input = 'composite'\nsetup = 7.5\n", name, kind, number)
	}
	s := startService(t, serviceConfig(t, dir, config), fakedecklink.New(t, settings...).Env()...)
	for name := range feeds {
		s.ctl("start", name, "--name", name)
	}
	for name := range feeds {
		testenv.Eventually(t, "the tape's end", func() bool {
			status := s.status(name)
			return status.Totals[wrapper.NoSignal].Events > 0
		})
		s.ctl("stop", name)
	}
	for name, feed := range feeds {
		holdsFeed(t, dir+"/"+name+".mxf", feed, kind == "decklink-direct")
		testenv.Same(t, "set-up", reportOf(t, dir+"/"+name+".mxf").SourceSettings["setup"], "7.5")
	}
	testenv.Same(t, "status", s.end(syscall.SIGTERM), exitDone)
}

func TestWhatASourceCannotDoIsRefusedBeforeRecording(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	driver := fakedecklink.New(t, "video_inputs=sdi")
	for flags, says := range map[string]string{
		"fake --input sdi":                             "not a card",
		"decklink:0 --input composite --setup 0":       "decklink-direct",
		"decklink-direct:0 --input sdi --setup 7,5IRE": "not for sdi",
		"decklink-direct:0 --audio-input optical":      "embedded, aes",
		"decklink-direct:0 --input composite":          "no composite input",
	} {
		args := append([]string{"record", "--output", path, "--source"}, strings.Fields(flags)...)
		contains(t, runWithDriver(t, driver, exitUsage, args...), says)
	}
	if sizeOf(path) >= 0 || sizeOf(path+wrapper.PartSuffix) >= 0 {
		t.Error("a file was left")
	}
}

func TestDoctorListsTheCardsAndWaitsForTheSignal(t *testing.T) {
	dir := t.TempDir()
	feed := fakedecklink.WriteFeed(t, directTape("1080i29.97", 3))
	driver := fakedecklink.New(t, "feed="+feed, "loop=1", "cards=2", "lead_in=55", "0.refuse=status", "1.busy=1",
		"1.video_inputs=sdi,hdmi")
	config := serviceConfig(t, dir, "[[channel]]\nname = 'a'\nsource = 'decklink-direct:0'\n")
	p := spawn(t, driver.Env(), "doctor", "--json", "--config", config)
	_ = p.Wait() // its status depends on this machine's disk
	report := decoded[doctor.Report](t, slurp(t, p.logPath))
	if len(report.Cards) != 2 || report.DriverVersion == "" || !report.Cards[1].Busy {
		t.Fatalf("%+v", report)
	}
	contains(t, fmt.Sprint(report.Checks), "Fake DeckLink", "inputs sdi, hdmi; audio inputs embedded", "1080i29.97 v210")
}
