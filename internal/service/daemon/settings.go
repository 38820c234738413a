package daemon

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/record/card"
	"recorderd/internal/record/sourcespec"
)

// Setting is a key of a channel's config that the operator can change until the daemon restarts.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
	// Configured is the config file's value.
	Configured string `json:"configured"`
	// Choices is empty if the value is typed.
	Choices []string `json:"choices,omitempty"`
}

type settingKey struct {
	name  string
	field func(*config.Channel) *string
	// ofCard returns a card's choices. It is nil for a key of every channel, which has choices.
	ofCard  func(card.Choices) []string
	choices []string
}

var settingKeys = []settingKey{
	{
		name: "input", field: func(c *config.Channel) *string { return &c.Input },
		ofCard: func(c card.Choices) []string { return c.Inputs },
	},
	{
		name: "audio_input", field: func(c *config.Channel) *string { return &c.AudioInput },
		ofCard: func(c card.Choices) []string { return c.AudioInputs },
	},
	{
		name: "mode", field: func(c *config.Channel) *string { return &c.Mode },
		ofCard: func(c card.Choices) []string { return c.Modes },
	},
	{
		name: "codec", field: func(c *config.Channel) *string { return &c.Codec },
		choices: []string{"uncompressed", "ffv1", "j2k"},
	},
	{name: "audio_channels", field: func(c *config.Channel) *string { return &c.AudioChannels }},
}

// changedSettings holds the operator's values, by channel and key.
type changedSettings map[string]map[string]string

// applyTo returns a copy of a config with the changes. Those that no longer fit a reloaded channel are dropped.
func (changed changedSettings) applyTo(file *config.Config) *config.Config {
	c := *file
	c.Channels = slices.Clone(c.Channels)
	for i, channel := range c.Channels {
		channel, err := withSettings(channel, changed[channel.Name])
		if err != nil {
			delete(changed, channel.Name)
			continue
		}
		c.Channels[i] = channel
	}
	return &c
}

func withSettings(channel config.Channel, values map[string]string) (config.Channel, error) {
	if len(values) == 0 {
		return channel, nil
	}
	for name, value := range values {
		i := slices.IndexFunc(settingKeys, func(k settingKey) bool { return k.name == name })
		if i < 0 {
			return channel, refuse(control.BadRequest, "%.40q cannot be changed here; edit the config", name)
		}
		key := settingKeys[i]
		if key.ofCard != nil && !sourcespec.IsCard(channel.Source) {
			return channel, refuse(control.BadRequest, "%s is for a card, and this channel's source is none", name)
		}
		*key.field(&channel) = value
	}
	if err := sourcespec.Check(channel.Source, channel.CardOptions()); err != nil {
		return channel, err
	}
	return channel, channel.Check()
}

// Settings lists what can be changed on a channel.
func (d *Daemon) Settings(name string) (all []Setting) {
	now, _ := settingsOf(d.config.Load(), name)
	configured, _ := settingsOf(d.configFile.Load(), name)
	kind, _, _ := strings.Cut(now.Source, ":")
	choices, isCard := card.ChoicesOf(kind)
	for _, key := range settingKeys {
		s := Setting{key.name, *key.field(&now), *key.field(&configured), key.choices}
		if key.ofCard != nil {
			s.Value = cmp.Or(s.Value, card.Auto)
			s.Configured = cmp.Or(s.Configured, card.Auto)
			s.Choices = append([]string{card.Auto}, key.ofCard(choices)...)
		}
		if isCard || key.ofCard == nil {
			all = append(all, s)
		}
	}
	return all
}

// ChangeSettings changes keys of an idle channel, until the daemon restarts. It opens the card again if need be.
func (d *Daemon) ChangeSettings(name string, values map[string]string) error {
	if err := d.storeSettings(name, values); err != nil {
		return err
	}
	d.reconcile()
	return nil
}

func (d *Daemon) storeSettings(name string, values map[string]string) error {
	d.settingsMu.Lock()
	defer d.settingsMu.Unlock()
	file := d.configFile.Load()
	configured, found := settingsOf(file, name)
	s := d.Station(name)
	if !found || s == nil {
		return refuse(control.BadRequest, "the config has no channel %.100q", name)
	}
	if s.busy() {
		return refuse(control.AlreadyRecording, "%s is recording: change its settings when it is idle", name)
	}
	changed := map[string]string{}
	maps.Copy(changed, d.changed[name])
	for key, value := range values {
		changed[key] = strings.TrimSpace(value)
	}
	if _, err := withSettings(configured, changed); err != nil {
		return badRequest(err)
	}
	for _, key := range settingKeys {
		if changed[key.name] == cmp.Or(*key.field(&configured), card.Auto) { // then a reload may change it again
			delete(changed, key.name)
		}
	}
	d.changed[name] = changed
	d.config.Store(d.changed.applyTo(file))
	s.log.Info().Interface("settings", changed).Msg("these settings differ from the config until the daemon restarts")
	return nil
}

// setConfig puts a config in force, with the operator's changes.
func (d *Daemon) setConfig(file *config.Config) {
	d.settingsMu.Lock()
	defer d.settingsMu.Unlock()
	d.configFile.Store(file)
	d.config.Store(d.changed.applyTo(file))
}
