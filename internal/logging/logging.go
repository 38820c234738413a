// Package logging sets up the log, and keeps a flapping fault from flooding it or NATS.
package logging

import (
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"recorderd/wrapper"
)

func init() { zerolog.TimeFieldFormat = "2006-01-02T15:04:05.000Z07:00" }

// IsTerminal reports whether a person is reading w.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// New returns a log that is readable on a terminal, and JSON otherwise.
func New(w io.Writer) zerolog.Logger {
	if IsTerminal(w) {
		w = zerolog.ConsoleWriter{Out: lineClearer{w}, TimeFormat: time.TimeOnly, NoColor: os.Getenv("NO_COLOR") != ""}
	}
	return zerolog.New(zerolog.SyncWriter(w)).With().Timestamp().Logger()
}

// lineClearer wipes a progress line before each message.
type lineClearer struct{ io.Writer }

func (c lineClearer) Write(b []byte) (int, error) {
	_, err := c.Writer.Write(append([]byte("\r\x1b[K"), b...))
	return len(b), err
}

// SetLevel takes a level that the config has checked.
func SetLevel(name string) {
	if level, err := zerolog.ParseLevel(name); err == nil {
		zerolog.SetGlobalLevel(level)
	}
}

// Event logs a recording's event at the level that it deserves.
func Event(log *zerolog.Logger, n Notice) {
	entry := log.Warn()
	switch {
	case n.Loss():
		entry = log.Error()
	case n.Kind == wrapper.Mark, n.Kind == wrapper.AutoStop, n.Kind == wrapper.AwaitingSignal:
		entry = log.Info()
	}
	entry.Str("kind", string(n.Kind)).Str("file", n.File).Int64("frame", n.Frame).Str("timecode", n.Timecode)
	message := string(n.Kind)
	switch {
	case !n.Ended:
		message += " begins"
	case n.Frames > 0:
		entry.Int64("frames", n.Frames)
	}
	if n.Count > 1 {
		entry.Int("events", n.Count)
		message += " again and again"
	}
	if n.Note != "" {
		message += ": " + n.Source + map[bool]string{true: " "}[n.Source != ""] + n.Note
	}
	entry.Msg(message)
}
