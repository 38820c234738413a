// Package sourcespec reads and checks a SRC argument. It touches no device, and does not link GStreamer.
package sourcespec

import (
	"fmt"
	"strconv"
	"strings"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/internal/record/card"
)

// The kinds of source that are not cards. Package card has the others.
const (
	Pipeline = "gst"
	Feed     = "feed"
	Fake     = "fake"
)

// Spec is a source's name, taken apart.
type Spec struct {
	Kind     string
	Argument string // what follows the colon
	Number   int    // of a card
	Scenario fake.Scenario
}

// IsCard reports whether text names a capture card.
func IsCard(text string) bool {
	kind, _, _ := strings.Cut(text, ":")
	_, isCard := card.ChoicesOf(kind)
	return isCard
}

// Check returns what is wrong with a source's name or its options.
func Check(text string, options capture.CardOptions) error {
	_, err := Parse(text, options)
	return err
}

// Parse reads a source's name. It reads a scenario file too, but not a feed.
// Its errors are capture.ErrSpec or capture.ErrFormat.
func Parse(text string, options capture.CardOptions) (Spec, error) {
	var s Spec
	var err error
	s.Kind, s.Argument, _ = strings.Cut(text, ":")
	switch {
	case IsCard(text):
		number, err := strconv.ParseUint(s.Argument, 10, 8)
		if err != nil {
			return s, refuse("%q needs the card's number, from 0 to 255, as in %s:0", text, s.Kind)
		}
		s.Number = int(number)
		return s, card.Check(s.Kind, options)
	case options.AudioInput != "" || options.Setup != "" || options.CopyPictures:
		// The other options are ignored, since configs of release 0.1.0 may have them.
		err = refuse("audio_input, setup and copy_pictures are for a card, and %q is not one", text)
	case s.Kind == Pipeline:
		if !strings.Contains(s.Argument, "appsink") {
			err = refuse("the pipeline %q has no appsink; end it with: ! appsink name=video", s.Argument)
		}
	case s.Kind == Feed:
		if s.Argument == "" {
			err = refuse("%q needs a path, or - for standard input, as in feed:tape.feed", text)
		}
	case s.Kind == Fake:
		s.Scenario, err = scenarioOf(s.Argument)
	default:
		err = refuse("%q is not a kind of source; use decklink:N, decklink-direct:N, aja:N, gst:PIPELINE, "+
			"feed:PATH, fake, fake:MODE or fake:FILE.toml", text)
	}
	return s, err
}

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", capture.ErrSpec, fmt.Sprintf(format, args...))
}

func scenarioOf(name string) (fake.Scenario, error) {
	if strings.HasSuffix(strings.ToLower(name), ".toml") {
		return fake.Load(name)
	}
	scenario := fake.Default()
	if name != "" {
		scenario.Mode = name
	}
	return scenario, scenario.Check()
}
