package daemon

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"recorderd/control"
	"recorderd/internal/record"
	"recorderd/internal/service/tasks"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
)

// session follows one start request, from claiming the station until its files are closed.
type session struct {
	job       record.Job
	recording atomic.Pointer[record.Recording] // nil until the file is claimed
	cueing    atomic.Bool                      // while a transfer winds the tape
	// ctx ends when a stop is asked for.
	ctx    context.Context
	cancel context.CancelFunc
	reason atomic.Pointer[report.Ending] // for the stop

	done  chan struct{}
	files []record.File
	err   error
}

func (n *session) stop() { n.stopFor(report.EndStop) }

// stopFor ends the session. The first reason counts.
func (n *session) stopFor(by report.Ending) {
	n.reason.CompareAndSwap(nil, &by)
	n.cancel()
}

func (n *session) ended() bool {
	select {
	case <-n.done:
		return true
	default:
		return false
	}
}

// unclosed returns the error of an ended session that left frames in a .part file.
func (n *session) unclosed() error {
	if r := n.recording.Load(); r != nil && r.Progress().AllFrames > 0 {
		return n.err
	}
	return nil
}

// describe fills in the status fields that come from the session.
func (n *session) describe(status *control.Status) {
	p := record.Progress{Path: n.job.Path, Duration: n.job.Duration}
	if r := n.recording.Load(); r != nil {
		p = r.Progress()
	}
	status.File = p.Path
	status.Frames = p.Frames
	status.FramesDurable = p.Durable
	status.Totals = p.Totals
	status.Seconds = math.Round(1000*p.Elapsed.Seconds()) / 1000
	status.FramesLost = p.Lost
	if p.Frames > 0 {
		status.Timecode = p.Description.Master(p.Frames - 1).String()
	}
	if p.Duration > 0 {
		status.Duration = p.Duration.String()
	}
	if !n.ended() {
		status.State = control.Recording
		status.Warnings = n.job.Warnings
		if p.Closing || n.ctx.Err() != nil {
			status.State = control.Closing
		} else if n.cueing.Load() {
			status.State = control.Cueing
		}
		return
	}
	if n.err != nil {
		status.State = control.Failed
		status.Error = n.err.Error()
	}
	if len(n.files) == 0 {
		return
	}
	reply := n.reply()
	status.FramesDurable = reply.Frames
	status.Frames = reply.Frames
	status.Verdict = reply.Verdict
	for _, e := range n.files[len(n.files)-1].Report.Events {
		if e.Kind == report.DiskFull || e.Kind == report.WriteError {
			status.State = control.Failed
			status.Error = e.Note
		}
	}
}

func describeFile(f record.File) control.File {
	return control.File{
		File:    f.Path,
		Frames:  f.Report.Frames,
		Verdict: f.Report.Verdict,
		Summary: f.Report.Summary,
		EndedBy: f.Report.EndedBy,
		Report:  fileset.Report(f.Path),
	}
}

// reply describes the last file, but with the verdict of the worst.
func (n *session) reply() (reply control.StopReply) {
	for _, f := range n.files {
		reply.Files = append(reply.Files, describeFile(f))
	}
	reply.File = reply.Files[len(reply.Files)-1]
	for _, verdict := range []report.Verdict{report.Warnings, report.Losses} {
		i := slices.IndexFunc(reply.Files, func(f control.File) bool { return f.Verdict == verdict })
		if i >= 0 {
			reply.Verdict = verdict
			reply.Summary = reply.Files[i].Summary
		}
	}
	return reply
}

// begin claims the station.
func (s *Station) begin(j record.Job) (*session, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.current != nil:
		return nil, &control.Error{
			Code:    control.AlreadyRecording,
			Message: s.name + " is already recording " + s.current.job.Path + ": stop that first",
		}
	case s.retired, s.daemon.closing.Load():
		return nil, errors.New(s.name + " is shutting down")
	}
	n := &session{job: j, done: make(chan struct{})}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	s.current = n
	s.sessions.Add(1)
	return n, nil
}

