package htmlreport

import (
	"fmt"

	"recorderd/report"
)

// measure is one figure of the analysis.
type measure struct {
	Name, Value string
	Advice      []string
}

func (p *page) addMeasure(name, value string, advice ...string) {
	p.Measures = append(p.Measures, measure{name, value, advice})
}

func (p *page) describeAnalysis() {
	switch g := p.Programme; {
	case g == nil:
	case g.Frames == 0:
		p.addMeasure("Programme", "none")
	default:
		p.addMeasure("Programme", fmt.Sprintf("%s to %s, %s", g.Timecode, g.LastTimecode, p.length(g.Frames)))
	}
	if p.LineUp != nil {
		p.describeLineUp(p.LineUp)
	}
	for _, l := range p.Loudness {
		value := "silent"
		if l.IntegratedLUFS != nil {
			value = fmt.Sprintf("%.1f LUFS, true peak %.1f dBTP", *l.IntegratedLUFS, l.TruePeakDBTP)
		}
		name := fmt.Sprint("Loudness of audio ", l.AudioChannels[0])
		if len(l.AudioChannels) > 1 {
			name += fmt.Sprint(" and ", l.AudioChannels[1])
		}
		p.addMeasure(name, value)
	}
	if d := p.Dropouts; d != nil {
		p.addMeasure("Dropouts", fmt.Sprintf("%.1f lines a minute, %d in all", d.PerMinute, d.Lines))
	}
}

func (p *page) describeLineUp(l *report.LineUp) {
	if l.Bars != nil {
		p.addMeasure("Bars", l.Bars.String(), l.Bars.Advice...)
	}
	if l.Tone != nil {
		p.addMeasure("Tone", l.Tone.String(), l.Tone.Advice...)
	}
}
