// Package web serves a daemon's monitor, metrics and health check. The browser polls, so a slow or closed tab
// cannot delay a recording.
package web

import (
	"crypto/tls"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	stdlog "log"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/internal/contain"
	"recorderd/internal/service/daemon"
	"recorderd/internal/service/review"
)

// writeTimeout is how long a client may take to read an answer before it is dropped.
const writeTimeout = time.Minute

//go:embed page
var page embed.FS

// Server is the web port. If the port is off, its methods do nothing.
type Server struct {
	settings config.Web
	log      zerolog.Logger
	listener net.Listener
	http     http.Server
	serving  sync.WaitGroup
	review   *review.Service
}

// Listen opens the port. Call it first, so that a failure leaves nothing to undo. If the default port is in use, it
// only warns, because the daemon can record without it.
func Listen(settings config.Web, log zerolog.Logger) (*Server, error) {
	s := &Server{settings: settings, log: log}
	if settings.Listen == config.Off {
		return s, nil
	}
	var secure *tls.Config
	if settings.TLSCert != "" {
		pair, err := tls.LoadX509KeyPair(settings.TLSCert, settings.TLSKey)
		if err != nil {
			return nil, &config.Error{Key: "web.tls_cert", Err: fmt.Errorf("cannot load the certificate and its key: %w", err)}
		}
		secure = &tls.Config{Certificates: []tls.Certificate{pair}}
	}
	listener, err := net.Listen("tcp", settings.Listen)
	switch {
	case errors.Is(err, syscall.EADDRINUSE) && !settings.ListenGiven:
		log.Warn().Msgf("going on with no monitor or metrics, since %s is in use: set web.listen to a free port",
			settings.Listen)
	case err != nil:
		return nil, fmt.Errorf("cannot serve the monitor (%w): change web.listen", err)
	case secure != nil:
		s.listener = tls.NewListener(listener, secure)
	default:
		s.listener = listener
	}
	return s, nil
}

// URL is the monitor's address, or config.Off.
func (s *Server) URL() string {
	if s.listener == nil {
		return config.Off
	}
	address := s.listener.Addr().(*net.TCPAddr)
	scheme := "http"
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	if s.settings.TLSCert != "" {
		scheme = "https"
	}
	return scheme + "://" + net.JoinHostPort(host, strconv.Itoa(address.Port)) + "/"
}

// addressForOthers is the URL for a link from another host's monitor. It lacks a host name if any of ours will do.
func (s *Server) addressForOthers() url.URL {
	address, _ := url.Parse(s.URL()) // it is made of an IP address and a port
	switch ip := s.listener.Addr().(*net.TCPAddr).IP; {
	case !ip.IsLoopback() && len(s.settings.Hosts) > 0:
		address.Host = net.JoinHostPort(hostName(s.settings.Hosts[0]), address.Port())
	case ip.IsUnspecified():
		address.Host = ":" + address.Port()
	}
	return *address
}

// Serve answers requests until Close.
func (s *Server) Serve(d *daemon.Daemon) {
	if s.listener == nil {
		return
	}
	d.SetMonitor(s.addressForOthers())
	s.review = newReview(d)
	s.http.Handler = newGuard(s.settings, routes(d, s.review))
	s.http.ReadTimeout = 10 * time.Second
	s.http.WriteTimeout = writeTimeout
	s.http.IdleTimeout = time.Minute
	s.http.MaxHeaderBytes = 32 << 10
	s.http.ErrorLog = stdlog.New(debugLog{s.log}, "", 0)
	s.serving.Go(func() {
		if err := s.http.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error().Err(err).Msg("the monitor has stopped; recording goes on")
		}
	})
}

// debugLog keeps what any client can provoke, such as a failed handshake, out of the ordinary log.
type debugLog struct{ log zerolog.Logger }

func (d debugLog) Write(line []byte) (int, error) {
	d.log.Debug().Msg(string(line))
	return len(line), nil
}

// Close drops every connection.
func (s *Server) Close() {
	if s.listener != nil {
		s.http.Close()
		s.serving.Wait()
		s.listener.Close() // in case it was never served
	}
	if s.review != nil {
		s.review.Close()
	}
}

func routes(d *daemon.Daemon, reviews *review.Service) http.Handler {
	mux := http.NewServeMux()
	a := &api{daemon: d, previews: map[*daemon.Station]*preview{}, expiring: d.NewPart("the expiry of previews")}
	recordings := &recordingList{dir: d.Dir()}
	files, _ := fs.Sub(page, "page") // the name is valid
	// Each route is a part of its own, so that a panic in the scopes leaves the stop button working.
	route := func(pattern string, handler http.HandlerFunc) {
		mux.Handle(pattern, contained(d.NewPart("the monitor's "+pattern), handler))
	}
	route("GET /", http.FileServerFS(files).ServeHTTP)
	mux.Handle("GET /metrics", d.Metrics())
	route("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := d.Health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	})
	route("GET /api/state", a.state)
	route("GET /api/worklist", a.worklist)
	route("GET /api/channels/{channel}/view", a.view)
	route("GET /api/channels/{channel}/audio", a.audio)
	route("POST /api/channels/{channel}/settings", a.changeSettings)
	route("GET /api/room", (&room{daemon: d}).list)
	mux.HandleFunc("POST /api/channels/{channel}/{request}", a.request) // the dispatcher contains its own panics
	route("GET /api/recordings", recordings.list)
	route("GET /reports/{name}", recordings.report)
	reviews.Routes(route)
	return mux
}

// contained answers 503 once the handler has panicked.
func contained(part *contain.Part, handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := part.Do(func() { handler(w, r) }); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		}
	}
}
