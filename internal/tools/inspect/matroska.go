package inspect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"path"
	"slices"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/format/reversible"
	"recorderd/internal/tools/mkvfile"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// Matroska is what only a Matroska file has.
type Matroska struct {
	// Reversible says that it has all that is needed to make the master again, which had the codec MasterCodec.
	Reversible  bool              `json:"reversible"`
	MasterCodec string            `json:"master_codec,omitempty"`
	Tags        map[string]string `json:"tags"`
}

// DescribeMatroska describes one of our Matroska files. It reads no essence.
func DescribeMatroska(ctx context.Context, r *mkvfile.Recording) *Summary {
	d := r.Master().Description
	s := &Summary{
		Bytes: r.Size, Status: "closed and complete", Frames: r.Frames(),
		Seconds:  d.Format.Rate.Duration(r.Frames()).Round(time.Millisecond).Seconds(),
		Matroska: &Matroska{Reversible: r.Lacks == nil, Tags: r.Tags},
		Writers:  []Writer{}, Parts: []Part{}, Format: matroskaFormat(r, &d), Metadata: matroskaMetadata(&d),
	}
	for _, g := range r.Master().Generations {
		s.Writers = append(s.Writers, Writer{g.Company, g.Product, g.Version, g.Date})
	}
	product, version, _ := strings.Cut(r.Application, " ")
	s.Writers = append(s.Writers, Writer{Product: product, Version: version})
	s.addMatroskaTracks(r, &d)
	s.addMatroskaParts(r)
	for i, g := range d.Extras.Segments {
		s.Segments = append(s.Segments,
			Segment{int64(i + 1), int64(len(d.Extras.Segments)), g.Frame, g.Frames, d.Master(g.Frame).String(), g.Note})
	}
	if err := r.ReadReport(&s.Report); err != nil && !r.CutShort {
		s.problem("the report cannot be read: %v", err)
	}
	if s.Events == nil {
		s.Events = []Event{}
	}
	if err := s.addMatroskaTimecodes(ctx, r, &d); err != nil && !r.CutShort {
		s.problem("the source timecodes cannot be read: %v", err)
	}
	for _, damage := range r.Damage {
		s.problem("%v", damage)
	}
	switch {
	case r.Lacks == nil:
		s.Matroska.MasterCodec = string(d.Coding.Codec)
	case r.IsRelease():
		s.Notes = append(s.Notes, "Release 0.1.0 wrote this file, without ancillary packets, VBI lines, "+
			"the frames' checksums, segments or the list of devices.")
	default:
		s.Status = "damaged"
		s.problem("%v", r.Lacks)
	}
	return s
}

func matroskaFormat(r *mkvfile.Recording, d *wrapper.Description) *Format {
	f := &Format{
		Mode: d.Format.Mode.String(), Width: int64(d.Format.Width), Height: int64(d.Format.Height),
		Interlaced: d.Format.Interlaced, AspectRatio: fmt.Sprint(r.Video.Aspect[0], ":", r.Video.Aspect[1]),
		Coding: "FFV1", Sampling: "4:2:2", Bits: 10,
	}
	if f.Interlaced {
		f.FieldOrder = "bottom field first"
		if d.TopFieldFirst() {
			f.FieldOrder = "top field first"
		}
	}
	switch {
	case r.Lacks != nil && r.Own(mkvfile.ReportName) == nil: // only FFV1's own header says
		f.Sampling = ""
		f.Bits = 0
	case d.Format.Pixels == capture.UYVY:
		f.Bits = 8
	case d.Format.Pixels == capture.R210:
		f.Sampling = "RGB"
	}
	return f
}

func matroskaMetadata(d *wrapper.Description) Metadata {
	m := &d.Metadata
	shown := Metadata{
		Identifier: m.Identifier, MainIdentifier: m.MainIdentifier, OtherIdentifiers: m.OtherIdentifiers,
		Title: m.Title, SecondaryTitle: m.SecondaryTitle, Organization: m.Organization,
		OrganizationCode: m.OrganizationCode, Language: m.Language, SecondaryLanguages: m.SecondaryLanguages,
		AudioLayout: m.AudioLayout, AudioLayoutComment: m.AudioLayoutComment, AFD: m.AFD,
		Supplementary: d.Extras.Supplementary,
	}
	for _, device := range m.Devices {
		shown.Devices = append(shown.Devices, Device(device))
	}
	return shown
}

