package transcode

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"recorderd/capture"
	"recorderd/report"
	"recorderd/wrapper"
)

// channelChoice says which of the input's audio channels the output has. The zero value keeps all, in their order.
type channelChoice struct {
	// kept has the input's channel, from 0, for each of the output's.
	kept    []int
	dropped []int
	of      int // the input's number of channels
}

func chooseChannels(wanted []int, have int) (channelChoice, error) {
	if len(wanted) > 0 && slices.Max(wanted) >= have {
		return channelChoice{}, fmt.Errorf("has %d audio channels, so there is no channel %d", have, slices.Max(wanted)+1)
	}
	if wanted == nil || len(wanted) == have && slices.IsSorted(wanted) {
		return channelChoice{}, nil
	}
	c := channelChoice{kept: wanted, of: have}
	for channel := range have {
		if !slices.Contains(wanted, channel) {
			c.dropped = append(c.dropped, channel)
		}
	}
	return c, nil
}

func (c channelChoice) all() bool { return c.kept == nil }

// renumber returns the output's number for one of the input's channels, both from 1, or 0 if it is left out.
func (c channelChoice) renumber(channel int) int { return slices.Index(c.kept, channel-1) + 1 }

func (c channelChoice) history() string {
	switch {
	case c.all():
		return ""
	case len(c.kept) == 0:
		return ", without its audio"
	}
	var numbers []int
	for _, channel := range c.kept {
		numbers = append(numbers, channel+1)
	}
	return fmt.Sprintf(", with audio %s of %d", nameChannels(numbers), c.of)
}

// firstLost returns a channel, from 1, that is left out although one of its samples is not zero. Or else it returns 0.
func (c channelChoice) firstLost(audio []int32) int {
	for _, channel := range c.dropped {
		for i := channel; i < len(audio); i += c.of {
			if audio[i] != 0 {
				return channel + 1
			}
		}
	}
	return 0
}

func (c channelChoice) applyToFrame(r *wrapper.Record) {
	if c.all() {
		return
	}
	audio := make([]int32, 0, len(r.Sound)/c.of*len(c.kept))
	for samples := range slices.Chunk(r.Sound, c.of) {
		for _, channel := range c.kept {
			audio = append(audio, samples[channel])
		}
	}
	var coded [capture.MaxChannels]capture.Coded
	var audible uint16
	for i, channel := range c.kept {
		coded[i] = r.Signals.Coded[channel]
		audible |= r.Audible >> channel & 1 << i
	}
	r.Sound = audio
	r.Signals.Coded = coded
	r.Audible = audible
	r.LTCChannel = c.renumber(r.LTCChannel)
}

// pick returns the values of the kept channels. A channel beyond the list gets the zero value.
func pick[T any](c channelChoice, values []T) (picked []T) {
	for _, channel := range c.kept {
		var value T
		if channel < len(values) {
			value = values[channel]
		}
		picked = append(picked, value)
	}
	return picked
}

func (c channelChoice) applyToDescription(d *wrapper.Description) {
	if c.all() {
		return
	}
	d.Format.Channels = len(c.kept)
	m := &d.Metadata
	m.AudioLayout = "" // it described other channels, and closing finds the new one
	m.ChannelLabels = pick(c, m.ChannelLabels)
	for n := len(m.ChannelLabels); n > 0 && m.ChannelLabels[n-1] == ""; n-- {
		m.ChannelLabels = m.ChannelLabels[:n-1]
	}
	a := &d.Extras.Analysis
	a.Loudness = c.applyToLoudness(a.Loudness)
	if a.LineUp == nil || a.LineUp.Tone == nil {
		return
	}
	tone := *a.LineUp.Tone
	tone.DBFS = pick(c, tone.DBFS)
	tone.Advice = c.applyToAdvice(tone.Advice)
	a.LineUp = &report.LineUp{Bars: a.LineUp.Bars}
	if len(c.kept) > 0 {
		a.LineUp.Tone = &tone
	} else if a.LineUp.Bars == nil {
		a.LineUp = nil
	}
}

// applyToLoudness leaves out a pair that has lost a channel, since its measure no longer holds.
func (c channelChoice) applyToLoudness(all []report.Loudness) (kept []report.Loudness) {
	for _, l := range all {
		var channels []int
		for _, channel := range l.AudioChannels {
			channels = append(channels, c.renumber(channel))
		}
		if len(channels) > 0 && !slices.Contains(channels, 0) {
			l.AudioChannels = slices.Sorted(slices.Values(channels))
			kept = append(kept, l)
		}
	}
	slices.SortFunc(kept, func(a, b report.Loudness) int { return a.AudioChannels[0] - b.AudioChannels[0] })
	return kept
}

func (c channelChoice) applyToAdvice(all []string) (kept []string) {
	for _, advice := range all {
		advice, channels, named := c.applyToText(advice)
		if named == 0 || len(channels) > 0 {
			kept = append(kept, advice)
		}
	}
	return kept
}

// applyToEvent renumbers the channels of a noted event. It reports false if the event is about none that is kept.
func (c channelChoice) applyToEvent(e *report.Event) bool {
	if c.all() {
		return true
	}
	switch e.Kind {
	case report.Tone:
		c.applyToTone(e)
		return len(c.kept) > 0
	case report.Silence:
		return len(c.kept) > 0
	case report.Clipping, report.AudioDropout, report.Phase, report.ChannelSilent:
	default:
		return true
	}
	if strings.Contains(e.Note, " of the source ") { // a channel that the master did not store
		return true
	}
	note, channels, named := c.applyToText(e.Note)
	switch {
	case named == 0 && e.AudioChannel == 0:
		return len(c.kept) > 0
	case named == 0:
		e.AudioChannel = c.renumber(e.AudioChannel)
		return e.AudioChannel > 0
	case len(channels) == 0, e.Kind == report.Phase && len(channels) < named:
		return false
	}
	e.Note = note
	if len(channels) == 1 || e.AudioChannel > 0 {
		e.AudioChannel = channels[0]
	}
	return true
}

// applyToTone keeps the advice about the kept channels. A tone that needs none is only a note.
func (c channelChoice) applyToTone(e *report.Event) {
	pitch, text, advised := strings.Cut(e.Note, ": ")
	if !advised {
		return
	}
	advice := c.applyToAdvice(strings.SplitAfter(text, ". "))
	e.Note = strings.TrimSpace(pitch + ": " + strings.Join(advice, ""))
	if len(advice) == 0 {
		e.Note = pitch
		e.Severity = report.SeverityNote
	}
}

// channelNames matches the channels in a note of the analysis: "channel 3" or "channels 1, 2".
var channelNames = regexp.MustCompile(`channels? (\d+(?:, \d+)*)`)

// applyToText renumbers the channels that a note names. It returns those that are kept, and how many were named.
func (c channelChoice) applyToText(text string) (renumbered string, kept []int, named int) {
	match := channelNames.FindStringSubmatch(text)
	if match == nil {
		return text, nil, 0
	}
	for digits := range strings.SplitSeq(match[1], ", ") {
		named++
		channel, _ := strconv.Atoi(digits) // a number that is too large is no channel
		if number := c.renumber(channel); number > 0 {
			kept = append(kept, number)
		}
	}
	slices.Sort(kept)
	return strings.Replace(text, match[0], nameChannels(kept), 1), kept, named
}

func nameChannels(channels []int) string {
	var names []string
	for _, channel := range channels {
		names = append(names, strconv.Itoa(channel))
	}
	if len(names) == 1 {
		return "channel " + names[0]
	}
	return "channels " + strings.Join(names, ", ")
}
