package config

import (
	"errors"
	"strings"
	"unicode"

	"recorderd/report"
)

// detectorNames are the kinds of event that analysis finds.
var detectorNames = []string{
	"black", "freeze", "silence", "clipping", "out_of_range", "dropout", "head_clog", "snow", "flat_screen",
	"repeated_frames", "color_loss", "field_order", "bit_depth", "clipped_levels", "channel_silent", "audio_dropout",
	"phase", "bars", "tone", "no_programme",
}

// Detectors names kinds of event, with commas between them. In TOML it may be a list too.
type Detectors string

// UnmarshalTOML implements toml.Unmarshaler.
func (d *Detectors) UnmarshalTOML(value any) error {
	names, ok := textList(value)
	if !ok {
		return errors.New(`it must be a list of names, such as ["phase", "bit_depth"]`)
	}
	*d = Detectors(strings.Join(names, ","))
	return nil
}

// Kinds returns the names, in lower case.
func (d Detectors) Kinds() (kinds []report.Kind) {
	separates := func(r rune) bool { return r == ',' || unicode.IsSpace(r) }
	for name := range strings.FieldsFuncSeq(strings.ToLower(string(d)), separates) {
		kinds = append(kinds, report.Kind(name))
	}
	return kinds
}
