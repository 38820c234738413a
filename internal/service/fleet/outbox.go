package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"recorderd/control"
	"recorderd/internal/payload"
)

const (
	// maxHeld is how many events are held during an outage: days of them, at the event limiter's rate.
	maxHeld = 100_000
	// reconnectDelay lets other clients reconnect too before the held events go out.
	reconnectDelay = 3 * time.Second
	requestTimeout = 2 * time.Second
	// maxAttempts bounds how often an event is sent to a stream that does not answer. Subscribers get each attempt.
	maxAttempts = 4
)

// outbox delivers events at least once: to the stream where there is
// JetStream, and to live subscribers even while the stream cannot take them.
type outbox struct {
	currentLink func() *link
	log         zerolog.Logger
	statuses    func() []control.Status
	wake        chan struct{}

	mu        sync.Mutex
	incoming  []control.Event
	forgotten map[string]bool // the channels whose state is still to be deleted
	backAt    time.Time

	// Only the run goroutine uses these.
	link     *link
	held     []control.Event
	sentLive int // how many of held the subscribers have received
	attempts int // to store the first of held
	// refused holds the events of each subject that the server does not allow, until it does.
	refused   map[string][]control.Event
	refusedAt time.Time // when they were last tried
	history
}

func newOutbox(log zerolog.Logger, currentLink func() *link, statuses func() []control.Status) *outbox {
	return &outbox{
		log: log, currentLink: currentLink, statuses: statuses, wake: make(chan struct{}, 1),
		forgotten: map[string]bool{}, refused: map[string][]control.Event{},
		history: history{stored: map[string]control.Status{}},
	}
}

func (o *outbox) add(e control.Event) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.incoming = append(o.incoming, e)
	wakeUp(o.wake)
}

func (o *outbox) reconnected() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.backAt = time.Now()
}

func (o *outbox) run(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for ctx.Err() == nil {
		o.deliver(ctx, false)
		select {
		case <-o.wake:
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	last, cancel := context.WithTimeout(context.Background(), 2*requestTimeout)
	defer cancel()
	o.deliver(last, true)
	unsent := len(o.held) - o.sentLive
	for _, events := range o.refused {
		unsent += len(events)
	}
	if unsent > 0 {
		o.log.Warn().Int("events", unsent).Msg("NATS has not taken these events, so they are only in the log and the reports")
	}
}

func (o *outbox) deliver(ctx context.Context, closing bool) {
	o.mu.Lock()
	o.held = append(o.held, o.incoming...)
	o.incoming = nil
	settling := time.Since(o.backAt) < reconnectDelay
	o.mu.Unlock()
	o.drop(max(len(o.held)-maxHeld, 0))
	if current := o.currentLink(); current != o.link {
		o.link = current
		o.bucket = nil
	}
	if !o.link.conn.IsConnected() || settling && !closing {
		o.retryAt = time.Time{}
		o.bucket = nil
		o.attempts = 0
		return
	}
	o.retryRefused()
	if o.bucket == nil && time.Now().After(o.retryAt) {
		o.findJetStream(ctx)
	}
	for o.bucket != nil && len(o.held) > 0 {
		o.storeFirst(ctx)
	}
	o.sendLive()
	if o.absent {
		o.drop(o.sentLive)
	}
	o.storeStates(ctx)
}

func (o *outbox) drop(n int) {
	if n > 0 {
		clear(o.held[:n])
		o.held = o.held[n:]
		o.sentLive = max(o.sentLive-n, 0)
		o.attempts = 0
	}
}

// message returns nil for an event that is not to be sent now: one that can never fit, or that waits in refused.
func (o *outbox) message(e control.Event) *nats.Msg {
	m := nats.NewMsg(control.EventSubject(e.Channel, string(e.Kind)))
	if len(o.refused[m.Subject]) > 0 {
		o.setAside(m.Subject, e)
		return nil
	}
	m.Header.Set(jetstream.MsgIDHeader, e.ID)
	headerSize := m.Size() - len(m.Subject)
	data, _ := json.Marshal(e) // strings, numbers and a time
	limit := int(o.link.conn.MaxPayload())
	var fits bool
	m.Data, fits = payload.Fit(data, limit-headerSize)
	if !fits {
		o.log.Error().Str("subject", m.Subject).Int("max_payload", limit).
			Msg("an event is too large for NATS, so it is only in the log and the report")
		return nil
	}
	return m
}

func (o *outbox) setAside(subject string, e control.Event) {
	events := o.refused[subject]
	o.refused[subject] = append(events[max(len(events)+1-maxHeld/100, 0):], e)
}

// storeFirst sends the first held event to the stream, and so to the subscribers too.
func (o *outbox) storeFirst(ctx context.Context) {
	e := o.held[0]
	m := o.message(e)
	if m == nil {
		o.drop(1)
		return
	}
	began := time.Now()
	err := o.callJetStream(ctx, func(ctx context.Context) error {
		_, err := o.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
		return err
	})
	o.attempts++
	switch {
	case err == nil:
		o.noteStored()
	case o.link.publishes.since(m.Subject, began):
		o.setAside(m.Subject, e)
	case rejected(err), o.attempts >= maxAttempts && o.sentLive > 0:
		o.noteNotStored(err)
	default:
		return
	}
	o.drop(1)
}

// sendLive sends the held events to the subscribers, without waiting for the stream.
func (o *outbox) sendLive() {
	for o.sentLive < len(o.held) {
		e := o.held[o.sentLive]
		m := o.message(e)
		if m != nil {
			err := o.publish(m)
			if err == nil {
				o.sentLive++
				continue
			}
			if !errors.Is(err, ErrRefused) {
				return
			}
			o.setAside(m.Subject, e)
		}
		o.held = slices.Delete(o.held, o.sentLive, o.sentLive+1)
	}
}

// publish returns nil when the server has taken m.
func (o *outbox) publish(m *nats.Msg) error {
	began := time.Now()
	err := o.link.conn.PublishMsg(m)
	if err == nil {
		err = o.link.settle()
	}
	if o.link.publishes.since(m.Subject, began) {
		return ErrRefused
	}
	return err
}

// retryRefused tries one event of each refused subject. If the server takes it, the rest follow.
func (o *outbox) retryRefused() {
	if time.Since(o.refusedAt) < refusalRetry {
		return
	}
	o.refusedAt = time.Now()
	waiting := o.refused
	o.refused = map[string][]control.Event{}
	for subject, events := range waiting {
		if m := o.message(events[0]); m != nil && o.publish(m) != nil {
			o.refused[subject] = events
			continue
		}
		o.link.publishes.remove(subject)
		o.held = slices.Insert(o.held, o.sentLive, events[1:]...)
	}
}
