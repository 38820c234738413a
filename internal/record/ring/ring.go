// Package ring is a lock-free queue of reusable slots between one producer and
// one consumer. Neither side spins: each sleeps on a channel that the other
// touches only when it sees that side asleep.
package ring

import "sync/atomic"

// Ring hands slots from the producer to the consumer, in order. The consumer
// may hold several at once, and releases them in the order that it took them.
type Ring[T any] struct {
	slots     []T
	published atomic.Int64 // by the producer
	_         [56]byte     // keeps the two sides off each other's cache line
	released  atomic.Int64 // by the consumer
	taken     int64        // the consumer's own
	filled    waker
	freed     waker
}

// New returns a ring of the given slots, all free.
func New[T any](slots []T) *Ring[T] {
	r := &Ring[T]{slots: slots}
	r.filled.signal = make(chan struct{}, 1)
	r.freed.signal = make(chan struct{}, 1)
	return r
}

// Cap is the number of slots.
func (r *Ring[T]) Cap() int { return len(r.slots) }

// Len is the number of slots that are published and not yet released. Any goroutine may call it.
func (r *Ring[T]) Len() int {
	released := r.released.Load()
	return min(int(r.published.Load()-released), r.Cap())
}

// Claim returns the slot for the producer to fill, or nil if the ring is full.
func (r *Ring[T]) Claim() *T {
	if r.Len() == r.Cap() {
		return nil
	}
	return &r.slots[r.published.Load()%int64(r.Cap())]
}

// Publish hands the claimed slot to the consumer.
func (r *Ring[T]) Publish() {
	r.published.Add(1)
	r.filled.wake()
}

// Freed returns a channel for the producer to sleep on before it tries Claim again.
func (r *Ring[T]) Freed() <-chan struct{} {
	r.freed.asleep.Store(true)
	if r.Len() < r.Cap() {
		r.freed.wake()
	}
	return r.freed.signal
}

// Take returns the next published slot, or nil if there is none.
func (r *Ring[T]) Take() *T {
	if r.Backlog() == 0 {
		return nil
	}
	r.taken++
	return &r.slots[(r.taken-1)%int64(r.Cap())]
}

// Backlog is the number of slots that the consumer has yet to take.
func (r *Ring[T]) Backlog() int { return int(r.published.Load() - r.taken) }

// Held is the number of slots that the consumer has taken and not released.
func (r *Ring[T]) Held() int { return int(r.taken - r.released.Load()) }

// Rewind makes Take return the last n held slots again.
func (r *Ring[T]) Rewind(n int) { r.taken -= int64(min(n, r.Held())) }

// Release frees the oldest held slot.
func (r *Ring[T]) Release() {
	r.released.Add(1)
	r.freed.wake()
}

// Filled returns a channel for the consumer to sleep on before it tries Take again.
func (r *Ring[T]) Filled() <-chan struct{} {
	r.filled.asleep.Store(true)
	if r.Backlog() > 0 {
		r.filled.wake()
	}
	return r.filled.signal
}

// waker wakes one sleeper. The sleeper sets asleep and then looks again, and the
// other side changes the state and then looks at asleep, so no wake-up is lost.
type waker struct {
	asleep atomic.Bool
	signal chan struct{}
}

func (w *waker) wake() {
	if w.asleep.Swap(false) {
		select {
		case w.signal <- struct{}{}:
		default:
		}
	}
}
