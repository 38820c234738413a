package tasks

import (
	"context"
	"errors"

	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/report"
)

// exitLosses is the status of a command that wrote a valid file from which something is missing.
const exitLosses = 3

// step is one thing to do with a closed file. Its result is the event to publish.
type step struct {
	needed func(*Queue, Task) bool
	run    func(context.Context, *Queue, Task) (control.Event, error)
}

// steps run in this order. They are set in init because a step may add a task.
var steps []step

func init() {
	steps = []step{
		{needed: func(q *Queue, _ Task) bool { return q.options.Verify() }, run: verify},
		{needed: func(_ *Queue, t Task) bool { return t.Codec != "" }, run: compress},
	}
}

func eventOf(kind report.Kind, file string) control.Event {
	return control.Event{Event: report.Event{Kind: kind}, File: file}
}

// verify reads the file back, and writes its checksum files.
func verify(ctx context.Context, q *Queue, t Task) (control.Event, error) {
	var result fixity.Result
	if err := q.runChild(ctx, &result, "seal", "--json", "--", t.File); err != nil {
		return eventOf(control.VerifyFailed, t.File), err
	}
	e := eventOf(control.Verified, t.File)
	e.Frames = result.Frames
	e.Note = "read back from the disk"
	e.MD5 = result.MD5
	e.SHA256 = result.SHA256
	return e, nil
}

// compress makes the compressed copy of a file that could not be compressed live.
func compress(ctx context.Context, q *Queue, t Task) (control.Event, error) {
	out := fileset.Compressed(t.File, t.Codec)
	copyTask := Task{Channel: t.Channel, File: out}
	// A kill may have come after the copy got its name. Its task is then on the list already.
	_, listed := q.find(func(e *entry) bool { return e.File == out && !e.Expected })
	exists := q.options.FS.Exists(out)
	if !listed || !exists {
		if !exists { // otherwise it is another file, and transcode refuses
			q.Expect(copyTask)
		}
		err := q.runChild(ctx, new(any), "transcode", "--json", "--codec", t.Codec, "--", t.File, out)
		exit, _ := errors.AsType[childError](err)
		if err != nil && exit.status != exitLosses { // such losses were already in the recording
			q.withdrawUnlessInterrupted(ctx, out)
			failed := eventOf(control.RecordingFailed, out)
			failed.Severity = report.SeverityWarning // the recording itself is whole
			return failed, err
		}
		q.Add(copyTask)
	}
	e := eventOf(control.Transcoded, out)
	e.Note = "from " + t.File + ", which is kept"
	return e, nil
}

// withdrawUnlessInterrupted leaves it to the next start to see whether an interrupted child had named its file.
func (q *Queue) withdrawUnlessInterrupted(ctx context.Context, file string) {
	if ctx.Err() == nil {
		q.Withdraw(file)
	}
}

// recover closes an interrupted file, and then queues it like any other.
func (q *Queue) recover(ctx context.Context, part string) {
	master, _ := fileset.MasterOf(part)
	f, err := q.options.FS.Open(part)
	if errors.Is(err, disk.ErrLocked) {
		q.Withdraw(master)
		return // another recorder shares the folder
	}
	if err == nil {
		f.Close()
	}
	task := Task{Channel: q.options.RecoveryChannel, File: master}
	if saved, found := q.find(func(e *entry) bool { return e.Expected && e.File == master }); found {
		task = saved.Task // it was being closed, so its channel and codec are known
	}
	q.Expect(task)
	var recovered report.Report
	err = q.runChild(ctx, &recovered, "recover", "--json", "--", part)
	if recovered.Frames == 0 {
		q.withdrawUnlessInterrupted(ctx, master)
		if ctx.Err() == nil {
			q.announce(task.Channel, eventOf(control.RecordingFailed, part), err)
		}
		return
	}
	e := eventOf(report.Recovered, master)
	e.Frames = recovered.Frames
	e.Note = recovered.Summary
	e.Verdict = recovered.Verdict
	e.EndedBy = recovered.EndedBy
	q.announce(task.Channel, e, nil)
	q.Add(task)
}
