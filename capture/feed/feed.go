// Package feed reads and writes SDI feeds: what a capture card hands over, as
// a byte stream that any program can make. docs/sources.md gives the format.
package feed

import (
	"encoding/json"
	"errors"
	"fmt"

	"recorderd/capture"
)

// ErrBroken reports a feed that is empty, cut short or malformed.
var ErrBroken = errors.New("broken feed")

const (
	magic = "SDIFEED1"

	typeFormat  = "FRMT"
	typeLine    = "VANC"
	typeAudio   = "AUDI"
	typePicture = "VIDE"

	recordHeader  = 8  // type and length
	pictureHeader = 12 // counter and flags
	flagNoSignal  = 1

	maxRecord       = pictureHeader + 1920*1080*4 // the largest picture
	maxFormat       = 64 << 10
	maxLines        = 256 // for each frame; over four times as many as any mode has
	maxAudioSeconds = 61  // a minute of dropped pictures whose audio came
)

// description is the payload of a FRMT record.
type description struct {
	Mode     string         `json:"mode"`
	Pixels   capture.Pixels `json:"pixels"`
	Channels int            `json:"audio_channels"`
	Rate     int            `json:"audio_rate,omitempty"`
	Live     bool           `json:"live,omitempty"`
}

func parseFormat(payload []byte) (format capture.Format, live bool, err error) {
	var d description
	if err := json.Unmarshal(payload, &d); err != nil {
		return format, false, fmt.Errorf("%w: FRMT is not a JSON object with mode, pixels and audio_channels: %w",
			ErrBroken, err)
	}
	mode, err := capture.ParseMode(d.Mode)
	if err != nil {
		return format, false, err
	}
	if d.Rate == 0 {
		d.Rate = 48000
	}
	format = capture.Format{Mode: mode, Pixels: d.Pixels, Channels: d.Channels, SampleRate: d.Rate}
	return format, d.Live, format.Check()
}
