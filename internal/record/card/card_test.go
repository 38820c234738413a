package card

import (
	"errors"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
)

func TestCheck(t *testing.T) {
	type options = capture.CardOptions
	for _, c := range []struct {
		kind    string
		options options
		refusal string
	}{
		{DeckLink, options{Input: Auto, Mode: Auto, Timecode: Auto, DropFrame: Auto}, ""},
		{DeckLink, options{AudioInput: Auto, Setup: Auto}, ""},
		{DeckLink, options{Input: "composite", AudioInput: "analogue-xlr", Setup: "7.5", Channels: 16}, ""},
		{DeckLinkDirect, options{Input: "svideo", Setup: "0", CopyPictures: true}, ""},
		{AJA, options{Input: "sdi-8", AudioInput: "aes", Mode: "720p25", Timecode: "atc-ltc"}, ""},
		{"matrox", options{}, "unknown make"},
		{DeckLink, options{DropFrame: "yes"}, "drop-frame"},
		{DeckLink, options{Channels: 17}, "17 audio channels"},
		{DeckLink, options{Channels: -1}, "-1 audio channels"},
		{DeckLink, options{Input: "sdi-2"}, `no input "sdi-2"; use one of auto, sdi,`},
		{DeckLink, options{Timecode: "atc-ltc"}, "no timecode"},
		{DeckLink, options{CopyPictures: true}, "always copies"},
		{DeckLink, options{Input: "composite", Setup: "0"}, "use decklink-direct:N"},
		{DeckLink, options{Input: "svideo", Setup: "7.5"}, "use decklink-direct:N"},
		{DeckLinkDirect, options{Input: "sdi", Setup: "0"}, "not for sdi"},
		{AJA, options{Mode: "576p50"}, "no mode"},
		{AJA, options{AudioInput: "analog-rca"}, "no audio input"},
		{AJA, options{Setup: "7.5"}, "no set-up"},
	} {
		err := Check(c.kind, c.options)
		refused := errors.Is(err, capture.ErrSpec) && strings.Contains(err.Error(), c.refusal)
		if c.refusal == "" && err != nil || c.refusal != "" && !refused {
			t.Errorf("%s with %+v: got %v, want %q", c.kind, c.options, err, c.refusal)
		}
	}
}

func TestEveryModeCanBeRecorded(t *testing.T) {
	for _, kind := range []string{DeckLink, AJA} {
		choices, _ := ChoicesOf(kind)
		for _, mode := range choices.Modes {
			_, err := capture.ParseMode(mode)
			testenv.Check(t, err)
		}
	}
}
