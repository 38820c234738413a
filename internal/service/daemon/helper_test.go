package daemon_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/service/daemon"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

var check, contains = testenv.Check, testenv.Contains

func writeFile(t testing.TB, path, content string) string {
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// settings is a config for an embedded server on a free port, or for the server at url.
func settings(t testing.TB, url string, channels ...string) *config.Config {
	c := config.Default()
	c.NATS = config.NATS{Listen: "127.0.0.1:0", Host: "host-" + channels[0]}
	if url != "" {
		c.NATS.Listen, c.NATS.URL = "", config.Secret(url)
	}
	c.Storage = config.Storage{Dir: t.TempDir()}
	c.Recording.Buffer, c.Recording.Analysis, c.Channels = config.Duration(20*time.Second), false, nil
	scenario := writeFile(
		t,
		t.TempDir()+"/light.toml",
		"mode = \"486p23.98\"\npixels = \"uyvy\"\nchannels = 1\ncarriers = []\n",
	)
	for _, name := range channels {
		c.Channels = append(c.Channels, c.NewChannel(name, "fake:"+scenario))
	}
	return c
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(b)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

type host struct {
	*daemon.Daemon
	log   *lockedBuffer
	close func()
}

func tryServe(t testing.TB, c *config.Config) (*host, error) { return tryServeOn(t, c, nil) }

func tryServeOn(t testing.TB, c *config.Config, files disk.FS) (*host, error) {
	h := &host{log: &lockedBuffer{}}
	var err error
	h.Daemon, err = daemon.Start(c, daemon.Options{Log: zerolog.New(h.log), FS: files})
	if err != nil {
		return h, err
	}
	h.close = sync.OnceFunc(func() {
		if err := h.Close(); err != nil || t.Failed() {
			t.Errorf("closing: %v\n%s", err, h.log)
		}
	})
	t.Cleanup(h.close)
	return h, nil
}

func serve(t testing.TB, c *config.Config) *host { return serveOn(t, c, nil) }

func serveOn(t testing.TB, c *config.Config, files disk.FS) *host {
	t.Helper()
	h, err := tryServeOn(t, c, files)
	check(t, err)
	return h
}

// client is a controller whose requests must succeed, unless it expects a refusal.
type client struct {
	*control.Client
	t    testing.TB
	conn *nats.Conn
}

func connect(t testing.TB, url string, options ...nats.Option) *client {
	t.Helper()
	conn, err := nats.Connect(
		url,
		append(options, nats.Timeout(time.Minute), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond))...)
	check(t, err)
	t.Cleanup(conn.Close)
	return &client{control.NewClient(conn), t, conn}
}

// patient retries a request until the daemon is there to take it.
func patient[R any](c *client, request func(context.Context) (R, error)) (reply R) {
	c.t.Helper()
	testenv.Eventually(c.t, "an answer", func() bool {
		ctx, cancel := context.WithTimeout(context.Background(), 20*time.Second)
		defer cancel()
		var err error
		reply, err = request(ctx)
		if _, refused := errors.AsType[*control.Error](err); refused {
			c.t.Fatal(err)
		}
		return err == nil
	})
	return reply
}

func (c *client) start(channel string, r control.StartRequest) control.Status {
	c.t.Helper()
	r.RequestID = cmp.Or(r.RequestID, nats.NewInbox())
	return patient(c, func(ctx context.Context) (control.Status, error) { return c.Start(ctx, channel, r) })
}

func (c *client) stop(channel string) control.StopReply {
	c.t.Helper()
	r := control.Request{RequestID: nats.NewInbox()}
	return patient(c, func(ctx context.Context) (control.StopReply, error) { return c.Stop(ctx, channel, r) })
}

func (c *client) status(channel string) control.Status {
	c.t.Helper()
	return patient(c, func(ctx context.Context) (control.Status, error) { return c.Status(ctx, channel) })
}

func (c *client) raw(subject, body string) *nats.Msg {
	c.t.Helper()
	m, err := c.conn.Request(subject, []byte(body), time.Minute)
	check(c.t, err)
	return m
}

// watch collects events, from the beginning of the history.
func (c *client) watch() func(kind wrapper.Kind) []control.Event {
	var mu sync.Mutex
	var all []control.Event
	var watching sync.WaitGroup
	ctx, cancel := context.WithCancel(context.Background())
	c.t.Cleanup(func() {
		cancel()
		watching.Wait()
	})
	watching.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) { // until there is a stream
			_ = c.Watch(ctx, "", time.Unix(1, 0), func(e control.Event) {
				mu.Lock()
				defer mu.Unlock()
				if !slices.ContainsFunc(all, func(had control.Event) bool { return had.ID == e.ID }) {
					all = append(all, e)
				}
			})
		}
	})
	return func(kind wrapper.Kind) []control.Event {
		mu.Lock()
		defer mu.Unlock()
		return slices.DeleteFunc(slices.Clone(all), func(e control.Event) bool { return e.Kind != kind })
	}
}
