package record

import (
	"sync/atomic"

	"recorderd/internal/contain"
	qc "recorderd/internal/qc/analysis"
	"recorderd/report"
)

// idleLineUp measures bars and tone between recordings. Only reading is for other goroutines than the channel's.
type idleLineUp struct {
	meter   *qc.LineUpMeter
	failed  bool
	reading atomic.Pointer[report.LineUp]
}

func (l *idleLineUp) reset() {
	l.meter = nil
	l.reading.Store(nil)
}

func (c *Channel) measureIdle(s *slot) {
	l := &c.idle
	if c.config.NewLineUpMeter == nil || l.failed {
		return
	}
	var picture []byte
	if !s.frame.Dropped && !s.frame.NoSignal {
		picture = s.picture.Bytes()
	}
	err := contain.Run(func() {
		if l.meter == nil {
			l.meter = c.config.NewLineUpMeter(s.frame.Format)
		}
		l.reading.Store(l.meter.Frame(picture, s.frame.Sound))
	})
	if err != nil {
		l.failed = true
		l.reset()
		c.announceIdle(report.Event{Kind: report.Warning, Note: "bars and tone are no longer measured: " + err.Error()})
	}
}

func (c *Channel) lineUp() *report.LineUp {
	r := c.pump.recording.Load()
	if r == nil {
		return c.idle.reading.Load()
	}
	r.mu.Lock()
	out := r.file
	r.mu.Unlock()
	if out == nil {
		return nil
	}
	return out.analysis.lineUp()
}
