// Package logging sets up the log, and keeps a flapping fault from flooding it or NATS.
package logging

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"recorderd/control"
	"recorderd/report"
)

func init() { zerolog.TimeFieldFormat = "2006-01-02T15:04:05.000Z07:00" }

// descriptor returns the file descriptor behind w, or -1.
func descriptor(w io.Writer) int {
	if outlet, ok := w.(*Outlet); ok {
		w = outlet.to
	}
	if f, ok := w.(*os.File); ok {
		return int(f.Fd())
	}
	return -1
}

// IsTerminal reports whether a person is reading w.
func IsTerminal(w io.Writer) bool { return term.IsTerminal(descriptor(w)) }

// Columns returns the width of the terminal behind w, or 0 if that is not known.
func Columns(w io.Writer) int {
	width, _, err := term.GetSize(descriptor(w))
	if err != nil {
		return 0
	}
	return width
}

// New returns a log that is readable on a terminal, and JSON otherwise.
func New(w io.Writer) zerolog.Logger { return newLog(w, IsTerminal(w)) }

func newLog(w io.Writer, terminal bool) zerolog.Logger {
	if terminal {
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

// Graded returns e with its severity set. Unlike e.Graded, it knows the kinds that only a daemon has.
func Graded(e report.Event) report.Event {
	if e.Severity == "" && (e.Kind == control.RecordingFailed || e.Kind == control.VerifyFailed) {
		e.Severity = report.SeverityLoss
	}
	return e.Graded()
}

// Event logs a loss as an error, a warning as a warning, and a note as information.
func Event(log *zerolog.Logger, n Notice) {
	severity := Graded(n.Event).Severity
	level := zerolog.WarnLevel
	switch severity {
	case report.SeverityLoss:
		level = zerolog.ErrorLevel
	case report.SeverityNote:
		level = zerolog.InfoLevel
	}
	entry := log.WithLevel(level).Str("kind", string(n.Kind)).Str("severity", string(severity))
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
