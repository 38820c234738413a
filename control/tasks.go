package control

import (
	"context"
	"fmt"
	"strings"
)

// TaskHandler is a Handler that also knows what happens to its closed files.
type TaskHandler interface {
	Tasks(TasksRequest) (TasksReply, error)
}

// TasksRequest asks what happens to a channel's closed files.
type TasksRequest struct {
	Request
	// Retry names a recording whose failed and missing steps are to be done again.
	Retry string `json:"retry,omitempty"`
}

// TasksReply lists a channel's recordings that are still in the storage folder, the oldest first.
type TasksReply struct {
	Recordings []RecordingTasks `json:"recordings"`
	// SafeToRemove lists the masters whose copies and bags are all there and up to date.
	SafeToRemove []string `json:"safe_to_remove"`
	// Problems say which folders cannot be used now.
	Problems []string `json:"problems,omitempty"`
	// Truncated is set if the lists were cut to fit the NATS server's max_payload.
	Truncated bool `json:"truncated,omitempty"`
}

// Stage is how far a closed file has come. It has a stage only if it has the earlier ones that the config asks for.
type Stage string

// The stages.
const (
	StageRecorded  Stage = "recorded"
	StageVerified  Stage = "verified"
	StageCopied    Stage = "copied"
	StageDelivered Stage = "delivered"
)

// RecordingTasks is one closed file.
type RecordingTasks struct {
	File         string `json:"file"`
	Channel      string `json:"channel"`
	State        Stage  `json:"state"`
	Bytes        int64  `json:"bytes"`
	SafeToRemove bool   `json:"safe_to_remove"`
	Tasks        []Task `json:"tasks"`
	// Decision is that of its review: "accepted", "retake", or "" before one is made.
	Decision string `json:"decision"`
}

// TaskState is what a task is doing.
type TaskState string

// The states of a task.
const (
	TaskWaiting TaskState = "waiting"
	TaskRunning TaskState = "running"
	TaskFailed  TaskState = "failed"
	TaskDone    TaskState = "done"
	// TaskMissing means that its result is no longer where it was put.
	TaskMissing TaskState = "missing"
)

// Task is one step for one file.
type Task struct {
	// Step is verify, compress, copy or deliver. Folder is where the last two write.
	Step   string    `json:"step"`
	Folder string    `json:"folder,omitempty"`
	State  TaskState `json:"state"`
	// Percent and Worker are set while it runs. Worker is empty if the daemon does the work.
	Percent int    `json:"percent,omitempty"`
	Worker  string `json:"worker,omitempty"`
	// Note says why it waits or has failed, or warns of its result.
	Note string `json:"note,omitempty"`
	// Result is the path of the latest copy or bag. OutOfDate is set if the master or its review has
	// changed since then.
	Result    string `json:"result,omitempty"`
	OutOfDate bool   `json:"out_of_date,omitempty"`
}

func (t Task) String() string {
	text := strings.TrimSuffix(t.Step+" to "+t.Folder, " to ") + ": " + string(t.State)
	if t.State == TaskRunning {
		text += strings.TrimSuffix(fmt.Sprintf(", %d %% on %s", t.Percent, t.Worker), " on ")
	}
	if t.OutOfDate {
		text += "; " + t.Result + " is out of date"
	}
	return strings.TrimSuffix(text+"; "+t.Note, "; ")
}

// Tasks asks what happens to a channel's closed files.
func (c *Client) Tasks(ctx context.Context, channel string, r TasksRequest) (TasksReply, error) {
	return call[TasksReply](ctx, c, channel, "tasks", r)
}
