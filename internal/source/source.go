// Package source opens the source that a SRC argument names.
package source

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/capture/gst"
)

// CardOptions are the settings of decklink: and aja: sources. Others ignore them.
type CardOptions = gst.CardOptions

// Open opens the source that spec names. An error that trying again cannot
// mend is a capture.ErrSpec or a capture.ErrFormat.
func Open(ctx context.Context, spec string, card CardOptions) (capture.Source, error) {
	open, err := parse(spec, card)
	if err != nil {
		return nil, err
	}
	return open(ctx)
}

// Check finds what is wrong with spec without touching a device or GStreamer.
// It reads a scenario file, but not a feed.
func Check(spec string, card CardOptions) error {
	_, err := parse(spec, card)
	return err
}

// IsCard reports whether spec names a capture card.
func IsCard(spec string) bool {
	kind, _, _ := strings.Cut(spec, ":")
	return gst.Card(kind) == gst.DeckLink || gst.Card(kind) == gst.AJA
}

type opener func(context.Context) (capture.Source, error)

func parse(spec string, card CardOptions) (opener, error) {
	kind, rest, _ := strings.Cut(spec, ":")
	switch {
	case IsCard(spec):
		number, err := strconv.ParseUint(rest, 10, 8)
		if err != nil {
			return nil, fmt.Errorf("%w: %q needs the card's number, from 0 to 255, as in %s:0", capture.ErrSpec, spec, kind)
		}
		return func(ctx context.Context) (capture.Source, error) {
			return opened(gst.Card(kind).Open(ctx, int(number), card))
		}, gst.Card(kind).Check(card)
	case kind == "gst":
		if !strings.Contains(rest, "appsink") {
			return nil, fmt.Errorf("%w: the pipeline %q has no appsink; end it with: ! appsink name=video", capture.ErrSpec, rest)
		}
		return func(ctx context.Context) (capture.Source, error) { return opened(gst.Open(ctx, rest)) }, nil
	case kind == "feed":
		if rest == "" {
			return nil, fmt.Errorf("%w: %q needs a path, or - for standard input, as in feed:tape.feed", capture.ErrSpec, spec)
		}
		return func(ctx context.Context) (capture.Source, error) { return opened(feed.Open(ctx, rest)) }, nil
	case kind == "fake":
		scenario, err := scenarioOf(rest)
		return func(ctx context.Context) (capture.Source, error) { return opened(fake.Open(ctx, scenario)) }, err
	}
	return nil, fmt.Errorf("%w: %q is not a kind of source; use decklink:N, aja:N, gst:PIPELINE, feed:PATH, fake, fake:MODE or fake:FILE.toml",
		capture.ErrSpec, spec)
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

// opened keeps a nil pointer from becoming a Source that is not nil.
func opened[S capture.Source](s S, err error) (capture.Source, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}
