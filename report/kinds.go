package report

import "slices"

// Kind is what an Event is about.
type Kind string

// Kinds of event that a file's own frames show.
const (
	Dropped        Kind = "dropped"         // the source lost pictures; black stands in
	Overrun        Kind = "overrun"         // the recorder lost pictures; black stands in
	NoSignal       Kind = "no_signal"       // a gap on the tape
	AwaitingSignal Kind = "awaiting_signal" // no signal, before the first lock
	AudioGap       Kind = "audio_gap"       // silence stands in for lost audio
	AudioSurplus   Kind = "audio_surplus"   // audio was discarded to stay in step
	ANCError       Kind = "anc_error"
	TimecodeBreak  Kind = "timecode_break"
	AspectChange   Kind = "aspect_change" // the source's aspect or field order changed
	SourceError    Kind = "source_error"  // the source failed, or its counter made no sense
	Recovered      Kind = "recovered"     // with frames: they were damaged; without: the recording was cut off here
)

// Kinds of event that the recorder adds.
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
	EndedEarly        Kind = "ended_early"
	DeckStopped       Kind = "deck_stopped" // a whole-tape transfer stopped without the end-of-tape bit
	DeckCommand       Kind = "deck_command" // a command stopped or moved the tape
	FileSize          Kind = "file_size"    // the file has reached the size limit of its disk
	FileMoved         Kind = "file_moved"   // the open file or its journal was deleted, moved or replaced
	DiskError         Kind = "disk_error"   // the disk failed, and the recorder tried again
	LostTail          Kind = "lost_tail"    // a recovery found frames destroyed at the end of the file

	UnreadableSignal Kind = "unreadable_signal" // a waveform that was being read is there, but cannot be decoded
	CodedAudio       Kind = "coded_audio"       // a pair holds ST 337 data, such as Dolby E
	AudioDrift       Kind = "audio_drift"       // the audio clock is not locked to the video
)

// Kinds of event that analysis finds, besides black, freezes, silence, clipping and levels out of range.
const (
	Dropout        Kind = "dropout"         // streaks within single lines, or lines that the deck has concealed
	HeadClog       Kind = "head_clog"       // one field, or both, breaks into noise
	Snow           Kind = "snow"            // the noise of blank tape
	FlatScreen     Kind = "flat_screen"     // one even colour, as a deck shows when it has no picture
	RepeatedFrames Kind = "repeated_frames" // exact repeats that are too short for a freeze
	ColorLoss      Kind = "color_loss"      // colour drops out within a shot
	FieldOrder     Kind = "field_order"     // motion contradicts the label
	BitDepth       Kind = "bit_depth"       // 8 bits padded to 10
	ClippedLevels  Kind = "clipped_levels"  // whites or blacks are cut off flat
	ChannelSilent  Kind = "channel_silent"  // a channel dies, is never used, or has programme and is not stored
	AudioDropout   Kind = "audio_dropout"   // a short mute
	Phase          Kind = "phase"           // a pair of opposite polarity
	Bars           Kind = "bars"
	Tone           Kind = "tone"
	NoProgramme    Kind = "no_programme" // the recording holds only black, bars, stills and the like
)

// Severity says how much an event weighs in the verdict.
type Severity string

// The severities.
const (
	SeverityNote    Severity = "note"
	SeverityWarning Severity = "warning"
	SeverityLoss    Severity = "loss"
)

// rule gives one kind its usual severity, and its words in the summary.
// There, %s stands for the number of frames, and %note for the note of the worst event.
type rule struct {
	kind     Kind
	severity Severity
	phrase   string
}

// rules decides the verdict. The summary lists its findings in this order.
var rules = []rule{
	{EndedEarly, SeverityLoss, "it ended early because %note"},
	{DiskFull, SeverityLoss, "the disk had no more space"},
	{WriteError, SeverityLoss, "the disk failed to store it"},
	{SourceError, SeverityLoss, "the source failed, stopped early or lost count"},
	{Recovered, SeverityLoss, "it was interrupted and has been recovered"},
	{LostTail, SeverityLoss, "%note"},
	{Dropped, SeverityLoss, "the source dropped %s"},
	{Overrun, SeverityLoss, "the recorder could not keep up and lost %s"},
	{AudioGap, SeverityLoss, "audio is missing in %s"},
	{AudioSurplus, SeverityLoss, "surplus audio was discarded at %s"},
	{NoSignal, SeverityWarning, "%s had no signal"},
	{FormatChange, SeverityWarning, "the signal changed format"},
	{AspectChange, SeverityWarning, "the picture's aspect or field order changes"},
	{AttachmentMissing, SeverityWarning, "an attachment could not be embedded"},
	{ANCError, SeverityWarning, "ancillary data was damaged in %s"},
	{TimecodeBreak, SeverityWarning, "the tape's timecode breaks"},
	{UnreadableSignal, SeverityWarning, "a signal could not be read in %s"},
	{AudioDrift, SeverityWarning, "%note"},
	{DeckError, SeverityWarning, "the deck had a fault (%note)"},
	{DeckStopped, SeverityWarning, "the tape stopped, but the deck did not report its end"},
	{DeckCommand, SeverityWarning, "a command stopped or moved the tape"},
	{FileMoved, SeverityWarning, "an open file was deleted, moved or replaced"},
	{DiskError, SeverityWarning, "the disk had errors (%note)"},
	{SlowDisk, SeverityWarning, "the disk was slow"},
	{HeadClog, SeverityWarning, "a head seems clogged in %s"},
	{NoProgramme, SeverityWarning, "no programme was found"},
	{Snow, SeverityWarning, "%s of snow"},
	{FlatScreen, SeverityWarning, "%s of flat screen"},
	{ChannelSilent, SeverityWarning, "%note"},
	{Dropout, SeverityWarning, "dropouts in %s"},
	{ColorLoss, SeverityWarning, "colour is lost in %s"},
	{AudioDropout, SeverityWarning, "audio drops out in %s"},
	{RepeatedFrames, SeverityWarning, "the picture repeats in %s"},
	{FieldOrder, SeverityWarning, "the field order seems wrong in %s"},
	{Phase, SeverityWarning, "a pair of audio channels has opposite polarity in %s"},
	{Black, SeverityWarning, "%s of black"},
	{Freeze, SeverityWarning, "%s of frozen picture"},
	{Silence, SeverityWarning, "%s of silence"},
	{Clipping, SeverityWarning, "audio clips in %s"},
	{OutOfRange, SeverityWarning, "levels are out of range in %s"},
	{ClippedLevels, SeverityWarning, "whites or blacks are clipped in %s"},
	{Bars, SeverityNote, "the bars are out of tolerance (%note)"},
	{Tone, SeverityNote, "the tone is out of tolerance (%note)"},
	{Warning, SeverityWarning, "there is a warning (%note)"},
	{BitDepth, SeverityNote, ""},
	{CodedAudio, SeverityNote, ""},
	{Mark, SeverityNote, ""},
	{AwaitingSignal, SeverityNote, ""},
	{AutoStop, SeverityNote, ""},
	{AnalysisSkipped, SeverityNote, ""},
	{CodecChange, SeverityNote, ""},
	{FileSize, SeverityNote, ""},
}

// Severity returns the usual severity of a kind.
// A kind that no report has, such as a daemon's "started", is a note.
func (k Kind) Severity() Severity {
	i := slices.IndexFunc(rules, func(r rule) bool { return r.kind == k })
	if i < 0 {
		return SeverityNote
	}
	return rules[i].severity
}
