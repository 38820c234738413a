package mkvfile

import (
	"cmp"
	"context"
	"encoding/csv"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"recorderd/capture"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/reversible"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// releaseHistory matches the line that transcode added to the history.
var releaseHistory = regexp.MustCompile(` from (uncompressed|ffv1|j2k) to ffv1$`)

// describeFromHeader describes a file that has no reversible attachment to read.
func (r *Recording) describeFromHeader() error {
	v := &r.Video
	modes := capture.Modes()
	i := slices.IndexFunc(modes, func(m capture.Mode) bool {
		return m.Width == v.Width && m.Height == v.Height && m.Interlaced == v.Interlaced &&
			m.Rate.Duration(1) == v.FrameDuration
	})
	if i < 0 {
		return errors.New("its header does not describe a picture that recorderd writes")
	}
	var told report.Report
	if err := r.ReadReport(&told); err != nil && r.IsRelease() {
		return fmt.Errorf("its report cannot be read: %w", err)
	}
	d := wrapper.Description{Created: r.Created, SampleBits: 24, Coding: wrapper.Coding{Codec: wrapper.FFV1}}
	d.Format = capture.Format{Mode: modes[i], Pixels: cmp.Or(capture.Pixels(told.Pixels), capture.V210)}
	d.Wide = d.Format.SD() && 2*v.Aspect[0] > 3*v.Aspect[1]
	d.SecondFieldFirst = v.Interlaced && d.TopFieldFirst() != v.TopFieldFirst
	d.Start, _ = timecode.Parse(r.Tags[timecodeTag]) // without it, the master starts at midnight
	d.Metadata, d.Extras.Supplementary = metadataOf(r.Tags)
	d.Metadata.Title = r.Title
	for _, t := range r.Audio {
		d.Format.Channels += t.Channels
		d.Format.SampleRate = t.SampleRate
		d.SampleBits = t.SampleBits
		d.Mono = r.Audio[0].Channels == 1
		if t.Language != "und" {
			d.Metadata.Language = t.Language
		}
	}
	d.Extras.History = told.History
	d.Extras.SourceLimits = told.SourceLimits
	for _, line := range told.History {
		if match := releaseHistory.FindStringSubmatch(line); match != nil {
			d.Coding.Codec = wrapper.Codec(match[1])
		}
	}
	if err := d.Format.Check(); err != nil {
		return err
	}
	r.master.Description = d
	return r.findCadence(&r.master.Description)
}

// findCadence finds the place of the first frame in the audio's cadence, from the sizes of the first blocks of PCM.
func (r *Recording) findCadence(d *wrapper.Description) error {
	frames, err := r.ReadFrames(context.Background(), matroska.ReadOptions{OnDamage: func(matroska.Damage) {}})
	if err != nil {
		return err
	}
	var sizes matroska.Cadence
	for i := range sizes {
		if f, err := frames.Next(); err == nil && !f.Damaged && len(f.Audio) > 0 {
			sizes[i] = len(f.Audio[0].Data) / (r.Audio[0].Channels * d.SampleBits / 8)
		}
	}
	for d.SequenceOffset = range len(sizes) {
		cadence := Cadence(d)
		if slices.EqualFunc(sizes[:], cadence[:], func(size, want int) bool { return size == 0 || size == want }) {
			return nil
		}
	}
	return errors.New("its blocks of audio are not those that recorderd wrote")
}

// notedInRelease takes the events from the report, and adds one for what the file lacks.
func (r *Recording) notedInRelease() ([]report.Event, error) {
	var told report.Report
	if err := r.ReadReport(&told); err != nil {
		return nil, err
	}
	noted := slices.DeleteFunc(told.Events, func(e report.Event) bool {
		return wrapper.FaultOf(e) != 0 || e.Kind == report.TimecodeBreak
	})
	return append(noted, report.Event{
		Kind: report.Warning,
		Note: "this came through a Matroska file of release 0.1.0, which kept no ancillary packets or VBI lines",
	}), nil
}

// releaseRecords makes records from the attached timecodes and report.
func (r *Recording) releaseRecords() (Records, error) {
	var told report.Report
	if err := r.ReadReport(&told); err != nil {
		return nil, err
	}
	timecodes, err := r.Timecodes()
	if err != nil {
		return nil, err
	}
	events := told.Events // in order
	var running []report.Event
	number := int64(-1)
	return func() (*reversible.Frame, error) {
		number++
		if number >= r.Frames() {
			return nil, io.EOF
		}
		f := &reversible.Frame{}
		f.Audible = 1<<r.master.Description.Format.Channels - 1 // it is not known
		f.Timecodes, err = timecodes()
		if errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("%s ends at frame %d", TimecodesName, number)
		}
		for len(events) > 0 && events[0].Frame <= number {
			running = append(running, events[0])
			f.Samples += uint32(events[0].Samples)
			events = events[1:]
		}
		running = slices.DeleteFunc(running, func(e report.Event) bool { return e.Frame+e.Frames <= number })
		for _, e := range running {
			f.Faults |= uint16(wrapper.FaultOf(e))
		}
		return f, err
	}, nil
}

// maxRow is far more than a row of the attached timecodes takes.
const maxRow = 64 << 10

// Timecodes returns the source timecodes of one frame after another, from the attached table, and then io.EOF.
func (r *Recording) Timecodes() (func() (timecode.Set, error), error) {
	file := r.Own(TimecodesName)
	if file == nil {
		return nil, fmt.Errorf("%s is not attached", TimecodesName)
	}
	content, err := file.Open(r.File)
	if err != nil {
		return nil, err
	}
	limited := &io.LimitedReader{R: content, N: maxRow}
	table := csv.NewReader(limited)
	table.ReuseRecord = true
	if _, err := table.Read(); err != nil {
		return nil, fmt.Errorf("%s has no heading", TimecodesName)
	}
	return func() (timecode.Set, error) {
		limited.N = maxRow
		set := timecode.NoTimecodes()
		row, err := table.Read()
		if err != nil {
			return set, err
		}
		for i, cell := range row[max(len(row)-len(set), 0):] { // the last columns have the bytes
			word, err := hex.DecodeString(cell)
			if err != nil || len(word) != 0 && len(word) != len(timecode.Word{}) {
				return set, fmt.Errorf("%s has %.20q for a timecode", TimecodesName, cell)
			}
			copy(set[i][:], word)
		}
		return set, nil
	}, nil
}
