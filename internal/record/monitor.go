package record

import (
	"recorderd/capture"
	"recorderd/internal/contain"
	"recorderd/internal/signal/baseband"
	"recorderd/report"
	"recorderd/timecode"
)

// View shows a frame to a monitor. It is valid only during the call.
type View struct {
	Format  capture.Format
	Wide    bool
	Picture []byte // nil if it was lost
	Audio   []int32
	// Coded has a bit for each channel of Audio that holds ST 337 data, which must not be played.
	Coded   uint32
	Signals *baseband.Result
	Faults  capture.Faults
	// Hurry is set while frames are waiting, and the monitor should then skip the picture.
	Hurry bool
}

// Tap shows each frame to watch, on the channel's goroutine, until it is called with nil.
func (c *Channel) Tap(watch func(*View)) {
	if watch == nil || c.tapFailed.Load() {
		c.tap.Store(nil)
	} else {
		c.tap.Store(&watch)
	}
}

// showIdle shows a frame that is not being recorded.
func (c *Channel) showIdle(s *slot) {
	if c.preview == nil {
		c.preview = newDecoder(s.frame.Format, c.announceIdle)
	}
	v := View{Format: s.frame.Format, Wide: c.view.Wide, Audio: s.frame.Sound}
	if s.frame.Dropped {
		v.Faults = capture.Dropped
		v.Signals = c.preview.decode(nil, nil, v.Audio, nil)
	} else {
		v.Picture = s.picture.Bytes()
		v.Signals = c.preview.decode(&s.frame, v.Picture, v.Audio, nil)
	}
	if shape := shapeOf(&s.frame, v.Signals); shape.Known && !s.frame.Dropped {
		v.Wide = shape.Wide
	}
	if s.frame.NoSignal {
		v.Faults |= capture.NoSignal
	}
	if s.deck != timecode.Absent {
		v.Signals.Timecodes[timecode.Deck] = s.deck
	}
	c.show(v)
}

func (c *Channel) show(v View) {
	if watch := c.tap.Load(); watch != nil {
		v.Hurry = c.behind()
		v.Coded = v.Signals.CodedMask
		c.view = v
		if err := contain.Run(func() { (*watch)(&c.view) }); err != nil {
			c.tapFailed.Store(true)
			c.tap.Store(nil)
			c.announceIdle(report.Event{Kind: report.Warning, Note: "the monitor's picture is switched off: " + err.Error()})
		}
	}
}

// announceIdle announces an event that is about no file.
func (c *Channel) announceIdle(e report.Event) {
	if c.config.OnEvent != nil {
		c.config.OnEvent("", e.Graded(), true)
	}
}
