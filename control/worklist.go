package control

import (
	"context"

	"recorderd/report"
)

// WorklistHandler is a Handler that also knows the batch sheet.
type WorklistHandler interface {
	Worklist(WorklistRequest) (WorklistReply, error)
}

// WorklistRequest asks how far the tapes of the host's batch sheet have come.
type WorklistRequest struct {
	Request
	// Version is that of an earlier reply. If the rows have not changed since, they are left out.
	Version string `json:"version,omitempty"`
	// Name asks what a start with this name would find. The reply then has no rows.
	Name string `json:"name,omitempty"`
}

// WorklistReply is the last version of the sheet that had no mistake.
type WorklistReply struct {
	// Version is empty if there is no sheet.
	Version string        `json:"version"`
	Rows    []WorklistRow `json:"rows,omitempty"`
	// Mistake refuses every start by name. It has a line for each mistake, with the row.
	Mistake string `json:"mistake,omitempty"`
	// Unreadable says why the sheet cannot be read now.
	Unreadable string `json:"unreadable,omitempty"`
	// Notes say what was guessed, passed over or perhaps misspelt.
	Notes []string `json:"notes,omitempty"`
	// Match is set if the request has a name.
	Match *NameMatch `json:"match,omitempty"`
	// Truncated is set if the rows were cut to fit the NATS server's max_payload.
	Truncated bool `json:"truncated,omitempty"`
}

// The stages of a row before it has a closed file.
const (
	StageWaiting   Stage = "waiting"
	StageRecording Stage = "recording"
)

// WorklistRow is one tape. State and what follows it are of its latest take.
type WorklistRow struct {
	Name        string `json:"name"`
	Title       string `json:"title,omitempty"`
	Duration    string `json:"duration,omitempty"`
	TransferIn  string `json:"transfer_in,omitempty"`
	TransferOut string `json:"transfer_out,omitempty"`

	State Stage  `json:"state"`
	File  string `json:"file,omitempty"`
	// Take counts from 1.
	Take     int            `json:"take,omitempty"`
	Verdict  report.Verdict `json:"verdict,omitempty"`
	Decision string         `json:"decision,omitempty"`
	// Retake is set if the tape is to be recorded again.
	Retake bool `json:"retake,omitempty"`
}

// NameMatch is what is known of a name.
type NameMatch struct {
	// Row is nil if the name is on no row. Nearest may then be the name that was meant.
	Row     *WorklistRow `json:"row,omitempty"`
	Nearest string       `json:"nearest,omitempty"`
	// Recorded is set if the name has a recording, so that another is a retake.
	Recorded bool `json:"recorded"`
}

// Worklist asks how far the tapes of a channel's host have come.
func (c *Client) Worklist(ctx context.Context, channel string, r WorklistRequest) (WorklistReply, error) {
	return call[WorklistReply](ctx, c, channel, "worklist", r)
}
