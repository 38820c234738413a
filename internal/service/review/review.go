// Package review answers the review page: a closed recording's details, exact frames and video, and the operator's
// notes, decision and corrections.
package review

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/service/tasks"
	"recorderd/internal/storage/fileset"
)

// Options are what a Service needs of the daemon. All are required.
type Options struct {
	Dir      string // the storage folder
	Children tasks.Children
	// Recordings lists the closed files with their tasks.
	Recordings func() []control.RecordingTasks
	// Changed is called after a review or a master has changed, so that no stale copy counts as up to date.
	Changed func()
	// Behind reports whether a recording is short of time. No frame is read while it is.
	Behind func() bool
	// Part takes a panic in the work that outlasts a request.
	Part *contain.Part
}

// Service has the routes of the review page.
type Service struct {
	options Options
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	frames frameReader
	// editing is held while a review is read, changed and written.
	editing sync.Mutex
	// searching has an item for each look into a bag that is going on. One on a share that hangs holds a thread.
	searching chan struct{}

	mu          sync.Mutex // guards the rest
	clips       []*clip    // the one that was asked for last is last
	making      *clip
	corrections map[string]*correction // the latest, by master
}

// New removes the clips that a killed daemon has left.
func New(o Options) *Service {
	s := &Service{options: o, searching: make(chan struct{}, 4), corrections: map[string]*correction{}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	_ = os.RemoveAll(s.clipFolder()) // what is left only takes space
	return s
}

// Close ends the child processes, and removes the clips.
func (s *Service) Close() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.running.Wait()
	s.frames.close()
	_ = os.RemoveAll(s.clipFolder())
}

// background needs s.mu, so that no work starts after Close.
func (s *Service) background(work func()) {
	if s.ctx.Err() == nil {
		s.running.Go(func() { _ = s.options.Part.Do(work) }) // the part reports its own failure
	}
}

// handler gets the master's path. It returns what to send as JSON, or nil if it has answered itself.
type handler func(w http.ResponseWriter, r *http.Request, master string) (any, error)

// Routes calls add for each route.
func (s *Service) Routes(add func(pattern string, handler http.HandlerFunc)) {
	for pattern, h := range map[string]handler{
		"GET details":        s.details,
		"GET state":          s.state,
		"GET levels":         s.levels,
		"GET frames/{frame}": s.frame,
		"POST play":          s.play,
		"GET access.mp4":     s.serveAccessCopy,
		"GET clips/{clip}":   s.serveClip,
		"GET captions.vtt":   s.captions,
		"POST notes":         s.addNote,
		"POST notes/remove":  s.removeNote,
		"POST decision":      s.decide,
		"POST metadata":      s.correct,
	} {
		add(strings.Replace(pattern, " ", " /api/review/{name}/", 1), s.answer(h))
	}
}

// refusal is an error with an HTTP status of its own.
type refusal struct {
	status int
	error
}

func refuse(status int, format string, args ...any) error {
	return refusal{status, fmt.Errorf(format, args...)}
}

func (s *Service) answer(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var reply any
		master, err := s.masterOf(r.PathValue("name"))
		if err == nil {
			reply, err = h(w, r, master)
		}
		status := http.StatusOK
		if err != nil {
			failure := control.Error{Code: control.Internal, Message: err.Error()}
			status = http.StatusInternalServerError
			if refused, ok := errors.AsType[refusal](err); ok {
				failure.Code = control.BadRequest
				status = refused.status
			}
			reply = map[string]control.Error{"error": failure}
		}
		if reply != nil {
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(reply) // the browser may have disconnected
		}
	}
}

// masterOf accepts only a name that has a report in the storage folder.
func (s *Service) masterOf(name string) (string, error) {
	master := fileset.Master(s.options.Dir, name)
	if name == filepath.Base(name) {
		if info, err := os.Lstat(fileset.Report(master)); err == nil && info.Mode().IsRegular() {
			return master, nil
		}
	}
	return "", refuse(http.StatusNotFound, "there is no closed recording %.100q in the storage folder", name)
}

// openMaster takes no lock, since that would keep the master from being amended.
func openMaster(master string) (*os.File, fs.FileInfo, error) {
	f, err := fileset.OpenPlain(master)
	if err != nil {
		return nil, nil, refuse(http.StatusNotFound, "the master is not in the storage folder as a plain file (%w)", err)
	}
	info, err := f.Stat()
	if err != nil {
		f.Close()
	}
	return f, info, err
}

// versionOf changes when the master does.
func versionOf(master string) (string, error) {
	f, info, err := openMaster(master)
	if err != nil {
		return "", err
	}
	f.Close()
	return fmt.Sprint(master, " ", info.Size(), " ", info.ModTime().UnixNano()), nil
}

func decodeRequest(w http.ResponseWriter, r *http.Request, into any) error {
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, control.MaxRequest))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return refuse(http.StatusBadRequest, "the request cannot be read: %w", err)
	}
	return nil
}
