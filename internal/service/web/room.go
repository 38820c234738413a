package web

import (
	"context"
	"net/http"
	"sync"
	"time"

	"recorderd/control"
	"recorderd/internal/service/daemon"
)

const (
	// The other hosts are asked once in roomMaxAge at most, however many viewers there are.
	roomMaxAge  = time.Second
	roomTimeout = 2 * time.Second
)

// room lists the channels of the other hosts.
type room struct {
	daemon *daemon.Daemon

	mu       sync.Mutex
	at       time.Time
	channels []control.Status
}

func (r *room) list(w http.ResponseWriter, _ *http.Request) { send(w, http.StatusOK, r.refresh()) }

func (r *room) refresh() []control.Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.at) < roomMaxAge {
		return r.channels
	}
	ctx, cancel := context.WithTimeout(context.Background(), roomTimeout)
	defer cancel()
	found, err := r.daemon.Room(ctx)
	if err != nil || !r.daemon.IsConnected() { // the hosts must not vanish as if all were well
		found = nil
		for _, s := range r.channels {
			s.Quiet = true
			found = append(found, s)
		}
	}
	r.channels = append([]control.Status{}, found...)
	r.at = time.Now()
	return r.channels
}
