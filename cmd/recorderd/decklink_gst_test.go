package main

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"testing"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/internal/testutil/fakedecklink"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// pluginTape is short, unless RECORDERD_TEST_LONG is set.
func pluginTape(mode string) fake.Scenario {
	s := fake.Default()
	s.Mode = mode
	s.Channels = 8
	s.Frames = 20
	if os.Getenv("RECORDERD_TEST_LONG") != "" {
		s.Frames = 100
	}
	return s
}

// recordThroughPlugin records a tape from decklink:0. The fake card may hold many frames,
// so that a busy machine drops none. The tape repeats, and the lead-in keeps the cadence of its audio.
func recordThroughPlugin(t *testing.T, g testenv.GStreamer, tape fake.Scenario, want int, settings ...string) string {
	t.Helper()
	testenv.Need(t, "gst-launch-1.0")
	usual := []string{"feed=" + fakedecklink.WriteFeed(t, tape), "max_held=999", "loop=1", "lead_in=15"}
	driver := fakedecklink.New(t, append(usual, settings...)...)
	path := t.TempDir() + "/plugin.mxf"
	p := spawn(t, append(driver.Env(g.LibraryDirs...), g.Env...), "record", "--source", "decklink:0", "--output", path,
		"--frames", strconv.FormatInt(tape.Frames+30, 10), "--card-channels", "8", "--no-analysis")
	_ = p.Wait() // the status is checked below
	testenv.Same(t, "exit status", p.ProcessState.ExitCode(), want)
	succeeds(t, "verify", path)
	return path
}

// holdsTape checks a file against a tape, and returns the frames that hold it.
func holdsTape(t *testing.T, path string, tape fake.Scenario) []wrapper.Frame {
	t.Helper()
	reference := t.TempDir() + "/reference.mxf"
	succeeds(t, "record", "--source", "feed:"+fakedecklink.WriteFeed(t, tape), "--output", reference, "--no-analysis")
	wantDescription, want, wantPictures := codecFrames(t, reference)
	description, got, pictures := codecFrames(t, path)
	testenv.Same(t, "format", description.Format, wantDescription.Format)
	first := slices.IndexFunc(got, func(f wrapper.Frame) bool { return f.Faults&capture.NoSignal == 0 })
	if first < 0 || first+len(want) > len(got) {
		t.Fatalf("the signal begins at frame %d of %d", first, len(got))
	}
	got = got[first:][:len(want)]
	pictures = pictures[first:]
	for n := range got {
		lost := got[n].Faults&capture.Dropped != 0
		if !lost && !bytes.Equal(pictures[n], wantPictures[n]) || !slices.Equal(got[n].Sound, want[n].Sound) {
			t.Fatalf("frame %d, with faults %b: the picture or the audio differs", n, got[n].Faults)
		}
	}
	return got
}

func TestThePluginRecordsExactPicturesAndAudio(t *testing.T) {
	for _, c := range []struct{ name, mode, setting string }{
		{"486i", "486i29.97", ""}, {"576i", "576i25", ""}, {"1080i", "1080i29.97", ""}, {"8-bit", "576i25", "depth=8"},
	} {
		t.Run(c.name, func(t *testing.T) {
			testenv.EachGStreamer(t, func(t *testing.T, g testenv.GStreamer) {
				tape := pluginTape(c.mode)
				path := recordThroughPlugin(t, g, tape, exitDone, c.setting)
				for n, f := range holdsTape(t, path, tape) {
					if f.Faults != 0 || f.Timecodes[timecode.Card] == timecode.Absent {
						t.Fatalf("frame %d has faults %b and timecodes %x", n, f.Faults, f.Timecodes)
					}
				}
				contains(t, slurp(t, wrapper.ReportPath(path)), "Fake DeckLink", `"embedded"`, "decklink-direct:0")
			})
		})
	}
}

func TestThePluginKeepsAudioWhilePicturesAreDropped(t *testing.T) {
	testenv.EachGStreamer(t, func(t *testing.T, g testenv.GStreamer) {
		tape := pluginTape("486i29.97")
		tape.Frames += 30
		path := recordThroughPlugin(t, g, tape, exitLosses, "drop=10-39")
		for n, f := range holdsTape(t, path, tape) {
			dropped := n >= 10 && n <= 39
			if (f.Faults == capture.Dropped) != dropped || f.Faults&^capture.Dropped != 0 {
				t.Errorf("frame %d has faults %b", n, f.Faults)
			}
		}
	})
}
