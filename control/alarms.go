package control

import (
	"context"
	"time"
)

// Alarm is something that the operator must know at once. It lasts until it is acknowledged.
type Alarm struct {
	ID   string    `json:"id"`
	Time time.Time `json:"time"`
	Text string    `json:"text"`
	// OfHost is set if it is about the whole daemon. The host's first channel has those.
	OfHost bool `json:"of_host,omitempty"`
}

// AlarmHandler is a Handler that also keeps alarms.
type AlarmHandler interface {
	Acknowledge(AcknowledgeRequest) (Status, error)
}

// AcknowledgeRequest clears alarms. It names them, so that it cannot clear one that nobody has seen.
type AcknowledgeRequest struct {
	Request
	IDs []string `json:"ids"`
}

// Acknowledge clears some of a channel's alarms.
func (c *Client) Acknowledge(ctx context.Context, channel string, r AcknowledgeRequest) (Status, error) {
	return call[Status](ctx, c, channel, "acknowledge", r)
}
