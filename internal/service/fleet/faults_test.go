package fleet

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"recorderd/control"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func TestARefusedSubscriptionFailsTheStart(t *testing.T) {
	t.Parallel()
	for _, subject := range []string{"recorder.a.stop", "recorderd.list", "_INBOX.>", "$SRV.PING"} {
		_, err := tryJoin(t, startHub(t, server.Options{}, &server.Permissions{Subscribe: deny(subject)}).ClientURL())
		if !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), "subscription to "+subject) {
			t.Errorf("%s: %v", subject, err)
		}
	}
	_, err := tryJoin(t, startHub(t, server.Options{MaxSubs: 3}, nil).ClientURL())
	contains(t, fmt.Sprint(err), "maximum subscriptions")
}

func TestASubscriptionThatIsRefusedLaterIsUnhealthyUntilItIsAllowed(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{}, nil)
	m := join(t, h.ClientURL())
	check(t, m.Health())
	h.permit(&server.Permissions{Subscribe: deny("recorder.>")})
	m.awaitLog(t, "subscription to recorder.a.")
	if !errors.Is(m.Health(), ErrRefused) || h.answers() {
		t.Errorf("health: %v", m.Health())
	}
	h.permit(nil)
	eventually(t, "health and an answer", func() bool { return m.Health() == nil && h.answers() })
}

func TestARefusedEventIsUnhealthyAndWaitsWithoutBlockingOthers(t *testing.T) {
	for _, jetStream := range []bool{false, true} {
		t.Run(fmt.Sprint("JetStream ", jetStream), func(t *testing.T) {
			t.Parallel()
			h := startHub(t, server.Options{JetStream: jetStream}, &server.Permissions{Publish: deny("recorder.*.*.mark")})
			upTo := h.subscribe()
			m := join(t, h.ClientURL())
			m.say(report.Mark, "one")
			m.say(report.Mark, "two")
			m.say(report.Black, "allowed")
			upTo("allowed")
			contains(t, fmt.Sprint(m.Health()), "publish to recorder.a.events.mark")
			h.permit(nil)
			if !slices.ContainsFunc(upTo("two"), func(e control.Event) bool { return e.Note == "one" }) {
				t.Error("the first mark is lost")
			}
			check(t, m.Health())
		})
	}
}

func TestAUserWhoMayNotUseJetStreamIsHealthy(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{JetStream: true}, &server.Permissions{Publish: deny("$JS.>")})
	upTo := h.subscribe()
	m := join(t, h.ClientURL())
	m.say(report.Mark, "live")
	upTo("live")
	m.awaitLog(t, "no history")
	check(t, m.Health())
}

// relay passes connections on to a server, and keeps the latest client.
func relay(t *testing.T, to string, client *atomic.Pointer[net.Conn]) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	pipe := func(from, to net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", to); err == nil {
				client.Store(&near)
				go pipe(near, far)
				go pipe(far, near)
			}
		}
	}()
	return listener.Addr().String()
}

func TestAnUnknownServerErrorIsFollowedByANewConnection(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{JetStream: true}, nil)
	upTo := h.subscribe()
	var client atomic.Pointer[net.Conn]
	m := join(t, relay(t, h.Addr().String(), &client))
	for round := range 2 {
		before := m.link.Load()
		eventually(t, "nats.go to give up", func() bool {
			if !before.conn.IsClosed() {
				_, _ = io.WriteString(*client.Load(), "-ERR 'Something New'\r\n")
			}
			return before.conn.IsClosed()
		})
		m.say(report.Mark, fmt.Sprint(round))
		upTo(fmt.Sprint(round))
		eventually(t, "an answer", h.answers)
	}
	m.awaitLog(t, "Something New")
}

