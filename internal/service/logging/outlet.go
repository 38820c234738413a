package logging

import (
	"bytes"
	"io"
	"slices"
	"sync"
	"time"
)

const (
	// maxQueued is how many bytes wait for a slow reader before lines are dropped.
	maxQueued = 1 << 20
	// stallLimit is how long Flush waits for a reader that takes nothing.
	stallLimit = 2 * time.Second
	// A pipe takes a write of this size whole, and each such write shows that the reader is still there.
	chunkSize = 4096
)

// Outlet writes from a goroutine of its own, so that a reader that stalls holds nothing up.
// Lines that do not fit its queue are dropped and counted.
type Outlet struct {
	to io.Writer

	mu       sync.Mutex
	queue    [][]byte
	queued   int // bytes, with those that are being written
	dropped  int
	progress time.Time     // when the reader last took something, or was first given something
	idle     chan struct{} // closed when the queue is written; nil while nothing is being written
	err      error
}

// NewOutlet returns an Outlet that writes to w.
func NewOutlet(w io.Writer) *Outlet { return &Outlet{to: w} }

// Write queues or drops a line. It never blocks or fails.
func (o *Outlet) Write(line []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	// After a drop, the queue empties first, so that the count stands where the lines are missing.
	if o.dropped > 0 || o.queued > 0 && o.queued+len(line) > maxQueued {
		o.dropped++
		return len(line), nil
	}
	o.enqueue(slices.Clone(line))
	if o.idle == nil {
		o.idle = make(chan struct{})
		o.progress = time.Now()
		go o.drain()
	}
	return len(line), nil
}

func (o *Outlet) enqueue(line []byte) {
	o.queue = append(o.queue, line)
	o.queued += len(line)
}

func (o *Outlet) drain() {
	for line, more := o.next(); more; line, more = o.next() {
		for chunk := range slices.Chunk(line, chunkSize) {
			_, err := o.to.Write(chunk)
			o.mu.Lock()
			o.queued -= len(chunk)
			o.progress = time.Now()
			o.err = err
			o.mu.Unlock()
		}
	}
}

func (o *Outlet) next() (line []byte, more bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) == 0 && o.dropped > 0 {
		var notice bytes.Buffer
		log := newLog(&notice, IsTerminal(o.to))
		log.Error().Int("dropped", o.dropped).Msg("log lines were dropped, because nothing read them")
		o.enqueue(notice.Bytes())
		o.dropped = 0
	}
	if len(o.queue) == 0 {
		close(o.idle)
		o.idle = nil
		return nil, false
	}
	line = o.queue[0]
	o.queue[0] = nil
	o.queue = o.queue[1:]
	return line, true
}

// Flush waits until the queue is written, for as long as the reader goes on reading, but no longer than limit.
// It reports whether all was written, and the last write's error.
func (o *Outlet) Flush(limit time.Duration) (written bool, err error) {
	deadline := time.Now().Add(limit)
	for {
		o.mu.Lock()
		idle := o.idle
		wait := min(stallLimit-time.Since(o.progress), time.Until(deadline))
		err = o.err
		o.mu.Unlock()
		if idle == nil || wait <= 0 {
			return idle == nil, err
		}
		select {
		case <-idle:
		case <-time.After(wait):
		}
	}
}
