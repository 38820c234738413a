package analysis

import (
	"slices"
	"time"

	"recorderd/internal/qc/lineup"
	"recorderd/report"
	"recorderd/wrapper"
)

// Settings are the user's choices.
type Settings struct {
	// Black, Freeze and Silence are the shortest runs that are reported.
	Black, Freeze, Silence time.Duration
	// Off lists the kinds that are not reported.
	Off        []report.Kind
	Tolerances lineup.Tolerances
}

func (s *Settings) finds(kind report.Kind) bool { return !slices.Contains(s.Off, kind) }

// File says what an Analyzer follows.
type File struct {
	Description wrapper.Description
	// StoredChannels are those of the SourceChannels that the file has, from 0.
	SourceChannels int
	StoredChannels []int
	// Elapsed is the length of the recording's earlier files. AfterProgramme is set if they had programme.
	Elapsed        time.Duration
	AfterProgramme bool
	// SheetDuration is the tape's length on the batch sheet, or 0.
	SheetDuration time.Duration
}
