package gst

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/testutil/fakedecklink"
	"recorderd/internal/testutil/testenv"
)

// throughPlugin runs a test with each GStreamer's real DeckLink plugin on the fake driver.
// Each run has a process of its own, because the plugin lists the cards only once.
func throughPlugin(t *testing.T, test func(t *testing.T)) {
	const inChild = "RECORDERD_TEST_PLUGIN"
	testenv.EachGStreamer(t, func(t *testing.T, g testenv.GStreamer) {
		if os.Getenv(inChild) != "" {
			version, err := gstreamer.Version()
			if err != nil || !strings.HasPrefix(version, g.Version) {
				t.Fatalf("loaded GStreamer %s, want %s: %v", version, g.Version, err)
			}
			test(t)
			return
		}
		if g.Version == "" {
			need(t, deckLinkElement)
		}
		self, err := os.Executable()
		testenv.Check(t, err)
		pattern := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
		child := exec.CommandContext(t.Context(), self, "-test.v", "-test.run", pattern)
		driver := fakedecklink.New(t)
		child.Env = slices.Concat(os.Environ(), driver.Env(g.LibraryDirs...), g.Env, []string{inChild + "=1"})
		out, err := child.CombinedOutput()
		if err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
			t.Fatalf("%v\n%s", err, out)
		}
	})
}

func tapeOf(mode string, frames int64) fake.Scenario {
	s := fake.Default()
	s.Mode = mode
	s.Frames = frames
	s.Live = false
	return s
}

// insert sets up the fake card to play tapes. It may hold many frames, so that a busy machine drops none.
func insert(t *testing.T, settings string, tapes ...fake.Scenario) *fakedecklink.Driver {
	usual := []string{"feed=" + fakedecklink.WriteFeed(t, tapes...), "lead_in=3", "max_held=999"}
	driver := fakedecklink.New(t, append(usual, strings.Fields(settings)...)...)
	driver.Use(t)
	return driver
}

func openDeckLink(t *testing.T, number int, o CardOptions) *Source {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second) // only to end a hang
	t.Cleanup(cancel)
	s, err := DeckLink.Open(ctx, number, o)
	testenv.Check(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func nextFrame(t *testing.T, s capture.Source) frame {
	t.Helper()
	var f frame
	testenv.Check(t, s.Next(&f.Frame))
	if !f.Dropped {
		f.picture = make([]byte, f.Format.PictureBytes())
		_, err := io.ReadFull(s, f.picture)
		testenv.Check(t, err)
	}
	return f
}

// signalFrames returns the next count frames that have a signal.
func signalFrames(t *testing.T, s capture.Source, count int64) (frames []frame) {
	t.Helper()
	for int64(len(frames)) < count {
		f := nextFrame(t, s)
		if !f.NoSignal {
			frames = append(frames, f)
		}
	}
	return frames
}

func framesOf(t *testing.T, tape fake.Scenario) []frame {
	t.Helper()
	source, err := fake.Open(t.Context(), tape)
	testenv.Check(t, err)
	defer source.Close()
	return signalFrames(t, source, tape.Frames)
}

func checkExact(t *testing.T, got, want []frame) {
	t.Helper()
	for n, f := range got {
		if f.Format != want[n].Format || f.Counter != got[0].Counter+uint64(n) {
			t.Fatalf("frame %d is %s with counter %d, want %s", n, f.Format, f.Counter, want[n].Format)
		}
		if !bytes.Equal(f.picture, want[n].picture) || !slices.Equal(f.Sound, want[n].Sound) {
			t.Fatalf("frame %d differs: same picture %t, %d samples of %d", n,
				bytes.Equal(f.picture, want[n].picture), len(f.Sound), len(want[n].Sound))
		}
	}
}
