package gst

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/capture/fake"
	native "recorderd/internal/native/decklink"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/record/card"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

var fourChannels = CardOptions{Channels: 4}

// checkTimecode holds frames to a count from 01:00:00:00, from the frame first on.
func checkTimecode(t *testing.T, frames []frame, first int) {
	t.Helper()
	for n := first; n < len(frames); n++ {
		base := frames[n].Format.Rate.Base()
		got, ok := frames[n].Timecode.Timecode(base)
		got.Drop = false
		want := timecode.FromFrames(int64(3600*base+n), base, false)
		if !ok || got != want {
			t.Fatalf("frame %d of %s has timecode %s (present: %t), want %s", n, frames[n].Format, got, ok, want)
		}
	}
}

// Each SD tape has only VITC, and the HD one only RP 188.
func TestDeckLinkFollowsModesWithTheirTimecode(t *testing.T) {
	for _, streamTime := range []string{"restart", "continue"} {
		t.Run(streamTime, func(t *testing.T) {
			throughPlugin(t, func(t *testing.T) {
				tapes := []fake.Scenario{tapeOf("486i29.97", 10), tapeOf("1080i25", 12), tapeOf("576i25", 12)}
				for i, carrier := range []string{"vitc", "atc_ltc", "vitc"} {
					tapes[i].Carriers = []string{carrier}
				}
				insert(t, "notices=2 stream_time="+streamTime, tapes...)
				wanted := [][]frame{framesOf(t, tapes[0]), framesOf(t, tapes[1]), framesOf(t, tapes[2])}
				s := openDeckLink(t, 0, fourChannels)
				for i, want := range wanted {
					got := signalFrames(t, s, tapes[i].Frames)
					checkExact(t, got, want)
					// The request changes only after a mode's first picture.
					checkTimecode(t, got, min(i, 1)*(len(got)-1))
				}
			})
		})
	}
}

func TestDeckLinkProgressiveSDHasItsFullRate(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		tapes := []fake.Scenario{tapeOf("486p59.94", 8), tapeOf("576p50", 8)}
		insert(t, "", tapes...)
		wanted := [][]frame{framesOf(t, tapes[0]), framesOf(t, tapes[1])}
		s := openDeckLink(t, 0, fourChannels)
		for _, want := range wanted {
			got := signalFrames(t, s, 8)
			checkExact(t, got, want)
			checkTimecode(t, got, 0)
		}
	})
}

func TestDeckLinkKeepsTheAspectInAFixedMode(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		tape := tapeOf("576i25", 5)
		tape.AFDs = []fake.AFD{{Code: 8, Wide: true}}
		driver := insert(t, "detection=0 lead_in=13", tape)
		s := openDeckLink(t, 0, CardOptions{Mode: "576i25"})
		for n, f := range signalFrames(t, s, 5) {
			i := slices.IndexFunc(f.Packets, func(p vanc.Packet) bool { return p.DID == 0x41 && p.SDID == 5 })
			if !f.Wide || i < 0 || f.Packets[i].Data[0] != 0x44 || f.Format.Channels != 16 {
				t.Fatalf("frame %d: %s, wide %t, packets %v", n, f.Format, f.Wide, f.Packets)
			}
		}
		testenv.Contains(t, driver.Log(t), "enable video 576i25 v210 detect=0")
	})
}

