package daemon_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"recorderd/control"
	"recorderd/internal/testutil/natstest"
	"recorderd/internal/testutil/testenv"
)

func TestADaemonThatIsClosingStartsNothing(t *testing.T) {
	t.Parallel()
	h := serve(t, settings(t, "", "a"))
	h.close()
	_, err := h.Station("a").Start(control.StartRequest{})
	contains(t, fmt.Sprint(err), "is shutting down")
}

func TestASubscriberThatNeverReadsIsDroppedAndBlocksNoEvent(t *testing.T) {
	t.Parallel()
	h := serve(t, settings(t, "", "a"))
	_, unread, cancel := h.Subscribe()
	defer cancel()
	for range cap(unread) + 1 {
		_ = h.NewPart("a test").Do(func() { panic("to publish an event") })
	}
	for range len(unread) {
		<-unread
	}
	select {
	case _, open := <-unread:
		testenv.Same(t, "open", open, false)
	default:
		t.Error("the subscriber has missed an event, and is not told")
	}
}

// blockedStops is a channel whose stops wait until release is closed.
type blockedStops struct {
	control.Handler
	release chan struct{}
}

func (b blockedStops) Stop() (control.StopReply, error) {
	<-b.release
	return control.StopReply{}, nil
}

func TestAFloodOfSlowRequestsIsRefused(t *testing.T) {
	t.Parallel()
	nc := connect(t, natstest.Run(t, &server.Options{}).ClientURL())
	handler := blockedStops{release: make(chan struct{})}
	service, err := control.Serve(nc.conn, "h", "a", control.NewDispatcher(handler))
	check(t, err)
	defer service.Stop()
	defer close(handler.release)
	for range 64 {
		check(t, nc.conn.Publish(control.Subject("a", "stop"), nil))
	}
	reply, err := nc.conn.Request(control.Subject("a", "stop"), nil, 20*time.Second)
	check(t, err)
	contains(t, string(reply.Data), string(control.TooMany))
}

func TestWatchPassesAnEventThatComesTwiceOnlyOnce(t *testing.T) {
	t.Parallel()
	nc := connect(t, natstest.Run(t, &server.Options{}).ClientURL())
	ids := make(chan string, 3)
	go func() { _ = nc.Watch(t.Context(), "", time.Time{}, func(e control.Event) { ids <- e.ID }) }()
	testenv.Eventually(t, "the subscription", func() bool { return nc.conn.NumSubscriptions() == 1 })
	subject := control.EventSubject("a", "mark")
	check(t, errors.Join(
		nc.conn.Publish(subject, []byte(`{"id":"1"}`)),
		nc.conn.Publish(subject, []byte(`{"id":"1"}`)),
		nc.conn.Publish(subject, []byte(`{"id":"2"}`)),
	))
	testenv.Same(t, "IDs", <-ids+<-ids, "12")
}
