package analysis

import (
	"recorderd/capture"
	"recorderd/internal/qc/lineup"
	"recorderd/report"
)

// LineUpMeter measures bars and tone while nothing is being recorded.
type LineUpMeter struct {
	format   capture.Format
	settings Settings
	frame    int64
	bars     *lineup.Bars
	tone     *lineup.Tone
	channel  channel
	// These count the frames since bars and tone were last seen for long enough.
	barsAge, toneAge int64
	reading          report.LineUp
}

// NewLineUpMeter returns a meter for a source's format.
func NewLineUpMeter(f capture.Format, s Settings) *LineUpMeter {
	return &LineUpMeter{
		format: f, settings: s,
		bars: lineup.NewBars(f, s.Tolerances), tone: lineup.NewTone(f.SampleRate, f.Channels, s.Tolerances),
	}
}

// Frame takes the next frame, whose picture may be nil. It returns what there is to see now, or nil.
func (m *LineUpMeter) Frame(picture []byte, audio []int32) *report.LineUp {
	// A reading needs half a second of signal, and outlasts it by as much.
	settle := int64(m.format.Rate.Base() / 2)
	m.barsAge++
	m.toneAge++
	if picture != nil && m.settings.finds(report.Bars) && m.bars.Add(m.frame, picture) &&
		m.frame-m.bars.First() >= settle {
		m.reading.Bars = m.bars.Reading()
		m.barsAge = 0
	}
	if m.hasTone(audio, settle) {
		m.reading.Tone = m.tone.Reading()
		m.toneAge = 0
	}
	m.frame++
	if m.barsAge > settle {
		m.reading.Bars = nil
	}
	if m.toneAge > settle {
		m.reading.Tone = nil
	}
	if m.reading == (report.LineUp{}) {
		return nil
	}
	return new(m.reading)
}

func (m *LineUpMeter) hasTone(audio []int32, settle int64) bool {
	if len(audio) == 0 || !m.settings.finds(report.Tone) {
		return false
	}
	for i := range m.format.Channels {
		m.channel.measure(audio, i, m.format.Channels)
		m.tone.AddChannel(i, m.channel.samples, m.channel.level)
	}
	found, first := m.tone.EndFrame(m.frame)
	return found && m.frame-first >= settle
}
