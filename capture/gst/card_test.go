package gst

import (
	"errors"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ebitengine/purego"

	"recorderd/capture"
	"recorderd/internal/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

var imitating bool

// imitateCards puts the elements of testdata/cards.c in place of the real ones.
func imitateCards(t *testing.T) {
	need(t)
	if imitating {
		return
	}
	flags, err := exec.Command("pkg-config", "--cflags", "--libs", "gstreamer-video-1.0", "gstreamer-base-1.0").Output()
	if err != nil {
		testenv.Missing(t, "libgstreamer-plugins-base1.0-dev")
	}
	path := filepath.Join(t.TempDir(), "cards.so")
	testenv.Run(t, "gcc", append([]string{"-shared", "-fPIC", "-o", path, "testdata/cards.c"}, strings.Fields(string(flags))...)...)
	library, err := purego.Dlopen(path, purego.RTLD_NOW)
	if err != nil {
		t.Fatal(err)
	}
	var register func()
	purego.RegisterLibFunc(&register, library, "imitate_cards")
	register()
	imitating = true
}

// cardSound is what the imitations send for some frames.
func cardSound(channels int, frames ...int) (sound []int32) {
	for _, n := range frames {
		for i := range (1600 + n%4) * channels {
			sound = append(sound, int32(n<<16|i%channels<<8))
		}
	}
	return sound
}

func checkTapeTimecode(t *testing.T, n int, f frame, drop bool) {
	t.Helper()
	want := timecode.FromFrames(int64(59*30+10+n), 30, false)
	want.Drop = drop
	if got, _ := f.Timecode.Timecode(30); got != want {
		t.Errorf("frame %d has timecode %x, want %s", n, f.Timecode, want)
	}
}

func TestDeckLink(t *testing.T) {
	imitateCards(t)
	s, err := DeckLink.Open(t.Context(), 0, CardOptions{Channels: 4})
	frames := drain(t, s, err)
	if info := s.Info(); !info.Live || !info.Steady || info.Serial != "SN-1" || !strings.Contains(info.Limits[0], "OP-47") {
		t.Errorf("info: %+v", info)
	}
	if len(frames) != 38 {
		t.Fatalf("%d frames, want 38", len(frames))
	}
	for i, f := range frames {
		n := int(f.picture[0])
		if n >= 30 {
			if f.Format.String() != "576i25 v210, 4 ch 48 kHz" || !f.Wide || f.Counter != frames[i-1].Counter+1 || len(f.Sound) != 4*1920 || f.Sound[0] != int32(n<<16) {
				t.Errorf("frame %d: %s, wide %t, counter %d, %d samples", n, f.Format, f.Wide, f.Counter, len(f.Sound))
			}
			continue
		}
		if f.Format.String() != "486i29.97 v210, 4 ch 48 kHz" || f.Counter != uint64(n) || f.NoSignal != (n < 3) || f.Wide || f.SecondFieldFirst {
			t.Errorf("frame %d: %s, counter %d, no signal %t", n, f.Format, f.Counter, f.NoSignal)
		}
		want := cardSound(4, n)
		switch n {
		case 12:
			want = cardSound(4, 10, 11, 12)
		case 15:
			want = nil
		}
		if !slices.Equal(f.Sound, want) {
			t.Errorf("frame %d has the wrong sound: %d samples, want %d", n, len(f.Sound), len(want))
		}
		if n < 3 {
			continue
		}
		checkTapeTimecode(t, n, f, n < 20) // the minute's end shows that it is non-drop
		packets := []vanc.Packet{
			{Line: 12, DID: 0x61, SDID: 2, Data: []byte{0x8c, 0x80, byte(n)}},
			{Line: 277, DID: 0x41, SDID: 5, Data: []byte{10 << 3, 0, 0, 0xc0, 0xc0, 0x3c, 0xc1, 0xa4}},
		}
		if !reflect.DeepEqual(f.Packets, packets) {
			t.Errorf("frame %d has packets %v, want %v", n, f.Packets, packets)
		}
	}
}

func TestAJA(t *testing.T) {
	imitateCards(t)
	s, err := AJA.Open(t.Context(), 0, CardOptions{Input: "sdi-2", DropFrame: "non-drop"})
	frames := drain(t, s, err)
	if info := s.Info(); !info.Live || info.Steady || len(frames) != 30 {
		t.Fatalf("%d frames, info %+v", len(frames), info)
	}
	packets := []vanc.Packet{
		{Line: 16, DID: 0x41, SDID: 7, Data: []byte{1, 2, 3}},
		{Line: 13, DID: 0x61, SDID: 2, Data: []byte{0x8c, 0x80, 0x80}}, // and not again from the caption meta
	}
	for _, f := range frames {
		n := int(f.picture[0])
		if f.Counter != uint64(n) || !slices.Equal(f.Sound, cardSound(8, n)) || !reflect.DeepEqual(f.Packets, packets) {
			t.Errorf("frame %d: counter %d, %d samples, packets %v", n, f.Counter, len(f.Sound), f.Packets)
		}
		checkTapeTimecode(t, n, f, false)
	}
}

func TestAbsentCard(t *testing.T) {
	imitateCards(t)
	if _, err := AJA.Open(t.Context(), 3, CardOptions{}); err == nil || !strings.Contains(err.Error(), "AJA card 3") || errors.Is(err, capture.ErrSpec) {
		t.Errorf("got %v", err)
	}
}

// At 59.94 a card gives pair numbers, and GStreamer refuses the first four of most minutes.
func TestCardTimecodeAbove30(t *testing.T) {
	mode, _ := capture.ParseMode("720p59.94")
	for _, drop := range []bool{true, false} {
		l, first := newLabeller(true, "auto"), int64(59*60)
		for n := range int64(120) {
			if n == 21 || n == 22 { // dropped, so that the next is the second of its pair
				continue
			}
			want := timecode.FromFrames(first+n, 60, drop)
			meta := want
			meta.Frame, meta.Drop = want.Frame/2, true
			w := l.word(meta, meta.Valid(60), &capture.Frame{Format: capture.Format{Mode: mode}, Counter: uint64(n)})
			got, ok := w.Timecode(60)
			if !drop && n < 68 { // the two countings cannot be told apart yet
				if n >= 60 {
					continue
				}
				got.Drop = false
			}
			if !ok || got != want {
				t.Errorf("drop %t, frame %d: got %s, want %s", drop, n, got, want)
			}
		}
	}
}
