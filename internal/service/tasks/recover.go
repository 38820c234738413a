package tasks

import (
	"context"
	"encoding/json"
	"errors"

	"recorderd/control"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
)

// Recover closes the interrupted files and queues their tasks. It may run beside Run.
func (q *Queue) Recover(ctx context.Context) {
	for _, part := range q.interrupted {
		if ctx.Err() == nil {
			q.recover(ctx, part)
		}
	}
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
	output, err := Children{q.options.Executable}.Run(ctx, Job{Command: "recover", File: part}, nil)
	_ = json.Unmarshal(output, &recovered) // it then has no frames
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