// startTimeout is how long a start waits for the source's first frame.
const startTimeout = 10 * time.Second

// record starts the session's recording, and returns once frames are being written. On failure, the session ends.
func (s *Station) record(n *session) (*record.Recording, error) {
	r, err := s.channel.Start(n.job)
	if err != nil {
		s.end(n, nil, err)
		return nil, err
	}
	n.recording.Store(r)
	context.AfterFunc(n.ctx, func() { r.StopFor(*n.reason.Load()) })
	go s.follow(n, r) // close waits for it, through sessions
	select {
	case <-r.Started():
		s.noteDeckAtStart(r)
		return r, nil
	case <-n.done:
	case <-time.After(startTimeout):
		if s.channel.Status().Stalled > 0 {
			n.stopFor(report.EndWriteError)
			return nil, fmt.Errorf("the disk has not written the first frame in %s, so the start is cancelled", startTimeout)
		}
		n.stopFor(report.EndSourceError)
		<-n.done
		if len(n.files) == 0 {
			return nil, refuse(control.NoSource, "no frame came in %s: check the cable and the deck", startTimeout)
		}
	}
	if len(n.files) == 0 {
		return nil, n.err
	}
	return r, nil
}

// follow waits for a recording's start and end.
func (s *Station) follow(n *session, r *record.Recording) {
	select {
	case <-r.Started():
	case <-r.Done():
	}
	if p := r.Progress(); p.AllFrames > 0 {
		d := p.Description
		started := report.Event{Kind: control.Started, Note: d.Format.String(), Timecode: d.Start.String()}
		s.limiter.Add(n.job.Path, started, true)
	}
	files, err := r.Result()
	s.end(n, files, err)
}

// end frees the station. A start that was refused leaves no trace in its status.
func (s *Station) end(n *session, files []record.File, err error) {
	n.files = files
	n.err = err
	n.job.Release()
	n.stop()
	if n.unclosed() != nil {
		s.limiter.Add(n.job.Path, report.Event{Kind: control.RecordingFailed, Note: err.Error()}, true)
	} else if n.recording.Load() != nil { // a file with no frames is removed, and needs no task
		_ = s.daemon.savingTasks.Do(func() { s.daemon.tasks.Withdraw(n.job.Path) })
	}
	s.mu.Lock()
	s.current = nil
	if len(files) > 0 || n.unclosed() != nil || n.cueing.Load() && !errors.Is(err, errCancelled) {
		s.last = n
	}
	close(n.done)
	s.mu.Unlock()
	s.sessions.Done()
}

// onClosed publishes the closed event, after all other events of the file, and queues the file's tasks.
func (s *Station) onClosed(f record.File, codec string) {
	s.limiter.Flush()
	s.daemon.refreshTapes()
	s.log.Info().
		Str("file", f.Path).
		Int64("frames", f.Report.Frames).
		Str("verdict", string(f.Report.Verdict)).
		Msg("closed: " + f.Report.Summary)
	s.publish(control.Event{
		Event: report.Event{
			Kind:   control.Closed,
			Frames: f.Report.Frames,
			Note:   f.Report.Summary,
		},
		File:    f.Path,
		Verdict: f.Report.Verdict,
		EndedBy: f.Report.EndedBy,
	})
	_ = s.daemon.savingTasks.Do(func() { s.daemon.tasks.Add(s.taskFor(f, codec)) })
}

// expectTask saves a file's task before the file gets its name.
func (s *Station) expectTask(f record.File, codec string) {
	_ = s.daemon.savingTasks.Do(func() { s.daemon.tasks.Expect(s.taskFor(f, codec)) })
}

func (s *Station) taskFor(f record.File, codec string) tasks.Task {
	if !f.Uncompressed {
		codec = ""
	}
	return tasks.Task{Channel: s.name, File: f.Path, Codec: codec}
}
