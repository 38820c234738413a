package record

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/internal/input/metadata"
	qc "recorderd/internal/qc/analysis"
	"recorderd/internal/signal/baseband"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/version"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// Job says what to record and how.
type Job struct {
	Path    string
	Replace bool
	// Frames and Duration end the recording, if they are not 0. PreRoll comes on top of Duration.
	Frames            int64
	Duration, PreRoll time.Duration
	// ExpectedLength is what the disk must hold if there is no Duration, or 0.
	ExpectedLength time.Duration
	// DurationIsEstimate is set for a batch sheet's duration. If that ends the programme, the report warns.
	DurationIsEstimate bool
	// SheetDuration is how long the batch sheet says that the tape is, or 0. Snow long before then is a warning.
	SheetDuration time.Duration
	// AutoStop ends it after so long of no signal or, with an Analyzer, of anything blank.
	AutoStop time.Duration

	// AudioChannels are the source's channels to store, from 0; nil means all.
	AudioChannels []int
	SampleBits    int
	Mono          bool
	AltHashTag    bool
	PlainHeader   bool
	Metadata      metadata.Values
	Extras        wrapper.Extras
	// Warnings go in the report of each file.
	Warnings []string

	// NewEncoder is set for compressed pictures. Given live, it refuses with
	// ErrTooSlow unless the host keeps up, and the file is then uncompressed.
	NewEncoder func(d wrapper.Description, live bool) (Encoder, error)
	// NewAnalyzer is set if frames are to be analysed.
	NewAnalyzer func(f qc.File, note func(e report.Event, ended bool)) Analyzer
	// OnClosed is called for each file, off the capture path, before the recording is done.
	OnClosed func(File)
	// BeforeClose is called in the same way, before the file gets its name. It gets only Path and Uncompressed.
	BeforeClose func(File)

	// The next two run on the capture path, and must not block.

	// NameIsTaken reports whether a path is meant for another recording, so that no continuation may have it.
	NameIsTaken func(path string) bool
	// Unfinished says what is missing if the recording ends now for that reason, or returns "".
	Unfinished func(report.Ending) string

	space    *fileset.Space
	supplied *wrapper.Supplied
}

// Analyzer looks at a file's frames, in order, while they are being written. qc.Analyzer describes the methods.
type Analyzer interface {
	Frame(*qc.Input)
	Blank() bool
	InProgramme() bool
	HadProgramme() bool
	Finish(isLast bool) report.Analysis
	// Any goroutine may call these two.
	RequestThumbnail(report.Event)
	LineUp() *report.LineUp
}

// plan is how one file stores a source's frames.
type plan struct {
	wrapper.Description
	channels       []int // nil if all are stored, in order
	sourceChannels int
	// problems are the requests that this signal does not allow. The plan leaves them out.
	problems []error
	warnings []string
	// segments are placed again whenever the master timecode's start changes.
	segments []metadata.Segment
	// awaitsStart is set if the master is to follow a source timecode that has not come yet.
	awaitsStart bool
}

// plan describes a file by its first frame; the writer corrects that by those that follow.
// A continuation is any file of a recording but the first.
func (j *Job) plan(continuation bool, format capture.Format, info capture.Info, first *decodedFrame) *plan {
	p := &plan{Description: wrapper.Description{
		Format: format, SecondFieldFirst: first.shape.SecondFieldFirst, SampleBits: cmp.Or(j.SampleBits, 24),
		Mono: j.Mono, AltHashTag: j.AltHashTag, PlainHeader: j.PlainHeader,
		Metadata: j.Metadata.Metadata, Extras: j.Extras,
	}}
	p.sourceChannels = format.Channels
	p.warnings = slices.Clone(j.Warnings)
	p.chooseAudio(j.AudioChannels)
	p.keepCodedAudio(first.signals)
	p.VBI = info.RawLines && format.Height == 486
	p.chooseAspect(j.Metadata.Aspect, first.shape.Wide)
	p.chooseStart(&j.Metadata, first)
	p.Extras.Supplementary = j.Metadata.Supplementary
	describeSource(&p.Extras, info)
	p.Metadata.Devices = devices(&j.Metadata, info)
	if continuation {
		p.becomeContinuation()
	} else {
		p.chooseSegments(j.Metadata.Segments)
	}
	return p
}

func (p *plan) problem(format string, args ...any) {
	p.problems = append(p.problems, fmt.Errorf("%w: %s", wrapper.ErrDescription, fmt.Sprintf(format, args...)))
}

func (p *plan) chooseAudio(wanted []int) {
	if have := p.Format.Channels; wanted != nil {
		p.channels = slices.DeleteFunc(slices.Clone(wanted), func(c int) bool { return c >= have })
		p.Format.Channels = len(p.channels)
		if len(p.channels) < len(wanted) {
			p.problem("audio channel %d was asked for, but the source has %d; choose among those", slices.Max(wanted)+1, have)
		}
	}
	if p.SampleBits == 16 && p.Format.Channels > 0 && p.Format.SampleRate != 48000 {
		p.SampleBits = 24
		p.problem("AS-07 allows %d Hz audio only at 24 bits", p.Format.SampleRate)
	}
	if labels := p.Metadata.ChannelLabels; len(labels) > p.Format.Channels {
		p.Metadata.ChannelLabels = labels[:p.Format.Channels]
		p.problem("channel_labels names %d channels, but %d are stored", len(labels), p.Format.Channels)
	}
}

