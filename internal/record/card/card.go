// Package card knows which options each kind of capture card takes. It touches no driver.
package card

import (
	"fmt"
	"slices"
	"strings"

	"recorderd/capture"
)

// The kinds of source that are cards.
const (
	DeckLink       = "decklink"
	DeckLinkDirect = "decklink-direct"
	AJA            = "aja"
)

// Auto leaves an option to the card. An empty value means the same.
const Auto = "auto"

// Choices are the values that a kind of card takes for each option, besides Auto.
type Choices struct {
	Inputs, AudioInputs, Modes, Timecodes, Setups []string
}

var deckLinkChoices = Choices{
	Inputs:      strings.Fields("sdi optical-sdi hdmi component composite svideo"),
	AudioInputs: strings.Fields("embedded aes analog analog-xlr analog-rca"),
	Timecodes:   strings.Fields("rp188any rp188vitc1 rp188vitc2 rp188ltc vitc vitcfield2 serial"),
	Setups:      strings.Fields("7.5 0"),
	Modes: strings.Fields(`486i29.97 486p59.94 576i25 576p50 720p50 720p59.94 720p60 1080i25 1080i29.97 1080i30
		1080p23.98 1080p24 1080p25 1080p29.97 1080p30 1080p50 1080p59.94 1080p60`),
}

var ajaChoices = Choices{
	Inputs: strings.Fields(`sdi sdi-1 sdi-2 sdi-3 sdi-4 sdi-5 sdi-6 sdi-7 sdi-8
		hdmi hdmi-1 hdmi-2 hdmi-3 hdmi-4 analog-1`),
	AudioInputs: strings.Fields("embedded aes analog"),
	Timecodes:   strings.Fields("vitc atc-ltc ltc-1 ltc-2"),
	Modes: strings.Fields(`486i29.97 576i25 720p23.98 720p25 720p50 720p59.94 720p60 1080i25 1080i29.97 1080i30
		1080p23.98 1080p24 1080p25 1080p29.97 1080p30 1080p50 1080p59.94 1080p60`),
}

// ChoicesOf returns false if kind is not a card.
func ChoicesOf(kind string) (Choices, bool) {
	switch kind {
	case DeckLink, DeckLinkDirect:
		return deckLinkChoices, true
	case AJA:
		return ajaChoices, true
	}
	return Choices{}, false
}

// Normalize spells each of o's values in one way, with "" for Auto.
func Normalize(o capture.CardOptions) capture.CardOptions {
	o.AudioInput = strings.Replace(o.AudioInput, "analogue", "analog", 1)
	for _, value := range []*string{&o.Input, &o.Mode, &o.Timecode, &o.DropFrame, &o.AudioInput, &o.Setup} {
		if *value == Auto {
			*value = ""
		}
	}
	return o
}

// Check returns a capture.ErrSpec if no card of this kind can do what o asks.
func Check(kind string, o capture.CardOptions) error {
	choices, ok := ChoicesOf(kind)
	if !ok {
		return refuse("unknown make of card %q; use decklink or aja", kind)
	}
	o = Normalize(o)
	if !slices.Contains([]string{"", "drop", "non-drop"}, o.DropFrame) {
		return refuse("unknown drop-frame choice %q; use auto, drop or non-drop", o.DropFrame)
	}
	if o.Channels < 0 || o.Channels > capture.MaxChannels {
		return refuse("%d audio channels; use 1 to %d, or 0 for all that the card has",
			o.Channels, capture.MaxChannels)
	}
	for _, option := range []struct {
		name, value string
		allowed     []string
	}{
		{"input", o.Input, choices.Inputs},
		{"audio input", o.AudioInput, choices.AudioInputs},
		{"mode", o.Mode, choices.Modes},
		{"timecode", o.Timecode, choices.Timecodes},
		{"set-up", o.Setup, choices.Setups},
	} {
		if option.value != "" && !slices.Contains(option.allowed, option.value) {
			allowed := strings.Join(append([]string{Auto}, option.allowed...), ", ")
			return refuse("%s has no %s %q; use one of %s", kind, option.name, option.value, allowed)
		}
	}
	return checkCombination(kind, o)
}

// checkCombination refuses values that the kind of source cannot honour.
func checkCombination(kind string, o capture.CardOptions) error {
	switch {
	case o.CopyPictures && kind != DeckLinkDirect:
		return refuse("copy_pictures is for %s:N only; %s:N always copies", DeckLinkDirect, kind)
	case o.Setup != "" && o.Input != "" && !IsAnalog(o.Input):
		return refuse("set-up is for the component, composite and svideo inputs, not for %s", o.Input)
	case o.Setup != "" && kind == DeckLink && (o.Setup != "7.5" || o.Input != "composite"):
		return refuse("GStreamer sets only 7.5 IRE of set-up, and only on the composite input; use %s:N", DeckLinkDirect)
	}
	return nil
}

// IsAnalog reports whether a DeckLink video connector is an analogue one.
func IsAnalog(input string) bool {
	return input == "component" || input == "composite" || input == "svideo"
}

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", capture.ErrSpec, fmt.Sprintf(format, args...))
}
