package decklink

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/ebitengine/purego"

	"recorderd/capture"
	"recorderd/capture/fake"
	driver "recorderd/internal/native/decklink"
	"recorderd/internal/testutil/fakedecklink"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

var check = testenv.Check

// useDriver loads the fake driver into this process, where its name is then found.
func useDriver(t *testing.T, settings ...string) *fakedecklink.Driver {
	d := fakedecklink.New(t, settings...)
	d.Use(t)
	_, err := purego.Dlopen(d.Library, purego.RTLD_NOW)
	check(t, err)
	return d
}

func tape(mode string, frames int64) fake.Scenario {
	s := fake.Default()
	s.Mode = mode
	s.Frames = frames
	s.Live = false
	s.Channels = 2
	s.UserBits = 0x1234abcd
	return s
}

func play(t *testing.T, s fake.Scenario, o capture.CardOptions, settings ...string) *Source {
	t.Helper()
	useDriver(t, append([]string{"feed=" + fakedecklink.WriteFeed(t, s), "speed=3", "lead_in=3"}, settings...)...)
	return open(t, o)
}

func open(t *testing.T, o capture.CardOptions) *Source {
	t.Helper()
	source, err := Open(t.Context(), 0, o)
	check(t, err)
	t.Cleanup(func() { check(t, source.Close()) })
	return source
}

type delivered struct {
	capture.Frame
	picture []byte
}

func readFrames(t *testing.T, source capture.Source, frames int) []delivered {
	t.Helper()
	all := make([]delivered, frames)
	for i := range all {
		check(t, source.Next(&all[i].Frame))
		var err error
		all[i].picture, err = io.ReadAll(source)
		check(t, err)
	}
	return all
}

func generated(t *testing.T, s fake.Scenario) []delivered {
	source, err := fake.Open(t.Context(), s)
	check(t, err)
	defer source.Close()
	return readFrames(t, source, int(s.Frames))
}

func audioOf(frames []delivered) (audio []int32) {
	for _, f := range frames {
		audio = append(audio, f.Sound...)
	}
	return audio
}

func sameFrames(t *testing.T, got, want []delivered) {
	t.Helper()
	for i, w := range want {
		g := got[i]
		if g.Format != w.Format || g.NoSignal || g.Counter != got[0].Counter+uint64(i) || !bytes.Equal(g.picture, w.picture) {
			t.Fatalf("frame %d: %s, counter %d, no signal %t, or its picture differs", i, g.Format, g.Counter, g.NoSignal)
		}
		for _, line := range w.Lines {
			same := func(l capture.Line) bool { return l.Number == line.Number && bytes.Equal(l.V210, line.V210) }
			if !slices.ContainsFunc(g.Lines, same) {
				t.Fatalf("frame %d lacks line %d", i, line.Number)
			}
		}
	}
	if !slices.Equal(audioOf(got), audioOf(want)) {
		t.Error("the audio differs")
	}
}

var stereo = capture.CardOptions{Channels: 2}

func TestEveryKindOfDriverGivesExactFrames(t *testing.T) {
	for _, c := range []struct{ mode, settings string }{
		{"486i29.97", "generations=A"},
		{"576i25", "generations=B depth=8 notices=3"},
		{"1080i29.97", "generations=B stream_time=continue depth=0"},
		{"576i25", "generations=A refuse=status,attributes,configuration,allocator"},
		{"576i25", "generations=B refuse=status,attributes,configuration,allocator"},
		{"486i29.97", "generations=A memory=other"},
		{"486i29.97", "generations=B memory=own"},
		{"486p59.94", ""},
		{"576p50", "refuse=status"},
		{"720p50", "refuse=status"},
	} {
		t.Run(c.mode+" "+c.settings, func(t *testing.T) {
			s := tape(c.mode, trustAfter+8)
			source := play(t, s, stereo, strings.Fields(c.settings)...)
			sameFrames(t, readFrames(t, source, int(s.Frames)), generated(t, s))
		})
	}
}

