// Package report says what happened in a recording: its events, their totals and the verdict.
package report

import "time"

// Report describes one file: NAME.report.json, and a stream in the file itself.
type Report struct {
	File    string  `json:"file"`
	Verdict Verdict `json:"verdict"`
	// Summary gives the verdict in plain words.
	Summary string `json:"summary"`
	// LookAt lists the few events that most deserve a look, the worst first.
	LookAt []Event `json:"look_at,omitempty"`
	// EndedBy is empty if it is not known, as in a file of release 0.1.0.
	EndedBy Ending `json:"ended_by,omitempty"`
	// PreviousFile and NextFile name the files before and after, if the recording has several.
	PreviousFile string `json:"previous_file,omitempty"`
	NextFile     string `json:"next_file,omitempty"`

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

	Analysis

	Captions  bool              `json:"captions"`
	Timecodes []TimecodeSummary `json:"timecodes,omitempty"`
	Ancillary []PacketCount     `json:"ancillary,omitempty"`
	// CaptionServices are the caption channels, services and teletext pages that have text, the main one first.
	CaptionServices []CaptionService `json:"caption_services,omitempty"`
	// TimedTextFile names the timed text, if it was written beside the file and not in it.
	TimedTextFile string `json:"timed_text_file,omitempty"`
	// SourceSettings are the card's connectors and settings in use.
	SourceSettings map[string]string `json:"source_settings,omitempty"`
	// SourceLimits say what the source could not deliver.
	SourceLimits []string `json:"source_limits,omitempty"`
	// Notes say what was guessed, and where the file departs from AS-07.
	Notes []string `json:"notes,omitempty"`
	// History has a line for each time that the recording was transcoded, and for each value that was amended.
	History []string `json:"history,omitempty"`
	// Generation is 2 after the file's first amendment, and goes up by one with each. Before that it is 0.
	Generation int `json:"generation,omitempty"`
	// AspectAmended says that AspectRatio was set by an amendment, and overrules what the frames say.
	AspectAmended bool `json:"aspect_amended,omitempty"`

	Totals map[Kind]Total `json:"totals"`
	Events []Event        `json:"events"`
}

// TimecodeSummary describes one source timecode.
type TimecodeSummary struct {
	Source string `json:"source"`
	First  string `json:"first,omitempty"`
	Last   string `json:"last,omitempty"`
	Breaks int64  `json:"breaks"`
}

// CaptionService describes one source of timed text.
type CaptionService struct {
	Name string `json:"name"` // as cc1, 708-1 or teletext-888
	Cues int    `json:"cues"`
	// Main marks the one that is embedded as timed text, or written beside the file.
	Main bool `json:"main,omitempty"`
}

// PacketCount says how many ancillary packets of one type were kept.
type PacketCount struct {
	Type    string `json:"type"` // DID and SDID, as 41/06
	Name    string `json:"name,omitempty"`
	Packets int64  `json:"packets"`
}

// Codec is a way of storing pictures.
type Codec string

// The codecs. The zero value means Uncompressed.
const (
	Uncompressed Codec = "uncompressed" // ST 384
	JPEG2000     Codec = "j2k"          // ST 422
	FFV1         Codec = "ffv1"         // RDD 48 amendment 1
)
