package report

// Event is something that happened at a frame, or over a run of frames.
type Event struct {
	Kind Kind `json:"kind"`
	// Frame counts from 0 in the file. Frames is 0 for an event between two frames.
	Frame  int64 `json:"frame"`
	Frames int64 `json:"frames"`
	// Severity may be left empty for the usual one of the kind. In a report it is always set.
	Severity Severity `json:"severity,omitempty"`
	// Samples counts the audio samples, per channel, that were made up or discarded.
	Samples int64 `json:"samples,omitempty"`
	// AudioChannel counts the stored channels from 1. For a pair it is the first of the two.
	AudioChannel int `json:"audio_channel,omitempty"`
	// PPM is how much faster the audio's clock runs than the video's, in parts per million.
	PPM int `json:"ppm,omitempty"`
	// Source names the timecode that broke, or the signal that could not be read.
	Source string `json:"source,omitempty"`
	Note   string `json:"note,omitempty"`
	// MarkKind is set in a mark that was given one.
	MarkKind MarkKind `json:"mark_kind,omitempty"`
	// Timecode is the master timecode at Frame.
	Timecode string `json:"timecode,omitempty"`
	// SourceTimecode is the tape's timecode at Frame. For a lost frame, it is counted on from the frame before.
	SourceTimecode string `json:"source_timecode,omitempty"`
}

// MarkKind says what a mark is for. A mark without one begins a segment.
type MarkKind string

// The kinds of mark.
const (
	MarkNote    MarkKind = "note"    // a remark, which does not divide the programme
	MarkSegment MarkKind = "segment" // the first frame of a part of the programme
)

// Loss reports whether e means that something of the tape is not in the file.
func (e Event) Loss() bool { return e.Graded().Severity == SeverityLoss }

// Graded returns e with its severity set.
func (e Event) Graded() Event {
	if e.Severity == "" {
		e.Severity = e.Kind.Severity()
	}
	return e
}

// Total adds up the events of one kind.
type Total struct {
	Events int64 `json:"events"`
	Frames int64 `json:"frames"`
}

// Count adds e to totals, and returns how many events of its kind there now are.
func Count(totals map[Kind]Total, e Event) int64 {
	total := totals[e.Kind]
	total.Events++
	total.Frames += e.Frames
	totals[e.Kind] = total
	return total.Events
}