// The fake drops pictures once more than 8 of its frames are held.
func TestLentPicturesOutliveTheDriversFramesAndTheSource(t *testing.T) {
	for _, c := range []struct {
		setting string
		options capture.CardOptions
		copies  bool
	}{
		{"generations=A", stereo, false},
		{"generations=B", stereo, false},
		{"memory=other", stereo, true},
		{"generations=A ring=4", stereo, true},
		{"generations=B ring=24", stereo, true},
		{"generations=A", capture.CardOptions{Channels: 2, CopyPictures: true}, true},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			s := tape("486i29.97", 60)
			source := play(t, s, c.options, strings.Fields(c.setting)...)
			got := make([]delivered, s.Frames)
			filledByCard := 0
			for i := range got {
				check(t, source.Next(&got[i].Frame))
				loan := source.Lend()
				defer loan.Return()
				got[i].picture = loan.Memory()[capture.LoanOffset:][:got[i].Format.PictureBytes()]
				source.receiver.pool.mutex.Lock()
				if loan.(*block).filled {
					filledByCard++
				}
				source.receiver.pool.mutex.Unlock()
			}
			check(t, source.Close())
			sameFrames(t, got, generated(t, s))
			if c.copies && filledByCard > 0 || !c.copies && filledByCard < len(got)-2*trustAfter {
				t.Errorf("%d of %d pictures were not copied", filledByCard, len(got))
			}
		})
	}
}

func TestAudioComesWhilePicturesAreDropped(t *testing.T) {
	s := tape("486i29.97", 50)
	want := generated(t, s)
	source := play(t, s, stereo, "drop=10-39")
	source.KeepAudio()
	got := readFrames(t, source, 50)
	for i, f := range got {
		if f.Dropped != (i >= 10 && i < 40) || f.Counter != got[0].Counter+uint64(i) {
			t.Errorf("frame %d: dropped %t, counter %d", i, f.Dropped, f.Counter)
		}
	}
	if !slices.Equal(audioOf(got), audioOf(want)) {
		t.Error("the audio differs")
	}
	check(t, source.Close())

	got = readFrames(t, play(t, s, stereo, "drop=10-39"), 20)
	if got[10].Counter-got[9].Counter != 31 || !slices.Equal(audioOf(got), audioOf(want)) {
		t.Errorf("without KeepAudio: counters %d and %d, or the audio differs", got[9].Counter, got[10].Counter)
	}
}

func TestTheCounterGoesOnAcrossAChangeOfMode(t *testing.T) {
	useDriver(t, "feed="+fakedecklink.WriteFeed(t, tape("486i29.97", 5), tape("576i25", 5)), "speed=3", "relock=0")
	got := readFrames(t, open(t, stereo), 10)
	sameFrames(t, got[5:], generated(t, tape("576i25", 5)))
	testenv.Same(t, "counter", got[5].Counter, got[4].Counter+1)
}

func TestFramesWithoutInputComeOnceTheCardHasHadTimeToLock(t *testing.T) {
	got := readFrames(t, play(t, tape("486i29.97", 2), stereo, "lead_in=50", "speed=10"), 7)
	for i, f := range got {
		if f.NoSignal != (i < 6) || f.NoSignal && len(f.Lines)+len(f.Timecodes) > 0 {
			t.Errorf("frame %d: no signal %t, %d lines", i, f.NoSignal, len(f.Lines))
		}
	}
}

func labelled(f delivered) string {
	base := f.Format.Rate.Base()
	describe := func(kind timecode.Kind, w timecode.Word) string {
		t, _ := w.Timecode(base)
		return fmt.Sprintf("%s=%s/%x", kind, t, w.UserBits())
	}
	var all []string
	for _, t := range f.Timecodes {
		all = append(all, describe(t.Kind, t.Word))
	}
	if f.Timecode != timecode.Absent {
		all = append(all, describe(timecode.Card, f.Timecode))
	}
	return strings.Join(all, " ")
}

