package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/service/tasks"
	"recorderd/internal/tools/deliver"
)

// loadProfile reads the delivery profile, so that a start can check its required keys without a disk.
func (d *Daemon) loadProfile(c *config.Config) error {
	if c.Deliver.To == "" {
		d.profile.Store(nil)
		return nil
	}
	profile, err := contain.CallWithin(context.Background(), sideInputTimeout,
		func() (*deliver.Profile, error) { return deliver.LoadProfile(c.Deliver.Profile) })
	if errors.Is(err, contain.ErrNoAnswer) {
		return fmt.Errorf("cannot read the profile %s: %w", c.Deliver.Profile, err)
	}
	if err != nil {
		return &config.Error{Key: "deliver.profile", Err: err}
	}
	d.profile.Store(profile)
	return nil
}

// checkRequiredKeys refuses a recording that could not be delivered, before its tape plays.
func (d *Daemon) checkRequiredKeys(values map[string]string) error {
	profile := d.profile.Load()
	if profile == nil {
		return nil
	}
	if err := profile.CheckMetadata(values); err != nil {
		return fmt.Errorf("%w: give it in the request, the batch sheet or the config", err)
	}
	return nil
}

// Queue does the steps that follow each close.
func (d *Daemon) Queue() *tasks.Queue { return d.tasks }

// Tasks implements control.TaskHandler. The first channel also has the files of channels that are gone.
func (s *Station) Tasks(r control.TasksRequest) (control.TasksReply, error) {
	d := s.daemon
	d.tasks.Refresh()
	if r.Retry != "" && !d.tasks.Retry(r.Retry) {
		return control.TasksReply{}, refuse(control.BadRequest, "there is no recording %q in %s", r.Retry, d.dir)
	}
	reply := control.TasksReply{
		Recordings:   []control.RecordingTasks{},
		SafeToRemove: []string{},
		Problems:     d.tasks.Problems(),
	}
	isFirst := slices.Index(d.Stations(), s) == 0
	for _, recording := range d.tasks.Recordings() {
		if recording.Channel != s.name && (!isFirst || d.Station(recording.Channel) != nil) {
			continue
		}
		reply.Recordings = append(reply.Recordings, recording)
		if recording.SafeToRemove {
			reply.SafeToRemove = append(reply.SafeToRemove, recording.File)
		}
	}
	return reply, nil
}

var (
	tasksGauge    = prometheus.NewDesc("recorderd_tasks", "Steps of closed files.", []string{"step", "state"}, nil)
	progressGauge = prometheus.NewDesc(
		"recorderd_task_progress_ratio",
		"Mean progress of the running steps.",
		[]string{"step"},
		nil,
	)
	recordingsGauge = prometheus.NewDesc("recorderd_recordings", "Masters in the storage folder.", []string{"state"}, nil)
	removableGauge  = prometheus.NewDesc(
		"recorderd_safe_to_remove_bytes",
		"Size of the copied and delivered masters.",
		nil,
		nil,
	)
	problemsGauge = prometheus.NewDesc(
		"recorderd_task_problems",
		"Folders, copies and deliveries that fail now.",
		nil,
		nil,
	)
)

// taskCollector reads the gauges from the queue when they are asked for.
type taskCollector struct{ daemon *Daemon }

func (taskCollector) Describe(to chan<- *prometheus.Desc) {
	for _, desc := range [...]*prometheus.Desc{tasksGauge, progressGauge, recordingsGauge, removableGauge, problemsGauge} {
		to <- desc
	}
}

// Collect runs on a goroutine of the registry's.
func (c taskCollector) Collect(to chan<- prometheus.Metric) {
	_ = c.daemon.metrics.part.Do(func() { c.collect(to) })
}

func (c taskCollector) collect(to chan<- prometheus.Metric) {
	set := func(desc *prometheus.Desc, value float64, labels ...string) {
		to <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	counts := map[control.Task]float64{}
	percents := map[string]float64{}
	stages := map[control.Stage]float64{}
	var removable int64
	for _, r := range c.daemon.tasks.Recordings() {
		stages[r.State]++
		if r.SafeToRemove {
			removable += r.Bytes
		}
		for _, t := range r.Tasks {
			counts[control.Task{Step: t.Step, State: t.State}]++
			percents[t.Step] += float64(t.Percent)
		}
	}
	for _, step := range [...]string{"verify", "compress", "copy", "deliver"} {
		for _, state := range [...]control.TaskState{
			control.TaskWaiting, control.TaskRunning, control.TaskFailed, control.TaskDone, control.TaskMissing,
		} {
			set(tasksGauge, counts[control.Task{Step: step, State: state}], step, string(state))
		}
		set(progressGauge, percents[step]/100/max(counts[control.Task{Step: step, State: control.TaskRunning}], 1), step)
	}
	for _, stage := range [...]control.Stage{
		control.StageRecorded, control.StageVerified, control.StageCopied, control.StageDelivered,
	} {
		set(recordingsGauge, stages[stage], string(stage))
	}
	set(removableGauge, float64(removable))
	set(problemsGauge, float64(len(c.daemon.tasks.Problems())))
}
