// Package source opens the source that a SRC argument names.
package source

import (
	"context"
	"fmt"
	"strings"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
)

// CardOptions are the settings of decklink: and aja: sources.
type CardOptions struct {
	Input, Mode, Timecode, DropFrame string
	Channels                         int
}

// Open opens the source that spec names.
func Open(ctx context.Context, spec string, card CardOptions) (capture.Source, error) {
	if err := Check(spec, card); err != nil {
		return nil, err
	}
	kind, rest, _ := strings.Cut(spec, ":")
	if kind == "feed" {
		return opened(feed.Open(ctx, rest))
	}
	if rest == "" {
		rest = "486i29.97"
	}
	return opened(fake.Open(ctx, fake.Default(rest)))
}

func opened[S capture.Source](s S, err error) (capture.Source, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Check finds what is wrong with spec without touching a device.
func Check(spec string, _ CardOptions) error {
	if kind, _, _ := strings.Cut(spec, ":"); kind != "feed" && kind != "fake" {
		return fmt.Errorf("%w: unknown source %q", capture.ErrSpec, spec)
	}
	return nil
}
