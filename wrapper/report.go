package wrapper

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/vanc"
)

// ReportPath is where the report of an MXF file goes.
func ReportPath(path string) string { return fileset.Report(path) }

var packetNames = map[vanc.Type]string{
	vanc.TypeAFD: "AFD and bar data", vanc.TypePanScan: "pan-scan", vanc.TypeATC: "timecode",
	vanc.TypeOP47: "OP-47 teletext", vanc.TypeOP47Multi: "OP-47 multipacket",
	vanc.TypeCDP: "CEA-708 captions", vanc.TypeCEA608: "CEA-608 captions",
}

// report joins frameStats of a finished body with the events that were noted.
func (b *body) report(file string, noted []Event, components int) *Report {
	stats := b.stats
	r := &Report{
		File: file, Identifier: b.shownIdentifier(), Title: b.Metadata.Title, Created: b.Created,
		Mode: b.Format.Mode.String(), Pixels: string(b.Format.Pixels), Codec: cmp.Or(b.Coding.Codec, Uncompressed),
		AudioChannels: b.Format.Channels, StartTimecode: b.Start.String(),
		Frames: b.frames, Seconds: b.Format.Rate.Duration(b.frames).Round(time.Millisecond).Seconds(),
		FramesBeforeLock: stats.totals[AwaitingSignal].Frames, Captions: stats.captions.Present() || b.Extras.Subtitles != "",
		AspectRatio: b.aspectRatio(), FieldOrder: b.fieldOrder(),
		SourceSettings: b.Extras.SourceSettings, SourceLimits: b.Extras.SourceLimits, History: b.Extras.History,
		EndedBy: b.Extras.EndedBy, PreviousFile: b.Extras.PreviousFile, NextFile: b.Extras.NextFile,
		Totals: maps.Clone(stats.totals), Events: append([]Event{}, stats.events...),
	}
	for _, e := range noted {
		if e.Frames > 0 && e.Frame >= b.frames {
			continue // about frames that a crash took
		}
		if e.Kind == stats.start.warning.Kind && e.Note == stats.start.warning.Note {
			continue // from the report of a close that was cut off
		}
		e.Frame = min(e.Frame, b.frames)
		e.Frames = min(e.Frames, b.frames-e.Frame)
		if e.Kind == Dropped {
			replaceNoSignal(r, e)
		}
		report.Count(r.Totals, e)
		r.Events = append(r.Events, e)
	}
	slices.SortStableFunc(r.Events, func(a, b Event) int { return cmp.Compare(a.Frame, b.Frame) })
	for _, t := range slices.Sorted(maps.Keys(stats.packets)) {
		r.Ancillary = append(r.Ancillary,
			PacketCount{Type: fmt.Sprintf("%02x/%02x", byte(t>>8), byte(t)), Name: packetNames[t], Packets: stats.packets[t]})
	}
	for _, kind := range slices.Sorted(maps.Keys(stats.totals)) {
		if n := stats.totals[kind].Events; n > maxEvents {
			r.Notes = append(r.Notes, fmt.Sprintf("Only the first %d of %d %s events are listed.", maxEvents, n, kind))
		}
	}
	addTimecodes(r, stats, components)
	addCaptionServices(r, stats)
	r.Analysis = b.analysis()
	r.Judge(stats.locked)
	for i, e := range r.Events {
		r.Events[i] = stats.withTimecodes(e)
	}
	r.ChooseLookAt()
	return r
}

// analysis gives the programme its timecodes.
func (b *body) analysis() report.Analysis {
	a := b.Extras.Analysis
	if a.Programme == nil {
		return a
	}
	a.Programme = a.Excerpt(0, b.frames).Programme // a crash may have taken its last frames
	if p := a.Programme; p.Frames > 0 {
		p.Timecode = b.Master(p.Frame).String()
		p.LastTimecode = b.Master(p.Frame + p.Frames - 1).String()
	}
	return a
}

// replaceNoSignal takes the frames of a dropped event out of the no_signal events.
// While a source pauses, its frames are written as having no signal; only its counter shows later that they were lost.
func replaceNoSignal(r *Report, dropped Event) {
	end := dropped.Frame + dropped.Frames
	i := slices.IndexFunc(r.Events, func(e Event) bool {
		return e.Kind == NoSignal && e.Frame < end && dropped.Frame < e.Frame+e.Frames
	})
	if i < 0 {
		return
	}
	whole := r.Events[i]
	r.Events = slices.Delete(r.Events, i, i+1)
	total := r.Totals[NoSignal]
	total.Events--
	total.Frames -= whole.Frames
	r.Totals[NoSignal] = total
	before := Event{Kind: NoSignal, Frame: whole.Frame, Frames: dropped.Frame - whole.Frame}
	after := Event{Kind: NoSignal, Frame: end, Frames: whole.Frame + whole.Frames - end}
	for _, rest := range []Event{before, after} {
		if rest.Frames > 0 {
			report.Count(r.Totals, rest)
			r.Events = append(r.Events, rest)
		}
	}
	if r.Totals[NoSignal].Events == 0 {
		delete(r.Totals, NoSignal)
	}
}

func addCaptionServices(r *Report, stats *frameStats) {
	services, notes := stats.captionServices(r.Frames)
	for i, s := range services {
		r.CaptionServices = append(r.CaptionServices, report.CaptionService{Name: s.Name, Cues: s.Cues(), Main: i == 0})
	}
	r.Notes = append(r.Notes, notes...)
}

func addTimecodes(r *Report, stats *frameStats, components int) {
	for kind, s := range stats.sources {
		if !s.Seen() {
			continue
		}
		summary := TimecodeSummary{Source: timecode.Kind(kind).String(), Breaks: s.breaks}
		if runs, _ := s.Runs(1 << 30); len(runs) > 0 {
			last := runs[len(runs)-1]
			from, _ := s.At(runs[0].Frame)
			to, _ := s.At(last.Frame + last.Frames - 1)
			summary.First = from.String()
			summary.Last = to.String()
		}
		r.Timecodes = append(r.Timecodes, summary)
		if _, all := s.Runs(components); !all {
			r.Notes = append(
				r.Notes,
				fmt.Sprintf(
					"The %s timecode has more runs than a track's %d components can hold, so the shortest are Filler there, "+
						"which departs from AS-07 §6.4.5.4. The system items keep every value.",
					summary.Source,
					components,
				),
			)
		}
	}
}
