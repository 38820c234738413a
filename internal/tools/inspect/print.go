package inspect

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"recorderd/report"
)

// A page shows only the first of a long list.
const (
	shownRuns   = 10
	shownEvents = 40
)

// Printable escapes the control characters in a file's text, so that the text cannot control a terminal.
func Printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// page lays out rows of a name and a value under headings, and leaves out what is empty.
type page struct {
	*tabwriter.Writer
	heading string
}

func (p *page) row(name string, values ...string) {
	values = slices.DeleteFunc(values, func(v string) bool { return v == "" })
	if len(values) == 0 {
		return
	}
	if p.heading != "" {
		fmt.Fprintf(p, "\n%s\n", p.heading)
		p.heading = ""
	}
	fmt.Fprintf(p, "  %s\t%s\n", Printable(name), Printable(strings.Join(values, ", ")))
}

// ifSet formats a value, or returns "" if it is zero.
func ifSet[T comparable](format string, v T) string {
	if v == *new(T) {
		return ""
	}
	return fmt.Sprintf(format, v)
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Print writes the summary for people.
func (s *Summary) Print(w io.Writer) error {
	p := &page{Writer: tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	kind := "MXF that is not AS-07"
	if s.AS07 {
		kind = "AS-07"
	}
	if s.Matroska != nil {
		kind = s.Matroska.kind()
	}
	p.row("file", kind, s.Pattern, s.Status, count(s.Bytes, "byte"))
	if s.Frames >= 0 {
		unit := "edit unit"
		if s.Format != nil {
			unit = "frame"
		}
		length := time.Duration(s.Seconds * float64(time.Second)).Round(10 * time.Millisecond)
		p.row("length", count(s.Frames, unit), length.String())
	}
	if f := s.Format; f != nil {
		p.row("picture", f.Mode, fmt.Sprint(f.Width, "x", f.Height), f.AspectRatio, f.Coding, f.Sampling,
			ifSet("%d bits", f.Bits), f.FieldOrder, f.Primaries, ifSet("AFD %s", f.AFD))
	}
	if i := s.Integrity; i != nil {
		p.row("checksums", i.Checksum+" in each "+i.Carriage, "cipher: "+i.Cipher, ifSet("key %s", i.KeyID))
	}
	s.printWriters(p)
	p.row("report", s.Account)
	for _, text := range slices.Concat(s.Notes, s.History) {
		p.row("note", text)
	}
	p.heading = "Problems"
	for _, text := range s.Problems {
		p.row("-", text)
	}
	s.Metadata.print(p)
	p.heading = "Source settings"
	for _, name := range slices.Sorted(maps.Keys(s.SourceSettings)) {
		p.row(name, s.SourceSettings[name])
	}
	s.printTracks(p)
	s.printLists(p)
	return p.Flush()
}

func (s *Summary) printWriters(p *page) {
	for i, w := range s.Writers {
		date := ""
		if !w.Date.IsZero() {
			date = w.Date.Format(time.DateTime + " MST")
		}
		name := "changed by"
		if i == 0 {
			name = "begun by"
		}
		p.row(name, w.Product+" "+w.Version, w.Company, date)
	}
}

func (m *Metadata) print(p *page) {
	p.heading = "Metadata"
	p.row("identifier", m.Identifier)
	if m.MainIdentifier != m.Identifier {
		p.row("main identifier", m.MainIdentifier)
	}
	p.row("also known as", strings.Join(m.OtherIdentifiers, ", "))
	p.row("title", m.Title)
	p.row("secondary title", m.SecondaryTitle)
	p.row("organization", m.Organization)
	p.row("organization code", m.OrganizationCode)
	p.row("kind of organization", m.OrganizationNature)
	p.row("language", m.Language)
	p.row("secondary languages", m.SecondaryLanguages)
	p.row("audio layout", m.AudioLayout)
	p.row("audio layout comment", m.AudioLayoutComment)
	p.row("picture format", m.PictureFormat)
	p.row("intended AFD", m.AFD)
	p.row("captions", m.Captions)
	p.row("shim", m.Shim)
	for _, d := range m.Devices {
		p.row("device", d.Type, d.Manufacturer, d.Model, ifSet("serial number %s", d.SerialNumber), d.Usage)
	}
	for _, key := range slices.Sorted(maps.Keys(m.Supplementary)) {
		p.row(key, m.Supplementary[key])
	}
}

func (s *Summary) printTracks(p *page) {
	p.heading = "Tracks"
	for _, t := range s.Tracks {
		channels := ""
		dialNorm := ""
		if t.Channels > 0 {
			channels = count(t.Channels, "channel")
		}
		if t.DialNorm != nil {
			dialNorm = fmt.Sprint("DialNorm ", *t.DialNorm)
		}
		if strings.EqualFold(t.Name, string(t.Kind)) {
			t.Name = ""
		}
		p.row(fmt.Sprint(t.Kind, " ", t.ID), t.Name, cmp.Or(t.Container, "not described"), channels,
			ifSet("%g Hz", t.SampleRate), ifSet("%d bits", t.Bits), strings.Join(t.Labels, " "), dialNorm)
	}
	s.printCodedAudio(p)
	p.heading = "Timecodes"
	for _, t := range s.Timecodes {
		span := "no valid value"
		if len(t.Runs) > 0 {
			span = t.Start + " to " + t.End
		}
		p.row(t.Name, append([]string{span}, t.Places[:min(len(t.Places), 1)]...)...)
		if len(t.Runs) < 2 {
			continue
		}
		for _, r := range t.Runs[:min(len(t.Runs), shownRuns)] {
			p.row("", fmt.Sprintf("  from frame %d: %s to %s", r.Frame, r.Start, r.End))
		}
		p.row("", ifSet("  and %d more runs, which --json lists", max(len(t.Runs)-shownRuns, 0)))
	}
}

// printCodedAudio names each coded stream once, since the list of events may be too long to show it.
func (s *Summary) printCodedAudio(p *page) {
	p.heading = "Coded audio"
	shown := map[Event]bool{}
	for _, e := range s.Events {
		stream := Event{AudioChannel: e.AudioChannel, Note: e.Note}
		if e.Kind == string(report.CodedAudio) && !shown[stream] {
			shown[stream] = true
			p.row(fmt.Sprint("channel ", e.AudioChannel), e.Note, fmt.Sprint("from frame ", e.Frame))
		}
	}
}

func (s *Summary) printLists(p *page) {
	p.heading = "Caption services, the main one first"
	for _, c := range s.CaptionServices {
		p.row(c.Name, count(int64(c.Cues), "cue"))
	}
	p.heading = "Ancillary packets"
	for _, a := range s.Ancillary {
		p.row(a.Type, a.Name, count(a.Packets, "packet"))
	}
	p.heading = "Segments"
	for _, g := range s.Segments {
		p.row(fmt.Sprint(g.Part, " of ", g.Of), fmt.Sprint("frame ", g.Frame), g.Timecode, count(g.Frames, "frame"), g.Note)
	}
	p.heading = "Parts"
	for _, part := range s.Parts {
		p.row(strings.ReplaceAll(string(part.Role), "_", " "), part.Name, part.MIME, count(part.Bytes, "byte"),
			part.Description, part.Language)
	}
	p.heading = "Events"
	for _, e := range s.Events[:min(len(s.Events), shownEvents)] {
		frames := ""
		if e.Frames > 0 {
			frames = count(e.Frames, "frame")
		}
		p.row(e.Kind, fmt.Sprint("frame ", e.Frame), e.Timecode, frames, ifSet("audio channel %d", e.AudioChannel),
			e.Source, e.Note)
	}
	p.row("", ifSet("and %d more, which --json lists", max(len(s.Events)-shownEvents, 0)))
}
