package source

import (
	"errors"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/record/sourcespec"
	"recorderd/internal/testutil/testenv"
)

func TestCheck(t *testing.T) {
	for _, spec := range []string{"fake", "fake:1080p59.94", "fake:../../../hack/fake-sdi/scenarios/dropouts.toml",
		"feed:-",
		"feed:absent",
		"decklink:0", "aja:3", "gst:absent ! appsink name=video"} {
		if err := sourcespec.Check(spec, capture.CardOptions{Input: "sdi", Mode: "576i25", Timecode: "vitc"}); err != nil {
			t.Errorf("%s: %v", spec, err)
		}
	}
	for _, spec := range []string{"", "tape.mov", "fake:576i50", "fake:absent.toml", "feed:", "decklink", "aja:-1",
		"decklink:0 ! fakesink", "gst:videotestsrc"} {
		if s, err := Open(t.Context(), spec, capture.CardOptions{}); s != nil || !errors.Is(err, capture.ErrSpec) {
			t.Errorf("%q: %v", spec, err)
		}
	}
	for _, card := range []capture.CardOptions{{Input: "sdi ! filesink"}, {Mode: "486p24"}, {Timecode: "atc-ltc"},
		{DropFrame: "yes"}, {Channels: 17}} {
		if err := sourcespec.Check("decklink:0", card); !errors.Is(err, capture.ErrSpec) {
			t.Errorf("%+v: %v", card, err)
		}
	}
}

func TestDefaultFake(t *testing.T) {
	s, err := Open(t.Context(), "fake", capture.CardOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	var f capture.Frame
	if err := s.Next(&f); err != nil || f.Format.Mode.String() != "486i29.97" || !s.Info().Live {
		t.Errorf("%s, %v", f.Format, err)
	}
}

func TestMissingCardIsNamed(t *testing.T) {
	if !gstreamer.HasElement("decklinkvideosrc") {
		testenv.Missing(t, "gstreamer1.0-plugins-bad")
	}
	for _, name := range []string{"decklink:255", "decklink-direct:255"} {
		if _, err := Open(t.Context(), name, capture.CardOptions{}); err == nil ||
			!strings.Contains(err.Error(), "DeckLink") {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := Open(t.Context(), "aja:255", capture.CardOptions{}); err == nil ||
		!strings.Contains(err.Error(), "ajantv2") {
		t.Errorf("got %v", err)
	}
}
