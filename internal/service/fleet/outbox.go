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
)

const (
	// maxHeld is how many events are held during an outage: days of them, at the event limiter's rate.
	maxHeld = 100_000
	// reconnectDelay lets other clients reconnect too before the held events go out.
	reconnectDelay = 3 * time.Second
	requestTimeout = 2 * time.Second
	// A channel's state is stored when it changes, and at least once in each refresh period.
	refresh = 10 * time.Second
	history = 90 * 24 * time.Hour
)

// outbox delivers events at least once: to the stream where there is
// JetStream, and to live subscribers even while the stream cannot take them.
type outbox struct {
	conn     *nats.Conn
	log      zerolog.Logger
	statuses func() []control.Status
	wake     chan struct{}

	mu        sync.Mutex
	incoming  []control.Event
	forgotten []string
	backAt    time.Time

	// Only the run goroutine uses these.
	held       []control.Event
	sentLive   int // how many of held the subscribers have received
	js         jetstream.JetStream
	bucket     jetstream.KeyValue // nil unless JetStream is working
	everWorked bool               // whether JetStream has ever worked
	absent     bool               // whether the server is known to have none
	retryAt    time.Time
	stored     map[string]control.Status
}

func newOutbox(log zerolog.Logger, statuses func() []control.Status) *outbox {
	return &outbox{log: log, statuses: statuses, wake: make(chan struct{}, 1), stored: map[string]control.Status{}}
}

func (o *outbox) add(e control.Event) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.incoming = append(o.incoming, e)
	wakeUp(o.wake)
}

func (o *outbox) forget(channel string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.forgotten = append(o.forgotten, channel)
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
	if len(o.held) > o.sentLive {
		o.log.Warn().
			Int("events", len(o.held)-o.sentLive).
			Msg("NATS is still unreachable, so these events are only in the log and the reports")
	}
}

func (o *outbox) deliver(ctx context.Context, closing bool) {
	o.mu.Lock()
	o.held = append(o.held, o.incoming...)
	o.incoming = nil
	settling := time.Since(o.backAt) < reconnectDelay
	o.mu.Unlock()
	o.drop(max(len(o.held)-maxHeld, 0))
	if !o.conn.IsConnected() || settling && !closing {
		o.retryAt = time.Time{}
		o.bucket = nil
		return
	}
	if o.bucket == nil && time.Now().After(o.retryAt) {
		o.findJetStream(ctx)
	}
	for o.bucket != nil && len(o.held) > 0 {
		err := o.callJetStream(ctx, func(ctx context.Context) error {
			_, err := o.js.PublishMsg(ctx, message(o.held[0]), jetstream.WithRetryAttempts(0))
			return err
		})
		if err == nil {
			o.drop(1)
		}
	}
	o.sendLive()
	if o.absent {
		o.drop(o.sentLive)
	}
	o.storeStates(ctx)
}

func (o *outbox) drop(n int) {
	o.held = slices.Delete(o.held, 0, n)
	o.sentLive = max(o.sentLive-n, 0)
}

func message(e control.Event) *nats.Msg {
	data, _ := json.Marshal(e) // strings, numbers and a time
	return &nats.Msg{
		Subject: control.EventSubject(e.Channel, string(e.Kind)),
		Data:    data,
		Header:  nats.Header{jetstream.MsgIDHeader: {e.ID}},
	}
}

func (o *outbox) sendLive() {
	for _, e := range o.held[o.sentLive:] {
		if o.conn.PublishMsg(message(e)) != nil {
			return
		}
	}
	if o.sentLive < len(o.held) && o.conn.FlushTimeout(requestTimeout) == nil {
		o.sentLive = len(o.held)
	}
}

// callJetStream runs one JetStream call. After a failure, JetStream is not used until findJetStream is tried again.
func (o *outbox) callJetStream(ctx context.Context, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	err := call(ctx)
	if err != nil {
		if o.bucket != nil && !errors.Is(err, context.Canceled) {
			o.log.Warn().Err(err).Msg("JetStream does not answer; the history will catch up when it does")
		}
		o.bucket = nil
		if !errors.Is(err, context.Canceled) {
			o.retryAt = time.Now().Add(requestTimeout)
		}
	}
	return err
}

// findJetStream makes the stream and the bucket if they are missing. It never changes existing ones.
func (o *outbox) findJetStream(ctx context.Context) {
	replicas := 1
	if o.conn.ConnectedClusterName() != "" && len(o.conn.Servers()) >= 3 {
		replicas = 3
	}
	err := o.callJetStream(ctx, func(ctx context.Context) (err error) {
		o.js, err = jetstream.New(o.conn)
		if err != nil {
			return err
		}
		if _, err = o.js.AccountInfo(ctx); err != nil {
			return err
		}
		if _, err = o.js.Stream(ctx, control.EventStream); errors.Is(err, jetstream.ErrStreamNotFound) {
			_, err = o.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: control.EventStream, Subjects: []string{control.EventSubject("*", "*")}, Replicas: replicas,
				MaxAge: history, MaxMsgs: 1_000_000, Duplicates: time.Hour,
			})
		}
		if err != nil {
			return err
		}
		o.bucket, err = o.js.KeyValue(ctx, control.StateBucket)
		if errors.Is(err, jetstream.ErrBucketNotFound) {
			o.bucket, err = o.js.CreateKeyValue(ctx,
				jetstream.KeyValueConfig{Bucket: control.StateBucket, Replicas: replicas, TTL: history})
		}
		return err
	})
	none := !o.everWorked &&
		(errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount))
	if none && !o.absent {
		o.log.Info().Msg("this NATS server has no JetStream, so events have no history and quiet hosts are not listed")
	}
	o.absent = none
	o.everWorked = o.everWorked || err == nil
	clear(o.stored)
}

func (o *outbox) storeStates(ctx context.Context) {
	if o.bucket == nil {
		return
	}
	o.mu.Lock()
	forgotten := o.forgotten
	o.forgotten = nil
	o.mu.Unlock()
	for _, channel := range forgotten {
		if o.callJetStream(ctx, func(ctx context.Context) error { return o.bucket.Delete(ctx, channel) }) != nil {
			return
		}
	}
	for _, s := range o.statuses() {
		last := o.stored[s.Channel]
		unchanged := last.State == s.State && last.File == s.File && last.Mode == s.Mode
		if unchanged && time.Since(last.Updated) < refresh {
			continue
		}
		data, _ := json.Marshal(s) // strings, numbers and times
		err := o.callJetStream(ctx, func(ctx context.Context) error {
			_, err := o.bucket.Put(ctx, s.Channel, data)
			return err
		})
		if err != nil {
			return
		}
		o.stored[s.Channel] = s
	}
}
