package control

import (
	"fmt"
	"regexp"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"recorderd/internal/payload"
	"recorderd/internal/version"
)

// maxWaiting requests of one kind may be under way on a channel.
const maxWaiting = 64

// Service offers one channel on NATS, as an instance of the micro service recorderd.
type Service struct {
	conn    *nats.Conn
	service micro.Service

	mu      sync.Mutex
	stopped bool
	running sync.WaitGroup
}

var semantic = regexp.MustCompile(`^\d+\.\d+\.\d+`)

// Serve answers a channel's requests until Stop.
func Serve(conn *nats.Conn, host, channel string, d *Dispatcher) (*Service, error) {
	// micro would stop the service permanently at the connection's first error, such as a flood of requests.
	defer conn.SetErrorHandler(conn.ErrorHandler())
	defer conn.SetClosedHandler(conn.ClosedHandler())
	service, err := micro.AddService(conn, micro.Config{
		Name: "recorderd", Version: semantic.FindString(version.String()), Description: "Records " + channel + " on " + host,
		Metadata: map[string]string{"host": host, "channel": channel},
	})
	if err != nil {
		return nil, err
	}
	s := &Service{conn: conn, service: service}
	for _, request := range requests {
		subject := micro.WithEndpointSubject(Subject(channel, request))
		if err := service.AddEndpoint(request, s.endpoint(d, request), subject); err != nil {
			s.Stop()
			return nil, err
		}
	}
	return s, nil
}

// endpoint gives each request but status a goroutine, since micro takes them one at a time.
func (s *Service) endpoint(d *Dispatcher, request string) micro.HandlerFunc {
	waiting := make(chan struct{}, maxWaiting)
	return func(r micro.Request) {
		to := r.Reply()
		body := r.Data()
		answer := func() {
			reply, failure := d.Answer(request, body)
			s.reply(to, reply, failure)
		}
		if request == "status" {
			answer()
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.stopped {
			return
		}
		select {
		case waiting <- struct{}{}:
			s.running.Go(func() {
				answer()
				<-waiting
			})
		default:
			reply, failure := encode(nil,
				&Error{TooMany, fmt.Sprintf("%d %s requests are under way; try again", maxWaiting, request)})
			s.reply(to, reply, failure)
		}
	}
}

// reply publishes directly, because micro can answer a request only while its handler runs.
func (s *Service) reply(to string, body []byte, failure *Error) {
	limit := int(s.conn.MaxPayload())
	m := &nats.Msg{Subject: to}
	if failure != nil {
		message := fmt.Sprintf("%.*s", limit/8, failure.Message) // the header counts towards the limit
		m.Header = nats.Header{micro.ErrorHeader: {message}, micro.ErrorCodeHeader: {string(failure.Code)}}
	}
	var fits bool
	m.Data, fits = payload.Fit(body, limit-(m.Size()-len(to)))
	if !fits && failure == nil {
		body, failure = encode(nil, &Error{TooLarge, "the request was carried out, but its reply exceeds max_payload"})
		s.reply(to, body, failure)
		return
	}
	_ = s.conn.PublishMsg(m) // the client will retry, or wanted no answer
}

// Stop takes no more requests, and waits for those under way.
func (s *Service) Stop() {
	_ = s.service.Stop() // fails only on a connection that is gone
	s.mu.Lock()
	s.stopped = true
	s.mu.Unlock()
	s.running.Wait()
}
