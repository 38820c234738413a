// Package workqueue shares transcodes and deliveries among hosts, through a JetStream work queue.
//
// A daemon puts each job on the stream, under a subject of its own. Jobs that use the same folders share a consumer,
// which lists those folders, so a worker asks only for jobs that it may do. A bucket holds each job's progress
// and its result. The first result that is stored counts.
package workqueue

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"recorderd/internal/service/fleet"
	"recorderd/internal/service/tasks"
)

const (
	streamName    = "RECORDER_TASKS"
	bucketName    = "recorder_tasks"
	subjectPrefix = "recorderd.tasks."
	// pathsKey is the consumer's metadata that lists the paths which its jobs use.
	pathsKey = "recorderd_paths"
	// resultsLast is how long a daemon may be down and still find a result. After that the job is done again.
	resultsLast    = 7 * 24 * time.Hour
	requestTimeout = 5 * time.Second
)

// result is what a job came to.
type result struct {
	Worker  string          `json:"worker"`
	Output  json.RawMessage `json:"output,omitempty"`
	Failure *tasks.Failure  `json:"failure,omitempty"`
}

func resultKey(id string) string   { return "result." + id }
func progressKey(id string) string { return "progress." + id }

// pathsOf lists the folders that a job uses, and its profile if that is a file.
func pathsOf(job tasks.Job) []string {
	paths := []string{filepath.Dir(job.File)}
	if job.To != "" {
		paths = append(paths, job.To)
	}
	if job.ProfileIsFile() {
		paths = append(paths, job.Profile)
	}
	return paths
}

// consumerOf names the consumer of the jobs that use some paths.
func consumerOf(paths []string) string {
	return fmt.Sprintf("paths-%.10x", sha256.Sum256(fmt.Appendf(nil, "%q", paths)))
}

// queue is the stream and the bucket.
type queue struct {
	js     jetstream.JetStream
	stream jetstream.Stream
	bucket jetstream.KeyValue
}

// open makes the stream and the bucket if they are missing.
func open(ctx context.Context, conn *nats.Conn) (q queue, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	q.js, err = jetstream.New(conn)
	if err != nil {
		return q, err
	}
	q.stream, err = q.js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		// One message for each subject makes it safe to submit a job again.
		q.stream, err = q.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: streamName, Subjects: []string{subjectPrefix + ">"}, Replicas: fleet.Replicas(conn),
			Retention: jetstream.WorkQueuePolicy, MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew,
			DiscardNewPerSubject: true,
		})
	}
	if err != nil {
		return q, err
	}
	q.bucket, err = q.js.KeyValue(ctx, bucketName)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		q.bucket, err = q.js.CreateKeyValue(ctx,
			jetstream.KeyValueConfig{Bucket: bucketName, Replicas: fleet.Replicas(conn), TTL: resultsLast})
	}
	return q, err
}

// get reads a key into v, and returns when it was stored. That is zero if there is no such key.
func (q queue) get(ctx context.Context, key string, v any) (time.Time, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	entry, err := q.bucket.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return time.Time{}, nil
	}
	if err != nil {
		return time.Time{}, err
	}
	return entry.Created(), json.Unmarshal(entry.Value(), v)
}

// sleep reports whether ctx is still going on after d.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
