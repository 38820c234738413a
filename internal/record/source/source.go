// Package source opens the source that a SRC argument names.
package source

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"recorderd/capture"
	"recorderd/capture/decklink"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/capture/gst"
	"recorderd/internal/card"
)

// Open opens the source that spec names. An error that trying again cannot
// mend is a capture.ErrSpec or a capture.ErrFormat.
func Open(ctx context.Context, spec string, options capture.CardOptions) (capture.Source, error) {
	open, err := parse(spec, options)
	if err != nil {
		return nil, err
	}
	return open(ctx)
}

// Check finds what is wrong with spec without touching a device or GStreamer.
// It reads a scenario file, but not a feed.
func Check(spec string, options capture.CardOptions) error {
	_, err := parse(spec, options)
	return err
}

// IsCard reports whether spec names a capture card.
func IsCard(spec string) bool {
	kind, _, _ := strings.Cut(spec, ":")
	_, isCard := card.ChoicesOf(kind)
	return isCard
}

type opener func(context.Context) (capture.Source, error)

func parse(spec string, options capture.CardOptions) (opener, error) {
	kind, rest, _ := strings.Cut(spec, ":")
	switch {
	case IsCard(spec):
		number, err := strconv.ParseUint(rest, 10, 8)
		if err != nil {
			return nil, fmt.Errorf("%w: %q needs the card's number, from 0 to 255, as in %s:0", capture.ErrSpec, spec, kind)
		}
		return func(ctx context.Context) (capture.Source, error) {
			if kind == card.DeckLinkDirect {
				return opened(decklink.Open(ctx, int(number), options))
			}
			return opened(gst.Card(kind).Open(ctx, int(number), options))
		}, card.Check(kind, options)
	case options.AudioInput != "" || options.Setup != "" || options.CopyPictures:
		// The other options are ignored, since configs of release 0.1.0 may have them.
		return nil, fmt.Errorf("%w: audio_input, setup and copy_pictures are for a card, and %q is not one",
			capture.ErrSpec, spec)
	case kind == "gst":
		if !strings.Contains(rest, "appsink") {
			return nil, fmt.Errorf(
				"%w: the pipeline %q has no appsink; end it with: ! appsink name=video",
				capture.ErrSpec,
				rest,
			)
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
	return nil, fmt.Errorf("%w: %q is not a kind of source; "+
		"use decklink:N, decklink-direct:N, aja:N, gst:PIPELINE, feed:PATH, fake, fake:MODE or fake:FILE.toml",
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
