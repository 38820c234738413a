package workqueue

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"recorderd/internal/service/tasks"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// maxDeliveries is how often a job is handed out before it counts as one that kills its workers.
const maxDeliveries = 20

var (
	errCutOff = errors.New("NATS has not answered for so long that another worker has the task by now")
	validID   = regexp.MustCompile(`^[0-9a-f]{1,64}$`)
)

// Worker does jobs from the queue, one at a time.
type Worker struct {
	Name string
	Conn *nats.Conn
	// Paths are the folders, and any profile, that its jobs may use.
	Paths  []string
	Runner tasks.Runner
	Log    zerolog.Logger
}

// Run works until ctx ends. A job that it is doing then goes back to the queue.
// It returns an error if the connection is closed for good.
func (w *Worker) Run(ctx context.Context) error {
	var lastProblem string
	for ctx.Err() == nil {
		if w.Conn.IsClosed() {
			return fmt.Errorf("NATS has closed the connection: %w", cmp.Or(w.Conn.LastError(), nats.ErrConnectionClosed))
		}
		worked, err := w.takeOne(ctx)
		if err != nil && ctx.Err() == nil && err.Error() != lastProblem {
			w.Log.Warn().Err(err).Msg("the work queue needs JetStream, which does not answer; trying again")
			lastProblem = err.Error()
		}
		if !worked {
			sleep(ctx, pollEvery)
		}
	}
	return nil
}

func (w *Worker) takeOne(ctx context.Context) (worked bool, err error) {
	q, err := open(ctx, w.Conn)
	if err != nil {
		return false, err
	}
	consumers, err := w.consumers(ctx, q)
	for _, c := range consumers {
		m, err := w.fetch(ctx, q, c.Name)
		if err != nil {
			return false, err
		}
		if m != nil {
			w.handle(ctx, q, m, c.Config.AckWait)
			return true, nil
		}
	}
	return false, err
}

// consumers lists those whose jobs this worker may do. Their order is random, so that no daemon is always last.
func (w *Worker) consumers(ctx context.Context, q queue) (allowed []*jetstream.ConsumerInfo, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	list := q.stream.ListConsumers(ctx)
	for c := range list.Info() {
		var paths []string
		_ = json.Unmarshal([]byte(c.Config.Metadata[pathsKey]), &paths) // someone else's consumer has none
		if len(paths) > 0 && w.check(paths) == nil && c.NumPending+uint64(c.NumAckPending) > 0 {
			allowed = append(allowed, c)
		}
	}
	rand.Shuffle(len(allowed), reflect.Swapper(allowed))
	return allowed, list.Err()
}

func (w *Worker) fetch(ctx context.Context, q queue, name string) (jetstream.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	consumer, err := q.stream.Consumer(ctx, name)
	if err != nil {
		return nil, err
	}
	m, err := consumer.Next(jetstream.FetchMaxWait(time.Second))
	if errors.Is(err, nats.ErrTimeout) {
		return nil, nil
	}
	return m, err
}

// check refuses a path that lies outside the worker's folders, once links are followed, or that it cannot see.
func (w *Worker) check(paths []string) error {
	for _, path := range paths {
		resolved, err := filepath.EvalSymlinks(path)
		isAllowed := err == nil && filepath.IsAbs(path) && slices.ContainsFunc(w.Paths, func(own string) bool {
			own, err := filepath.EvalSymlinks(own)
			return err == nil && fileset.Within(own, resolved)
		})
		if !isAllowed {
			return fmt.Errorf("%s is not in the folders of the worker %s", path, w.Name)
		}
	}
	return nil
}

func (w *Worker) handle(ctx context.Context, q queue, m jetstream.Msg, timeout time.Duration) {
	var job tasks.Job
	meta, err := m.Metadata()
	if err != nil || json.Unmarshal(m.Data(), &job) != nil || !validID.MatchString(job.ID) {
		w.Log.Warn().Str("subject", m.Subject()).Msg("dropping a message that is no task")
		_ = m.Term() // it comes again if this is lost
		return
	}
	log := w.Log.With().Str("task", job.Command).Str("file", job.File).Logger()
	stored, err := q.get(ctx, resultKey(job.ID), new(result))
	if err == nil && stored.IsZero() {
		log.Info().Uint64("delivery", meta.NumDelivered).Msg("task begins")
		err = w.work(ctx, q, m, job, timeout, meta.NumDelivered)
	}
	if err != nil {
		log.Warn().Err(err).Msg("task goes back to the queue")
		_ = m.NakWithDelay(min(timeout, time.Duration(meta.NumDelivered-1)*time.Second)) // or else it times out
		return
	}
	log.Info().Msg("task has ended")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), requestTimeout)
	defer cancel()
	_ = m.DoubleAck(ctx) // if it comes again, its result is there
}

