package wrapper

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"recorderd/timecode"
	"recorderd/vanc"
)

// Verdict sums a recording up.
type Verdict string

// The verdicts.
const (
	Clean    Verdict = "clean"    // nothing to look at
	Warnings Verdict = "warnings" // nothing was lost, but something deserves a look
	Losses   Verdict = "losses"   // frames or samples were lost or replaced, or it ended early
)

// Report is the account of one file: NAME.report.json, and a stream in the file itself.
type Report struct {
	File    string  `json:"file"`
	Verdict Verdict `json:"verdict"`
	// Summary gives the verdict in plain words.
	Summary    string    `json:"summary"`
	Identifier string    `json:"identifier"`
	Title      string    `json:"title,omitempty"`
	Created    time.Time `json:"created"`

	Mode          string  `json:"mode"`
	Pixels        string  `json:"pixels"`
	AspectRatio   string  `json:"aspect_ratio"`
	FieldOrder    string  `json:"field_order"`
	Codec         Codec   `json:"codec"`
	AudioChannels int     `json:"audio_channels"`
	StartTimecode string  `json:"start_timecode"`
	Frames        int64   `json:"frames"`
	Seconds       float64 `json:"seconds"`
	// FramesBeforeLock had no signal because none had come yet; they are not tape damage.
	FramesBeforeLock int64 `json:"frames_before_lock"`

	Captions  bool              `json:"captions"`
	Timecodes []TimecodeSummary `json:"timecodes,omitempty"`
	Ancillary []PacketCount     `json:"ancillary,omitempty"`
	// TimedTextFile names the timed text, if it was written beside the file and not in it.
	TimedTextFile string `json:"timed_text_file,omitempty"`
	// SourceSettings are the card's connectors and settings in use.
	SourceSettings map[string]string `json:"source_settings,omitempty"`
	// SourceLimits say what the source could not deliver; Notes, what was guessed and where the file departs from AS-07.
	SourceLimits []string `json:"source_limits,omitempty"`
	Notes        []string `json:"notes,omitempty"`
	// History has a line for each time that the recording was transcoded.
	History []string `json:"history,omitempty"`

	Totals map[Kind]Total `json:"totals"`
	Events []Event        `json:"events"`
}

// Total adds up the events of one kind.
type Total struct {
	Events int64 `json:"events"`
	Frames int64 `json:"frames"`
}

// TimecodeSummary describes one source timecode.
type TimecodeSummary struct {
	Source string `json:"source"`
	First  string `json:"first,omitempty"`
	Last   string `json:"last,omitempty"`
	Breaks int64  `json:"breaks"`
}

// PacketCount says how many ancillary packets of one type were kept.
type PacketCount struct {
	Type    string `json:"type"` // DID and SDID, as 41/06
	Name    string `json:"name,omitempty"`
	Packets int64  `json:"packets"`
}

// ReportPath is where the report of an MXF file goes.
func ReportPath(path string) string { return sidecar(path, ".report.json") }

func sidecar(path, suffix string) string {
	if n := len(path) - len(".mxf"); n > 0 && strings.EqualFold(path[n:], ".mxf") {
		path = path[:n]
	}
	return path + suffix
}

// count adds e to totals and returns how many of its kind there now are.
func count(totals map[Kind]Total, e Event) int64 {
	t := totals[e.Kind]
	totals[e.Kind] = Total{t.Events + 1, t.Frames + e.Frames}
	return t.Events + 1
}

var packetNames = map[vanc.Type]string{
	vanc.TypeAFD: "AFD and bar data", vanc.TypePanScan: "pan-scan", vanc.TypeATC: "timecode",
	vanc.TypeOP47: "OP-47 teletext", vanc.TypeOP47Multi: "OP-47 multipacket",
	vanc.TypeCDP: "CEA-708 captions", vanc.TypeCEA608: "CEA-608 captions",
}

