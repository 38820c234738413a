package daemon

import (
	"fmt"
	"slices"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/report"
)

// stallLimit is how long a channel may be stuck before the daemon counts as unhealthy.
const stallLimit = 30 * time.Second

// channelPace is what the watchdog needs to know of a channel.
type channelPace struct {
	name string
	// busy is set from a start request until its files are closed.
	busy    bool
	stalled time.Duration
}

func (d *Daemon) paces() (all []channelPace) {
	for _, s := range d.Stations() {
		all = append(all, channelPace{s.name, s.busy(), s.channel.Status().Stalled})
	}
	return all
}

// stuck returns an error if a channel is stuck. A source that is down, and being retried, is not stuck.
func stuck(channels []channelPace, limit time.Duration) error {
	for _, c := range channels {
		if c.stalled > limit {
			return fmt.Errorf("%s has made no progress for %s", c.name, c.stalled.Round(time.Second))
		}
	}
	return nil
}

// Health returns an error if a channel is stuck, or NATS refuses the daemon.
func (d *Daemon) Health() error {
	if err := stuck(d.paces(), d.stallLimit); err != nil {
		return err
	}
	return d.member.Health()
}

// NeedsRestart tells the watchdog of a stuck channel. It returns nil while any channel is recording normally, because
// a restart would interrupt that recording.
func (d *Daemon) NeedsRestart() error {
	channels := d.paces()
	if slices.ContainsFunc(channels, func(c channelPace) bool { return c.busy && c.stalled < blockedFor }) {
		return nil
	}
	return stuck(channels, d.stallLimit)
}

// NewPart returns a part of the daemon that a panic switches off. The log, the events and Problems then say so.
func (d *Daemon) NewPart(name string) *contain.Part {
	return contain.NewPart(name, func(err error) {
		d.problemsMu.Lock()
		d.problems = append(d.problems, err.Error())
		d.problemsMu.Unlock()
		_ = contain.Run(func() { // the log may be what has failed
			d.log.Error().Err(err).Msg("a part of the daemon has failed; recording goes on")
		})
		for _, s := range d.Stations() {
			s.publish(control.Event{Event: report.Event{Kind: report.Warning, Note: err.Error()}})
		}
	})
}

// Problems lists what is wrong with the daemon as a whole: the parts that are off, what NATS refuses,
// and the copies and deliveries that fail.
func (d *Daemon) Problems() []string {
	d.problemsMu.Lock()
	all := append([]string{}, d.problems...)
	d.problemsMu.Unlock()
	if err := d.member.Health(); err != nil {
		all = append(all, err.Error())
	}
	return append(all, d.tasks.Problems()...)
}
