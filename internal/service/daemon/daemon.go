// Package daemon runs a host's channels. It handles their requests, publishes their events, and queues tasks for
// their closed files.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/internal/contain"
	"recorderd/internal/service/alarms"
	"recorderd/internal/service/fleet"
	"recorderd/internal/service/tasks"
	"recorderd/internal/service/workqueue"
	"recorderd/internal/storage/disk"
	"recorderd/internal/tools/deliver"
)

// closeTimeout is how long Close waits for NATS and the tasks, once every file is closed.
const closeTimeout = 10 * time.Second

// Options hold what a daemon needs besides its config.
type Options struct {
	Log zerolog.Logger
	// Executable is recorderd itself, which recovers, verifies and transcodes at low priority.
	Executable string
	// FS holds the recordings. By default it is the operating system's.
	FS disk.FS
	// StallLimit is how long a channel may be stuck before the daemon is unhealthy. By default it is 30 s.
	StallLimit time.Duration
	// RetryEvery is as in tasks.Options.
	RetryEvery time.Duration
}

// Daemon is one host's recorder.
type Daemon struct {
	log     zerolog.Logger
	host    string
	dir     string
	config  atomic.Pointer[config.Config]
	profile atomic.Pointer[deliver.Profile] // nil without deliveries
	member  *fleet.Member
	events  *hub
	metrics *metrics
	tasks   *tasks.Queue
	files   disk.FS
	batch   batchWatcher
	tapes   tapeTracker
	// Each of these parts reports its own failure.
	loggingEvents, savingTasks *contain.Part
	// attachmentLookups has an item for each look-up that is going on. One on a share that hangs holds a thread.
	attachmentLookups chan struct{}
	stallLimit        time.Duration

	alarms  alarmLists
	monitor atomic.Pointer[string]

	// config is configFile with the settings that the operator has changed.
	settingsMu sync.Mutex
	configFile atomic.Pointer[config.Config]
	changed    changedSettings

	problemsMu sync.Mutex
	problems   []string

	stations atomic.Pointer[[]*Station]
	changing sync.Mutex // held while stations are added or removed
	closing  atomic.Bool
	// free and byteRate are measured once a second, so that a status never waits for the disk.
	free, byteRate atomic.Int64

	cancel  context.CancelFunc
	working sync.WaitGroup // the tasks, whose events must leave before NATS is closed
}

// Start returns when the channels take requests. Interrupted files are recovered meanwhile.
func Start(c *config.Config, o Options) (*Daemon, error) {
	d := &Daemon{
		log: o.Log, host: c.NATS.Host, files: disk.OrOS(o.FS), stallLimit: cmp.Or(o.StallLimit, stallLimit),
		attachmentLookups: make(chan struct{}, maxAttachmentLookups),
	}
	d.stations.Store(&[]*Station{})
	d.monitor.Store(new(""))
	d.changed = changedSettings{}
	d.alarms.byName = map[string]*alarms.List{}
	d.alarms.part = d.NewPart("the list of alarms")
	d.loggingEvents = d.NewPart("the log of events")
	d.savingTasks = d.NewPart("the list of pending files")
	if d.host == "" {
		name, _ := os.Hostname() // it is only a label
		d.host = cmp.Or(name, "localhost")
	}
	var err error
	d.dir, err = prepareStorage(c.Storage.Dir)
	if err != nil {
		return nil, err
	}
	d.batch.log = d.log
	d.batch.part = d.NewPart("the batch sheet")
	d.batch.setPath(c.Storage.Batch)
	if mistake := d.batch.read().mistake; mistake != nil { // a sheet that is not there may yet be mounted
		return nil, &config.Error{Key: "storage.batch", Err: mistake}
	}
	if err := d.loadProfile(c); err != nil {
		return nil, err
	}
	d.tapes.outcomes = map[string]outcome{}
	d.tapes.progress.Store(&tapeProgress{})
	d.setConfig(c)
	d.member, err = fleet.Join(c.NATS, d.host, d.log, d.NewPart)
	if err != nil {
		return nil, err
	}
	d.events = newHub(d.host, d.member.Publish, d.raiseAlarm, d.NewPart("the publishing of events"))
	d.metrics = newMetrics(d)
	tasksPart := d.NewPart("the work on closed files")
	d.tasks = tasks.NewQueue(tasks.Options{
		Part:            tasksPart,
		Dir:             d.dir,
		FS:              d.files,
		Executable:      o.Executable,
		RecoveryChannel: c.Channels[0].Name,
		Config:          d.config.Load,
		RetryEvery:      o.RetryEvery,
		Workers: workqueue.Submitter{
			Conn: d.member.Conn, Timeout: func() time.Duration { return time.Duration(d.config.Load().Work.Timeout) },
		},
		Publish: d.events.publish,
		Log:     d.log,
	})
	ctx, cancel := context.WithCancel(context.Background())
	d.cancel = cancel
	d.measureStorage()
	d.refreshTapes()

	var stations []*Station
	for _, settings := range c.Channels {
		stations = append(stations, newStation(d, settings))
	}
	// Claim the channel names in the fleet before opening any source.
	if err := d.member.Open(offers(stations)); err != nil {
		cancel()
		d.member.Close()
		return nil, err
	}
	d.stations.Store(&stations)
	for _, s := range stations {
		s.run()
	}
	d.working.Go(func() { _ = tasksPart.Do(func() { d.tasks.Run(ctx) }) })
	d.working.Go(func() { _ = d.NewPart("the recovery of interrupted files").Do(func() { d.tasks.Recover(ctx) }) })
	// Close does not wait for these, since a disk may hang.
	go d.everyAlarmPeriod(ctx, d.checkAlarms)
	go d.everyAlarmPeriod(ctx, d.alarms.save)
	go d.refreshEverySecond(ctx)
	go d.watchTapes(ctx)
	return d, nil
}

