package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoChannel reports a channel that no daemon offers.
var ErrNoChannel = errors.New("no daemon offers this channel")

// Client drives the channels that a NATS connection reaches. A daemon's refusal is an *Error.
type Client struct{ conn *nats.Conn }

// NewClient returns a Client that uses conn.
func NewClient(conn *nats.Conn) *Client { return &Client{conn} }

var channelName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// CheckChannel refuses a name that is not safe as one token of a NATS subject.
func CheckChannel(name string) error {
	if !channelName.MatchString(name) {
		return fmt.Errorf("%q cannot name a channel: use up to 64 letters, digits, - and _", name)
	}
	return nil
}

func call[R any](ctx context.Context, c *Client, channel, request string, body any) (reply R, err error) {
	if err := CheckChannel(channel); err != nil {
		return reply, err
	}
	data, err := json.Marshal(body)
	if err != nil {
		return reply, err
	}
	m, err := c.conn.RequestWithContext(ctx, Subject(channel, request), data)
	if errors.Is(err, nats.ErrNoResponders) {
		return reply, fmt.Errorf("%s: %w", channel, ErrNoChannel)
	}
	if err != nil {
		return reply, fmt.Errorf("%s did not answer: %w", channel, err)
	}
	// A Status has an error field too, but that is text.
	var failed errorReply
	if json.Unmarshal(m.Data, &failed) == nil && failed.Error != nil {
		return reply, failed.Error
	}
	return reply, json.Unmarshal(m.Data, &reply)
}

// Start returns once frames are being written.
func (c *Client) Start(ctx context.Context, channel string, r StartRequest) (Status, error) {
	return call[Status](ctx, c, channel, "start", r)
}

// Stop returns once the file is closed.
func (c *Client) Stop(ctx context.Context, channel string, r Request) (StopReply, error) {
	return call[StopReply](ctx, c, channel, "stop", r)
}

// Status asks what a channel is doing.
func (c *Client) Status(ctx context.Context, channel string) (Status, error) {
	return call[Status](ctx, c, channel, "status", Request{})
}

// Mark marks the frame that is arriving.
func (c *Client) Mark(ctx context.Context, channel string, r MarkRequest) (Status, error) {
	return call[Status](ctx, c, channel, "mark", r)
}

// SetDuration changes the length of the recording that is going on.
func (c *Client) SetDuration(ctx context.Context, channel string, r DurationRequest) (Status, error) {
	return call[Status](ctx, c, channel, "duration", r)
}

// Deck drives a channel's deck.
func (c *Client) Deck(ctx context.Context, channel string, r DeckRequest) (DeckStatus, error) {
	return call[DeckStatus](ctx, c, channel, "deck", r)
}

// lateAnswerTimeout is how long to wait for another host after the last answer.
const lateAnswerTimeout = 400 * time.Millisecond

// Live asks every host for its channels. A name comes twice if two hosts offer it.
func (c *Client) Live(ctx context.Context) ([]Status, error) {
	inbox := c.conn.NewInbox()
	answers, err := c.conn.SubscribeSync(inbox)
	if err != nil {
		return nil, err
	}
	defer answers.Unsubscribe() //nolint:errcheck // the answers are in
	if err := c.conn.PublishRequest(ListSubject, inbox, nil); err != nil {
		return nil, err
	}
	var all []Status
	for ctx.Err() == nil {
		m, err := answers.NextMsg(lateAnswerTimeout)
		if err != nil { // no more answers, or no host at all
			return all, nil
		}
		var some []Status
		if json.Unmarshal(m.Data, &some) == nil {
			all = append(all, some...)
		}
	}
	return all, ctx.Err()
}

// List returns every channel in the fleet by name. With JetStream, that includes those whose host no longer answers.
func (c *Client) List(ctx context.Context) ([]Status, error) {
	var known []Status
	var reading sync.WaitGroup
	reading.Go(func() { known = c.lastKnown(ctx) })
	all, err := c.Live(ctx)
	reading.Wait()
	for _, s := range known {
		if !slices.ContainsFunc(all, func(live Status) bool { return live.Channel == s.Channel }) {
			s.Quiet = true
			all = append(all, s)
		}
	}
	slices.SortFunc(all, func(a, b Status) int {
		return cmp.Or(cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.Host, b.Host))
	})
	return all, err
}

// lastKnown returns nothing if there is no bucket, or it is slow to answer.
func (c *Client) lastKnown(ctx context.Context) (known []Status) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	js, err := jetstream.New(c.conn)
	if err != nil {
		return nil
	}
	bucket, err := js.KeyValue(ctx, StateBucket)
	if err != nil {
		return nil
	}
	watcher, err := bucket.WatchAll(ctx, jetstream.IgnoreDeletes())
	if err != nil {
		return nil
	}
	for entry := range watcher.Updates() {
		if entry == nil { // the end of what is stored
			break
		}
		var s Status
		if json.Unmarshal(entry.Value(), &s) == nil {
			known = append(known, s)
		}
	}
	return known
}

// Watch passes each event of a channel to on, until ctx ends. An empty channel means all channels. If since is not
// zero, Watch starts at that time in the history, which needs JetStream.
func (c *Client) Watch(ctx context.Context, channel string, since time.Time, on func(Event)) error {
	if err := CheckChannel(cmp.Or(channel, "all")); err != nil {
		return err
	}
	next, err := c.events(ctx, EventSubject(cmp.Or(channel, "*"), "*"), since)
	// An event can arrive twice, so two generations of recent IDs are kept.
	const remember = 20000
	seen := map[string]bool{}
	older := map[string]bool{}
	for err == nil {
		var data []byte
		var e Event
		data, err = next()
		if err != nil || json.Unmarshal(data, &e) != nil || seen[e.ID] || older[e.ID] {
			continue
		}
		seen[e.ID] = true
		if len(seen) == remember {
			older = seen
			seen = map[string]bool{}
		}
		on(e)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// events returns a function that waits for the next message, until ctx ends.
func (c *Client) events(ctx context.Context, subject string, since time.Time) (func() ([]byte, error), error) {
	if since.IsZero() {
		sub, err := c.conn.SubscribeSync(subject)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { _ = sub.Unsubscribe() })
		return func() ([]byte, error) {
			m, err := sub.NextMsgWithContext(ctx)
			if err != nil {
				return nil, err
			}
			return m.Data, nil
		}, nil
	}
	js, err := jetstream.New(c.conn)
	if err != nil {
		return nil, err
	}
	consumer, err := js.OrderedConsumer(ctx, EventStream, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{subject}, DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &since,
	})
	if err != nil {
		return nil, fmt.Errorf("this server keeps no history of events, which needs JetStream: %w", err)
	}
	messages, err := consumer.Messages()
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, messages.Stop)
	return func() ([]byte, error) {
		m, err := messages.Next()
		if err != nil {
			return nil, err
		}
		return m.Data(), nil
	}, nil
}
