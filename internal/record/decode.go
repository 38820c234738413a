package record

import (
	"recorderd/capture"
	"recorderd/internal/contain"
	"recorderd/internal/signal/baseband"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/vanc"
)

// decoder is a baseband.Decoder that survives a panic. The first switches off the
// waveform decoders, and a second the reading of packets too.
type decoder struct {
	*baseband.Decoder
	format   capture.Format
	failures int
	// report is told of each failure.
	report func(report.Event)
}

func newDecoder(format capture.Format, report func(report.Event)) *decoder {
	return &decoder{Decoder: baseband.NewDecoder(format), format: format, report: report}
}

func (d *decoder) decode(frame *capture.Frame, picture []byte, audio, ahead []int32) (result *baseband.Result) {
	for d.failures < 2 {
		err := contain.Run(func() { result = d.Decode(frame, picture, audio, ahead) })
		if err == nil {
			return result
		}
		d.failures++
		d.Decoder = baseband.NewDecoder(d.format)
		d.SkipWaveforms = true
		e := report.Event{Kind: report.Warning}
		e.Note = "line 21, teletext, VITC and LTC are not decoded from here: " + err.Error()
		if d.failures == 2 {
			e.Severity = report.SeverityLoss
			e.Note = "ancillary packets, blanking lines and timecodes are not stored from here: " + err.Error()
		}
		d.report(e)
	}
	return &baseband.Result{ANC: vanc.NewElement(nil), Timecodes: timecode.NoTimecodes()}
}
