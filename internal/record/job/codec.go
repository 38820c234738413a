package job

import (
	"errors"

	"recorderd/internal/codec"
	"recorderd/internal/record"
	"recorderd/wrapper"
)

// tooSlow is the channel's ErrTooSlow in the codec's words, which have the figures.
type tooSlow struct{ error }

func (tooSlow) Unwrap() error { return record.ErrTooSlow }

// useCodec gives j its encoder, or refuses one that is not installed.
func useCodec(j *record.Job, name wrapper.Codec) error {
	if name == "" || name == wrapper.Uncompressed {
		return nil
	}
	j.NewEncoder = func(d wrapper.Description, live bool) (record.Encoder, error) {
		start := codec.NewEncoder
		if live {
			start = codec.NewLiveEncoder
		}
		encoder, err := start(name, d)
		if errors.Is(err, codec.ErrTooSlow) {
			return nil, tooSlow{err}
		} else if err != nil {
			return nil, err
		}
		return encoder, nil
	}
	return codec.Check(name)
}
