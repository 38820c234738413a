package codec

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/pixels"
	"recorderd/wrapper"
)

// ErrTooSlow reports a host that cannot encode in real time with a margin.
var ErrTooSlow = errors.New("this host is too slow")

const (
	// The frames that arrive during the start and the trial wait in the ring, which holds 4 s.
	liveStart = 1500 * time.Millisecond
	trial     = 500 * time.Millisecond
	// margin leaves room for noisier tape, for analysis, and for catching up.
	margin = 4.0 / 3
	// liveTimeout gives up on a stalled encoder while the ring still has room.
	liveTimeout = time.Second
)

// NewLiveEncoder is NewEncoder for a source that does not wait. It returns
// ErrTooSlow unless the host, as busy as it is now, keeps up with a margin.
func NewLiveEncoder(name wrapper.Codec, d wrapper.Description) (*Encoder, error) {
	e, err := newEncoder(name, d, hostCores, liveStart)
	if errors.Is(err, errNoAnswer) {
		return nil, fmt.Errorf("%w for live %s: the encoder took over %s to start", ErrTooSlow, name, liveStart)
	}
	if err != nil {
		return nil, err
	}
	needed := margin * float64(d.Format.Rate.Num) / float64(d.Format.Rate.Den)
	done, err := e.try(tapePicture(d.Format), int(math.Ceil(needed*trial.Seconds())))
	if errors.Is(err, errNoAnswer) {
		err = fmt.Errorf("%w for live %s: it coded %.0f frames a second, and %s needs %.0f to be safe",
			ErrTooSlow, name, float64(done)/trial.Seconds(), d.Format.Mode, needed)
	}
	if err != nil {
		e.Close()
		return nil, err
	}
	e.timeout = liveTimeout
	return e, nil
}

// try encodes a picture the given number of times, or until the trial's time is over.
func (e *Encoder) try(picture []byte, times int) (done int, err error) {
	deadline := time.Now().Add(trial)
	for sent := 0; done < times; done++ {
		for ; sent < min(times, done+e.Depth()); sent++ {
			e.Submit(picture)
		}
		if _, err := e.next(time.Until(deadline)); err != nil {
			return done, err
		}
	}
	return done, nil
}

// tapePicture is as hard to encode as analogue tape. It has gradients, edges, and enough noise that it compresses
// to about half its size.
func tapePicture(f capture.Format) []byte {
	random := rand.NewPCG(1, 2)
	return pixels.Draw(f, func(component, x, y int) int {
		noise := random.Uint64()
		return 200 + (x+y+100*component)%256 + (x/48+y/36)%2*300 + int(noise&15+noise>>4&15)
	})
}
