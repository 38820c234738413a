// Package inspect describes any MXF file: in summary from its metadata alone, or packet by packet.
// It also gives the summary of our own Matroska files.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"recorderd/internal/format/matroska"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/tools/mkvfile"
	"recorderd/report"
)

// Summary describes a file from its metadata.
type Summary struct {
	Bytes   int64   `json:"bytes"`
	AS07    bool    `json:"as07"`
	Pattern string  `json:"operational_pattern"`
	Status  string  `json:"status"` // of the partition whose metadata this is
	Frames  int64   `json:"frames"` // -1 if the file does not say
	Seconds float64 `json:"seconds"`

	Matroska  *Matroska  `json:"matroska,omitempty"` // nil for MXF
	Writers   []Writer   `json:"writers"`
	Format    *Format    `json:"format"` // of the first picture track; nil if there is none
	Tracks    []Track    `json:"tracks"`
	Timecodes []Timecode `json:"timecodes"`
	Metadata  Metadata   `json:"metadata"`
	Integrity *Integrity `json:"integrity,omitempty"`
	Segments  []Segment  `json:"segments,omitempty"`
	Parts     []Part     `json:"parts"`
	Report
	// Problems are those that were noticed while reading. Only verify searches for problems.
	Problems []string `json:"problems,omitempty"`
}

// Report is what is shown of our recording report.
type Report struct {
	Verdict      string   `json:"verdict,omitempty"`
	Account      string   `json:"summary,omitempty"`
	EndedBy      string   `json:"ended_by,omitempty"`
	PreviousFile string   `json:"previous_file,omitempty"`
	NextFile     string   `json:"next_file,omitempty"`
	Notes        []string `json:"notes,omitempty"`
	History      []string `json:"history,omitempty"`
	Generation   int      `json:"generation,omitempty"`
	Ancillary    []struct {
		Type    string `json:"type"`
		Name    string `json:"name,omitempty"`
		Packets int64  `json:"packets"`
	} `json:"ancillary,omitempty"`
	SourceSettings map[string]string `json:"source_settings,omitempty"`
	Events         []Event           `json:"events"`

	CaptionServices []report.CaptionService `json:"caption_services,omitempty"`
}

// Event is an event in the report.
type Event struct {
	Kind           string `json:"kind"`
	Frame          int64  `json:"frame"`
	Frames         int64  `json:"frames"`
	Severity       string `json:"severity,omitempty"`
	Samples        int64  `json:"samples,omitempty"`
	AudioChannel   int    `json:"audio_channel,omitempty"`
	PPM            int    `json:"ppm,omitempty"`
	Source         string `json:"source,omitempty"`
	Note           string `json:"note,omitempty"`
	Timecode       string `json:"timecode,omitempty"`
	SourceTimecode string `json:"source_timecode,omitempty"`
}

// Writer is a program that made or changed the file.
type Writer struct {
	Company string    `json:"company"`
	Product string    `json:"product"`
	Version string    `json:"version"`
	Date    time.Time `json:"date,omitzero"`
}

// Part is a document in the file.
type Part struct {
	Stream      uint32       `json:"stream,omitempty"`
	Role        mxfread.Role `json:"role"`
	Name        string       `json:"name,omitempty"`
	MIME        string       `json:"mime_type,omitempty"`
	Bytes       int64        `json:"bytes"`
	Language    string       `json:"language,omitempty"`
	Description string       `json:"description,omitempty"`
	Note        string       `json:"note,omitempty"`
	Identifiers []string     `json:"identifiers,omitempty"`
}

// ErrNoMetadata reports an MXF file in which no header metadata can be read.
var ErrNoMetadata = errors.New("none of its header metadata can be read; recorderd verify lists the damage")

// Reader describes the size bytes of r. It reads the two ends of the file and the embedded report, and no essence.
func Reader(ctx context.Context, r io.ReaderAt, size int64) (*Summary, error) {
	if matroska.Is(r) {
		recording, err := mkvfile.Open(r, size)
		if err != nil {
			return nil, err
		}
		return DescribeMatroska(ctx, recording), ctx.Err()
	}
	f, err := mxfread.Open(ctx, r, size)
	if err != nil {
		return nil, err
	}
	if f.Metadata.Preface == nil {
		return nil, ErrNoMetadata
	}
	return Describe(f, f.Streams()), f.Err()
}

// Describe is like Reader, for a file that is already open and has metadata.
func Describe(f *mxfread.File, streams []*mxfread.Stream) *Summary {
	preface := f.Metadata.Preface
	s := &Summary{
		Bytes:     f.Size,
		AS07:      f.IsAS07(),
		Pattern:   labelName(preface.Label(mxf.OperationalPattern)),
		Status:    status(f.Source),
		Frames:    mxfread.Unfinished,
		Writers:   []Writer{},
		Tracks:    []Track{},
		Timecodes: []Timecode{},
		Parts:     []Part{},
	}
	for _, id := range preface.Refs(mxf.Identifications) {
		w := Writer{
			id.Text(mxf.CompanyName),
			id.Text(mxf.ProductName),
			id.Text(mxf.VersionString),
			id.Time(mxf.ModificationDate),
		}
		if year := w.Date.Year(); year < 1 || year > 9999 { // JSON has no such date
			w.Date = time.Time{}
		}
		s.Writers = append(s.Writers, w)
	}
	s.addTracks(f)
	s.addMetadata(f, streams)
	for _, p := range streams {
		ids := slices.Compact(slices.Clone(p.IDs))
		s.Parts = append(s.Parts, Part{p.SID, p.Role, p.Name, p.MIME, p.Size, p.Language, p.Description, p.Note, ids})
		if !p.Found || len(p.Faults) > 0 {
			s.problem("stream %d is missing or damaged", p.SID)
		}
	}
	err := f.Report(streams, &s.Report)
	if errors.Is(err, mxfread.ErrLimit) {
		s.Notes = append(s.Notes, "The report is too long to show; recorderd extract writes it out.")
	} else if err != nil && !errors.Is(err, mxfread.ErrNoReport) {
		s.problem("the report cannot be read: %v", err)
	}
	if s.Events == nil {
		s.Events = []Event{}
	}
	switch h := f.Header; {
	case !f.Source.Closed() && f.IsOurs():
		s.problem("the recording is still being made or was interrupted; recorderd recover closes it")
	case !f.Source.Closed():
		s.problem("the file was never closed, so these values may not be final")
	case h == nil || h.Closed() && h.Complete() && f.Source.Offset != h.Offset:
		s.problem("the header is damaged, so this is from a later copy of its metadata")
	case f.RunIn+h.FooterPartition >= f.Size:
		s.problem("the file is cut short: its footer was at byte %d", f.RunIn+h.FooterPartition)
	}
	return s
}

func (s *Summary) problem(format string, args ...any) {
	s.Problems = append(s.Problems, fmt.Sprintf(format, args...))
}

func status(p *mxfread.Partition) string {
	switch {
	case p.IsGeneric():
		return "generic stream"
	case p.Closed() && p.Complete():
		return "closed and complete"
	case p.Closed():
		return "closed and incomplete"
	case p.Complete():
		return "open and complete"
	}
	return "open and incomplete"
}

func (s *Summary) setLength(t *mxfread.Track) {
	s.Frames = max(t.Duration, mxfread.Unfinished)
	if num, den := t.Rational(mxf.EditRate); num > 0 && den > 0 && s.Frames > 0 {
		s.Seconds = math.Round(float64(s.Frames)*float64(den)/float64(num)*1000) / 1000
	}
}
