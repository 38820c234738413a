// Package control is recorderd's NATS API: its messages, the service that
// answers them, and a client. docs/nats.md describes the subjects.
package control

import (
	"time"

	"recorderd/report"
)

// The stream and the bucket that all hosts share, on a server with JetStream.
const (
	// EventStream keeps every channel's events.
	EventStream = "RECORDER_EVENTS"
	// StateBucket keeps each channel's last Status, under its name.
	StateBucket = "recorder_channels"
)

// ListSubject is where every host answers with the Status of its channels, in one or more JSON arrays.
const ListSubject = "recorderd.list"

// Subject is where a channel takes one kind of request, such as start, stop or status.
func Subject(channel, request string) string { return "recorder." + channel + "." + request }

// EventSubject is where a channel's events of one kind are published. Either may be "*".
func EventSubject(channel, kind string) string { return Subject(channel, "events."+kind) }

// Request is what every request may hold.
type Request struct {
	// RequestID makes a request safe to repeat: it gets the first answer again.
	RequestID string `json:"request_id,omitempty"`
}

func (r Request) id() string { return r.RequestID }

// StartRequest begins a recording. Every field is optional.
type StartRequest struct {
	Request
	// Name is the file's name, without .mxf. The default is the channel's name and the time.
	Name string `json:"name,omitempty"`
	// Duration and PreRoll are written as 90m or 1:30:00.
	Duration string         `json:"duration,omitempty"`
	PreRoll  string         `json:"pre_roll,omitempty"`
	Metadata map[string]any `json:"metadata,omitempty"`
	// Attach and Subtitles name files in the daemon's attachments folder.
	Attach    []string `json:"attach,omitempty"`
	Subtitles string   `json:"subtitles,omitempty"`
	// Transfer makes the daemon also cue, play and stop the deck.
	Transfer *Transfer `json:"transfer,omitempty"`
	// Retake records a tape again, as NAME-take2 and so on. Without it, a name that has a recording is refused.
	Retake bool `json:"retake,omitempty"`
}

// Transfer is the part of a tape to copy, in its own timecode. With no In the
// tape is rewound, and with no Out it is played to its end.
type Transfer struct {
	In  string `json:"in,omitempty"`
	Out string `json:"out,omitempty"`
}

// MarkRequest marks the frame that is arriving.
type MarkRequest struct {
	Request
	Note string `json:"note,omitempty"`
	// Kind is "note" or "segment". A mark without a kind begins a segment.
	Kind report.MarkKind `json:"kind,omitempty"`
	// Ago puts the mark so long before the request, such as "4.5s": at the time when its note was begun.
	Ago string `json:"ago,omitempty"`
}

// DurationRequest changes the length of the recording, counted from its start. "0s" removes the limit.
type DurationRequest struct {
	Request
	Duration string `json:"duration"`
}

// DeckRequest drives the deck.
type DeckRequest struct {
	Request
	// Command is status, play, stop, rewind, forward, cue or eject.
	Command string `json:"command,omitempty"`
	// Timecode is the position that cue winds to.
	Timecode string `json:"timecode,omitempty"`
}

// DeckStatus is the status that a deck reports.
type DeckStatus struct {
	Connected bool   `json:"connected"`
	Model     string `json:"model,omitempty"`
	// Transport is stopped, playing, rewinding, forwarding, cueing, still, ejected and the like.
	Transport string `json:"transport,omitempty"`
	Timecode  string `json:"timecode,omitempty"`
	// Local is set while the deck obeys only its front panel.
	Local       bool   `json:"local"`
	Cassette    bool   `json:"cassette"`
	ServoLocked bool   `json:"servo_locked"`
	EndOfTape   bool   `json:"end_of_tape"`
	Error       string `json:"error,omitempty"`
}

// State is what a channel is doing.
type State string

// The states.
const (
	Idle State = "idle"
	// Cueing means that a transfer is winding the tape, and will record when it is there.
	Cueing    State = "cueing"
	Recording State = "recording"
	Closing   State = "closing"
	// Failed means that the source is down, or that the disk ended the last recording. Error says which.
	Failed State = "failed"
)

