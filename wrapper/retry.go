package wrapper

import (
	"sync"
	"time"

	"recorderd/internal/storage/disk"
	"recorderd/report"
)

const (
	retryEvery = 50 * time.Millisecond
	// alarmEvery makes one event of errors that come close together.
	alarmEvery = 10 * time.Second
)

// patience is how long a failing disk is tried if no buffer fills up, and in all while a file is closed.
var patience = 5 * time.Second

// retrier tries a failing disk again. Any goroutine may use it.
type retrier struct {
	buffer  func() (fill float64, lasts time.Duration) // may be nil
	onError func(kind Kind, note string)

	mu          sync.Mutex
	lastError   time.Time
	closing     bool
	closingWait time.Duration
}

// retry calls do until it works, fails in a way that cannot pass, or the time is up. It must be safe to repeat.
func (r *retrier) retry(do func() error) error {
	var began time.Time
	for {
		tried := time.Now()
		err := do()
		if err == nil || !disk.MayPass(err) {
			return err
		}
		if began.IsZero() {
			began = tried
		}
		r.noteError(err)
		if !r.mayWait(time.Since(began)) {
			return err
		}
		time.Sleep(retryEvery)
	}
}

func (r *retrier) noteError(err error) {
	r.mu.Lock()
	fresh := time.Since(r.lastError) > alarmEvery
	r.lastError = time.Now()
	r.mu.Unlock()
	if fresh {
		r.onError(report.DiskError, err.Error())
	}
}

func (r *retrier) mayWait(waited time.Duration) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closing {
		r.closingWait += retryEvery
		return max(r.closingWait, waited) < patience
	}
	fill, lasts := r.bufferState()
	return fill < 1 && waited < max(lasts, patience)
}

func (r *retrier) bufferState() (fill float64, lasts time.Duration) {
	if r.buffer == nil {
		return 0, 0
	}
	return r.buffer()
}

// beginClosing ends the limit that the buffer sets, since no frame is waiting for this file any more.
func (r *retrier) beginClosing() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closing = true
}
