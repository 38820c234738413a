package daemon

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/service/logging"
	"recorderd/report"
)

// maxRecent is how many events are kept for a monitor that has just connected.
const maxRecent = 500

// hub passes events to NATS, the monitors and the alarms.
type hub struct {
	host              string
	toFleet, toAlarms func(control.Event)
	part              *contain.Part

	mu          sync.Mutex
	latest      []control.Event
	subscribers map[chan control.Event]bool
}

func newHub(host string, toFleet, toAlarms func(control.Event), part *contain.Part) *hub {
	return &hub{host: host, toFleet: toFleet, toAlarms: toAlarms, part: part, subscribers: map[chan control.Event]bool{}}
}

func (h *hub) publish(channel string, e control.Event) {
	e.Severity = cmp.Or(e.Severity, severityOf[e.Verdict])
	e.Event = logging.Graded(e.Event)
	e.Host = h.host
	e.Channel = channel
	h.toAlarms(e)
	_ = h.part.Do(func() { h.send(e) }) // the part reports its own failure
}

// severityOf weighs a file's closed event by its verdict.
var severityOf = map[report.Verdict]report.Severity{
	report.Warnings: report.SeverityWarning,
	report.Losses:   report.SeverityLoss,
}

func (h *hub) send(e control.Event) {
	e.ID = uuid.NewString()
	e.Time = time.Now().UTC()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.toFleet(e)
	h.latest = append(h.latest[max(len(h.latest)+1-maxRecent, 0):], e)
	for subscriber := range h.subscribers {
		select {
		case subscriber <- e:
		default:
			delete(h.subscribers, subscriber)
			close(subscriber)
		}
	}
}

// Subscribe returns the recent events, and a channel of later ones. The channel is closed if its reader falls far
// behind. The reader should then subscribe again.
func (d *Daemon) Subscribe() (past []control.Event, next <-chan control.Event, cancel func()) {
	h := d.events
	subscriber := make(chan control.Event, maxRecent)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.subscribers[subscriber] = true
	return slices.Clone(h.latest), subscriber, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.subscribers, subscriber)
	}
}
