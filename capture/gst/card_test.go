package gst

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ebitengine/purego"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

var imitating bool

// imitateCards puts the elements of testdata/aja.c in place of the real ones.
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
	args := []string{"-shared", "-fPIC", "-o", path, "testdata/aja.c"}
	testenv.Run(t, "gcc", append(args, strings.Fields(string(flags))...)...)
	library, err := purego.Dlopen(path, purego.RTLD_NOW)
	if err != nil {
		t.Fatal(err)
	}
	var register func()
	purego.RegisterLibFunc(&register, library, "imitate_aja")
	register()
	imitating = true
}

// cardSound is what the imitation sends for some frames.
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

func TestAJA(t *testing.T) {
	imitateCards(t)
	s, err := AJA.Open(t.Context(), 0, CardOptions{Input: "sdi-2", DropFrame: "non-drop"})
	frames := drain(t, s, err)
	if info := s.Info(); !info.Live || !info.Steady || len(frames) != 37 {
		t.Fatalf("%d frames, info %+v", len(frames), info)
	}
	packets := []vanc.Packet{
		{Line: 16, DID: 0x41, SDID: 7, Data: []byte{1, 2, 3}},
		{Line: 13, DID: 0x61, SDID: 2, Data: []byte{0x8c, 0x80, 0x80}}, // and not again from the caption meta
	}
	for _, f := range frames {
		// Only the frames that the card reported as without signal stand in. The others that it lost are jumps.
		if f.NoSignal != (f.Counter >= 5 && f.Counter <= 14) || slices.Contains([]uint64{25, 26, 30}, f.Counter) {
			t.Errorf("frame %d came, with no signal: %t", f.Counter, f.NoSignal)
		}
		if f.NoSignal {
			continue
		}
		n := int(f.picture[0])
		labelled := []capture.CardTimecode{{Kind: timecode.ATCVITC1, Word: f.Timecode}}
		testenv.Same(t, "labelled timecodes", f.Timecodes, labelled)
		if f.Counter != uint64(n) || !slices.Equal(f.Sound, cardSound(8, n)) || !reflect.DeepEqual(f.Packets, packets) {
			t.Errorf("frame %d: counter %d, %d samples, packets %v", n, f.Counter, len(f.Sound), f.Packets)
		}
		checkTapeTimecode(t, n, f, false)
	}
}

func TestAJAFillsALossOfSignalAndGivesLTC(t *testing.T) {
	imitateCards(t)
	s, err := AJA.Open(t.Context(), 0, CardOptions{Input: "sdi-3", AudioInput: "aes", Timecode: "atc-ltc"})
	testenv.Check(t, err)
	defer s.Close()
	var f capture.Frame
	for n := range uint64(10) {
		testenv.Check(t, s.Next(&f))
		if f.Counter != n || f.NoSignal != (n >= 5) || f.Format.Channels != 8 {
			t.Fatalf("frame %d: counter %d, no signal %t, %s", n, f.Counter, f.NoSignal, f.Format)
		}
		label, _ := f.Timecode.Timecode(30)
		if n < 5 && (label.Hour != 10 || f.Timecodes[0].Kind != timecode.ATCLTC) {
			t.Errorf("frame %d has %s as %s", n, label, f.Timecodes[0].Kind)
		}
	}
	testenv.Contains(t, fmt.Sprint(s.Info().Settings), "{input sdi-3} {audio_input aes}", "{timecode atc-ltc}")
	testenv.Contains(t, ajaPipeline(0, CardOptions{Input: "hdmi", AudioInput: "aes"}, false), "audio-source=aes")
	testenv.Contains(t, ajaPipeline(0, CardOptions{Input: "hdmi", AudioInput: "embedded"}, false), "audio-source=hdmi")
}

func TestTimecodeThatThePluginHasDoubled(t *testing.T) {
	if doublesTimecode("1.28.6") || !doublesTimecode("1.29.1") || !doublesTimecode("1.30.0") {
		t.Error("the plugin doubles from 1.29 on")
	}
	mode, _ := capture.ParseMode("720p50")
	l := newTimecodeFixer(true, "")
	l.doubles = true
	for n := range int64(60) {
		want := timecode.FromFrames(n, 50, false)
		word := l.word(want, true, &capture.Frame{Format: capture.Format{Mode: mode}, Counter: uint64(n)})
		testenv.Same(t, want.String(), word, want.Word(50))
	}
}

func TestAbsentCard(t *testing.T) {
	imitateCards(t)
	_, err := AJA.Open(t.Context(), 3, CardOptions{})
	if err == nil || !strings.Contains(err.Error(), "AJA card 3") || errors.Is(err, capture.ErrSpec) {
		t.Errorf("got %v", err)
	}
}

// At 59.94 a card gives pair numbers, and GStreamer refuses the first four of most minutes.
func TestCardTimecodeAbove30(t *testing.T) {
	mode, _ := capture.ParseMode("720p59.94")
	for _, drop := range []bool{true, false} {
		l := newTimecodeFixer(true, "auto")
		first := int64(59 * 60)
		for n := range int64(120) {
			if n == 21 || n == 22 { // dropped, so that the next is the second of its pair
				continue
			}
			want := timecode.FromFrames(first+n, 60, drop)
			meta := want
			meta.Frame = want.Frame / 2
			meta.Drop = true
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
