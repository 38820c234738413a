package wrapper

import "recorderd/capture"

// Kind is what an Event is about.
type Kind string

// Kinds of event that a file's own frames show.
const (
	Dropped        Kind = "dropped"         // the source lost pictures; black stands in
	Overrun        Kind = "overrun"         // the recorder lost pictures; black stands in
	NoSignal       Kind = "no_signal"       // a gap on the tape
	AwaitingSignal Kind = "awaiting_signal" // no signal, before the first lock
	AudioGap       Kind = "audio_gap"       // silence stands in for lost sound
	AudioSurplus   Kind = "audio_surplus"   // sound was discarded to stay in step
	ANCError       Kind = "anc_error"
	TimecodeBreak  Kind = "timecode_break"
	AspectChange   Kind = "aspect_change" // the source's aspect or field order changed
	SourceError    Kind = "source_error"  // the source failed, or its counter made no sense
	Recovered      Kind = "recovered"     // with frames: they were damaged; without: the recording was cut off here
)

// Kinds of event that are given to Writer.Note.
const (
	FormatChange      Kind = "format_change"
	DiskFull          Kind = "disk_full"
	WriteError        Kind = "write_error"
	Mark              Kind = "mark"
	SlowDisk          Kind = "slow_disk"
	CodecChange       Kind = "codec_change"
	DeckError         Kind = "deck_error"
	AutoStop          Kind = "auto_stop"
	AttachmentMissing Kind = "attachment_missing"
	Warning           Kind = "warning"
	Black             Kind = "black"
	Freeze            Kind = "freeze"
	Silence           Kind = "silence"
	Clipping          Kind = "clipping"
	OutOfRange        Kind = "out_of_range"
	AnalysisSkipped   Kind = "analysis_skipped"
)

// Event is something that happened at a frame, or over a run of frames.
type Event struct {
	Kind Kind `json:"kind"`
	// Frame counts from 0 in the file. Frames is 0 for an event between two frames.
	Frame  int64 `json:"frame"`
	Frames int64 `json:"frames"`
	// Samples is the sound, per channel, that was made up or discarded.
	Samples int64 `json:"samples,omitempty"`
	// Source names the timecode that broke.
	Source string `json:"source,omitempty"`
	Note   string `json:"note,omitempty"`
	// Timecode is the master's at Frame; SourceTimecode is the tape's, if it has one there
	// or, for a frame that was lost, just before.
	Timecode       string `json:"timecode,omitempty"`
	SourceTimecode string `json:"source_timecode,omitempty"`
}

// Loss reports whether e means that something of the tape is not in the file.
func (e Event) Loss() bool {
	switch e.Kind {
	case Dropped, Overrun, AudioGap, AudioSurplus, SourceError, DiskFull, WriteError:
		return true
	default:
		return e.fromFrames() && e.Kind == Recovered
	}
}

// fromFrames reports whether the ledger makes e again from the content packages.
func (e Event) fromFrames() bool {
	for _, f := range faultKinds {
		if f.kind == e.Kind {
			return e.Frames > 0
		}
	}
	return e.Kind == TimecodeBreak || e.Kind == AspectChange
}

// beforeLock marks no-signal frames until a signal has come. It is never stored.
const beforeLock capture.Faults = 1 << 15

var faultKinds = [...]struct {
	fault capture.Faults
	kind  Kind
	note  string
}{
	{capture.Dropped, Dropped, ""},
	{capture.Overrun, Overrun, ""},
	{capture.NoSignal, NoSignal, ""},
	{beforeLock, AwaitingSignal, ""},
	{capture.AudioGap, AudioGap, ""},
	{capture.AudioSurplus, AudioSurplus, ""},
	{capture.ANCError, ANCError, ""},
	{capture.CounterJump, SourceError, "the frame counter ran backwards or jumped by over 60 s; nothing was filled in"},
	{
		capture.Damaged,
		Recovered,
		"damaged on the disk; what was left is kept, and black and silence stand in for the rest",
	},
}
