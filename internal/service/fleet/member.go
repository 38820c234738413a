package fleet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/payload"
)

// ErrClaimed reports a channel name that another daemon has.
var ErrClaimed = errors.New("channel names must be unique in the fleet: rename one of them")

const (
	// checkEvery is how often names are checked again. A split cluster can hide a daemon with the same name.
	checkEvery = 30 * time.Second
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
	settings  config.NATS
	link      atomic.Pointer[link]
	publishes refusedPublishes
	embedded  *embedded
	host      string
	log       zerolog.Logger
	outbox    *outbox
	// Each of these parts reports its own failure.
	delivering, checking, listing *contain.Part

	recheck           chan struct{}
	ctx               context.Context // ends at Close
	cancel            context.CancelFunc
	running, retiring sync.WaitGroup

	changing sync.Mutex // held while offers are added or removed, which can wait for a NATS request
	mu       sync.Mutex
	offers   map[string]*offered
}

// Join connects, after starting the embedded server if c has no URL. A server
// that cannot be reached is retried forever; one that refuses the login is an error.
func Join(c config.NATS, host string, log zerolog.Logger, newPart func(string) *contain.Part) (m *Member, err error) {
	m = &Member{
		settings: c, host: host, log: log, offers: map[string]*offered{}, recheck: make(chan struct{}, 1),
		publishes:  refusedPublishes{at: map[string]time.Time{}},
		delivering: newPart("the delivery of events to NATS"),
		checking:   newPart("the check of channel names"),
		listing:    newPart("the list of channels on NATS"),
	}
	m.outbox = newOutbox(log, m.link.Load, m.statuses)
	if c.URL == "" {
		m.embedded, err = startEmbedded(c)
		if err != nil {
			return nil, err
		}
	}
	first, err := m.dial(false)
	if unreachable(err) {
		log.Warn().Err(err).Msg("NATS is not there yet; trying again until it is")
		first, err = m.dial(true)
	}
	if err != nil {
		if m.embedded != nil {
			m.embedded.close()
		}
		return nil, err
	}
	m.link.Store(first)
	m.ctx, m.cancel = context.WithCancel(context.Background())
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
	return Redact(m.link.Load().conn.Opts.Servers[0])
}

// Conn is the connection in use. Another replaces it if it is ever closed.
func (m *Member) Conn() *nats.Conn { return m.link.Load().conn }

// Connected reports whether the connection is up.
func (m *Member) Connected() bool { return m.link.Load().conn.IsConnected() }

// Publish delivers an event, now or when NATS is back. It never blocks.
func (m *Member) Publish(e control.Event) { _ = m.delivering.Do(func() { m.outbox.add(e) }) }

// Open offers a daemon's first channels, unless one of them is taken or the server refuses a subscription.
func (m *Member) Open(offers []Offer) error {
	others := m.others(context.Background())
	for _, o := range offers {
		if err := checkClaim(o.Status(), others); err != nil {
			return err
		}
	}
	m.add(offers, others)
	l := m.link.Load()
	if err := cmp.Or(m.listen(l), l.refusedSubscription()); err != nil { // "ready" must mean that requests arrive
		return err
	}
	m.running.Go(func() { _ = m.delivering.Do(func() { m.outbox.run(m.ctx) }) })
	m.running.Go(func() { _ = m.checking.Do(func() { m.keepChecking(m.ctx) }) })
	m.running.Go(func() { m.keepConnected(m.ctx) })
	wakeUp(m.recheck) // two daemons may have started at once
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
		m.outbox.setForgotten(o.Name, false)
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
			m.outbox.setForgotten(name, true)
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
	all, _ := control.NewClient(m.link.Load().conn).Live(ctx) // during an outage there is nobody to find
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
		service, err = control.Serve(m.link.Load().conn, m.host, o.Name, o.Dispatcher)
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
		m.updateClaims(m.others(ctx))
	}
}

func (m *Member) updateClaims(others []control.Status) {
	m.changing.Lock()
	defer m.changing.Unlock()
	for _, o := range m.offers {
		m.updateClaim(o, others)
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

func (m *Member) answerList(l *link, request *nats.Msg) {
	_ = m.listing.Do(func() {
		limit := int(l.conn.MaxPayload())
		for _, s := range m.statuses() {
			data, _ := json.Marshal(s) // strings, numbers and times
			if short, fits := payload.Fit(data, limit-len("[]")); fits {
				_ = request.Respond(fmt.Appendf(nil, "[%s]", short)) // on failure, the client lists the channel as quiet
			}
		}
	})
}

// Close delivers what it still can, for a few seconds, and disconnects.
func (m *Member) Close() {
	m.cancel()
	m.running.Wait()
	for _, name := range slices.Collect(maps.Keys(m.offers)) {
		m.Remove(name, false)
	}
	m.retire(m.link.Load(), nil)
	m.retiring.Wait()
	if m.embedded != nil {
		m.embedded.close()
	}
}
