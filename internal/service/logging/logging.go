// Package logging sets up the log, and keeps a flapping fault from flooding it or NATS.
package logging

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"recorderd/control"
	"recorderd/report"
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

// routine lists the kinds of event that are not faults.
var routine = []report.Kind{
	report.Mark,
	report.AutoStop,
	report.AwaitingSignal,
	control.Started,
	control.SourceReady,
	control.DeckReady,
}

// Event logs an event as an error, a warning or information, depending on its kind.
func Event(log *zerolog.Logger, n Notice) {
	level := zerolog.WarnLevel
	if n.Loss() || n.Kind == control.RecordingFailed {
		level = zerolog.ErrorLevel
	} else if slices.Contains(routine, n.Kind) {
		level = zerolog.InfoLevel
	}
	entry := log.WithLevel(level).Str("kind", string(n.Kind))
	if n.File != "" {
		entry.Str("file", n.File).Int64("frame", n.Frame).Str("timecode", n.Timecode)
	}
	if n.Ended && n.Frames > 0 {
		entry.Int64("frames", n.Frames)
	}
	entry.Msg(Describe(n))
}

// Describe formats an event on one line that is safe for a terminal.
func Describe(n Notice) string {
	text := string(n.Kind)
	switch {
	case !n.Ended:
		text += " begins"
	case n.Count > 1:
		text += fmt.Sprintf(", %d times", n.Count)
	}
	if n.Note != "" {
		text += ": " + strings.TrimSpace(n.Source+" "+n.Note)
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
