package codec

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/pixels"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

var codecs = []wrapper.Codec{wrapper.FFV1, wrapper.JPEG2000}

var check = testenv.Check

func describe(t testing.TB, mode string, packing capture.Pixels) wrapper.Description {
	m, err := capture.ParseMode(mode)
	check(t, err)
	return wrapper.Description{Format: capture.Format{Mode: m, Pixels: packing}}
}

// hardPictures are noise over the whole range, and then only the extremes: as noise, and
// as squares of opposite colours, on which the lowest subband overshoots.
func hardPictures(f capture.Format) [][]byte {
	random := rand.New(rand.NewPCG(8, uint64(f.Height)))
	lobe := func(n int) int { return (n + 24) / 48 % 2 }
	return [][]byte{
		pixels.Draw(f, func(_, _, _ int) int { return random.IntN(1024) }),
		pixels.Draw(f, func(c, x, y int) int {
			if x < f.Width/4 {
				return 1023 * random.IntN(2)
			}
			return 1023 * (lobe(x) ^ lobe(y) ^ c&1)
		}),
	}
}

// through keeps a pipeline full, as its users do, and gives each result to take.
func through(t testing.TB, p *Pipeline, count int, picture func(int) []byte, take func(int, []byte)) {
	t.Helper()
	for sent, done := 0, 0; done < count; done++ {
		for ; sent < min(count, done+p.Depth()); sent++ {
			p.Submit(picture(sent))
		}
		result, err := p.Next()
		check(t, err)
		take(done, result)
	}
}

func roundTrip(t *testing.T, name wrapper.Codec, d wrapper.Description, cores int, pictures [][]byte) {
	e, err := newEncoder(name, d, cores, startTimeout)
	check(t, err)
	defer e.Close()
	coded := make([][]byte, len(pictures))
	through(
		t,
		e.Pipeline,
		len(pictures),
		func(i int) []byte { return pictures[i] },
		func(i int, b []byte) { coded[i] = bytes.Clone(b) },
	)
	d.Coding = e.Coding()
	decoder, err := start(d, masterOptions(d), true, cores)
	check(t, err)
	defer decoder.Close()
	through(t, decoder, len(coded), func(i int) []byte { return coded[i] }, func(i int, b []byte) {
		if !bytes.Equal(b, pictures[i]) {
			t.Errorf("picture %d came back changed", i)
		}
	})
}

func TestHardPicturesComeBackExact(t *testing.T) {
	for _, name := range codecs {
		for _, c := range []struct {
			mode    string
			packing capture.Pixels
		}{
			{"486i29.97", capture.V210}, {"576p25", capture.V210}, {"720p59.94", capture.V210}, {"1080i25", capture.V210},
			{"576i25", capture.UYVY}, {"486i29.97", capture.R210}, {"486p24", capture.R210},
		} {
			t.Run(fmt.Sprint(name, " ", c.mode, " ", c.packing), func(t *testing.T) {
				d := describe(t, c.mode, c.packing)
				roundTrip(t, name, d, 2, hardPictures(d.Format))
			})
		}
	}
}

// With ten cores, each process has threads too.
func TestOrderIsKeptOnManyCores(t *testing.T) {
	d := describe(t, "486i29.97", capture.UYVY)
	pictures := make([][]byte, 40)
	for i := range pictures {
		pictures[i] = bytes.Repeat([]byte{byte(i)}, d.Format.PictureBytes())
	}
	pictures[0], pictures[17] = tapePicture(d.Format), tapePicture(d.Format) // the others overtake these
	for _, name := range codecs {
		t.Run(string(name), func(t *testing.T) { roundTrip(t, name, d, 10, pictures) })
	}
}

func TestSickProcessIsAnError(t *testing.T) {
	d := describe(t, "486i29.97", capture.V210)
	for _, name := range codecs {
		for signal, want := range map[syscall.Signal]string{
			syscall.SIGKILL: "it ended (signal: killed)",
			syscall.SIGSTOP: "in time",
		} {
			t.Run(fmt.Sprint(name, " ", signal), func(t *testing.T) {
				e, err := newEncoder(name, d, 1, startTimeout)
				check(t, err)
				defer e.Close()
				if signal == syscall.SIGSTOP {
					e.timeout = 50 * time.Millisecond
				}
				check(t, e.children[0].cmd.Process.Signal(signal))
				e.Submit(tapePicture(d.Format))
				if _, err := e.Next(); err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}

func TestBrokenPictureIsAnError(t *testing.T) {
	d := describe(t, "486i29.97", capture.V210)
	for _, name := range codecs {
		e, err := newEncoder(name, d, 1, startTimeout)
		check(t, err)
		e.Close()
		d.Coding = e.Coding()
		for what, picture := range map[string][]byte{
			"empty": nil, "cut short": e.black[:len(e.black)/2], "zeroed": make([]byte, len(e.black)),
		} {
			decoder, err := start(d, ffv1Options{}, true, 1)
			check(t, err)
			decoder.Submit(picture)
			if _, err := decoder.next(startTimeout); err == nil || errors.Is(err, errNoAnswer) {
				t.Errorf("%s, %s: got %v", name, what, err)
			}
			decoder.Close()
		}
	}
}

func TestTrialRefusesWhatNoCoreCanDo(t *testing.T) {
	d := describe(t, "1080p60", capture.R210)
	e, err := newEncoder(wrapper.JPEG2000, d, 1, startTimeout)
	check(t, err)
	defer e.Close()
	if done, err := e.try(tapePicture(d.Format), 1000); !errors.Is(err, errNoAnswer) {
		t.Errorf("%d pictures, error %v", done, err)
	}
}

func TestBlackMustFitTheFile(t *testing.T) {
	d := describe(t, "576i25", capture.V210)
	check(t, Check(wrapper.FFV1))
	d.Coding = wrapper.Coding{Codec: wrapper.FFV1, Header: []byte("of another encoder")}
	if _, err := Black(d); err == nil {
		t.Error("got a frame that the file's record cannot decode")
	}
}

func TestMissingOrBrokenFFmpegNamesItsPackage(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	for _, script := range []string{"", "#!/bin/sh\necho no library >&2\nexit 127\n", "#!/bin/sh\n"} {
		if script != "" {
			check(t, os.WriteFile(filepath.Join(dir, "ffmpeg"), []byte(script), 0o700))
		}
		if err := Check(wrapper.FFV1); !errors.Is(err, ErrMissing) || !strings.Contains(err.Error(), "Debian: ffmpeg") {
			t.Errorf("%q: got %v", script, err)
		}
	}
}