func TestDeckLinkDetectedAsEightBits(t *testing.T) {
	for name, settings := range map[string]string{"status": "depth=8", "no-depth": "depth=0"} {
		t.Run(name, func(t *testing.T) {
			throughPlugin(t, func(t *testing.T) {
				tapes := []fake.Scenario{tapeOf("576i25", 6), tapeOf("486i29.97", 6)}
				insert(t, settings+" speed=2", tapes...)
				wanted := [][]frame{framesOf(t, tapes[0]), framesOf(t, tapes[1])}
				s := openDeckLink(t, 0, fourChannels)
				for _, want := range wanted {
					checkExact(t, signalFrames(t, s, 6), want)
				}
				testenv.Contains(t, fmt.Sprint(s.Info().Limits), "was restarted")
			})
		})
	}
	t.Run("probe", func(t *testing.T) {
		throughPlugin(t, func(t *testing.T) {
			tape := tapeOf("576i25", 40)
			insert(t, "depth=8 refuse=status", tape)
			want := framesOf(t, tape)
			got := signalFrames(t, openDeckLink(t, 0, fourChannels), 6)
			first := slices.IndexFunc(want, func(f frame) bool { return bytes.Equal(f.picture, got[0].picture) })
			if first < 0 {
				t.Fatalf("the first picture, in %s, is none of the tape's", got[0].Format)
			}
			checkExact(t, got, want[first:])
		})
	})
	t.Run("same-mode", func(t *testing.T) {
		throughPlugin(t, func(t *testing.T) {
			tape := tapeOf("486i29.97", 12)
			driver := insert(t, "depth=8 refuse=status", tape)
			want := framesOf(t, tape)
			checkExact(t, signalFrames(t, openDeckLink(t, 0, fourChannels), 12), want)
			testenv.Same(t, "starts", strings.Count(driver.Log(t), "start"), 1)
		})
	})
}

func TestDeckLinkNamesWhyItCannotStart(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		insert(t, "cards=6 5.busy=1 1.busy=1 1.refuse=status 2.detection=0 3.video_inputs=sdi,composite "+
			"3.audio_inputs=embedded 3.max_channels=8 4.refuse=configuration 0.refuse=attributes,status,configuration",
			tapeOf("576i25", 1))
		for _, c := range []struct {
			number  int
			options CardOptions
			want    string
			isSpec  bool
		}{
			{5, CardOptions{}, "in use by another program", false},
			{1, CardOptions{}, "in use by another program", false},
			{2, CardOptions{}, "cannot detect the format", true},
			{3, CardOptions{Input: "hdmi"}, "no hdmi input connector; it has sdi, composite", true},
			{3, CardOptions{AudioInput: "aes"}, "no aes audio input", true},
			{3, CardOptions{Input: "composite"}, "no analog audio input", true},
			{3, CardOptions{Channels: 9}, "has 8 audio channels", true},
			{4, CardOptions{Input: "sdi"}, "does not let us choose a connector", true},
			{6, CardOptions{}, "card 6 is missing", false},
		} {
			s, err := DeckLink.Open(t.Context(), c.number, c.options)
			if err == nil {
				err = s.Next(new(capture.Frame))
				s.Close()
			}
			testenv.Contains(t, fmt.Sprint(err), fmt.Sprintf("decklink:%d: ", c.number), c.want)
			if errors.Is(err, capture.ErrSpec) != c.isSpec || strings.Contains(fmt.Sprint(err), "decodebin") {
				t.Errorf("card %d: %v", c.number, err)
			}
		}
		version, _ := gstreamer.Version()
		if atLeast(version, 26) {
			_, err := DeckLink.Open(t.Context(), 0, CardOptions{Mode: "576i25"})
			testenv.Contains(t, fmt.Sprint(err), "does not give the card's attributes", "decklink-direct:0")
			return
		}
		bare := openDeckLink(t, 0, CardOptions{Mode: "576i25"})
		testenv.Same(t, "a card with only an input", signalFrames(t, bare, 1)[0].Format.Height, 576)
	})
}

func TestDeckLinkDescribesTheCardThatItOpens(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		driver := insert(t, "cards=2 0.id=9 0.model=Nine 0.serial=S9 1.id=3 1.model=Three 1.serial=S3",
			tapeOf("576i25", 1))
		s := openDeckLink(t, 0, CardOptions{Input: "composite", AudioInput: "aes", Setup: "7.5"})
		nextFrame(t, s)
		info := s.Info()
		testenv.Same(t, "card", info.Model+" "+info.Serial, "Fake DeckLink Three S3")
		testenv.Contains(t, driver.Log(t), "1 start", "1 set vicn 16", "1 set aicn 2", "1 set avif 1")
		testenv.Contains(t, fmt.Sprint(info.Settings), "{input composite} {audio_input aes} {setup 7.5} {mode auto}")
		testenv.Contains(t, fmt.Sprint(info.Limits), "teletext", "user bits", "use decklink-direct:0.")

		other := openDeckLink(t, 1, CardOptions{}).Info()
		testenv.Same(t, "other card", other.Model+" "+other.Serial, "Fake DeckLink Nine S9")
		testenv.Contains(t, fmt.Sprint(other.Settings), "{input sdi} {audio_input embedded}")
	})
}

