// Package htmlreport writes NAME.report.html: a recording's report as one page
// that is self-contained and has no script.
package htmlreport

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/analysis"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
)

// maxListed events of each kind are in the table. The JSON report has the rest.
const maxListed = 250

//go:embed report.html
var source string

var layout = template.Must(template.New("report").Funcs(template.FuncMap{"jpeg": jpegURL}).Parse(source))

// Write puts the page beside an MXF file. Without findings it has no levels and no pictures.
func Write(mxf string, r *report.Report, found *analysis.Findings) error {
	html, err := Render(r, found, ReadMaster(mxf))
	if err == nil {
		err = disk.WriteFile(disk.OS, fileset.HTMLReport(mxf), html)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s, though the recording and its JSON report do not need it: %w",
			fileset.HTMLReport(mxf), err)
	}
	return nil
}

// Render returns the page.
func Render(r *report.Report, found *analysis.Findings, m Master) ([]byte, error) {
	mode, err := capture.ParseMode(r.Mode)
	if err != nil {
		return nil, err
	}
	p := &page{Report: r, Master: m, rate: mode.Rate, Analysed: found != nil, Headline: headlines[r.Verdict]}
	p.Length = p.length(r.Frames)
	if found == nil {
		found = &analysis.Findings{}
	}
	p.listEvents(found.Illustrations)
	p.describeAnalysis()
	p.drawTimeline(found)
	var b bytes.Buffer
	err = layout.Execute(&b, p)
	return b.Bytes(), err
}

var headlines = map[report.Verdict]string{
	report.Clean:    "Clean",
	report.Warnings: "Complete, but have a look",
	report.Losses:   "Incomplete",
}

// page is what the template shows.
type page struct {
	*report.Report
	Master           Master
	rate             capture.Rate
	Headline, Length string
	Analysed         bool
	// Skipped says how much analysis left out.
	Skipped string

	Kinds       []*kind
	Rows, Shots []row
	// Places are the rows of the report's LookAt.
	Places []row
	// Measures say where the programme lies, and give line-up, loudness and dropouts.
	Measures []measure
	timeline
}

// kind sums up the events of one kind, and is a lane of the timeline.
type kind struct {
	Name, Meaning, Class, Length string
	Events, Unlisted             int64
	Spans                        []span
	listed                       int
}

// row is one event in the table.
type row struct {
	report.Event
	ID                  int
	Name, Class, Length string
	Thumbnail           *analysis.Thumbnail
}

var meanings = map[report.Kind]string{
	report.EndedEarly:      "The recording ends before the tape, or the part that was asked for, does.",
	report.DeckStopped:     "The tape stopped. Check that it had ended.",
	report.DeckCommand:     "A command stopped, wound or ejected the tape.",
	report.Dropped:         "The source lost pictures. Black replaces them.",
	report.Overrun:         "The recorder lost pictures. Black replaces them.",
	report.NoSignal:        "Nothing came from the deck, as at a gap on the tape.",
	report.AwaitingSignal:  "The signal had not come yet.",
	report.AudioGap:        "Audio was lost. Silence replaces it.",
	report.AudioSurplus:    "Audio was discarded to stay in step with the picture.",
	report.ANCError:        "An ancillary packet was damaged.",
	report.TimecodeBreak:   "A timecode of the tape is not continuous.",
	report.AspectChange:    "The aspect or field order changes. The file is labelled with one of each.",
	report.Recovered:       "The recording was interrupted, and closed later.",
	report.Black:           "The picture is black.",
	report.Freeze:          "The picture does not move.",
	report.Silence:         "No channel has audio.",
	report.Clipping:        "The audio's peaks are cut off flat.",
	report.OutOfRange:      "Over 1 % of the picture is outside the legal levels.",
	report.Dropout:         "Single lines have streaks, or were concealed by the deck.",
	report.HeadClog:        "The picture breaks into noise. Clean the heads and play this part again.",
	report.Snow:            "The picture is the noise of blank tape.",
	report.FlatScreen:      "The picture is one colour, as when the deck finds nothing on the tape.",
	report.RepeatedFrames:  "A picture is repeated exactly, as by a time-base corrector that has lost lock.",
	report.ColorLoss:       "Colour drops out within a shot.",
	report.FieldOrder:      "The motion contradicts the file's field order.",
	report.BitDepth:        "Something in the signal chain has only 8 bits.",
	report.ClippedLevels:   "Whites or blacks are cut off flat. Check the corrector's levels.",
	report.ChannelSilent:   "An audio channel dies, is never used, or is not being stored.",
	report.AudioDropout:    "The audio mutes for a moment.",
	report.Phase:           "One channel of a pair is inverted.",
	report.Bars:            "Colour bars.",
	report.Tone:            "Line-up tone.",
	report.NoProgramme:     "The recording has no moving picture.",
	report.AnalysisSkipped: "These pictures are in the file, but were not all analysed.",
}

func classOf(e report.Event) string { return string(e.Graded().Severity) }

func (p *page) listEvents(thumbnails map[analysis.EventKey]analysis.Thumbnail) {
	kinds := map[report.Kind]*kind{}
	for _, e := range p.Events {
		k := kinds[e.Kind]
		if total := p.Totals[e.Kind]; k == nil {
			k = &kind{
				Name: strings.ReplaceAll(string(e.Kind), "_", " "), Meaning: meanings[e.Kind], Class: classOf(e),
				Events: total.Events, Unlisted: total.Events, Length: p.length(total.Frames),
			}
			kinds[e.Kind] = k
			p.Kinds = append(p.Kinds, k)
		}
		if k.Class == string(report.SeverityNote) || e.Loss() {
			k.Class = classOf(e) // a kind shows as its worst event
		}
		if k.listed >= maxListed && !slices.Contains(p.LookAt, e) {
			k.addSpan(p.percent(e.Frame), p.percent(e.Frames), nil)
			continue
		}
		k.listed++
		k.Unlisted--
		r := row{Event: e, ID: len(p.Rows) + 1, Name: k.Name, Class: classOf(e), Length: p.length(e.Frames)}
		// A thumbnail shows the first picture after the event was certain. For a loss, that is where the tape continues.
		if t, ok := thumbnails[analysis.EventKey{Kind: e.Kind, Frame: e.Frame}]; ok && e.Kind != report.AnalysisSkipped {
			r.Thumbnail = &t
			p.Shots = append(p.Shots, r)
		}
		k.addSpan(p.percent(e.Frame), p.percent(e.Frames), &r)
		p.Rows = append(p.Rows, r)
	}
	for _, e := range p.LookAt {
		if i := slices.IndexFunc(p.Rows, func(r row) bool { return r.Event == e }); i >= 0 {
			p.Places = append(p.Places, p.Rows[i])
		}
	}
	if k := kinds[report.AnalysisSkipped]; k != nil {
		p.Skipped = k.Length
	}
}

// length formats a number of frames.
func (p *page) length(frames int64) string {
	switch d := p.rate.Duration(frames); {
	case frames == 0:
		return ""
	case frames == 1:
		return "1 frame"
	case d < time.Second:
		return fmt.Sprintf("%d frames", frames)
	case d < time.Minute:
		return fmt.Sprintf("%.1f s (%d frames)", d.Seconds(), frames)
	default:
		return fmt.Sprintf("%s (%d frames)", d.Round(time.Second), frames)
	}
}

func dataURL(mediaType string, data []byte) template.URL {
	return template.URL("data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(data))
}

func jpegURL(data []byte) template.URL { return dataURL("image/jpeg", data) }