func TestWhatExceedsMaxPayloadIsCutAndBlocksNothing(t *testing.T) {
	for _, jetStream := range []bool{false, true} {
		t.Run(fmt.Sprint("JetStream ", jetStream), func(t *testing.T) {
			t.Parallel()
			h := startHub(t, server.Options{JetStream: jetStream, MaxPayload: 1024}, nil)
			upTo := h.subscribe()
			m := join(t, h.ClientURL(), slices.Repeat([]string{"a tape"}, 1000)...)
			m.say(report.Mark, strings.Repeat("夜", 2000))
			m.Publish(control.Event{Event: report.Event{Kind: report.Black}, Channel: "a", File: strings.Repeat("x", 2000)})
			m.say(report.Mark, "last")
			events := upTo("last")
			if len(events) != 2 || !events[0].Truncated || !strings.HasPrefix(events[0].Note, "夜夜夜") {
				t.Errorf("%+v", events)
			}
			m.awaitLog(t, "too large for NATS")

			client := control.NewClient(h.admin)
			status, err := client.Status(t.Context(), "a")
			if err != nil || !status.Truncated || status.State != control.Idle || len(status.Retakes) == 0 {
				t.Errorf("%v, %+v", err, status)
			}
			eventually(t, "the list", func() bool {
				all, _ := client.Live(t.Context())
				return len(all) == 1
			})
			refusal, err := h.admin.RequestWithContext(t.Context(), control.Subject("a", "stop"),
				[]byte(`{"`+strings.Repeat("x", 950)+`":1}`))
			check(t, err)
			contains(t, string(refusal.Data), `"code":"bad_request"`)
		})
	}
}

func TestAFullStreamGetsEachEventOnce(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{JetStream: true}, nil)
	stream, err := h.js.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: control.EventStream, Subjects: []string{control.EventSubject("*", "*")},
		MaxMsgs: 1, Discard: jetstream.DiscardNew,
	})
	check(t, err)
	upTo := h.subscribe()
	m := join(t, h.ClientURL())
	for _, note := range []string{"1", "2", "3"} {
		m.say(report.Mark, note)
	}
	testenv.Same(t, "events", len(upTo("3")), 3)
	m.awaitLog(t, "the history will lack them")
	check(t, stream.Purge(t.Context()))
	m.say(report.Mark, "4")
	testenv.Same(t, "events", len(upTo("4")), 1)
	m.awaitLog(t, "stores events again")
}

func TestAStreamThatNeverAnswersGetsAnEventOnlyAFewTimes(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{JetStream: true}, nil)
	elsewhere := jetstream.StreamConfig{Name: control.EventStream, Subjects: []string{"other"}}
	_, err := h.js.CreateStream(t.Context(), elsewhere)
	check(t, err)
	m := join(t, h.ClientURL())
	m.say(report.Mark, "1")
	m.awaitLog(t, "the history will lack them")
}

func TestAFailedDeleteOfAStateIsTriedAgain(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{JetStream: true}, nil)
	m := join(t, h.ClientURL())
	listed := func() bool {
		all, _ := control.NewClient(h.admin).List(t.Context())
		return slices.ContainsFunc(all, func(s control.Status) bool { return s.Quiet })
	}
	var stream jetstream.Stream
	eventually(t, "the state", func() bool {
		stream, _ = h.js.Stream(t.Context(), "KV_"+control.StateBucket)
		return stream != nil && stream.CachedInfo().State.Msgs > 0
	})
	working := stream.CachedInfo().Config
	broken := working
	broken.MaxMsgSize = 1
	_, err := h.js.UpdateStream(t.Context(), broken)
	check(t, err)
	attempts, err := h.admin.SubscribeSync("$KV.>")
	check(t, err)
	check(t, h.admin.Flush())
	m.Remove("a", true)
	_, err = attempts.NextMsgWithContext(t.Context())
	check(t, err)
	eventually(t, "the channel to be quiet", listed)
	_, err = h.js.UpdateStream(t.Context(), working)
	check(t, err)
	eventually(t, "the channel to go", func() bool { return !listed() })
}

func TestARefusedReplyIsUnhealthy(t *testing.T) {
	t.Parallel()
	h := startHub(t, server.Options{}, &server.Permissions{Publish: deny("_INBOX.>")})
	m := join(t, h.ClientURL())
	check(t, h.admin.PublishRequest(control.Subject("a", "status"), h.admin.NewInbox(), nil))
	m.awaitLog(t, "publish to _INBOX.>")
	if !errors.Is(m.Health(), ErrRefused) {
		t.Errorf("health: %v", m.Health())
	}
}
