package fleet

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// ErrRefused reports a subscription or a publish that the server does not allow.
var ErrRefused = errors.New("NATS refuses this daemon")

// refusalLasts is how long a refused publish counts against the daemon's health. A server never says that it is over.
const refusalLasts = time.Minute

// link is one connection, and the subscription that its server has refused, if any.
type link struct {
	conn      *nats.Conn
	publishes *refusedPublishes

	mu           sync.Mutex
	subscription error // the first that was refused
	latest       error // the last refusal that onError has seen
}

var (
	violation = regexp.MustCompile(`(?i)violation for (publish|subscription)[^"]*"([^"]*)"`)
	inbox     = regexp.MustCompile(`^_INBOX\..*`)
)

func isRefusal(err error) bool {
	return errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded)
}

// onError takes the errors that a server sends some time after their cause.
func (l *link) onError(err error) {
	if !isRefusal(err) {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.latest = err
	cause := fmt.Errorf("%w a subscription (%w): raise the server's limit", ErrRefused, err)
	if found := violation.FindStringSubmatch(err.Error()); found != nil {
		subject := inbox.ReplaceAllString(found[2], "_INBOX.>")
		if strings.EqualFold(found[1], "publish") {
			l.publishes.add(subject)
			return
		}
		cause = fmt.Errorf("%w the subscription to %s (permissions violation): let its user subscribe to "+
			"recorder.>, recorderd.list, $SRV.> and _INBOX.>", ErrRefused, subject)
	}
	if l.subscription == nil {
		l.subscription = cause
	}
}

func (l *link) refusedSubscription() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.subscription
}

// settle returns nil once the server has taken all that was sent, and onError has seen what it refused.
func (l *link) settle() error {
	if err := l.conn.FlushTimeout(requestTimeout); err != nil {
		return err
	}
	// nats.go sets LastError at once, but calls onError from another goroutine.
	for began := time.Now(); time.Since(began) < requestTimeout; time.Sleep(time.Millisecond) {
		last := l.conn.LastError()
		l.mu.Lock()
		seen := errors.Is(l.latest, last)
		l.mu.Unlock()
		if seen || !isRefusal(last) {
			break
		}
	}
	return nil
}

// refusedPublishes knows when the server last refused a publish to each subject.
type refusedPublishes struct {
	mu sync.Mutex
	at map[string]time.Time
}

func (r *refusedPublishes) add(subject string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.at, func(_ string, at time.Time) bool { return time.Since(at) > refusalLasts })
	r.at[subject] = time.Now()
}

func (r *refusedPublishes) remove(subject string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.at, subject)
}

// since reports whether a publish to a subject that begins with prefix was refused after a time.
func (r *refusedPublishes) since(prefix string, after time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for subject, at := range r.at {
		matches := subject == prefix || strings.HasSuffix(prefix, ".") && strings.HasPrefix(subject, prefix)
		if matches && at.After(after) {
			return true
		}
	}
	return false
}

// problem names a recent refusal. Those of JetStream do not count, since all else works without it.
func (r *refusedPublishes) problem() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, subject := range slices.Sorted(maps.Keys(r.at)) {
		optional := strings.HasPrefix(subject, jetStreamPrefix) || strings.HasPrefix(subject, "$KV.")
		if !optional && time.Since(r.at[subject]) < refusalLasts {
			return fmt.Errorf("%w the publish to %s (permissions violation): let its user publish to "+
				"recorder.>, recorderd.list and _INBOX.>", ErrRefused, subject)
		}
	}
	return nil
}
