package fleet

import (
	"bytes"
	"encoding/json"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

var check, contains, eventually = testenv.Check, testenv.Contains, testenv.Eventually

// hub is a real NATS server on loopback. The daemon's user has the given permissions, and the admin has all.
type hub struct {
	*server.Server
	t       *testing.T
	options *server.Options
	admin   *nats.Conn
	js      jetstream.JetStream
}

func users(daemon *server.Permissions) []*server.User {
	return []*server.User{{Username: "daemon", Password: "x", Permissions: daemon}, {Username: "admin", Password: "x"}}
}

func deny(subjects ...string) *server.SubjectPermission {
	return &server.SubjectPermission{Deny: subjects}
}

func startHub(t *testing.T, o server.Options, daemon *server.Permissions) *hub {
	o.Host = "127.0.0.1"
	o.Port = server.RANDOM_PORT
	o.NoSigs = true
	o.StoreDir = t.TempDir()
	o.Users = users(daemon)
	h := &hub{t: t, options: o.Clone()}
	var err error
	h.Server, err = server.NewServer(&o)
	check(t, err)
	h.Start()
	t.Cleanup(func() {
		h.Shutdown()
		h.WaitForShutdown()
	})
	eventually(t, "the server", func() bool { return h.ReadyForConnections(time.Second) })
	h.admin, err = nats.Connect(h.ClientURL(), nats.UserInfo("admin", "x"), nats.Timeout(time.Minute))
	check(t, err)
	t.Cleanup(h.admin.Close)
	h.js, err = jetstream.New(h.admin)
	check(t, err)
	return h
}

func (h *hub) permit(daemon *server.Permissions) {
	next := h.options.Clone()
	next.Users = users(daemon)
	check(h.t, h.ReloadOptions(next))
}

// subscribe returns a function that gives the events up to the one whose note is last.
func (h *hub) subscribe() func(last string) []control.Event {
	sub, err := h.admin.SubscribeSync(control.EventSubject("*", "*"))
	check(h.t, err)
	check(h.t, h.admin.Flush())
	return func(last string) (events []control.Event) {
		h.t.Helper()
		for len(events) == 0 || events[len(events)-1].Note != last {
			m, err := sub.NextMsg(time.Minute)
			check(h.t, err)
			var e control.Event
			check(h.t, json.Unmarshal(m.Data, &e))
			events = append(events, e)
		}
		return events
	}
}

func (h *hub) answers() bool {
	_, err := h.admin.Request(control.Subject("a", "status"), nil, time.Second)
	return err == nil
}

// member offers one channel, a.
type member struct {
	*Member
	control.Handler
	status control.Status

	logMu  sync.Mutex
	logged bytes.Buffer
}

func (m *member) Status() control.Status {
	s := m.status
	s.Updated = time.Now()
	return s
}

func (m *member) Write(line []byte) (int, error) {
	m.logMu.Lock()
	defer m.logMu.Unlock()
	return m.logged.Write(line)
}

func (m *member) awaitLog(t *testing.T, text string) {
	t.Helper()
	eventually(t, "the log to say "+text, func() bool {
		m.logMu.Lock()
		defer m.logMu.Unlock()
		return strings.Contains(m.logged.String(), text)
	})
}

func (m *member) say(kind report.Kind, note string) {
	m.Publish(control.Event{Event: report.Event{Kind: kind, Note: note}, ID: uuid.NewString(), Channel: "a"})
}

func tryJoin(t *testing.T, url string, retakes ...string) (*member, error) {
	m := &member{status: control.Status{Channel: "a", State: control.Idle, Retakes: retakes}}
	newPart := func(name string) *contain.Part { return contain.NewPart(name, func(err error) { t.Error(err) }) }
	var err error
	m.Member, err = Join(config.NATS{URL: config.Secret(url), User: "daemon", Password: "x"}, "h", zerolog.New(m), newPart)
	check(t, err)
	t.Cleanup(m.Close)
	return m, m.Open([]Offer{{Name: "a", Status: m.Status, Dispatcher: control.NewDispatcher(m), OnClaim: func(error) {}}})
}

func join(t *testing.T, url string, retakes ...string) *member {
	m, err := tryJoin(t, url, retakes...)
	check(t, err)
	return m
}