func TestDeckLinkAudioThatStartsLate(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		tape := tapeOf("486i29.97", 24)
		insert(t, "lead_in=0 audio_from=20", tape)
		want := framesOf(t, tape)
		for n := range 20 {
			want[n].Sound = nil
		}
		checkExact(t, signalFrames(t, openDeckLink(t, 0, fourChannels), 24), want)
	})
}

func TestDeckLinkKeepsTheAudioOfDroppedPictures(t *testing.T) {
	for _, keep := range []bool{true, false} {
		t.Run(fmt.Sprint(keep), func(t *testing.T) {
			throughPlugin(t, func(t *testing.T) {
				tape := tapeOf("486i29.97", 35)
				insert(t, "drop=3-32", tape)
				var got, want []int32
				for _, f := range framesOf(t, tape) {
					want = append(want, f.Sound...)
				}
				s := openDeckLink(t, 0, fourChannels)
				if keep {
					s.KeepAudio()
				}
				var counters []uint64
				dropped := 0
				for len(counters) < 5 {
					f := signalFrames(t, s, 1)[0]
					got = append(got, f.Sound...)
					if f.Dropped {
						dropped++
					} else {
						counters = append(counters, f.Counter)
					}
				}
				if !slices.Equal(got, want) || counters[3]-counters[2] != 31 || (dropped > 0) != keep {
					t.Errorf("%d samples of %d, pictures %v, %d frames without one",
						len(got), len(want), counters, dropped)
				}
			})
		})
	}
}

func TestDeckLinkTriesAgainIfItsStreamsDoNotStart(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		tape := tapeOf("486i29.97", 5)
		driver := insert(t, "cards=2 0.denied_starts=3 1.denied_starts=999", tape)
		want := framesOf(t, tape)
		checkExact(t, signalFrames(t, openDeckLink(t, 0, fourChannels), 5), want)
		testenv.Same(t, "denied starts", strings.Count(driver.Log(t), "0 denied"), 3)

		s, err := DeckLink.Open(t.Context(), 1, CardOptions{})
		if err == nil {
			err = s.Next(new(capture.Frame))
			s.Close()
		}
		if !isStartFailure(err) || errors.Is(err, card.ErrBusy) {
			t.Errorf("a card that never starts gives %v", err)
		}
	})
}

func TestDeckLinkStartsWithEveryChoice(t *testing.T) {
	throughPlugin(t, func(t *testing.T) {
		choices, _ := card.ChoicesOf(card.DeckLink)
		driver := insert(t, "fill=never video_inputs="+strings.Join(choices.Inputs, ",")+
			" audio_inputs="+strings.Join(choices.AudioInputs, ","))
		// There are more modes than values of any other option, so this loop tries every value of each.
		for i, mode := range choices.Modes {
			o := CardOptions{
				Mode:       mode,
				Input:      choices.Inputs[i%len(choices.Inputs)],
				AudioInput: choices.AudioInputs[i%len(choices.AudioInputs)],
				Timecode:   choices.Timecodes[i%len(choices.Timecodes)],
			}
			logged := len(driver.Log(t))
			s := openDeckLink(t, 0, o)
			testenv.Same(t, "mode", nextFrame(t, s).Format.Mode.String(), mode)
			testenv.Check(t, s.Close())
			testenv.Contains(t, driver.Log(t)[logged:], "enable video "+mode+" v210",
				fmt.Sprintf("set vicn %d\n", native.VideoConnectors.Mask(o.Input)),
				fmt.Sprintf("set aicn %d\n", native.AudioConnectors.Mask(o.AudioInput)))
		}
	})
}
