package web

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/service/daemon"
)

// api answers the page's requests.
type api struct {
	daemon   *daemon.Daemon
	expiring *contain.Part

	mu       sync.Mutex
	previews map[*daemon.Station]*preview // of the channels that are being watched
	// drawing is held while a picture is drawn, so that all viewers together use one core at most.
	drawing sync.Mutex
}

func sendJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body) // the browser may have disconnected
}

func send(w http.ResponseWriter, status int, v any) {
	body, err := json.Marshal(v)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	sendJSON(w, status, body)
}

func fail(w http.ResponseWriter, status int, code control.Code, message string) {
	send(w, status, map[string]control.Error{"error": {Code: code, Message: message}})
}

// state gives each channel's status, and the events after the one named, or all recent ones.
func (a *api) state(w http.ResponseWriter, r *http.Request) {
	past, _, cancel := a.daemon.Subscribe()
	cancel()
	after := r.URL.Query().Get("after")
	seen := slices.IndexFunc(past, func(e control.Event) bool { return e.ID == after })
	state := struct {
		Settings map[string][]daemon.Setting `json:"settings"`
		Host     string                      `json:"host"`
		Channels []control.Status            `json:"channels"`
		Events   []control.Event             `json:"events"`
		Problems []string                    `json:"problems"`
	}{
		map[string][]daemon.Setting{}, a.daemon.Host(), []control.Status{},
		append([]control.Event{}, past[seen+1:]...), a.daemon.Problems(),
	}
	for _, s := range a.daemon.Stations() {
		state.Channels = append(state.Channels, s.Status())
		state.Settings[s.Name()] = a.daemon.Settings(s.Name())
	}
	send(w, http.StatusOK, state)
}

func (a *api) station(w http.ResponseWriter, r *http.Request) *daemon.Station {
	s := a.daemon.Station(r.PathValue("channel"))
	if s == nil {
		fail(w, http.StatusNotFound, control.BadRequest,
			fmt.Sprintf("this host has no channel %.100q", r.PathValue("channel")))
	}
	return s
}

var statuses = map[control.Code]int{
	control.BadRequest: http.StatusBadRequest,
	control.TooMany:    http.StatusTooManyRequests,
	control.Internal:   http.StatusInternalServerError,
}

// request handles the same requests as NATS, with the same answers.
func (a *api) request(w http.ResponseWriter, r *http.Request) {
	s := a.station(w, r)
	if s == nil {
		return
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, control.MaxRequest+1))
	if err != nil {
		fail(w, http.StatusBadRequest, control.BadRequest, "the request was cut off")
		return
	}
	if len(body) > control.MaxRequest {
		fail(w, http.StatusRequestEntityTooLarge, control.TooLarge,
			fmt.Sprintf("a request may have up to %d bytes", control.MaxRequest))
		return
	}
	reply, failure := s.Answer(r.PathValue("request"), body)
	// A start may have waited for a tape to rewind, so the write timeout starts again.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
	status := http.StatusOK
	if failure != nil {
		status = statuses[failure.Code]
		if status == 0 {
			status = http.StatusConflict
		}
	}
	sendJSON(w, status, reply)
}

// view gives what is on a channel now: with ?detail=scopes a large picture and its traces, else a small one.
func (a *api) view(w http.ResponseWriter, r *http.Request) {
	s := a.station(w, r)
	if s == nil {
		return
	}
	want := detail{large: r.FormValue("detail") == "scopes"}
	if want.large {
		want.highlight = r.FormValue("highlight") == "1"
		want.chroma = r.FormValue("chroma") == "1"
		want.field = map[string]int{"1": 1, "2": 2}[r.FormValue("field")]
	}
	send(w, http.StatusOK, a.watch(s).view(want))
}

// watch returns a channel's preview. The preview ends after previewExpiry without a request.
func (a *api) watch(s *daemon.Station) *preview {
	a.mu.Lock()
	defer a.mu.Unlock()
	p := a.previews[s]
	if p == nil {
		p = newPreview(&a.drawing, func() { _ = a.expiring.Do(func() { a.unwatch(s) }) })
		a.previews[s] = p
		s.Tap(p.onFrame)
	}
	p.expiry.Reset(previewExpiry)
	return p
}

func (a *api) unwatch(s *daemon.Station) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if p := a.previews[s]; p != nil {
		p.expiry.Stop() // a request may have started it again while this waited for the lock
		delete(a.previews, s)
		s.Tap(nil)
	}
}
