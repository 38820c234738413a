package config

import (
	"errors"
	"time"

	"recorderd/internal/input/metadata"
	"recorderd/internal/input/units"
)

// Duration is a time.Duration that must be written with its unit, or as H:MM:SS.
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := units.ParseDuration(string(text))
	*d = Duration(parsed)
	return err
}

// Secret is text that hides itself when it is printed or marshalled.
type Secret string

const hidden = "[hidden]"

func (Secret) String() string { return hidden }

// GoString implements fmt.GoStringer.
func (Secret) GoString() string { return hidden }

// MarshalText implements encoding.TextMarshaler.
func (Secret) MarshalText() ([]byte, error) { return []byte(hidden), nil }

// Metadata holds metadata keys and their values as text.
type Metadata map[string]string

// UnmarshalTOML implements toml.Unmarshaler, so that numbers and lists need no quotes.
func (m *Metadata) UnmarshalTOML(value any) (err error) {
	table, ok := value.(map[string]any)
	if !ok {
		return errors.New("it must be a table of keys and values")
	}
	*m, err = metadata.Flatten(table)
	if err == nil {
		err = metadata.CheckSpellings(*m)
	}
	return err
}
