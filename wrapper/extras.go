package wrapper

import (
	"cmp"
	"fmt"
	"path/filepath"

	"recorderd/internal/format/klv"
	"recorderd/report"
)

// Extras are what a file gains only when it is closed. Until then they are
// kept in a journal beside it, without which recovery still gives a valid file.
type Extras struct {
	Attachments []Attachment `json:"attachments,omitempty"`
	// Subtitles is the path of a TTML or EBU STL file.
	Subtitles string `json:"subtitles,omitempty"`
	// TimedTextBeside writes captions to NAME.ttml and makes Subtitles an
	// attachment, so that the file stays OP1a. This departs from the shim.
	TimedTextBeside bool `json:"timed_text_beside,omitempty"`
	// Supplementary is metadata that AS-07 has no field for.
	Supplementary map[string]string `json:"supplementary,omitempty"`
	// Segments are the programme's parts, in order. With none, marks divide it.
	Segments []Segment `json:"segments,omitempty"`
	// SourceLimits and SourceSettings go in the report.
	SourceLimits   []string          `json:"source_limits,omitempty"`
	SourceSettings map[string]string `json:"source_settings,omitempty"`
	// EndedBy, PreviousFile and NextFile go in the report.
	EndedBy      report.Ending `json:"ended_by,omitempty"`
	PreviousFile string        `json:"previous_file,omitempty"`
	NextFile     string        `json:"next_file,omitempty"`
	// History goes in the report too: a line for each time that the recording was transcoded.
	History []string `json:"history,omitempty"`
	// Analysis goes in the report, whose verdict it takes part in.
	Analysis report.Analysis `json:"analysis,omitzero"`
}

// Attachment is a file to embed.
type Attachment struct {
	Path string `json:"path"`
	// Name defaults to the last element of Path.
	Name string `json:"name,omitempty"`
}

func (a Attachment) name() string { return cmp.Or(a.Name, filepath.Base(a.Path)) }

// Segment is one part of a programme (AS-07 §6.7.5).
type Segment struct {
	Frame  int64  `json:"frame"`
	Frames int64  `json:"frames"`
	Note   string `json:"note,omitempty"`
}

// These limits keep the header metadata within its reserve.
const (
	maxAttachments  = 200
	maxSegments     = 1000
	maxSegmentNote  = 200
	maxNameChars    = 255
	maxExtraEntries = 1000
)

// Check returns an ErrDescription if e cannot be stored, or one of its files cannot be read.
func (e *Extras) Check() error {
	s, err := e.Load()
	s.Release()
	return err
}

func (e *Extras) checkValues() error {
	if len(e.Attachments) > maxAttachments || len(e.Segments) > maxSegments || len(e.Supplementary) > maxExtraEntries {
		return fmt.Errorf("%w: the limits are %d attachments, %d segments and %d further metadata keys",
			ErrDescription, maxAttachments, maxSegments, maxExtraEntries)
	}
	var errs []error
	for _, a := range e.Attachments {
		errs = append(errs, checkText("an attachment's name", a.name(), maxNameChars))
	}
	for key, value := range e.Supplementary {
		errs = append(errs, checkText("a metadata key", key, maxNameChars), checkText(key, value, 16*klv.MaxItem))
	}
	var end int64
	for i, s := range e.Segments {
		if s.Frame < end || s.Frames <= 0 {
			return fmt.Errorf("%w: segment %d is empty or begins before the one before it ends", ErrDescription, i+1)
		}
		end = s.Frame + s.Frames
		errs = append(errs, checkText("a segment's note", s.Note, 2*maxSegmentNote))
	}
	return cmp.Or(errs...)
}

// segmentsOf cuts the given segments to the file's length, or else divides it at its marks.
func segmentsOf(given []Segment, events []Event, frames int64) (segments []Segment) {
	for _, s := range given {
		s.Frames = min(s.Frames, frames-s.Frame)
		if s.Frames > 0 {
			segments = append(segments, s)
		}
	}
	if len(given) > 0 {
		return segments
	}
	for _, e := range events {
		if e.Kind != Mark || e.MarkKind == report.MarkNote || e.Frame >= frames || len(segments) >= maxSegments {
			continue
		}
		if segments == nil {
			segments = []Segment{{Frames: frames}}
		}
		last := &segments[len(segments)-1]
		last.Frames = e.Frame - last.Frame
		if last.Frames == 0 {
			segments = segments[:len(segments)-1]
		}
		note := []rune(e.Note)
		segments = append(segments, Segment{e.Frame, frames - e.Frame, string(note[:min(len(note), maxSegmentNote)])})
	}
	return segments
}
