package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"recorderd/control"
	"recorderd/internal/tools/inspect"
)

type ctlTasks struct {
	Channel string `arg:"" optional:"" help:"The channel's name. Without it, every channel of every host is shown."`
	Retry   string `placeholder:"NAME" help:"Do this recording's failed and missing steps again."`
}

func (t *ctlTasks) Run(e *env, c *ctlCommand) error {
	_, err := ask(e, c, func(ctx context.Context, client *control.Client) (control.TasksReply, error) {
		request := control.TasksRequest{Request: c.request(), Retry: t.Retry}
		if t.Channel != "" {
			return client.Tasks(ctx, t.Channel, request)
		}
		return allTasks(ctx, client, request)
	}, e.printTasks)
	return err
}

// allTasks joins the answers of all channels. Only the host that has a recording can try it again.
func allTasks(ctx context.Context, client *control.Client, r control.TasksRequest) (control.TasksReply, error) {
	all := control.TasksReply{Recordings: []control.RecordingTasks{}, SafeToRemove: []string{}}
	channels, err := client.Live(ctx)
	if err != nil {
		return all, err
	}
	err = errors.New("no daemon answers: start recorderd serve, or give --server")
	for _, s := range channels {
		reply, failure := client.Tasks(ctx, s.Channel, r)
		if failure != nil {
			if r.Retry == "" {
				all.Problems = append(all.Problems, fmt.Sprintf("%s on %s: %v", s.Channel, s.Host, failure))
			}
			if err != nil {
				err = failure
			}
			continue
		}
		err = nil
		all.Recordings = append(all.Recordings, reply.Recordings...)
		all.SafeToRemove = append(all.SafeToRemove, reply.SafeToRemove...)
		all.Truncated = all.Truncated || reply.Truncated
		for _, problem := range reply.Problems {
			if text := s.Host + ": " + problem; !slices.Contains(all.Problems, text) {
				all.Problems = append(all.Problems, text)
			}
		}
	}
	return all, err
}

func (e *env) printTasks(reply control.TasksReply) {
	for _, problem := range reply.Problems {
		e.printf("ALARM %s\n", inspect.Printable(problem))
	}
	if len(reply.Recordings) == 0 {
		e.printf("There are no closed recordings.\n")
	}
	var removable int64
	for _, r := range reply.Recordings {
		e.printf("%-9s  %s (%s)\n", r.State, inspect.Printable(r.File), r.Channel)
		for _, t := range r.Tasks {
			if t.State != control.TaskDone || t.Note != "" {
				e.printf("           %s\n", inspect.Printable(t.String()))
			}
		}
		if r.SafeToRemove {
			removable += r.Bytes
		}
	}
	if len(reply.SafeToRemove) > 0 {
		e.printf("\nCopied and delivered, and so safe to remove (%.1f GB):\n", float64(removable)/1e9)
	}
	for _, path := range reply.SafeToRemove {
		e.printf("  %s\n", inspect.Printable(path))
	}
	if reply.Truncated {
		e.printf("The list is cut, since it exceeds the NATS server's max_payload.\n")
	}
}
