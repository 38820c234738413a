package analysis

import (
	"fmt"
	"slices"

	"recorderd/report"
)

// storedChannel follows whether a stored channel is in use.
type storedChannel struct {
	*channel
	a    *Analyzer
	clip clipFinder
	mute muteFinder

	// everUsed is set once it has had any audio, timecode or coded audio.
	everUsed bool
	// programmeFrames had programme audio, at a mean of programmeLevel.
	programmeFrames int64
	programmeLevel  float64
	// dead is the time since then. In othersGoOn of its frames another channel had programme audio.
	dead       run
	othersGoOn int64
}

func newStoredChannel(a *Analyzer, source *channel, number int) *storedChannel {
	source.number = number
	c := &storedChannel{channel: source, a: a, dead: a.newRun(report.ChannelSilent, 1<<62, 0)}
	c.dead.note = fmt.Sprintf("audio channel %d has died while another goes on", number)
	c.dead.describe = func(e *report.Event) { e.AudioChannel = number }
	return c
}

func (c *storedChannel) followUse(all []*storedChannel, missing bool) {
	if missing {
		return
	}
	a := c.a
	// An analogue channel that dies still hisses.
	const deepFall = 30
	isDead := c.level < silent || c.level < audible && c.level < c.programmeLevel-deepFall
	hasData := c.isCoded || c.isTimecode
	c.everUsed = c.everUsed || hasData || c.level > audible
	if c.level > audible && a.picture.content != barsContent && a.programme.running() {
		c.programmeFrames++
		c.programmeLevel += (c.level - c.programmeLevel) / float64(min(c.programmeFrames, 10*a.second))
	}
	if !c.dead.active() {
		c.othersGoOn = 0
	}
	c.dead.update(a.frame, isDead && !hasData && c.programmeFrames >= a.second/2)
	other := slices.ContainsFunc(all, func(o *storedChannel) bool { return o != c && o.level > audible })
	c.othersGoOn += count(other && a.picture.content != barsContent)
	// Speech on the other channel has pauses.
	needed := a.frames(a.settings.Silence)
	if c.dead.next-c.dead.first >= needed && c.othersGoOn >= needed/3 && other {
		c.dead.announce()
	}
}

func (c *storedChannel) finish(all []*storedChannel) {
	c.dead.end()
	if !c.everUsed && slices.ContainsFunc(all, func(o *storedChannel) bool { return o.everUsed }) {
		c.a.notifyWhole(report.Event{
			Kind: report.ChannelSilent, Frames: c.a.frame, Severity: report.SeverityNote, AudioChannel: c.number,
			Note: fmt.Sprintf("audio channel %d is never used", c.number),
		})
	}
}

// unstoredChannel watches a channel of the source that the file leaves out.
type unstoredChannel struct {
	*channel
	a   *Analyzer
	run run
}

func newUnstoredChannel(a *Analyzer, source *channel, number int) *unstoredChannel {
	c := &unstoredChannel{source, a, a.newRun(report.ChannelSilent, a.second/2, 10*a.second)}
	c.run.note = fmt.Sprintf("audio channel %d of the source has programme, and is not being stored", number)
	c.run.describe = func(e *report.Event) { e.AudioChannel = number }
	return c
}

func (c *unstoredChannel) update(stored []*storedChannel) {
	// Many decks send the same audio on a second pair.
	isCopy := func(s *storedChannel) bool { return s.level > silent && correlation(c.channel, s.channel) > 0.97 }
	content := c.a.picture.content
	isLineUp := content == barsContent || content == snowContent || c.a.picture.showsBars
	c.run.update(c.a.frame, c.isCoded || c.level > audible && !isLineUp && !slices.ContainsFunc(stored, isCopy))
}