func TestEachTimecodeHasItsOwnLabel(t *testing.T) {
	for _, c := range []struct{ mode, option, settings, want string }{
		{
			"486i29.97", "",
			"rplt=01:00:00;00/a1 rpv1=02:00:00:00/b2 rp12=03:00:00:00/c3 seri=04:00:00:00 vitc=05:00:00;00/1234abcd",
			"ATC_LTC=01:00:00;03/a1 ATC_VITC1=02:00:00:03/b2 ATC_VITC2=03:00:00:03/c3 Deck=04:00:00:03/0 " +
				"VITC=05:00:00;03/1234abcd",
		},
		{"576i25", "", "vitc=05:00:00:00/1 vit2=05:00:00:00/1", "VITC=05:00:00:03/1"},
		{"576i25", "", "vitc=05:00:00:00/1 vit2=06:00:00:00/2", "VITC=05:00:00:03/1 Card=06:00:00:03/2"},
		{"576i25", "", "vit2=06:00:00:00/2", "VITC=06:00:00:03/2"},
		{"576i25", "rp188any", "rplt=07:00:00:00 vitc=05:00:00:00",
			"ATC_LTC=07:00:00:03/0 VITC=05:00:00:03/0 Card=07:00:00:03/0"},
		{"720p50", "", "rphr=08:00:00:44/5", "Card=08:00:00:47/5"},
		// The count shows what a driver that omits the flag does not say.
		{"486i29.97", "", "vitc=00:00:59;28 drop_frame_flag=0", "VITC=00:01:00;03/0"},
		{"486i29.97", "", "vitc=00:00:59:28 drop_frame_flag=0", "VITC=00:01:00:01/0"},
	} {
		t.Run(c.settings, func(t *testing.T) {
			settings := append(strings.Fields(c.settings), "feed_timecodes=0")
			source := play(t, tape(c.mode, 4), capture.CardOptions{Timecode: c.option}, settings...)
			testenv.Same(t, "timecodes", labelled(readFrames(t, source, 4)[3]), c.want)
		})
	}
}

func TestSettingsAreMadeAndReported(t *testing.T) {
	d := useDriver(t, "feed="+fakedecklink.WriteFeed(t, tape("486i29.97", 2)), "cards=1", "serial=S1")
	source := open(t, capture.CardOptions{Input: "composite", AudioInput: "aes", Setup: "0", Channels: 4})
	testenv.Contains(t, d.Log(t), "set vicn 16", "set aicn 2", "set avif 0")
	info := source.Info()
	testenv.Contains(t, fmt.Sprint(info), "Fake DeckLink", "S1", "{input composite} {audio_input aes} {setup 0}",
		"{card_channels 4}", "only from SDI")
	f := readFrames(t, source, 1)[0]
	testenv.Same(t, "samples", len(f.Sound), 4*f.Format.Samples(0))
}

func TestACardWithoutBlankingSaysSo(t *testing.T) {
	source := play(t, tape("576i25", 2), stereo, "blanking=0")
	readFrames(t, source, 1)
	testenv.Contains(t, fmt.Sprint(source.Info().Limits), "no blanking lines")
}

func TestEachRefusalNamesItsCause(t *testing.T) {
	for _, c := range []struct {
		settings string
		options  capture.CardOptions
		is       error
		says     string
	}{
		{"busy=1", capture.CardOptions{Input: "hdmi"}, ErrBusy, "in use"},
		{"busy=1 refuse=status", capture.CardOptions{Input: "hdmi"}, ErrBusy, "in use"},
		{"cards=0", stereo, driver.ErrNoCard, "lists 0"},
		{"generations=unknown", stereo, driver.ErrGeneration, "use decklink:0"},
		{"detection=0", stereo, capture.ErrSpec, "set mode"},
		{"video_inputs=sdi,hdmi", capture.CardOptions{Input: "svideo"}, capture.ErrSpec,
			"no svideo input connector; it has sdi, hdmi"},
		{"audio_inputs=embedded", capture.CardOptions{AudioInput: "aes"}, capture.ErrSpec, "no aes audio input"},
		{"refuse=configuration", capture.CardOptions{Input: "sdi"}, capture.ErrSpec, "cannot set the card's input"},
		{"max_channels=8", capture.CardOptions{Channels: 12}, capture.ErrSpec, "8 audio channels"},
		{"", capture.CardOptions{Setup: "0"}, capture.ErrSpec, "analogue input"},
	} {
		t.Run(c.says, func(t *testing.T) {
			d := useDriver(t, strings.Fields(c.settings)...)
			_, err := Open(t.Context(), 0, c.options)
			if !errors.Is(err, c.is) {
				t.Fatalf("got %v", err)
			}
			testenv.Contains(t, err.Error(), "decklink-direct:0", c.says)
			if strings.Contains(d.Log(t), " set ") {
				t.Errorf("a setting was changed:\n%s", d.Log(t))
			}
		})
	}
}

