package workqueue

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"recorderd/internal/service/tasks"
	"recorderd/internal/testutil/natstest"
	"recorderd/internal/testutil/testenv"
)

type runner func(ctx context.Context) ([]byte, error)

func (r runner) Run(ctx context.Context, _ tasks.Job, _ func(tasks.Progress)) ([]byte, error) {
	return r(ctx)
}

type rig struct {
	t   *testing.T
	url string
	dir string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{t, natstest.Run(t, &server.Options{JetStream: true, StoreDir: t.TempDir()}).ClientURL(), t.TempDir()}
	testenv.Check(t, os.WriteFile(r.dir+"/a.mxf", nil, 0o600))
	return r
}

func (r *rig) connect() *nats.Conn {
	conn, err := nats.Connect(r.url)
	testenv.Check(r.t, err)
	r.t.Cleanup(conn.Close)
	return conn
}

func (r *rig) work(name string, run runner) *nats.Conn {
	w := &Worker{Name: name, Conn: r.connect(), Paths: []string{r.dir}, Runner: run, Log: zerolog.Nop()}
	var running sync.WaitGroup
	running.Go(func() { _ = w.Run(r.t.Context()) })
	r.t.Cleanup(running.Wait)
	return w.Conn
}

func (r *rig) submit(ctx context.Context, job tasks.Job, progress func(tasks.Progress)) (string, error) {
	conn := r.connect()
	s := Submitter{func() *nats.Conn { return conn }, func() time.Duration { return time.Second }}
	output, err := s.Run(ctx, job, progress)
	return string(output), err
}

func (r *rig) job() tasks.Job {
	return tasks.Job{ID: "1", Command: "deliver", File: r.dir + "/a.mxf", To: r.dir}
}

func ignore(tasks.Progress) {}

func TestAWorkerThatIsCutOffGivesUpAndAnotherFinishes(t *testing.T) {
	r := newRig(t)
	began := make(chan struct{})
	gaveUp := make(chan error, 1)
	conn := r.work("first", func(ctx context.Context) ([]byte, error) {
		close(began)
		<-ctx.Done()
		gaveUp <- context.Cause(ctx)
		return nil, ctx.Err()
	})
	go func() {
		<-began
		conn.Close()
		r.work("second", func(context.Context) ([]byte, error) { return []byte(`"second"`), nil })
	}()
	output, err := r.submit(t.Context(), r.job(), ignore)
	testenv.Same(t, "result", fmt.Sprint(output, err, <-gaveUp), fmt.Sprint(`"second"`, nil, errCutOff))
}

func TestALongJobStaysWithItsWorkerAndSurvivesTheDaemonsRestart(t *testing.T) {
	r := newRig(t)
	var runs atomic.Int32
	finish := make(chan struct{})
	for _, name := range []string{"first", "second"} {
		r.work(name, func(context.Context) ([]byte, error) {
			runs.Add(1)
			<-finish
			return []byte("1"), nil
		})
	}
	ctx, stopDaemon := context.WithCancel(t.Context())
	polls := 0
	_, err := r.submit(ctx, r.job(), func(p tasks.Progress) {
		if p.Worker != "" {
			polls++
		}
		if polls == 4 { // three times the timeout
			stopDaemon()
		}
	})
	testenv.Same(t, "error", err, context.Canceled)
	close(finish)
	output, err := r.submit(t.Context(), r.job(), ignore)
	testenv.Same(t, "output, error and runs", fmt.Sprint(output, " ", err, " ", runs.Load()), "1 <nil> 1")
}

func TestAWorkerRefusesWhatItsConfigDoesNotAllow(t *testing.T) {
	r := newRig(t)
	outside := t.TempDir() + "/b.mxf"
	testenv.Check(t, os.WriteFile(outside, nil, 0o600))
	testenv.Check(t, os.Symlink(outside, r.dir+"/link.mxf"))
	r.work("w", func(context.Context) ([]byte, error) {
		t.Error("it ran")
		return nil, nil
	})
	for want, job := range map[string]tasks.Job{
		"not in the folders": {ID: "1", Command: "deliver", File: r.dir + "/link.mxf", To: r.dir},
		"does not know":      {ID: "2", Command: "amend", File: r.dir + "/a.mxf"},
		"this task":          {ID: "3", Command: "transcode", File: r.dir + "/a.mxf", Codec: "x/../../y"},
	} {
		if _, err := r.submit(t.Context(), job, ignore); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v: %v", job, err)
		}
	}
}
