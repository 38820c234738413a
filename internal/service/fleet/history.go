package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"recorderd/control"
	"recorderd/internal/payload"
)

const (
	// A channel's state is stored when it changes, and at least once in each refresh period.
	refresh         = 10 * time.Second
	historyLength   = 90 * 24 * time.Hour
	jetStreamPrefix = "$JS."
	// errUnavailable is JetStream's code for a cluster that has no leader for the moment.
	errUnavailable jetstream.ErrorCode = 10008
)

// history is what the outbox knows of JetStream.
type history struct {
	js         jetstream.JetStream
	bucket     jetstream.KeyValue // nil unless JetStream is working
	everWorked bool               // whether JetStream has ever worked
	absent     bool               // whether the server is known to have none for us
	retryAt    time.Time
	deleteAt   time.Time // when to try again to delete the states of removed channels
	notStored  int       // events that the stream has not taken, since it last took one
	stored     map[string]control.Status
}

// rejected reports whether JetStream has answered that it will not store a message, as when the stream is full.
func rejected(err error) bool {
	answer, answered := errors.AsType[*jetstream.APIError](err)
	return answered && answer.ErrorCode != errUnavailable && answer.Code != http.StatusTooManyRequests
}

func (o *outbox) noteNotStored(err error) {
	if o.notStored == 0 {
		o.log.Warn().Err(err).Str("stream", control.EventStream).
			Msg("the stream does not store events; subscribers get them, but the history will lack them")
	}
	o.notStored++
}

func (o *outbox) noteStored() {
	if o.notStored > 0 {
		o.log.Info().Int("missing", o.notStored).Msg("the stream stores events again")
	}
	o.notStored = 0
}

// callJetStream runs one JetStream call. If that gets no answer, JetStream is unused until findJetStream works.
func (o *outbox) callJetStream(ctx context.Context, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	err := call(ctx)
	if err == nil || o.bucket != nil && rejected(err) {
		return err
	}
	if o.bucket != nil && !errors.Is(err, context.Canceled) {
		o.log.Warn().Err(err).Msg("JetStream does not answer; the history will catch up when it does")
	}
	o.bucket = nil
	if !errors.Is(err, context.Canceled) {
		o.retryAt = time.Now().Add(requestTimeout)
	}
	return err
}

// findJetStream makes the stream and the bucket if they are missing. It never changes existing ones.
func (o *outbox) findJetStream(ctx context.Context) {
	began := time.Now()
	err := o.callJetStream(ctx, o.openStreamAndBucket)
	none := !o.everWorked &&
		(errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount))
	forbidden := err != nil && o.link.publishes.since(jetStreamPrefix, began)
	if forbidden {
		o.retryAt = time.Now().Add(refusalLasts) // each try holds the events up until it times out
	}
	switch {
	case o.absent:
	case forbidden:
		o.log.Warn().Msg("NATS does not let this user publish to $JS.API.>, so events may have no history")
	case none:
		o.log.Info().Msg("this NATS server has no JetStream, so events have no history and quiet hosts are not listed")
	}
	o.absent = none || forbidden
	o.everWorked = o.everWorked || err == nil
	clear(o.stored)
}

// Replicas is how many servers should hold a stream.
func Replicas(conn *nats.Conn) int {
	if conn.ConnectedClusterName() != "" && len(conn.Servers()) >= 3 {
		return 3
	}
	return 1
}

func (o *outbox) openStreamAndBucket(ctx context.Context) (err error) {
	conn := o.link.conn
	replicas := Replicas(conn)
	o.js, err = jetstream.New(conn)
	if err != nil {
		return err
	}
	if _, err = o.js.AccountInfo(ctx); err != nil {
		return err
	}
	if _, err = o.js.Stream(ctx, control.EventStream); errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = o.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: control.EventStream, Subjects: []string{control.EventSubject("*", "*")}, Replicas: replicas,
			MaxAge: historyLength, MaxMsgs: 1_000_000, Duplicates: time.Hour,
		})
	}
	if err != nil {
		return err
	}
	o.bucket, err = o.js.KeyValue(ctx, control.StateBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		o.bucket, err = o.js.CreateKeyValue(ctx,
			jetstream.KeyValueConfig{Bucket: control.StateBucket, Replicas: replicas, TTL: historyLength})
	}
	return err
}

// setForgotten says whether a channel's state is to be deleted from the bucket.
func (o *outbox) setForgotten(channel string, forgotten bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if forgotten {
		o.forgotten[channel] = true
	} else {
		delete(o.forgotten, channel)
	}
}

// deleteStates keeps a channel on the list until its delete has worked.
func (o *outbox) deleteStates(ctx context.Context) {
	o.mu.Lock()
	forgotten := maps.Clone(o.forgotten)
	o.mu.Unlock()
	for channel := range forgotten {
		if o.bucket == nil || time.Now().Before(o.deleteAt) {
			return
		}
		err := o.callJetStream(ctx, func(ctx context.Context) error { return o.bucket.Delete(ctx, channel) })
		if err != nil {
			o.deleteAt = time.Now().Add(refusalRetry)
			return
		}
		delete(o.stored, channel)
		o.setForgotten(channel, false)
	}
}

func (o *outbox) storeStates(ctx context.Context) {
	// A publish that the server refuses gets no answer, and would hold the events up.
	if o.link.publishes.since("$KV.", time.Now().Add(-refusalLasts)) {
		return
	}
	o.deleteStates(ctx)
	if o.bucket == nil {
		return
	}
	for _, s := range o.statuses() {
		last := o.stored[s.Channel]
		unchanged := last.State == s.State && last.File == s.File && last.Mode == s.Mode
		if unchanged && time.Since(last.Updated) < refresh {
			continue
		}
		data, _ := json.Marshal(s) // strings, numbers and times
		if short, fits := payload.Fit(data, int(o.link.conn.MaxPayload())); fits {
			err := o.callJetStream(ctx, func(ctx context.Context) error {
				_, err := o.bucket.Put(ctx, s.Channel, short)
				return err
			})
			if err != nil && !rejected(err) {
				return
			}
		}
		o.stored[s.Channel] = s
	}
}
