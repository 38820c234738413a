package daemon

import (
	"reflect"
	"slices"

	"recorderd/config"
)

// Reload applies a new config to the next recordings. A channel whose input has changed is replaced, and one that
// is no longer in the config is closed, as soon as it is idle.
func (d *Daemon) Reload(c *config.Config) {
	old := d.configFile.Load()
	next := *c
	next.NATS = old.NATS
	next.Web = old.Web
	next.Storage.Dir = old.Storage.Dir
	if !reflect.DeepEqual(&next, c) {
		d.log.Warn().Msg("changes to [nats], [web] and storage.dir need a restart")
	}
	if err := d.loadProfile(&next); err != nil {
		d.log.Error().Err(err).Msg("[deliver] is not reloaded; its old settings stay")
		next.Deliver = old.Deliver
	}
	d.setConfig(&next)
	d.batch.setPath(next.Storage.Batch)
	d.batch.read()
	d.refreshTapes()
	d.tasks.Reloaded()
	d.reconcile()
}

// settingsOf returns a channel's part of the config.
func settingsOf(c *config.Config, name string) (config.Channel, bool) {
	if i := slices.IndexFunc(c.Channels, func(ch config.Channel) bool { return ch.Name == name }); i >= 0 {
		return c.Channels[i], true
	}
	return config.Channel{}, false
}

// sameInput reports whether two settings differ only in the keys that are read again for each recording.
func sameInput(a, b config.Channel) bool {
	a.Recording = inputKeys(a.Recording)
	b.Recording = inputKeys(b.Recording)
	a.Metadata = nil
	b.Metadata = nil
	return reflect.DeepEqual(a, b)
}

// inputKeys are those that an idle channel uses too: for its ring, and to measure bars and tone.
func inputKeys(r config.Recording) config.Recording {
	return config.Recording{
		Buffer: r.Buffer, PreRoll: r.PreRoll, Analysis: r.Analysis, DetectorsOff: r.DetectorsOff,
		BlackTolerance: r.BlackTolerance, WhiteTolerance: r.WhiteTolerance, ChromaTolerance: r.ChromaTolerance,
		HueTolerance: r.HueTolerance, ToneTolerance: r.ToneTolerance,
	}
}

// reconcile adds, replaces and removes stations to match the config. It leaves a station that is recording.
func (d *Daemon) reconcile() {
	d.changing.Lock()
	defer d.changing.Unlock()
	if d.closing.Load() {
		return
	}
	c := d.config.Load()
	var stations, added []*Station
	for _, s := range d.Stations() {
		settings, wanted := settingsOf(c, s.name)
		unchanged := wanted && sameInput(settings, s.input)
		if unchanged || !s.retire() {
			stations = append(stations, s)
			continue
		}
		d.member.Remove(s.name, !wanted)
		_ = s.close() // it has no recording to fail
		s.log.Info().Msg("channel closed")
	}
	for _, settings := range c.Channels {
		if !slices.ContainsFunc(stations, func(s *Station) bool { return s.name == settings.Name }) {
			s := newStation(d, settings)
			s.run()
			stations = append(stations, s)
			added = append(added, s)
		}
	}
	d.stations.Store(&stations)
	d.member.Add(offers(added))
}
