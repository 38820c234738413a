package gst

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"recorderd/capture"
	"recorderd/internal/gstreamer"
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
	_, err := c.settings(o)
	return err
}

// settings translates o into properties of the card's element.
func (c Card) settings(o CardOptions) (string, error) {
	m, ok := makes[c]
	switch {
	case !ok:
		return "", fmt.Errorf("%w: unknown make of card %q; use decklink or aja", capture.ErrSpec, string(c))
	case !slices.Contains([]string{"", "auto", "drop", "non-drop"}, o.DropFrame):
		return "", fmt.Errorf("%w: unknown drop-frame choice %q; use auto, drop or non-drop", capture.ErrSpec, o.DropFrame)
	case o.Channels < 0 || o.Channels > capture.MaxChannels:
		return "", fmt.Errorf("%w: %d audio channels; use 1 to %d, or 0 for all that the card has", capture.ErrSpec, o.Channels, capture.MaxChannels)
	}
	var properties []string
	for _, choice := range []struct {
		what, value string
		option      option
	}{{"input", o.Input, m.input}, {"mode", o.Mode, m.mode}, {"timecode", o.Timecode, m.timecode}} {
		value, ok := choice.option.values[cmp.Or(choice.value, "auto")]
		if !ok {
			return "", fmt.Errorf("%w: %s has no %s %q; use one of %s", capture.ErrSpec, c, choice.what, choice.value,
				strings.Join(slices.Sorted(maps.Keys(choice.option.values)), ", "))
		}
		properties = append(properties, choice.option.property+"="+value)
	}
	return strings.Join(properties, " "), nil
}

// Open starts capturing from the card of a number, counted from 0.
func (c Card) Open(ctx context.Context, number int, o CardOptions) (*Source, error) {
	settings, err := c.settings(o)
	if err != nil {
		return nil, err
	}
	m, name := makes[c], fmt.Sprintf("%s:%d", c, number)
	version, err := gstreamer.Version()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if !gstreamer.HasElement(m.element) {
		return nil, fmt.Errorf("%s: GStreamer %s has no %s plugin (element %s); %s", name, version, c, m.element, gstreamer.Remedy(m.element))
	}
	allPackets := gstreamer.HasProperty(m.element, m.allPackets)
	if allPackets {
		settings += " " + m.allPackets + "=true"
	}
	s, err := open(ctx, m.pipeline(number, settings, o), o)
	if errors.Is(err, gstreamer.ErrStart) {
		return nil, fmt.Errorf("%s: %s: %w", name, m.absent(number), err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	s.info.Manufacturer = m.manufacturer
	s.info.Model, s.info.Serial = m.identify(s.pipeline, number)
	s.info.Limits = m.limits(version, allPackets)
	if s.labels.auto {
		s.info.Limits = append(s.info.Limits, "The tape's drop-frame flag is not passed on: at 29.97 and 59.94 the card's timecode "+
			"is taken as drop-frame until the end of a minute shows otherwise. Set the drop-frame option if you know.")
	}
	return s, nil
}