// work does a job and stores its result. An error means that another worker should try.
func (w *Worker) work(
	ctx context.Context,
	q queue,
	m jetstream.Msg,
	job tasks.Job,
	timeout time.Duration,
	delivery uint64,
) error {
	ctx, cancel := context.WithCancelCause(ctx)
	var beating sync.WaitGroup
	defer beating.Wait()
	defer cancel(nil)
	var percent atomic.Int64
	beating.Go(func() { w.beat(ctx, q, m, job, timeout, &percent, cancel) })

	r := result{Worker: w.Name}
	output, err := w.run(ctx, job, delivery, func(p tasks.Progress) { percent.Store(int64(p.Percent)) })
	if json.Valid(output) && len(output) < int(w.Conn.MaxPayload())/2 {
		r.Output = output
	}
	r.Failure, _ = errors.AsType[*tasks.Failure](err)
	if err != nil && r.Failure == nil {
		return err
	}
	data, _ := json.Marshal(r) // its output is valid
	for {
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		_, err = q.bucket.Create(attempt, resultKey(job.ID), data)
		cancel()
		if err == nil || errors.Is(err, jetstream.ErrKeyExists) {
			return nil
		}
		if !sleep(ctx, pollEvery/4) {
			return context.Cause(ctx)
		}
	}
}

// run checks a job, which anyone who may publish on NATS could have written, and does it.
func (w *Worker) run(
	ctx context.Context,
	job tasks.Job,
	delivery uint64,
	progress func(tasks.Progress),
) ([]byte, error) {
	isTranscode := job.Command == "transcode" && (job.Codec == "ffv1" || job.Codec == "j2k") && job.To == ""
	err := w.check(append(pathsOf(job), job.File))
	switch {
	case !isTranscode && (job.Command != "deliver" || job.To == ""):
		err = fmt.Errorf("the worker %s does not know this task; it may need an upgrade", w.Name)
	case delivery > maxDeliveries:
		err = fmt.Errorf("%d workers in a row have not finished it", maxDeliveries)
	}
	if err != nil {
		return nil, &tasks.Failure{Status: 1, Message: err.Error()}
	}
	out := fileset.Compressed(job.File, job.Codec)
	// A worker may have finished the file and not the result. A file gets its name only once it is proved.
	if isTranscode && delivery > 1 && disk.OS.Exists(out) {
		return []byte("{}"), nil
	}
	output, err := w.Runner.Run(ctx, job, progress)
	if failure, _ := errors.AsType[*tasks.Failure](err); failure != nil && failure.Temporary && delivery > 1 {
		return nil, errors.New(failure.Message) // the worker before may not have let go of the file yet
	}
	return output, err
}

// beat tells JetStream and the daemon that the job goes on. It gives the job up if that fails for too long.
func (w *Worker) beat(
	ctx context.Context, q queue, m jetstream.Msg, job tasks.Job, timeout time.Duration, percent *atomic.Int64,
	giveUp func(error),
) {
	every := min(timeout/4, 2*time.Second)
	for heardAt := time.Now(); ; {
		_ = m.InProgress() // the progress below shows whether NATS hears us
		data, _ := json.Marshal(tasks.Progress{Percent: int(percent.Load()), Worker: w.Name})
		attempt, cancel := context.WithTimeout(ctx, every)
		_, err := q.bucket.Put(attempt, progressKey(job.ID), data)
		cancel()
		if err == nil {
			heardAt = time.Now()
		} else if time.Since(heardAt) > 2*timeout {
			giveUp(errCutOff)
		}
		if !sleep(ctx, every) {
			return
		}
	}
}