// report joins the ledger of a finished body with the events that were noted.
func (b *body) report(file string, noted []Event, components int) *Report {
	g := b.stats
	r := &Report{
		File: file, Identifier: b.mainIdentifier(), Title: b.Metadata.Title, Created: b.Created,
		Mode: b.Format.Mode.String(), Pixels: string(b.Format.Pixels), Codec: cmp.Or(b.Coding.Codec, Uncompressed),
		AudioChannels: b.Format.Channels, StartTimecode: b.Start.String(),
		Frames: b.frames, Seconds: b.Format.Rate.Duration(b.frames).Round(time.Millisecond).Seconds(),
		FramesBeforeLock: g.totals[AwaitingSignal].Frames, Captions: g.captions.Present() || b.Extras.Subtitles != "",
		AspectRatio: b.aspectRatio(), FieldOrder: b.fieldOrder(),
		SourceSettings: b.Extras.SourceSettings, SourceLimits: b.Extras.SourceLimits, History: b.Extras.History,
		Totals: maps.Clone(g.totals), Events: append([]Event{}, g.events...),
	}
	for _, e := range noted {
		if e.Frames > 0 && e.Frame >= b.frames {
			continue // about frames that a crash took
		}
		if e.Kind == g.start.warning.Kind && e.Note == g.start.warning.Note {
			continue // from the report of a close that was cut off
		}
		e.Frame = min(e.Frame, b.frames)
		e.Frames = min(e.Frames, b.frames-e.Frame)
		count(r.Totals, e)
		r.Events = append(r.Events, e)
	}
	slices.SortStableFunc(r.Events, func(a, b Event) int { return cmp.Compare(a.Frame, b.Frame) })
	for i, e := range r.Events {
		r.Events[i] = g.stamp(e)
	}
	for _, t := range slices.Sorted(maps.Keys(g.packets)) {
		r.Ancillary = append(
			r.Ancillary,
			PacketCount{fmt.Sprintf("%02x/%02x", byte(t>>8), byte(t)), packetNames[t], g.packets[t]},
		)
	}
	for _, kind := range slices.Sorted(maps.Keys(g.totals)) {
		if n := g.totals[kind].Events; n > maxEvents {
			r.Notes = append(r.Notes, fmt.Sprintf("Only the first %d of %d %s events are listed.", maxEvents, n, kind))
		}
	}
	r.addTimecodes(g, components)
	r.judge(g.locked)
	return r
}

func (r *Report) addTimecodes(g *frameStats, components int) {
	for kind, s := range g.sources {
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

// phrases word each kind for the summary, in the order of their weight. %s is the number of frames.
var phrases = []struct {
	kind Kind
	text string
}{
	{DiskFull, "it ended early because the disk was full"},
	{WriteError, "it ended early because a write failed"},
	{SourceError, "the source failed, stopped early or lost count"},
	{Recovered, "it was interrupted and has been recovered"},
	{Dropped, "the source dropped %s"},
	{Overrun, "the recorder could not keep up and lost %s"},
	{AudioGap, "sound is missing in %s"},
	{AudioSurplus, "surplus sound was discarded at %s"},
	{NoSignal, "%s had no signal"},
	{FormatChange, "the signal changed format"},
	{AspectChange, "the picture's aspect or field order changes"},
	{AttachmentMissing, "an attachment could not be embedded"},
	{ANCError, "ancillary data was damaged in %s"},
	{TimecodeBreak, "the tape's timecode breaks"},
	{DeckError, "the deck did not answer or obey"},
	{SlowDisk, "the disk was slow"},
	{Black, "%s of black"},
	{Freeze, "%s of frozen picture"},
	{Silence, "%s of silence"},
	{Clipping, "sound clips in %s"},
	{OutOfRange, "levels are out of range in %s"},
	{Warning, "there is a warning among the events"},
}

func frameCount(n int64) string {
	if n == 1 {
		return "1 frame"
	}
	return fmt.Sprintf("%d frames", n)
}

func (r *Report) judge(locked bool) {
	var found []string
	if !locked {
		found = append(found, "no signal ever came")
	}
	for _, p := range phrases {
		if t, ok := r.Totals[p.kind]; ok {
			found = append(found, strings.ReplaceAll(p.text, "%s", frameCount(t.Frames)))
		}
	}
	if damaged := r.Totals[Recovered].Frames; damaged > 0 {
		found = append(found, "the disk had damaged "+frameCount(damaged))
	}
	switch list := strings.Join(found, "; "); {
	case !locked || slices.ContainsFunc(r.Events, Event.Loss):
		r.Verdict = Losses
		r.Summary = "This is not a complete copy: " + list + "."
	case len(found) > 0:
		r.Verdict = Warnings
		r.Summary = "Every frame in the file is as it came from the source, but have a look: " + list + "."
	default:
		r.Verdict = Clean
		r.Summary = "Nothing was lost and nothing needs a look."
	}
}