func prepareStorage(dir string) (string, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o777)
	}
	if err == nil {
		var probe *os.File
		probe, err = os.CreateTemp(dir, ".probe-")
		if err == nil {
			err = errors.Join(probe.Close(), os.Remove(probe.Name()))
		}
	}
	if err != nil && !disk.IsFull(err) { // a full disk can be cleared while the daemon runs
		return "", fmt.Errorf(
			"cannot write in the storage folder (%w): make it writable for this user, or change storage.dir",
			err,
		)
	}
	return dir, nil
}

func offers(stations []*Station) (all []fleet.Offer) {
	for _, s := range stations {
		all = append(all, fleet.Offer{Name: s.name, Status: s.Status, Dispatcher: s.dispatcher, OnClaim: s.onClaim})
	}
	return all
}

// Stations lists the channels, in the order of the config.
func (d *Daemon) Stations() []*Station { return *d.stations.Load() }

// Station finds a channel, or returns nil.
func (d *Daemon) Station(name string) *Station {
	stations := d.Stations()
	if i := slices.IndexFunc(stations, func(s *Station) bool { return s.name == name }); i >= 0 {
		return stations[i]
	}
	return nil
}

// Dir is the storage folder.
func (d *Daemon) Dir() string { return d.dir }

// Host is this host's name in the fleet.
func (d *Daemon) Host() string { return d.host }

// Address is where clients reach NATS.
func (d *Daemon) Address() string { return d.member.Address() }

func (d *Daemon) refreshEverySecond(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			d.measureStorage()
			d.reconcile()
		}
	}
}

func (d *Daemon) measureStorage() {
	var rate int64
	for _, s := range d.Stations() {
		if s.busy() {
			rate += byteRate(s.channel.Status().Format)
		}
	}
	d.byteRate.Store(rate)
	if free, err := d.files.Free(d.dir); err == nil {
		d.free.Store(free)
	}
}

// Close stops and closes every recording, and then ends. It returns an error if a file could not be closed.
func (d *Daemon) Close() error {
	d.closing.Store(true)
	// The files come first, since a reload that holds d.changing may be waiting for a source or for NATS.
	err := d.closeStations()
	d.cancel()
	late := contain.Wait(closeTimeout, func() {
		d.changing.Lock()
		defer d.changing.Unlock()
		_ = d.closeStations() // those that the reload added have had no recording
		d.working.Wait()
		_ = d.alarms.part.Do(d.checkAlarms)
		_ = d.alarms.part.Do(d.alarms.save)
		d.member.Close()
	})
	if late != nil {
		d.log.Warn().Err(late).Msg("every file is closed; not waiting for NATS and the tasks any longer")
	}
	return err
}

func (d *Daemon) closeStations() error {
	stations := d.Stations()
	errs := make([]error, len(stations))
	var closing sync.WaitGroup
	for i, s := range stations {
		closing.Go(func() { errs[i] = s.close() })
	}
	closing.Wait()
	return errors.Join(errs...)
}