// Status is a channel's state. When it is not recording, File and the counts are the last recording's.
type Status struct {
	Channel string `json:"channel"`
	Host    string `json:"host"`
	State   State  `json:"state"`
	Error   string `json:"error,omitempty"`

	File   string `json:"file"`
	Frames int64  `json:"frames"`
	// FramesDurable would survive a power cut.
	FramesDurable int64 `json:"frames_durable"`
	// FramesLost were dropped by the source or the recorder.
	FramesLost int64                        `json:"frames_lost"`
	Totals     map[report.Kind]report.Total `json:"totals,omitempty"`
	Timecode   string                       `json:"timecode,omitempty"`
	Seconds    float64                      `json:"seconds"`
	Duration   string                       `json:"duration,omitempty"`
	Verdict    report.Verdict               `json:"verdict,omitempty"`
	// Warnings are about the start of the present recording, such as a name that is on no row of the sheet.
	Warnings []string `json:"warnings,omitempty"`

	Signal        bool    `json:"signal"`
	Mode          string  `json:"mode,omitempty"`
	AudioChannels int     `json:"audio_channels"`
	RingFill      float64 `json:"ring_fill"`
	// MinutesLeft on the disk, uncompressed, if this channel and those that are recording go on.
	MinutesLeft float64 `json:"minutes_left"`

	Deck *DeckStatus `json:"deck,omitempty"`
	// LineUp measures the bars and tone that an idle channel sees now, or those of the recording.
	LineUp *report.LineUp `json:"line_up,omitempty"`
	// NextTape is the first name on the batch sheet that has not been recorded.
	NextTape string `json:"next_tape,omitempty"`
	// Retakes are the names on the batch sheet that are to be recorded again. It is nil if there is no sheet.
	Retakes []string `json:"retakes,omitzero"`
	// Alarms have not been acknowledged. They are the newest, and the newest is first.
	Alarms []Alarm `json:"alarms,omitempty"`
	// Earlier is the last file from before the daemon or the channel was restarted, until another is recorded.
	Earlier *File `json:"earlier,omitempty"`
	// Monitor is the address of the host's monitor.
	Monitor string `json:"monitor,omitempty"`
	// Truncated is set if texts and lists were cut to fit the NATS server's max_payload.
	Truncated bool `json:"truncated,omitempty"`

	// Since is when this daemon opened the channel. Updated is when this Status was made.
	Since   time.Time `json:"since"`
	Updated time.Time `json:"updated"`
	// Quiet is set by Client.List if the host did not answer. This is then its last stored status.
	Quiet bool `json:"quiet,omitempty"`
}

// File is one closed file.
type File struct {
	File    string         `json:"file"`
	Frames  int64          `json:"frames"`
	Verdict report.Verdict `json:"verdict"`
	Summary string         `json:"summary"`
	Report  string         `json:"report"`
	EndedBy report.Ending  `json:"ended_by,omitempty"`
}

// StopReply describes the last file. Files lists them all, because a change of format starts a new file.
type StopReply struct {
	File
	Files []File `json:"files"`
	// Truncated is set if the summary and Files were cut to fit the NATS server's max_payload.
	Truncated bool `json:"truncated,omitempty"`
}

// Kinds of event that only a daemon publishes, besides those of package report.
const (
	Started         report.Kind = "started"
	Closed          report.Kind = "closed"
	RecordingFailed report.Kind = "failed"
	Verified        report.Kind = "verified"
	VerifyFailed    report.Kind = "verify_failed"
	Transcoded      report.Kind = "transcoded"
	SourceReady     report.Kind = "source_ready"
	DeckReady       report.Kind = "deck_ready"

	Copied        report.Kind = "copied"
	CopyFailed    report.Kind = "copy_failed"
	Delivered     report.Kind = "delivered"
	DeliverFailed report.Kind = "deliver_failed"
	// OutOfDate says that a master has changed since it was copied or delivered.
	OutOfDate report.Kind = "out_of_date"
	// TaskProgress says that a copy or a delivery waits or runs.
	TaskProgress report.Kind = "task"
)

// Event is something that happened on a channel.
type Event struct {
	report.Event
	// ID is the same if an event is delivered twice, as it can be after an outage.
	ID      string    `json:"id"`
	Time    time.Time `json:"time"`
	Host    string    `json:"host"`
	Channel string    `json:"channel"`
	File    string    `json:"file,omitempty"`
	// Ongoing is set at the first frame of a run. Another event follows with its length.
	Ongoing bool `json:"ongoing,omitempty"`
	// Count is set if this stands for several events of a flapping fault.
	Count int `json:"count,omitempty"`
	// Verdict and EndedBy are set in a Closed event. MD5 and SHA256 are set in a Verified event.
	Verdict report.Verdict `json:"verdict,omitempty"`
	EndedBy report.Ending  `json:"ended_by,omitempty"`
	MD5     string         `json:"md5,omitempty"`
	SHA256  string         `json:"sha256,omitempty"`
	// Task is set in the events of a copy or a delivery.
	Task *Task `json:"task,omitempty"`
	// Truncated is set if the note was cut to fit the NATS server's max_payload.
	Truncated bool `json:"truncated,omitempty"`
}

// Code says what kind of failure an Error is.
type Code string

// The codes.
const (
	BadRequest       Code = "bad_request"
	TooLarge         Code = "too_large"
	TooMany          Code = "too_many_requests"
	AlreadyRecording Code = "already_recording"
	NotRecording     Code = "not_recording"
	Exists           Code = "exists"
	NoSpace          Code = "no_space"
	NoSource         Code = "no_source"
	DeckFailed       Code = "deck_error"
	StillClosing     Code = "still_closing"
	Internal         Code = "failed"
)

// Error is a request's failure.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

type errorReply struct {
	Error *Error `json:"error"`
}