// pickCoded returns the Coded of the stored channels.
func (p *plan) pickCoded(signals *baseband.Result) (coded [capture.MaxChannels]capture.Coded) {
	if p.channels == nil {
		return signals.Coded
	}
	for stored, channel := range p.channels[:min(len(p.channels), len(coded))] {
		coded[stored] = signals.Coded[channel]
	}
	return coded
}

// storedChannels lists the source's channels that are stored, from 0.
func (p *plan) storedChannels() []int {
	if p.channels != nil {
		return p.channels
	}
	all := make([]int, p.sourceChannels)
	for i := range all {
		all[i] = i
	}
	return all
}

// keepCodedAudio stores 24 bits if fewer would destroy ST 337 data in the first frame.
func (p *plan) keepCodedAudio(signals *baseband.Result) {
	coded := p.pickCoded(signals)
	for stored, c := range coded {
		if int(c.Bits) > p.SampleBits {
			p.problem("audio channel %d holds %s, which %d-bit audio would destroy; use 24 bits", stored+1, c, p.SampleBits)
			p.SampleBits = 24
		}
	}
}

func (p *plan) chooseAspect(wanted string, sourceWide bool) {
	p.Wide = p.Format.SD() && (wanted == "16:9" || wanted == "" && sourceWide)
	p.FixedAspect = wanted != ""
	if wanted == "4:3" && !p.Format.SD() {
		p.warnings = append(p.warnings, fmt.Sprintf("aspect_ratio 4:3 was not used, since %s is always 16:9", p.Format.Mode))
	}
}

func (p *plan) chooseStart(m *metadata.Values, first *decodedFrame) {
	rate := p.Format.Rate
	canDrop := rate.Den != 1 && rate.Base()%30 == 0
	p.Start = timecode.Timecode{Drop: canDrop} // keeps the master in step with the clock
	p.StartFromSource = m.StartFromSource
	source, found := first.signals.Timecodes.First(rate.Base())
	switch {
	case m.StartFromSource && found && first.faults&capture.NoSignal == 0:
		p.Start = source
		p.Start.Drop = source.Drop && canDrop
	case m.StartFromSource:
		p.awaitsStart = true
	case m.Start == nil:
	case m.Start.Valid(rate.Base()) && (canDrop || !m.Start.Drop):
		p.Start = *m.Start
	default:
		p.Start.Hour = m.Start.Hour
		p.problem(
			"start_timecode %s does not exist at %s frames a second (\";\" means drop-frame, which needs 29.97 or 59.94)",
			m.Start, rate)
	}
}

func (p *plan) chooseSegments(wanted []metadata.Segment) {
	p.segments = wanted
	var err error
	p.Extras.Segments, err = metadata.PlaceSegments(wanted, &p.Description)
	if err != nil && !p.awaitsStart {
		p.problems = append(p.problems, err)
	}
}

// devices lists the chain that the signal came through.
func devices(given *metadata.Values, card capture.Info) []wrapper.Device {
	chain := given.Chain(wrapper.Device{Manufacturer: card.Manufacturer, Model: card.Model, SerialNumber: card.Serial})
	return append(chain, wrapper.Device{
		Type:         "Recorder",
		Manufacturer: "The recorderd project",
		Model:        fmt.Sprintf("%.32s", "recorderd "+version.String()),
		Usage:        "Wrote this file",
	})
}

// becomeContinuation leaves out what only a recording's first file may have: its main
// identifier (AS-07 §6.7.1.2.1.1), and the subtitles and segments that are timed for it.
func (p *plan) becomeContinuation() {
	if id := p.Metadata.Identifier; id != "" {
		p.Metadata.Identifier = ""
		p.Metadata.OtherIdentifiers = []string{id}
	}
	p.Extras.Subtitles = ""
	p.Extras.Segments = nil
	p.segments = nil
}

// askForSpace has the disk space for a duration promised, or refuses.
func (j *Job) askForSpace(d *wrapper.Description, duration time.Duration) error {
	return j.space.Ask(bytesFor(d, d.Format.Rate.Frames(duration), j.NewEncoder != nil), duration)
}

func bytesFor(d *wrapper.Description, frames int64, compressed bool) int64 {
	if compressed {
		return frames * d.BytesPerFrame() / 2 // lossless coding halves videotape
	}
	return frames * d.BytesPerFrame()
}

// loadSupplied reads the attachments and subtitles once, so that the capture path never touches them.
func (j *Job) loadSupplied() (err error) {
	if j.supplied == nil {
		j.supplied, err = j.Extras.Load()
	}
	return err
}

// Release gives up the disk space and the files that Channel.Check took for a job that is not going to start.
func (j *Job) Release() {
	j.supplied.Release()
	if j.space != nil {
		j.space.Release()
	}
}
