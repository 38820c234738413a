package gst

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/record/card"
)

const (
	deckLinkElement = "decklinkvideosrc"
	ajaElement      = "ajasrc"

	noRawLines  = "Blanking lines are not delivered, so VITC and teletext waveforms outside the picture are lost."
	oneTimecode = "The card reports one timecode, without its user bits."
	noDropFlag  = "The tape's drop-frame flag is not passed on: at 29.97 and 59.94 the card's timecode is taken " +
		"as drop-frame until the end of a minute shows otherwise. Set the drop-frame option if you know."
)

// Card is a make of capture card.
type Card string

// The makes.
const (
	DeckLink Card = "decklink"
	AJA      Card = "aja"
)

// CardOptions are a card's settings.
type CardOptions = capture.CardOptions

// Check returns a capture.ErrSpec if the card has no such settings. It does not
// load GStreamer.
func (c Card) Check(o CardOptions) error {
	if c != DeckLink && c != AJA {
		return fmt.Errorf("%w: unknown make of card %q; use decklink or aja", capture.ErrSpec, string(c))
	}
	return card.Check(string(c), o)
}

// Open starts capturing from the card of a number, counted from 0.
func (c Card) Open(ctx context.Context, number int, o CardOptions) (*Source, error) {
	if err := c.Check(o); err != nil {
		return nil, err
	}
	o = card.Normalize(o)
	s := newSource(ctx, o)
	if err := c.connect(s, number, o); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", c, number, err)
	}
	s.addSetting("drop_frame", o.DropFrame)
	if o.Channels > 0 {
		s.addSetting("card_channels", strconv.Itoa(o.Channels))
	}
	if s.timecodes.auto {
		s.info.Limits = append(s.info.Limits, noDropFlag)
	}
	return s, nil
}

func (c Card) connect(s *Source, number int, o CardOptions) error {
	version, err := gstreamer.Version()
	if err != nil {
		return err
	}
	element := deckLinkElement
	connect := connectDeckLink
	if c == AJA {
		element = ajaElement
		connect = connectAJA
	}
	if !gstreamer.HasElement(element) {
		return fmt.Errorf("GStreamer %s has no %s plugin (element %s); %s",
			version, c, element, gstreamer.Remedy(element))
	}
	return connect(s, number, o, version)
}

// atLeast reports whether a version of GStreamer is 1.minor or later.
func atLeast(version string, minor int) bool {
	var got [2]int
	_, err := fmt.Sscanf(version, "%d.%d", &got[0], &got[1])
	return err == nil && (got[0] > 1 || got[1] >= minor)
}

func (s *Source) addSetting(name, value string) {
	s.info.Settings = append(s.info.Settings, capture.Setting{Name: name, Value: cmp.Or(value, card.Auto)})
}

// optionNames gives a plugin's names for the values of an option, where they differ from ours.
type optionNames map[string]string

// namesOf reads a list of "ours=theirs".
func namesOf(list string) optionNames {
	n := optionNames{}
	for entry := range strings.FieldsSeq(list) {
		ours, theirs, _ := strings.Cut(entry, "=")
		n[ours] = theirs
	}
	return n
}

func (n optionNames) theirs(ours string) string { return cmp.Or(n[ours], ours, card.Auto) }
