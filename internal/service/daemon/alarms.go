package daemon

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/service/alarms"
	"recorderd/report"
)

// alarmPeriod is how often the channels are checked for alarms, and changed lists are saved.
const alarmPeriod = 200 * time.Millisecond

// alarmLists has a list for each channel name. A list outlives its station, which a reload may replace.
type alarmLists struct {
	part   *contain.Part
	mu     sync.Mutex
	byName map[string]*alarms.List
}

// of returns a channel's list, and reads it from dir the first time.
func (a *alarmLists) of(dir, channel string) *alarms.List {
	a.mu.Lock()
	list := a.byName[channel]
	a.mu.Unlock()
	if list == nil {
		list = alarms.Load(dir, channel)
		a.mu.Lock()
		defer a.mu.Unlock()
		a.byName[channel] = list
	}
	return list
}

// save is tried again soon after a failure. A disk that is full or failing raises its own alarms.
func (a *alarmLists) save() {
	a.mu.Lock()
	lists := slices.Collect(maps.Values(a.byName))
	a.mu.Unlock()
	for _, list := range lists {
		_ = list.Save()
	}
}

// raiseAlarm gives an event to its channel's list. The first channel takes those of channels that are gone.
func (d *Daemon) raiseAlarm(e control.Event) {
	stations := d.Stations()
	i := -1
	if e.Kind == report.Recovered { // recovery does not know the channel
		i = slices.IndexFunc(stations, func(s *Station) bool { return s.alarms.Recorded(e.File) })
	}
	if i < 0 {
		i = slices.IndexFunc(stations, func(s *Station) bool { return s.name == e.Channel })
	}
	if len(stations) > 0 {
		_ = d.alarms.part.Do(func() { stations[max(i, 0)].alarms.OnEvent(e) })
	}
}

func (d *Daemon) checkAlarms() {
	problems := d.Problems()
	for _, s := range d.Stations() {
		s.alarms.OnStatus(s.Status(), problems)
		problems = nil
	}
}

// everyAlarmPeriod repeats a step. Checking and saving are apart, so that a disk that hangs can raise an alarm.
func (d *Daemon) everyAlarmPeriod(ctx context.Context, step func()) {
	ticker := time.NewTicker(alarmPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = d.alarms.part.Do(step)
		}
	}
}

// Acknowledge implements control.AlarmHandler.
func (s *Station) Acknowledge(r control.AcknowledgeRequest) (control.Status, error) {
	s.alarms.Acknowledge(r.IDs)
	return s.Status(), nil
}
