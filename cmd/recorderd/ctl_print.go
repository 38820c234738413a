package main

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"recorderd/control"
	"recorderd/internal/service/logging"
	"recorderd/report"
)

func describeSignal(s *control.Status) string {
	if !s.Signal {
		return "no signal"
	}
	return s.Mode
}

// describeEnding is empty for a daemon of a release that does not say.
func describeEnding(by report.Ending) string {
	if by == "" {
		return ""
	}
	return ", ended by " + string(by)
}

func describeDeck(d *control.DeckStatus) string {
	if !d.Connected {
		return "not answering: " + d.Error
	}
	text := strings.TrimSpace(fmt.Sprint(d.Model, " ", d.Transport, " ", d.Timecode))
	if d.Local {
		text += " (switched to local)"
	}
	return text
}

func withAdvice(reading string, advice []string) string {
	return strings.TrimSpace(reading + ". " + strings.Join(advice, " "))
}

func (e *env) printStatus(s control.Status) {
	table := tabwriter.NewWriter(e.stdout, 0, 0, 2, ' ', 0)
	defer table.Flush()
	row := func(name, format string, args ...any) {
		if text := fmt.Sprintf(format, args...); text != "" {
			fmt.Fprintf(table, "  %s\t%s\n", name, text)
		}
	}
	fmt.Fprintf(table, "%s on %s: %s\n", s.Channel, s.Host, s.State)
	row("error", "%s", s.Error)
	for _, warning := range s.Warnings {
		row("warning", "%s", warning)
	}
	row("input", "%s, %d audio channels", describeSignal(&s), s.AudioChannels)
	if s.File != "" {
		row("file", "%s", s.File)
		row("frames", "%d, of which %d durable and %d lost", s.Frames, s.FramesDurable, s.FramesLost)
		row("timecode", "%s", s.Timecode)
		row("duration", "%s", s.Duration)
		row("verdict", "%s", s.Verdict)
	}
	var events []string
	for _, kind := range slices.Sorted(maps.Keys(s.Totals)) {
		events = append(events, fmt.Sprint(s.Totals[kind].Events, " ", kind))
	}
	row("events", "%s", strings.Join(events, ", "))
	if l := s.LineUp; l != nil && l.Bars != nil {
		row("bars", "%s", withAdvice(l.Bars.String(), l.Bars.Advice))
	}
	if l := s.LineUp; l != nil && l.Tone != nil {
		row("tone", "%s", withAdvice(l.Tone.String(), l.Tone.Advice))
	}
	row("disk", "%.0f minutes left, ring %.0f %% full", s.MinutesLeft, 100*s.RingFill)
	if s.Deck != nil {
		row("deck", "%s", describeDeck(s.Deck))
	}
	row("next tape", "%s", s.NextTape)
	row("retakes", "%s", strings.Join(s.Retakes, ", "))
}

func (e *env) printList(all []control.Status) {
	table := tabwriter.NewWriter(e.stdout, 0, 0, 2, ' ', 0)
	defer table.Flush()
	fmt.Fprintln(table, "CHANNEL\tHOST\tSTATE\tINPUT\tFRAMES\tLOST\tMINUTES LEFT\tFILE")
	for _, s := range all {
		state := string(s.State)
		file := "-"
		if s.Quiet {
			state = fmt.Sprintf("QUIET for %s (was %s)", time.Since(s.Updated).Round(time.Second), s.State)
		}
		if s.File != "" {
			file = filepath.Base(s.File)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d\t%d\t%.0f\t%s\n",
			s.Channel, s.Host, state, describeSignal(&s), s.Frames, s.FramesLost, s.MinutesLeft, file)
	}
}

func describeEvent(e control.Event) string {
	text := fmt.Sprintf("%s  %s  %-11s  %s", e.Time.Local().Format(time.DateTime), e.Channel, cmp.Or(e.Timecode, "-"),
		logging.Describe(logging.Notice{Event: e.Event, Ended: !e.Ongoing, Count: e.Count}))
	if !e.Ongoing && e.Frames > 0 {
		text += fmt.Sprintf(" (%d frames)", e.Frames)
	}
	if e.EndedBy != "" {
		text += fmt.Sprintf(" (ended by %s)", e.EndedBy)
	}
	if e.File != "" {
		text += "  " + filepath.Base(e.File)
	}
	return text
}
