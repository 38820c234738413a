package wrapper

import "recorderd/report"

// These types belong to package report. Programs written for release 0.1.0 find them here.
type (
	Report          = report.Report
	Event           = report.Event
	Kind            = report.Kind
	Total           = report.Total
	Verdict         = report.Verdict
	TimecodeSummary = report.TimecodeSummary
	PacketCount     = report.PacketCount
	Codec           = report.Codec
)

// These constants belong to package report too.
const (
	Dropped           = report.Dropped
	Overrun           = report.Overrun
	NoSignal          = report.NoSignal
	AwaitingSignal    = report.AwaitingSignal
	AudioGap          = report.AudioGap
	AudioSurplus      = report.AudioSurplus
	ANCError          = report.ANCError
	TimecodeBreak     = report.TimecodeBreak
	AspectChange      = report.AspectChange
	SourceError       = report.SourceError
	Recovered         = report.Recovered
	FormatChange      = report.FormatChange
	DiskFull          = report.DiskFull
	WriteError        = report.WriteError
	Mark              = report.Mark
	SlowDisk          = report.SlowDisk
	CodecChange       = report.CodecChange
	DeckError         = report.DeckError
	AutoStop          = report.AutoStop
	AttachmentMissing = report.AttachmentMissing
	Warning           = report.Warning
	Black             = report.Black
	Freeze            = report.Freeze
	Silence           = report.Silence
	Clipping          = report.Clipping
	OutOfRange        = report.OutOfRange
	AnalysisSkipped   = report.AnalysisSkipped
	Clean             = report.Clean
	Warnings          = report.Warnings
	Losses            = report.Losses
	Uncompressed      = report.Uncompressed
	JPEG2000          = report.JPEG2000
	FFV1              = report.FFV1
)
