package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
)

// ErrClaimed reports a channel name that another daemon has.
var ErrClaimed = errors.New("channel names must be unique in the fleet: rename one of them")

const (
	// checkEvery is how often names are checked again. A split cluster can hide a daemon with the same name.
	checkEvery = 30 * time.Second
	// perAnswer keeps an answer to a list request well within a server's limit on size.
	perAnswer = 100
)

// Offer is a channel to put on NATS.
type Offer struct {
	Name       string
	Status     func() control.Status
	Dispatcher *control.Dispatcher
	// OnClaim is called with an error while another daemon has the name, and with nil otherwise.
	OnClaim func(error)
}

type offered struct {
	Offer
	service *control.Service // nil while another daemon has the name
}

// Member is one daemon's place in the fleet.
type Member struct {
	conn     *nats.Conn
	embedded *embedded
	host     string
	log      zerolog.Logger
	outbox   *outbox
	recheck  chan struct{}
	cancel   context.CancelFunc
	running  sync.WaitGroup

	changing sync.Mutex // held while offers are added or removed, which can wait for a NATS request
	mu       sync.Mutex
	offers   map[string]*offered
}

// Join connects, after starting the embedded server if c has no URL. A server
// that cannot be reached is retried forever; one that refuses the login is an error.
func Join(c config.NATS, host string, log zerolog.Logger) (m *Member, err error) {
	m = &Member{host: host, log: log, offers: map[string]*offered{}, recheck: make(chan struct{}, 1)}
	m.outbox = newOutbox(log, m.statuses)
	onConnect := func(conn *nats.Conn) {
		log.Info().Str("server", Redact(conn.ConnectedUrlRedacted())).Msg("connected to NATS")
		m.outbox.reconnected()
		wakeUp(m.recheck)
	}
	options := []nats.Option{
		nats.Name("recorderd on " + host),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(500 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectBufSize(-1), // the outbox holds events, and knows when they have arrived
		nats.PingInterval(5 * time.Second),
		nats.ReconnectHandler(onConnect),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if !conn.IsClosed() {
				log.Warn().Err(err).Msg("lost NATS; recording goes on, and events are held until it is back")
			}
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Debug().Err(err).Msg("NATS error") }),
	}
	if c.URL == "" {
		m.embedded, err = startEmbedded(c)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.InProcessServer(m.embedded))
		c.TLSCert = "" // an in-process connection needs no TLS
	}
	m.conn, err = Connect(c, options...)
	if unreachable(err) {
		log.Warn().Err(err).Msg("NATS is not there yet; trying again until it is")
		m.conn, err = Connect(c, append(options, nats.RetryOnFailedConnect(true), nats.ConnectHandler(onConnect))...)
	}
	if err != nil {
		if m.embedded != nil {
			m.embedded.close()
		}
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	m.cancel = cancel
	m.outbox.conn = m.conn
	m.running.Go(func() { m.outbox.run(ctx) })
	m.running.Go(func() { m.keepChecking(ctx) })
	return m, nil
}

