package gst

import (
	"slices"
	"time"

	"recorderd/internal/native/gstreamer"
)

const (
	// Buffers that an appsink holds before the pipeline waits.
	videoDepth = 4
	audioDepth = 64

	// Bytes that we hold of one stream while the other catches up.
	videoBacklog = 512 << 20
	audioBacklog = 64 << 20
	sampleCost   = 1 << 10 // added for each buffer, so that empty ones count too

	quietPoll = 50 * time.Millisecond
	busyPoll  = 2 * time.Millisecond
	// stallTimeout is how long a pipeline may stall with a full backlog.
	stallTimeout = 10 * time.Second
)

const interleaveRemedy = "interleave the input, or read it twice, once for each appsink"

// stream is an appsink and the samples that were read ahead from it.
type stream struct {
	sink  *gstreamer.Sink
	queue []*gstreamer.Sample
	ended bool // nothing will follow the queue

	bytes, limit int
	// readAhead is how many bytes to read ahead. It grows only when the other
	// stream stalls, so a pipeline that needs no backlog gets none.
	readAhead int
}

func (q *stream) pull(timeout time.Duration) bool {
	if q.ended {
		return false
	}
	sample := q.sink.Pull(timeout)
	if sample == nil {
		q.ended = q.sink.Ended()
		return false
	}
	q.queue = append(q.queue, sample)
	q.bytes += len(sample.Data) + sampleCost
	return true
}

func (q *stream) pop() *gstreamer.Sample {
	sample := q.queue[0]
	q.queue = slices.Delete(q.queue, 0, 1)
	q.bytes -= len(sample.Data) + sampleCost
	return sample
}

func (q *stream) full() bool { return q.bytes >= q.limit }

// finish takes what the sink holds, and no more.
func (q *stream) finish(depth int) {
	for range depth {
		q.pull(0)
	}
	q.ended = true
}

func (q *stream) discard() {
	for len(q.queue) > 0 {
		q.pop().Release()
	}
	q.ended = true
}

// wait tries, for at most timeout, to pull a sample for want. One thread may feed both
// sinks and be blocked at the other one, so wait also reads ahead from that.
func (s *Source) wait(want, other *stream, timeout time.Duration) error {
	if want.pull(0) || want.ended {
		return nil
	}
	if s.info.Live {
		other.readAhead = other.limit
	}
	hasRoom := !other.ended && other.bytes < other.readAhead
	if hasRoom && other.pull(0) {
		return s.ctx.Err()
	}
	if hasRoom && !s.info.Live {
		timeout = busyPoll
	}
	if !want.pull(timeout) && !hasRoom {
		other.readAhead = min(2*other.bytes+1, other.limit)
	}
	return s.check()
}

// check notes a failure of the pipeline, which Next reports after the frames
// that came before it, and returns the context's error.
func (s *Source) check() error {
	if s.failure == nil {
		s.failure = classify(s.pipeline.Err())
		if s.failure != nil {
			s.video.finish(videoDepth)
			s.audio.finish(audioDepth)
		}
	}
	return s.ctx.Err()
}
