package tasks

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"

	"recorderd/control"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/internal/tools/secondcopy"
	"recorderd/report"
)

// outcome is what a step that has worked leaves.
type outcome struct {
	event           control.Event
	result, warning string
}

func eventOf(kind report.Kind, file string) control.Event {
	return control.Event{Event: report.Event{Kind: kind}, File: file}
}

func (q *Queue) perform(ctx context.Context, a *attempt) (outcome, error) {
	switch a.name {
	case verifyStep:
		return q.verify(ctx, a)
	case compressStep:
		return q.compress(ctx, a)
	case copyStep:
		return q.copy(ctx, a)
	}
	return q.deliver(ctx, a)
}

func failureEvent(a *attempt) control.Event {
	e := eventOf(control.VerifyFailed, a.entry.File)
	switch a.name {
	case verifyStep:
		return e
	case compressStep:
		e = eventOf(control.RecordingFailed, fileset.Compressed(a.entry.File, a.entry.Codec))
	case copyStep:
		e.Kind = control.CopyFailed
	case deliverStep:
		e.Kind = control.DeliverFailed
	}
	e.Severity = report.SeverityWarning // the recording itself is whole
	return e
}

// runJob runs an attempt's command, and decodes what it prints.
func (q *Queue) runJob(ctx context.Context, a *attempt, job Job, result any) error {
	job.File = a.entry.File
	job.To = a.folder
	// The ID stays the same after a restart, so that the daemon finds what a worker has done meanwhile.
	job.ID = fmt.Sprintf("%.12x", sha256.Sum256(fmt.Append(nil, job, a.entry.version, a.version, a.number)))
	output, err := a.runner.Run(ctx, job, func(p Progress) {
		q.locked(func() { a.entry.state(a.step).progress = p })
	})
	if err != nil {
		return err
	}
	return json.Unmarshal(output, result)
}

// verify reads the file back, and writes its checksum files.
func (q *Queue) verify(ctx context.Context, a *attempt) (outcome, error) {
	var result fixity.Result
	err := q.runJob(ctx, a, Job{Command: "seal"}, &result)
	e := eventOf(control.Verified, a.entry.File)
	e.Frames = result.Frames
	e.Note = "read back from the disk"
	e.MD5 = result.MD5
	e.SHA256 = result.SHA256
	return outcome{event: e}, err
}

// compress makes the compressed copy of a file that could not be compressed live.
func (q *Queue) compress(ctx context.Context, a *attempt) (outcome, error) {
	t := a.entry.Task
	out := fileset.Compressed(t.File, t.Codec)
	copyTask := Task{Channel: t.Channel, File: out}
	// A kill may have come after the copy got its name. Its task is then on the list already.
	_, listed := q.find(func(e *entry) bool { return e.File == out && !e.Expected && !e.Adopted })
	exists := q.options.FS.Exists(out)
	if !listed || !exists {
		if !exists { // otherwise it is another file, and transcode refuses
			q.Expect(copyTask)
		}
		err := q.runJob(ctx, a, Job{Command: "transcode", Codec: t.Codec}, new(any))
		if failure, _ := errors.AsType[*Failure](err); err != nil && (failure == nil || !failure.OnlyLosses()) {
			q.withdrawUnlessInterrupted(ctx, out)
			return outcome{}, err
		}
		q.Add(copyTask)
	}
	e := eventOf(control.Transcoded, out)
	e.Note = "from " + t.File + ", which is kept"
	return outcome{event: e, result: out}, nil
}

func (q *Queue) copy(ctx context.Context, a *attempt) (outcome, error) {
	var result secondcopy.Result
	err := q.runJob(ctx, a, Job{Command: "copy", MountPoint: a.mountPoint, OnlyReview: a.onlyReview}, &result)
	e := eventOf(control.Copied, a.entry.File)
	e.SHA256 = result.SHA256
	e.Note = "to " + result.Copy + ", and read back from there"
	if a.onlyReview {
		e.Note = "its review, beside " + result.Copy
	}
	if result.Warning != "" {
		e.Severity = report.SeverityWarning
		e.Note += "; " + result.Warning
	}
	return outcome{e, result.Copy, result.Warning}, err
}

func (q *Queue) deliver(ctx context.Context, a *attempt) (outcome, error) {
	settings := q.options.Config().Deliver
	job := Job{
		Command:      "deliver",
		Profile:      settings.Profile,
		AcceptLosses: settings.AcceptLosses,
		OnlyAccepted: settings.WaitForReview,
		MountPoint:   a.mountPoint,
	}
	if job.ProfileIsFile() {
		job.Profile, _ = filepath.Abs(job.Profile) // a worker has another working folder
	}
	if _, isOwn := a.runner.(Children); !isOwn {
		job.MountPoint = "/" // the folder must exist, but another host may mount it elsewhere
	}
	var result struct {
		Bag       string `json:"bag"`
		ReviewBag string `json:"review_bag"`
	}
	err := q.runJob(ctx, a, job, &result)
	e := eventOf(control.Delivered, a.entry.File)
	e.Note = "as " + result.Bag
	out := outcome{event: e, result: result.Bag}
	if result.ReviewBag != "" {
		out.warning = "its latest review is in " + result.ReviewBag
		out.event.Note += "; " + out.warning
	}
	return out, err
}
