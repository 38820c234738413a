package fleet

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"recorderd/control"
)

const (
	reconnectWait = 500 * time.Millisecond
	// refusalRetry is how often the server is asked again for what it has refused.
	refusalRetry = 5 * time.Second
)

// dial makes a connection. If patient is set, it returns one that goes on trying, instead of an error.
func (m *Member) dial(patient bool) (*link, error) {
	l := &link{publishes: &m.publishes}
	options := []nats.Option{
		nats.Name("recorderd on " + m.host),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(reconnectWait),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectBufSize(-1), // the outbox holds events, and knows when they have arrived
		nats.PingInterval(5 * time.Second),
		nats.ReconnectHandler(m.onConnect),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if !conn.IsClosed() {
				m.log.Warn().Err(err).Msg("lost NATS; recording goes on, and events are held until it is back")
			}
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			m.log.Debug().Err(err).Msg("NATS error")
			l.onError(err)
		}),
	}
	settings := m.settings
	if m.embedded != nil {
		options = append(options, nats.InProcessServer(m.embedded))
		settings.TLSCert = "" // an in-process connection needs no TLS
	}
	if patient {
		options = append(options, nats.RetryOnFailedConnect(true), nats.ConnectHandler(m.onConnect))
	}
	var err error
	l.conn, err = Connect(settings, options...)
	return l, err
}

func (m *Member) onConnect(conn *nats.Conn) {
	m.log.Info().Str("server", Redact(conn.ConnectedUrlRedacted())).Msg("connected to NATS")
	m.outbox.reconnected()
	wakeUp(m.recheck)
}

// Health returns an error while the server refuses a subscription or a publish. An outage is not such an error.
func (m *Member) Health() error {
	if err := m.link.Load().refusedSubscription(); err != nil {
		return err
	}
	return m.publishes.problem()
}

// listen subscribes to what no channel owns. It returns when the server has accepted or refused every subscription.
func (m *Member) listen(l *link) error {
	if _, err := l.conn.Subscribe(control.ListSubject, func(request *nats.Msg) { m.answerList(l, request) }); err != nil {
		return err
	}
	// The check of names and JetStream need an inbox later.
	probe, err := l.conn.SubscribeSync(l.conn.NewInbox())
	if err != nil {
		return err
	}
	if l.conn.IsConnected() {
		_ = l.settle() // it fails if an outage has just begun
	}
	return probe.Unsubscribe()
}

// keepConnected replaces a connection that nats.go has closed for good, as it does after an error that it does not
// know. It also replaces one with a refused subscription, since a server never takes that up by itself.
func (m *Member) keepConnected(ctx context.Context) {
	ticker := time.NewTicker(reconnectWait)
	defer ticker.Stop()
	var problem error
	var warned *link
	tried := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		problem = m.logHealth(problem)
		l := m.link.Load()
		closed := l.conn.IsClosed()
		if closed && warned != l {
			m.log.Warn().Err(l.conn.LastError()).Msg("NATS has ended the connection; connecting again")
			warned = l
		}
		if closed || l.refusedSubscription() != nil && time.Since(tried) > refusalRetry {
			tried = time.Now()
			if err := m.replaceLink(closed); err != nil {
				m.log.Debug().Err(err).Msg("no new connection to NATS yet")
			}
		}
	}
}

// logHealth logs a change since before.
func (m *Member) logHealth(before error) error {
	now := m.Health()
	if now != nil && now.Error() != fmt.Sprint(before) {
		m.log.Error().Err(now).Msg("NATS refuses this daemon; recording goes on")
	} else if now == nil && before != nil {
		m.log.Info().Msg("NATS no longer refuses this daemon")
	}
	return now
}

// replaceLink subscribes on a new connection before it leaves the old one, so that no request goes unanswered.
func (m *Member) replaceLink(patient bool) error {
	next, err := m.dial(patient)
	if err != nil {
		return err
	}
	m.changing.Lock()
	defer m.changing.Unlock()
	services := map[*offered]*control.Service{}
	for _, o := range m.offers {
		if o.service != nil && err == nil {
			services[o], err = control.Serve(next.conn, m.host, o.Name, o.Dispatcher)
		}
	}
	if err = errors.Join(err, m.listen(next)); err != nil {
		m.retire(next, services)
		return err
	}
	m.mu.Lock()
	for o, service := range services {
		services[o] = o.service
		o.service = service
	}
	m.mu.Unlock()
	m.retire(m.link.Swap(next), services)
	return nil
}

// retire closes a connection once the requests under way on it have their replies.
func (m *Member) retire(l *link, services map[*offered]*control.Service) {
	m.retiring.Go(func() {
		var stopping sync.WaitGroup
		for _, service := range services {
			if service != nil {
				stopping.Go(service.Stop)
			}
		}
		stopping.Wait()
		_ = l.conn.FlushTimeout(time.Second) // the last replies
		l.conn.Close()
	})
}
