package tasks

import (
	"context"
	"strings"

	"recorderd/internal/storage/fileset"
)

// Job is one run of one of our commands. It is data, and not a command line, so that a worker can check it.
type Job struct {
	ID string `json:"id"`
	// Command is recover, seal, copy, transcode or deliver.
	Command      string `json:"command"`
	File         string `json:"file"`
	Codec        string `json:"codec,omitempty"`
	To           string `json:"to,omitempty"`
	MountPoint   string `json:"mount_point,omitempty"`
	Profile      string `json:"profile,omitempty"`
	AcceptLosses bool   `json:"accept_losses,omitempty"`
	OnlyAccepted bool   `json:"only_accepted,omitempty"`
	OnlyReview   bool   `json:"only_review,omitempty"`
}

// ProfileIsFile is false for a built-in profile.
func (j Job) ProfileIsFile() bool { return strings.ContainsAny(j.Profile, "./") }

func (j Job) args() []string {
	args := []string{j.Command, "--json"}
	for _, flag := range [...][2]string{
		{"--codec", j.Codec}, {"--to", j.To}, {"--mount-point", j.MountPoint}, {"--profile", j.Profile},
	} {
		if flag[1] != "" {
			args = append(args, flag[0]+"="+flag[1])
		}
	}
	if j.AcceptLosses {
		args = append(args, "--accept-losses")
	}
	if j.OnlyAccepted {
		args = append(args, "--only-accepted")
	}
	if j.OnlyReview {
		args = append(args, "--only-review")
	}
	args = append(args, "--", j.File)
	if j.Command == "transcode" {
		args = append(args, fileset.Compressed(j.File, j.Codec))
	}
	return args
}

// Progress is how far a job has come.
type Progress struct {
	Percent int    `json:"percent"`
	Worker  string `json:"worker,omitempty"`
	// Waiting says why it is not running.
	Waiting string `json:"waiting,omitempty"`
}

// Runner does jobs.
type Runner interface {
	// Run returns the JSON that the command printed. If the command failed, the error is a *Failure.
	// Progress may be nil.
	Run(ctx context.Context, job Job, progress func(Progress)) ([]byte, error)
}

// Failure is a command that has ended with a status other than 0.
type Failure struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
	// Temporary is set if the cause may pass, such as a folder that is missing or full.
	Temporary bool `json:"temporary,omitempty"`
}

func (f *Failure) Error() string { return f.Message }

// OnlyLosses reports whether a valid file was written, with the losses that its input had.
func (f *Failure) OnlyLosses() bool { return f.Status == 3 }