func wakeUp(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Address is where clients reach the server.
func (m *Member) Address() string {
	if m.embedded != nil {
		return m.embedded.ClientURL()
	}
	return Redact(m.conn.Opts.Servers[0])
}

// Connected reports whether the connection is up.
func (m *Member) Connected() bool { return m.conn.IsConnected() }

// Publish delivers an event, now or when NATS is back. It never blocks.
func (m *Member) Publish(e control.Event) { m.outbox.add(e) }

// Open offers a daemon's first channels, unless one of them is taken.
func (m *Member) Open(offers []Offer) error {
	others := m.others(context.Background())
	for _, o := range offers {
		if err := checkClaim(o.Status(), others); err != nil {
			return err
		}
	}
	m.add(offers, others)
	if _, err := m.conn.Subscribe(control.ListSubject, m.answerList); err != nil {
		return err
	}
	_ = m.conn.FlushTimeout(time.Second) // so that "ready" means that requests arrive; it fails during an outage
	wakeUp(m.recheck)                    // two daemons may have started at once
	return nil
}

// Add offers more channels. A channel whose name is taken gets OnClaim, and is offered once the name is free.
func (m *Member) Add(offers []Offer) {
	if len(offers) > 0 {
		m.add(offers, m.others(context.Background()))
	}
}

func (m *Member) add(offers []Offer, others []control.Status) {
	m.changing.Lock()
	defer m.changing.Unlock()
	for _, o := range offers {
		entry := &offered{Offer: o}
		m.mu.Lock()
		m.offers[o.Name] = entry
		m.mu.Unlock()
		m.updateClaim(entry, others)
	}
	wakeUp(m.outbox.wake)
}

// Remove takes a channel off NATS, and out of the fleet's list if it is removed permanently.
func (m *Member) Remove(name string, permanently bool) {
	m.changing.Lock()
	defer m.changing.Unlock()
	if o := m.offers[name]; o != nil {
		if permanently && o.service != nil {
			m.outbox.forget(name)
		}
		m.setService(o, nil)
		m.mu.Lock()
		delete(m.offers, name)
		m.mu.Unlock()
	}
}

func (m *Member) others(ctx context.Context) []control.Status {
	if m.embedded != nil && m.embedded.NumClients() <= 1 {
		return nil
	}
	all, _ := control.NewClient(m.conn).Live(ctx) // during an outage there is nobody to find
	return all
}

// checkClaim returns an error if another daemon has had the channel for longer.
func checkClaim(mine control.Status, others []control.Status) error {
	for _, other := range others {
		if other.Channel == mine.Channel && other.Since.Before(mine.Since) {
			return fmt.Errorf("the channel %s is already claimed by the host %s; %w", mine.Channel, other.Host, ErrClaimed)
		}
	}
	return nil
}

func (m *Member) updateClaim(o *offered, others []control.Status) {
	err := checkClaim(o.Status(), others)
	switch {
	case err != nil:
		m.setService(o, nil)
	case o.service == nil:
		var service *control.Service
		service, err = control.Serve(m.conn, m.host, o.Name, o.Dispatcher)
		m.setService(o, service)
	}
	o.OnClaim(err)
}

func (m *Member) setService(o *offered, service *control.Service) {
	m.mu.Lock()
	old := o.service
	o.service = service
	m.mu.Unlock()
	if old != nil {
		old.Stop()
	}
}

func (m *Member) keepChecking(ctx context.Context) {
	for wait := checkEvery; ; {
		select {
		case <-ctx.Done():
			return
		case <-m.recheck:
			wait = time.Second
			continue
		case <-time.After(wait):
			wait = checkEvery
		}
		if !m.Connected() {
			continue
		}
		others := m.others(ctx)
		m.changing.Lock()
		for _, o := range m.offers {
			m.updateClaim(o, others)
		}
		m.changing.Unlock()
	}
}

// statuses describes the channels that this daemon holds.
func (m *Member) statuses() []control.Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	var all []control.Status
	for _, o := range m.offers {
		if o.service != nil {
			all = append(all, o.Status())
		}
	}
	return all
}

func (m *Member) answerList(request *nats.Msg) {
	for some := range slices.Chunk(m.statuses(), perAnswer) {
		if data, err := json.Marshal(some); err == nil {
			_ = request.Respond(data) // on failure, the client lists this host as quiet
		}
	}
}

// Close delivers what it still can, for a few seconds, and disconnects.
func (m *Member) Close() {
	m.cancel()
	m.running.Wait()
	for _, name := range slices.Collect(maps.Keys(m.offers)) {
		m.Remove(name, false)
	}
	_ = m.conn.FlushTimeout(time.Second) // the last replies
	m.conn.Close()
	if m.embedded != nil {
		m.embedded.close()
	}
}
