package gst

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/record/card"
)

const unknownSetting = "unknown"

// deckLinkCard is what the plugin and the driver say about a card.
type deckLinkCard struct {
	gstreamer.DeckLinkDevice
	driver.CardInfo
	// These are the settings that the card has now, or "" if the driver does not give them.
	input, audioInput, setup string
}

// direct names the source that reaches the same card without GStreamer.
func (c *deckLinkCard) direct() string { return fmt.Sprintf("%s:%d", card.DeckLinkDirect, c.Number) }

func findDeckLink(number int) (*deckLinkCard, error) {
	if !gstreamer.HasLibrary(driver.Library) {
		return nil, errors.New("the DeckLink driver (" + driver.Library +
			") is missing, so no card can be found; install Blackmagic Desktop Video")
	}
	devices := gstreamer.DeckLinkDevices()
	if number < 0 || number >= len(devices) {
		return nil, fmt.Errorf("DeckLink card %d is missing: GStreamer finds %d, numbered from 0; "+
			"run recorderd doctor to see them", number, len(devices))
	}
	device := devices[number]
	c := &deckLinkCard{DeckLinkDevice: device, CardInfo: driver.CardInfo{Number: number}}
	cards, _ := driver.Cards()   // if this fails, use what the plugin says
	for _, info := range cards { // older plugins do not sort the cards as we do
		if info.LastingID != 0 && info.LastingID == device.LastingID {
			c.Number = info.Number
		}
	}
	if c.Number < len(cards) {
		c.CardInfo = cards[c.Number]
	}
	if c.Busy != driver.Yes {
		c.readSettings()
	}
	return c, nil
}

func (c *deckLinkCard) readSettings() {
	open, err := driver.Open(c.Number)
	if err != nil {
		return
	}
	defer open.Close()
	video, _ := open.Integer("vicn")
	audio, _ := open.Integer("aicn")
	c.input = strings.Join(driver.VideoConnectors.Names(video), "+")
	c.audioInput = strings.Join(driver.AudioConnectors.Names(audio), "+")
	flags, known := open.Integer("avif")
	if known {
		c.setup = "0"
		if flags&1 != 0 {
			c.setup = "7.5"
		}
	}
}

// detectedMode is the mode of the signal, by the driver's status, or "".
func (c *deckLinkCard) detectedMode() string {
	open, err := driver.Open(c.Number)
	if err != nil {
		return ""
	}
	defer open.Close()
	return driver.ModeName(open.DetectedMode())
}

// audioInputOf is the connector that the plugin selects, or "" if it leaves the card's own.
func audioInputOf(o CardOptions) string {
	switch {
	case o.AudioInput != "" || o.Input == "":
		return o.AudioInput
	case card.IsAnalog(o.Input):
		return "analog"
	}
	return "embedded"
}

// check refuses what the card cannot do, and names the cause. The plugin would only say that it failed to negotiate.
func (c *deckLinkCard) check(o CardOptions, version string) error {
	refuse := func(format string, args ...any) error {
		return fmt.Errorf("%w: %s", capture.ErrSpec, fmt.Sprintf(format, args...))
	}
	audioInput := audioInputOf(o)
	switch {
	case c.Inactive:
		return card.ErrInactive
	case c.Busy == driver.Yes:
		return card.ErrBusy
	case c.lacksAttributes() && atLeast(version, 26):
		return refuse("this driver does not give the card's attributes, and GStreamer %s crashes without them; use %s",
			version, c.direct())
	case o.Mode == "" && !c.DeckLinkDevice.CanDetect:
		return card.ErrNoDetection
	case o.Channels > c.Channels:
		return card.TooFewChannels(c.Channels, o.Channels)
	}
	if err := card.CheckConnector("input", o.Input, c.Inputs); err != nil {
		return err
	}
	if err := card.CheckConnector("audio input", audioInput, c.AudioInputs); err != nil {
		return fmt.Errorf("%w; set audio_input to one of those", err)
	}
	if audioInput != "" && c.input == "" && c.audioInput == "" {
		// The plugin would ignore the video connector, and crash on the audio one.
		return refuse("the driver does not let us choose a connector; choose it in Desktop Video Setup, " +
			"and leave input and audio_input out here")
	}
	return nil
}

func (c *deckLinkCard) lacksAttributes() bool {
	return c.CardInfo.Model != "" && c.CardInfo.CanDetect == driver.Unknown && c.AudioChannels == 0
}

// cardChannels is the fewest that the card can give and that hold those wanted.
func cardChannels(wanted, available int) int {
	for _, count := range []int{2, 8} {
		if cmp.Or(wanted, available) <= count {
			return count
		}
	}
	return capture.MaxChannels
}

func connectDeckLink(s *Source, number int, o CardOptions, version string) error {
	c, err := findDeckLink(number)
	if err != nil {
		return err
	}
	if err := c.check(o, version); err != nil {
		return err
	}
	s.deckLink = newDeckLinkControl(c, number, o)
	s.failure = s.connect(s.deckLink.pipeline())
	s.deckLink.retryStart(s)
	if s.failure != nil {
		return s.deckLink.cause(s.failure)
	}
	c.describe(s, o, version)
	return nil
}

func (c *deckLinkCard) describe(s *Source, o CardOptions, version string) {
	s.info.Manufacturer = "Blackmagic Design"
	s.info.Model = c.DeckLinkDevice.Model
	s.info.Serial = c.DeckLinkDevice.Serial

	input := cmp.Or(o.Input, c.input, unknownSetting)
	s.addSetting("input", input)
	s.addSetting("audio_input", cmp.Or(audioInputOf(o), c.audioInput, unknownSetting))
	if o.Input == "composite" {
		s.addSetting("setup", "7.5") // the plugin forces it
	} else if card.IsAnalog(input) {
		s.addSetting("setup", cmp.Or(c.setup, unknownSetting))
	}
	s.addSetting("mode", o.Mode)
	s.addSetting("timecode", cmp.Or(o.Timecode, "vitc in SD, rp188any in HD"))

	packets := "DeckLink with GStreamer " + version + " delivers only caption and AFD packets, without their lines: " +
		"ATC, OP-47 teletext, SCTE-104 and all others are lost. GStreamer 1.28 delivers them."
	if s.deckLink.allPackets {
		packets = "DeckLink skips a packet with a bad checksum unreported, " +
			"and does not say whether a packet was in luma or chroma."
	}
	timecodes := oneTimecode
	if o.Timecode == "" {
		timecodes += " In SD that is VITC; if the deck sends only RP 188, set timecode to rp188any."
	}
	s.info.Limits = []string{packets, noRawLines, timecodes,
		"To keep the blanking lines, all packets, and every timecode with its user bits, use " + c.direct() + "."}
}
