// Package source opens the source that a SRC argument names.
package source

import (
	"context"

	"recorderd/capture"
	"recorderd/capture/decklink"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/capture/gst"
	"recorderd/internal/record/card"
	"recorderd/internal/record/sourcespec"
)

// Open opens the source that text names. An error that trying again cannot
// fix is a capture.ErrSpec or a capture.ErrFormat.
func Open(ctx context.Context, text string, options capture.CardOptions) (capture.Source, error) {
	spec, err := sourcespec.Parse(text, options)
	if err != nil {
		return nil, err
	}
	switch spec.Kind {
	case card.DeckLinkDirect:
		return opened(decklink.Open(ctx, spec.Number, options))
	case sourcespec.Pipeline:
		return opened(gst.Open(ctx, spec.Argument))
	case sourcespec.Feed:
		return opened(feed.Open(ctx, spec.Argument))
	case sourcespec.Fake:
		return opened(fake.Open(ctx, spec.Scenario))
	default:
		return opened(gst.Card(spec.Kind).Open(ctx, spec.Number, options))
	}
}

// opened keeps a nil pointer from becoming a Source that is not nil.
func opened[S capture.Source](s S, err error) (capture.Source, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}
