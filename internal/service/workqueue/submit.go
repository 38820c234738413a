package workqueue

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"recorderd/internal/service/tasks"
)

const (
	pollEvery = time.Second
	// A job is submitted again now and then, since a server may have lost its stream.
	submitEvery = 30 * time.Second
)

// Submitter is the daemon's side. It implements tasks.Runner.
type Submitter struct {
	// Conn returns the connection in use.
	Conn func() *nats.Conn
	// Timeout returns how long a worker may be silent before another gets its job.
	Timeout func() time.Duration
}

// Run waits for as long as it takes a worker to do the job. If ctx ends first, the job stays on the queue.
func (s Submitter) Run(ctx context.Context, job tasks.Job, progress func(tasks.Progress)) ([]byte, error) {
	w := waiter{Submitter: s, job: job}
	for {
		r, p, err := w.poll(ctx)
		switch {
		case err != nil:
			w.submittedAt = time.Time{}
			progress(tasks.Progress{Waiting: "the work queue needs JetStream, which does not answer: " + err.Error()})
		case r == nil:
			progress(p)
		case r.Failure != nil:
			return r.Output, r.Failure
		default:
			return r.Output, nil
		}
		if !sleep(ctx, pollEvery) {
			return nil, ctx.Err()
		}
	}
}

type waiter struct {
	Submitter
	job         tasks.Job
	queue       queue
	submittedAt time.Time
	// stored is the server's time of the last progress, which was first seen at seenAt by our own clock.
	stored, seenAt time.Time
}

// poll returns the result, or else the progress.
func (w *waiter) poll(ctx context.Context) (r *result, p tasks.Progress, err error) {
	due := time.Since(w.submittedAt) > submitEvery
	if due {
		w.queue, err = open(ctx, w.Conn())
		if err != nil {
			return nil, p, err
		}
	}
	if _, err = w.queue.get(ctx, resultKey(w.job.ID), &r); err != nil || r != nil {
		return r, p, err
	}
	if due {
		if err = w.submit(ctx); err != nil {
			return nil, p, err
		}
		w.submittedAt = time.Now()
	}
	stored, err := w.queue.get(ctx, progressKey(w.job.ID), &p)
	if !stored.Equal(w.stored) {
		w.stored = stored
		w.seenAt = time.Now()
	}
	switch {
	case stored.IsZero():
		p.Waiting = "no worker has taken it yet"
	case time.Since(w.seenAt) > w.Timeout():
		p.Waiting = p.Worker + " has gone silent, and no other worker has taken it yet"
	}
	return nil, p, err
}

func (w *waiter) submit(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	paths := pathsOf(w.job)
	consumer := consumerOf(paths)
	list, _ := json.Marshal(paths) // strings always marshal
	_, err := w.queue.stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: consumer, FilterSubject: subjectPrefix + consumer + ".*", AckPolicy: jetstream.AckExplicitPolicy,
		AckWait: w.Timeout(), Metadata: map[string]string{pathsKey: string(list)},
	})
	if err != nil {
		return err
	}
	subject := subjectPrefix + consumer + "." + w.job.ID
	if _, err = w.queue.stream.GetLastMsgForSubject(ctx, subject); !errors.Is(err, jetstream.ErrMsgNotFound) {
		return err // nil if it is on the queue
	}
	data, _ := json.Marshal(w.job)
	_, err = w.queue.js.Publish(ctx, subject, data)
	return err
}