func (s *Summary) addMatroskaTracks(r *mkvfile.Recording, d *wrapper.Description) {
	rate := fmt.Sprint(d.Format.Rate.Num, "/", d.Format.Rate.Den)
	s.Tracks = []Track{{
		Stream: 1, ID: int64(r.Video.Number), Kind: mxfread.Picture, Container: "FFV1", EditRate: rate, Duration: s.Frames,
	}}
	labels := d.Metadata.ChannelLabels
	for _, t := range r.Audio {
		track := Track{
			Stream: 1, ID: int64(t.Number), Kind: mxfread.Sound, Container: "PCM", EditRate: rate, Duration: s.Frames,
			Channels: int64(t.Channels), SampleRate: float64(t.SampleRate), Bits: int64(t.SampleBits),
		}
		if t.Codec == matroska.FLAC {
			track.Container = "FLAC"
		}
		own := min(t.Channels, len(labels))
		for _, symbol := range labels[:own] {
			if symbol != "" {
				track.Labels = append(track.Labels, "ch"+symbol)
			}
		}
		labels = labels[own:]
		if d.Metadata.DialNorm != nil {
			track.DialNorm = new(int64(*d.Metadata.DialNorm))
		}
		s.Tracks = append(s.Tracks, track)
	}
}

// RoleOf says what an attachment of one of our Matroska files is.
func RoleOf(file *reversible.File) mxfread.Role {
	switch {
	case file.Role == reversible.SubtitlesRole:
		return mxfread.TimedTextRole
	case file.Role == reversible.ResourceRole:
		return mxfread.ResourceRole
	case file.Role != "" || !mkvfile.IsOwnName(file.Name):
		return mxfread.AttachmentRole
	case file.Name == mkvfile.ManifestName:
		return mxfread.ManifestRole
	case file.Name == mkvfile.ReportName:
		return mxfread.ReportRole
	case file.Name == mkvfile.TimecodesName:
		return "timecodes"
	case path.Ext(file.Name) == ".scc":
		return "captions"
	}
	return mxfread.TimedTextRole
}

func (s *Summary) addMatroskaParts(r *mkvfile.Recording) {
	for _, file := range r.Files {
		stored := r.Attachment(file.Attachment)
		if stored == nil {
			s.problem("the attachment %s is missing", file.Attachment)
			continue
		}
		part := Part{Role: RoleOf(&file), Name: file.Name, MIME: stored.MediaType, Bytes: file.Size}
		if file.Gzipped {
			part.MIME, _, _ = strings.Cut(mime.TypeByExtension(path.Ext(file.Name)), ";")
			part.Description = "gzipped, as " + file.Attachment
		}
		if file.Size < 0 {
			part.Bytes = stored.Size
		}
		s.Parts = append(s.Parts, part)
	}
	if stored := r.Attachment(reversible.Name); stored != nil {
		s.Parts = append(s.Parts, Part{Role: "reversible", Name: stored.Name, MIME: stored.MediaType, Bytes: stored.Size})
	}
}

// addMatroskaTimecodes reads the attached table, which is far smaller than the reversible attachment.
func (s *Summary) addMatroskaTimecodes(ctx context.Context, r *mkvfile.Recording, d *wrapper.Description) error {
	base := d.Format.Rate.Base()
	add := func(name string, runs []timecode.Run) {
		code := Timecode{Name: name, Master: len(s.Timecodes) == 0, Runs: []Run{}}
		for _, run := range runs {
			at := func(frame int64) string { return timecode.FromFrames(run.Start+frame, base, run.Drop).String() }
			code.Runs = append(code.Runs, Run{run.Frame, run.Frames, at(0), at(max(run.Frames-1, 0))})
			code.Start = cmp.Or(code.Start, at(0))
			code.End = at(max(run.Frames-1, 0))
		}
		s.Timecodes = append(s.Timecodes, code)
	}
	add("Master", []timecode.Run{{Frames: s.Frames, Start: d.Start.Frames(base), Drop: d.Start.Drop}})
	var tracks []*timecode.Track
	for kind := range timecode.Kind(len(timecode.Set{})) {
		track := timecode.NewTrack(base)
		track.Alternate = slices.Contains([]timecode.Kind{timecode.ATCVITC1, timecode.ATCVITC2}, kind)
		tracks = append(tracks, track)
	}
	next, err := r.Timecodes()
	for frame := int64(0); frame < s.Frames && err == nil; frame++ {
		var words timecode.Set
		words, err = next()
		err = cmp.Or(err, ctx.Err())
		for kind, track := range tracks {
			track.Add(words[kind])
		}
	}
	if errors.Is(err, io.EOF) {
		return errors.New("their table ends early")
	}
	const mostRuns = 4095 // as in a master
	for kind, track := range tracks {
		if track.Seen() {
			runs, _ := track.Runs(mostRuns)
			add(timecode.Kind(kind).String(), runs)
		}
	}
	return err
}

func (m *Matroska) kind() string {
	if m.Reversible {
		return "Matroska that leads back to its master (" + m.MasterCodec + ")"
	}
	return "Matroska"
}
