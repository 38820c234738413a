package wrapper

import (
	"fmt"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
	"recorderd/report"
	"recorderd/timecode"
)

// runGapSeconds is how long a pause must last to end an event about a signal, so that a flapping one makes few.
const runGapSeconds = 2

// Signals is what the decoders found out about a frame, beyond its packets and timecodes.
type Signals struct {
	// Coded has an entry for each stored channel.
	Coded [capture.MaxChannels]capture.Coded
	// Unreadable are the signals that were being read, and are there but cannot be decoded.
	Unreadable capture.Waveforms
	// DriftPPM is as in capture.Aligned.
	DriftPPM int
	// FaintLTC is set if the LTC is so weak that it may only leak from another track.
	FaintLTC bool
}

// store puts s in a frame record.
func (s *Signals) store(r *mxf.FrameRecord) {
	r.Unreadable = uint8(s.Unreadable)
	r.DriftPPM = int16(s.DriftPPM)
	if s.FaintLTC {
		r.Labels |= mxf.FaintLTC
	}
	for channel, c := range s.Coded {
		if c.Bits == 0 {
			continue
		}
		r.Coded[channel] = (c.Bits-12)/4<<5 | c.Type&0x1f
		if c.Second {
			r.Coded[channel] |= 0x80
		}
	}
}

func signalsOf(r *mxf.FrameRecord) Signals {
	s := Signals{Unreadable: capture.Waveforms(r.Unreadable), DriftPPM: int(r.DriftPPM)}
	s.FaintLTC = r.Labels&mxf.FaintLTC != 0
	for channel, b := range r.Coded {
		if b != 0 {
			s.Coded[channel] = capture.Coded{Bits: 12 + 4*(b>>5&3), Type: b & 0x1f, Second: b&0x80 != 0}
		}
	}
	return s
}

// brokenRun is a run of frames that may have gaps. Its Frames counts only those that were added.
type brokenRun struct {
	Event
	last int64
}

// signalStats makes events of the frames' Signals.
type signalStats struct {
	coded      [capture.MaxChannels]brokenRun
	kinds      [capture.MaxChannels]capture.Coded // of those runs
	unreadable [len(waveforms)]brokenRun
	driftPPM   int
}

var waveforms = [...]capture.Waveforms{capture.CaptionLine, capture.Teletext, capture.VITC, capture.LTC}

func (stats *frameStats) addSignals(c *content) {
	s := signalsOf(&c.system.Record)
	stats.endSignalRuns(c.frame() - int64(runGapSeconds*stats.Format.Rate.Base()))
	stats.addCoded(&s, c.frame())
	if c.faults()&noPicture != 0 {
		s.Unreadable = 0
	}
	if c.faults()&(capture.AudioGap|capture.AudioSurplus) != 0 {
		s.Unreadable &^= capture.LTC
	}
	for i, waveform := range waveforms {
		if s.Unreadable&waveform == 0 {
			continue
		}
		run := &stats.signals.unreadable[i]
		run.last = c.frame()
		stats.extend(&run.Event, Event{Kind: report.UnreadableSignal, Frame: c.frame(), Source: stats.nameOf(waveform)})
	}
	if s.DriftPPM != 0 && s.DriftPPM != stats.signals.driftPPM {
		stats.signals.driftPPM = s.DriftPPM
		stats.list(driftEvent(c.frame(), s.DriftPPM, stats.Format.Rate))
	}
}

func (stats *frameStats) nameOf(waveform capture.Waveforms) string {
	switch {
	case waveform == capture.Teletext:
		return "teletext"
	case waveform == capture.VITC:
		return timecode.VITC.String()
	case waveform == capture.LTC:
		return timecode.LTC.String()
	case stats.Format.Height == 576:
		return "line 22"
	}
	return "line 21"
}

func (stats *frameStats) addCoded(s *Signals, frame int64) {
	for channel, coded := range s.Coded[:stats.Format.Channels] {
		first := capture.Coded{Bits: coded.Bits, Type: coded.Type}
		if coded.Bits == 0 || coded.Second && channel > 0 && s.Coded[channel-1] == first {
			continue
		}
		run := &stats.signals.coded[channel]
		if coded != stats.signals.kinds[channel] {
			stats.end(&run.Event)
		}
		stats.signals.kinds[channel] = coded
		run.last = frame
		if run.Frames > 0 {
			run.Frames = frame + 1 - run.Frame // a stream may pause between its bursts
			continue
		}
		e := Event{Kind: report.CodedAudio, Frame: frame, AudioChannel: channel + 1, Note: coded.String()}
		if int(coded.Bits) > stats.SampleBits {
			e.Severity = report.SeverityLoss
			e.Note = fmt.Sprintf("%s in audio channel %d was destroyed by storing %d bits; record it again with 24",
				coded, channel+1, stats.SampleBits)
		}
		stats.extend(&run.Event, e)
	}
}

// endSignalRuns ends the runs that have had no frame since the one given.
func (stats *frameStats) endSignalRuns(since int64) {
	for i := range stats.signals.coded {
		if run := &stats.signals.coded[i]; run.last < since {
			stats.end(&run.Event)
		}
	}
	for i := range stats.signals.unreadable {
		run := &stats.signals.unreadable[i]
		if run.Frames == 0 || run.last >= since {
			continue
		}
		if span := run.last + 1 - run.Frame; span > run.Frames {
			run.Note = fmt.Sprintf("in %d of the %d frames from here", run.Frames, span)
		}
		stats.end(&run.Event)
	}
}

func driftEvent(frame int64, ppm int, rate capture.Rate) Event {
	direction := "fast"
	if ppm < 0 {
		direction = "slow"
	}
	size := max(ppm, -ppm)
	every := rate.Duration(int64(500_000 / size)).Seconds()
	return Event{Kind: report.AudioDrift, Frame: frame, PPM: ppm, Note: fmt.Sprintf(
		"the audio clock runs %d ppm %s, which is half a frame every %.0f s; lock it to the video",
		size, direction, every)}
}
