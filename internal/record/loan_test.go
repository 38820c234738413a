package record_test

import (
	"context"
	"io"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/capture"
	"recorderd/internal/record"
	"recorderd/internal/storage/disk"
	"recorderd/wrapper"
)

// lendingTape lends each picture, and wipes it when it comes back, as a card would fill it again.
type lendingTape struct {
	capture.Source
	lent *atomic.Int64
}

type loan struct {
	memory []byte
	lent   *atomic.Int64
}

func (s lendingTape) Lend() capture.Loan {
	l := loan{disk.Aligned(wrapper.PictureMemory(pal)), s.lent}
	_, _ = io.ReadFull(s, l.memory[capture.LoanOffset:][:pal.PictureBytes()]) // a short picture fails the test
	s.lent.Add(1)
	return l
}

func (l loan) Memory() []byte { return l.memory }

func (l loan) Return() {
	clear(l.memory)
	l.lent.Add(-1)
}

func TestALentPictureGoesBackOnlyWhenItIsWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lent atomic.Int64
		source := live(nil, play(pal, 0, 60))
		r := newRig(t, source, record.Config{})
		r.Channel = record.New(record.Config{FS: r.sim, Open: func(ctx context.Context) (capture.Source, error) {
			opened, err := source.open(ctx)
			return lendingTape{opened, &lent}, err
		}})
		r.block(200*time.Millisecond, time.Second)
		recording := r.start(record.Job{Frames: 60})
		shutDown := r.run()
		same(t, "pictures", r.result(recording)[0].pictures, sequence(0, 60))
		if n := lent.Load(); n > record.LeastSlots {
			t.Errorf("%d pictures are still lent", n)
		}
		shutDown()
		same(t, "lent at the end", lent.Load(), int64(0))
	})
}