func TestACardWithoutDetectionRecordsTheModeThatIsSet(t *testing.T) {
	s := tape("576i25", 3)
	source := play(t, s, capture.CardOptions{Mode: "576i25", Channels: 2}, "detection=0")
	sameFrames(t, readFrames(t, source, 3), generated(t, s))
}

func TestACardIsFreeAgainAfterClose(t *testing.T) {
	first := play(t, tape("486i29.97", 2), stereo)
	if _, err := Open(t.Context(), 0, stereo); !errors.Is(err, ErrBusy) {
		t.Errorf("a second opening gives %v", err)
	}
	readFrames(t, first, 2)
	check(t, first.Close())
	for range 600 { // a table for each opening would use up the process's 2,000 callbacks
		check(t, open(t, stereo).Close())
		if testing.Short() {
			break
		}
	}
}

func TestCardsAreNumberedAsGStreamerNumbersThem(t *testing.T) {
	useDriver(t, "cards=2", "0.id=9", "0.serial=S9", "1.id=3", "1.serial=S3")
	testenv.Same(t, "serial of card 0", open(t, stereo).Info().Serial, "S3")
}

// At a change of mode such a driver gives back all its buffers at once, which must not end the copying.
func TestADriverThatRefillsItsBuffersStaysExactAcrossAChangeOfMode(t *testing.T) {
	first := tape("486i29.97", trustAfter+2)
	second := tape("576i25", 30)
	useDriver(t, "feed="+fakedecklink.WriteFeed(t, first, second), "speed=3", "lead_in=0", "relock=0", "ring=20")
	source := open(t, stereo)
	readFrames(t, source, int(first.Frames))
	got := make([]delivered, second.Frames)
	for i := range got {
		check(t, source.Next(&got[i].Frame))
		loan := source.Lend()
		defer loan.Return()
		got[i].picture = loan.Memory()[capture.LoanOffset:][:got[i].Format.PictureBytes()]
	}
	sameFrames(t, got, generated(t, second))
}

func TestASecondOpeningLeavesTheFirstRunning(t *testing.T) {
	s := tape("486i29.97", 20)
	first := play(t, s, stereo, "refuse=status")
	if _, err := Open(t.Context(), 0, stereo); !errors.Is(err, ErrBusy) {
		t.Errorf("a second opening gives %v", err)
	}
	sameFrames(t, readFrames(t, first, int(s.Frames)), generated(t, s))
	check(t, first.Close())
	if err := first.Next(new(capture.Frame)); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("after Close, Next gives %v", err)
	}
}

func TestParsedPacketsReplaceMissingLines(t *testing.T) {
	for _, c := range []struct{ mode, settings string }{
		{"486i29.97", "generations=A packets=15.2"},
		{"1080i29.97", "generations=B packets=15.2"},
		{"1080i25", "generations=B packets=15.3"},
		{"720p59.94", "generations=A packets=15.3"},
	} {
		t.Run(c.mode+" "+c.settings, func(t *testing.T) {
			s := tape(c.mode, 12) // more than the fake lets us hold, so that a missing release loses pictures
			s.Carriers = []string{"atc_ltc"}
			s.AFDs = []fake.AFD{{Code: 8, Wide: true}}
			source := play(t, s, stereo, append(strings.Fields(c.settings), "blanking=0")...)
			got := readFrames(t, source, int(s.Frames))
			for i, w := range generated(t, s) {
				want := packetsIn(w)
				if len(want) < 2 || len(got[i].Lines) > 0 || got[i].NoSignal {
					t.Fatalf("frame %d: %d packets on the tape, %d lines", i, len(want), len(got[i].Lines))
				}
				testenv.Same(t, "packets", fmt.Sprint(got[i].Packets), fmt.Sprint(want))
			}
			testenv.Contains(t, fmt.Sprint(source.Info().Limits), "packets but no raw blanking lines")
		})
	}
}

// packetsIn returns the packets in a frame's lines, without their stream, which the driver does not give.
func packetsIn(f delivered) (packets []vanc.Packet) {
	var scanner vanc.Scanner
	for _, line := range f.Lines {
		scanner.Reset(line.V210, f.Format.Width, line.Number)
		for p := scanner.Next(); p != nil; p = scanner.Next() {
			packets = append(packets, vanc.Packet{Line: p.Line, DID: p.DID, SDID: p.SDID, Data: slices.Clone(p.Data)})
		}
	}
	return packets
}
