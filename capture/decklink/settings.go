package decklink

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
	"recorderd/internal/record/card"
)

// ErrBusy reports a card that another program or channel is capturing from.
var ErrBusy = card.ErrBusy

// Codes of the card's configuration.
const (
	videoConnector driver.Code = "vicn"
	audioConnector driver.Code = "aicn"
	analogFlags    driver.Code = "avif"

	setupFlag   = 1 // of analogFlags: NTSC black is at 7.5 IRE
	betacamFlag = 2
)

// unknownSetting stands in the report for a value that the driver does not give.
const unknownSetting = "unknown"

// checkCard refuses what the card says that it cannot do.
func checkCard(info driver.CardInfo, o capture.CardOptions) error {
	switch {
	case info.Inactive:
		return card.ErrInactive
	case info.Busy == driver.Yes:
		return ErrBusy
	case o.Mode == "" && info.CanDetect == driver.No:
		return card.ErrNoDetection
	case info.AudioChannels > 0 && o.Channels > info.AudioChannels:
		return card.TooFewChannels(info.AudioChannels, o.Channels)
	}
	if err := card.CheckConnector("input", o.Input, info.Inputs); err != nil {
		return err
	}
	return card.CheckConnector("audio input", o.AudioInput, info.AudioInputs)
}

// configure sets the connectors and the set-up that o asks for. Others stay as Desktop Video Setup has them.
func configure(c *driver.Card, o capture.CardOptions) error {
	if o.Input != "" {
		if err := c.SetInteger(videoConnector, driver.VideoConnectors.Mask(o.Input)); err != nil {
			return refusedSetting("input", o.Input, err)
		}
	}
	if o.AudioInput != "" {
		if err := c.SetInteger(audioConnector, driver.AudioConnectors.Mask(o.AudioInput)); err != nil {
			return refusedSetting("audio input", o.AudioInput, err)
		}
	}
	if o.Setup == "" {
		return nil
	}
	input := cmp.Or(o.Input, connectorInUse(c, videoConnector, driver.VideoConnectors))
	if !card.IsAnalog(input) {
		return fmt.Errorf("%w: set-up is for an analogue input, and the card's input is %s; set input too",
			capture.ErrSpec, input)
	}
	flags, _ := c.Integer(analogFlags)
	flags &^= setupFlag
	if o.Setup == "7.5" {
		flags |= setupFlag
	}
	if err := c.SetInteger(analogFlags, flags); err != nil {
		return refusedSetting("set-up", o.Setup, err)
	}
	return nil
}

func refusedSetting(what, value string, err error) error {
	return fmt.Errorf("%w: cannot set the card's %s to %s: %w; choose it in Desktop Video Setup, and leave it out here",
		capture.ErrSpec, what, value, err)
}

func connectorInUse(c *driver.Card, code driver.Code, connectors driver.Connectors) string {
	mask, _ := c.Integer(code)
	return cmp.Or(strings.Join(connectors.Names(mask), "+"), unknownSetting)
}

// gains lists, by connector, the settings that alter the signal.
var gains = map[string][]struct {
	name string
	code driver.Code
}{
	"composite": {{"luma_gain", "iilg"}, {"chroma_gain", "iicg"}},
	"svideo":    {{"luma_gain", "islg"}, {"chroma_gain", "iscg"}},
	"component": {{"luma_gain", "iclg"}, {"cb_gain", "iccb"}, {"cr_gain", "iccr"}},
	"aes":       {{"audio_scale", "dais"}},
	"analog": {
		{"audio_scale_1", "ais1"}, {"audio_scale_2", "ais2"}, {"audio_scale_3", "ais3"}, {"audio_scale_4", "ais4"},
	},
}

// connections holds the card's connectors in use, and the settings that go with them.
type connections struct {
	input, audioInput string
	settings          []capture.Setting
}

// readConnections reads the settings back from the card, so that the report has those in force.
func readConnections(c *driver.Card, o capture.CardOptions) connections {
	in := connections{
		input:      cmp.Or(o.Input, connectorInUse(c, videoConnector, driver.VideoConnectors)),
		audioInput: cmp.Or(o.AudioInput, connectorInUse(c, audioConnector, driver.AudioConnectors)),
	}
	in.add("input", in.input)
	in.add("audio_input", in.audioInput)
	if card.IsAnalog(in.input) {
		flags, known := c.Integer(analogFlags)
		in.add("setup", cmp.Or(o.Setup, flagText(flags&setupFlag != 0, known, "7.5", "0")))
		if in.input == "component" {
			in.add("component_levels", flagText(flags&betacamFlag != 0, known, "betacam", "smpte"))
		}
	}
	if in.analogAudio() {
		consumer, known := c.Flag("aacl")
		in.add("audio_levels", flagText(consumer, known, "consumer", "professional"))
	}
	audioKind, _, _ := strings.Cut(in.audioInput, "-")
	for _, gain := range slices.Concat(gains[in.input], gains[audioKind]) {
		value, known := c.Double(gain.code)
		if known {
			in.add(gain.name, strconv.FormatFloat(value, 'g', 4, 64))
		}
	}
	return in
}

func (in *connections) add(name, value string) {
	in.settings = append(in.settings, capture.Setting{Name: name, Value: value})
}

func (in *connections) analogAudio() bool { return strings.HasPrefix(in.audioInput, "analog") }

func flagText(set, known bool, ifSet, ifClear string) string {
	switch {
	case !known:
		return unknownSetting
	case set:
		return ifSet
	}
	return ifClear
}
