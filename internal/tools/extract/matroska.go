package extract

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/format/reversible"
	"recorderd/internal/qc/qctools"
	"recorderd/internal/signal/subtitle"
	"recorderd/internal/tools/inspect"
	"recorderd/internal/tools/mkvfile"
	"recorderd/wrapper"
)

// mkvJob extracts one of our Matroska files. Its job has no MXF file.
type mkvJob struct {
	*job
	in          *mkvfile.Recording
	description wrapper.Description
	summary     *inspect.Summary

	tables  pass // only its tables are used
	picture *file
	wave    *wave
	// silence is how many more bytes of it may stand in for lost audio.
	silence int64
}

func fromMatroska(ctx context.Context, in *os.File, size int64, o Options) (*Result, error) {
	r, err := mkvfile.Open(in, size)
	if err != nil {
		return nil, err
	}
	j := &mkvJob{in: r, description: r.Master().Description, summary: inspect.DescribeMatroska(ctx, r), silence: 16 * size}
	j.job = &job{
		Options: o, ctx: ctx, folder: newFolder(), problems: []string{},
		name: filepath.Base(in.Name()), start: j.description.Start,
	}
	steps, err := j.plan()
	if err == nil {
		err = j.folder.open(o.To, o.Replace, in)
	}
	if err != nil {
		return nil, err
	}
	for i := 0; i < len(steps) && err == nil; i++ {
		err = cmp.Or(ctx.Err(), steps[i](), j.folder.err)
	}
	files, err := j.folder.close(err)
	if err != nil {
		return nil, err
	}
	return &Result{files, j.problems, j.notes}, nil
}

// plan names the outputs as those of a master are named.
func (j *mkvJob) plan() (steps []func() error, err error) {
	for _, text := range j.summary.Problems {
		j.problem("%s", text)
	}
	if j.in.IsRelease() {
		j.notes = append(j.notes, "Release 0.1.0 wrote this file, so there is no checksums.csv, ancillary.csv or vbi.csv.")
	}
	if j.FrameMD5 != nil {
		out := j.folder.add("picture.framemd5", "framemd5")
		steps = append(steps, func() error { return j.FrameMD5(out) })
	}
	if j.QCTools != nil {
		out := j.folder.add(j.name+qctools.Suffix, "qctools")
		steps = append(steps, func() error { return j.QCTools(out) })
	}
	add := func(chosen func(mxfread.Role) bool, own bool) {
		for _, f := range j.in.Files {
			if role := inspect.RoleOf(&f); chosen(role) && own == (f.Role == "" && role != mxfread.AttachmentRole) {
				out := j.folder.add(f.Name, string(role))
				steps = append(steps, func() error { return j.restore(out, &f) })
			}
		}
	}
	add(func(role mxfread.Role) bool { return role != mxfread.ReportRole }, true)
	if err := j.planFrames(); err != nil {
		return nil, err
	}
	add(func(mxfread.Role) bool { return true }, false) // the user's names before our report's
	add(func(role mxfread.Role) bool { return role == mxfread.ReportRole }, true)
	if len(j.description.Extras.Supplementary) > 0 {
		out := j.folder.add("metadata.xml", string(mxfread.MetadataRole))
		steps = append(steps, func() error {
			data, err := j.description.Extras.SupplementaryXML()
			_, _ = out.Write(data) // the folder remembers a write error
			return err
		})
	}
	out := j.folder.add("metadata.json", "summary")
	return append(steps, j.readFrames, j.convertCaptions, func() error {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(j.summary)
	}), nil
}

func (j *mkvJob) restore(out *file, f *reversible.File) error {
	if j.in.Attachment(f.Attachment) == nil { // the summary has named it
		return nil
	}
	_, _ = out.Write(nil) // creates the file, even for an empty attachment
	err := f.CopyTo(&checksumWriter{job: j.job, out: out}, j.in.File)
	if err != nil && j.folder.err == nil && j.ctx.Err() == nil {
		j.problem("%v", err)
	}
	return out.close()
}

func (j *mkvJob) planFrames() error {
	d := &j.description
	j.tables.checksums = newTable(j.folder.add("checksums.csv", "checksums"), "frame", "track", "kind", "bytes", "crc32c")
	if j.Ancillary {
		j.tables.planAncillary(j.folder)
	}
	if j.Picture {
		j.picture = j.folder.add("picture.ffv1", "picture")
	}
	if !j.Audio {
		return nil
	}
	if d.Format.Channels == 0 {
		return errors.New("it has no audio track to extract")
	}
	j.wave = &wave{
		file: j.folder.add("sound.wav", "sound"),
		rate: int64(d.Format.SampleRate), width: int64(d.SampleBits / 8), channels: int64(d.Format.Channels),
	}
	return nil
}

// readFrames goes once through the reversible attachment, and through the essence if that is asked for.
func (j *mkvJob) readFrames() error {
	var records mkvfile.Records
	var frames *matroska.FrameReader
	var err error
	if j.in.Lacks == nil {
		records, err = j.in.Records(0)
	}
	if err == nil && (j.Picture || j.Audio) {
		frames, err = j.in.ReadFrames(j.ctx, matroska.ReadOptions{
			Cadence: mkvfile.Cadence(&j.description), OnDamage: func(d matroska.Damage) {
				if d.Kind != matroska.DirtyVoid {
					j.problem("%v", d)
				}
			},
		})
	}
	for number := int64(0); err == nil && (records != nil || frames != nil); number++ {
		var record *reversible.Frame
		if records != nil {
			record = j.addRecord(number, records)
		}
		if record == nil {
			records = nil
		}
		if frames != nil {
			err = j.addEssence(number, frames, record)
		}
		if errors.Is(err, io.EOF) {
			frames = nil
			err = nil
		}
		if j.Progress != nil {
			j.Progress(min(number, j.in.Frames()), j.in.Frames())
		}
		err = cmp.Or(err, j.ctx.Err(), j.folder.err)
	}
	if j.wave != nil {
		err = cmp.Or(err, j.wave.finish())
	}
	return cmp.Or(err, j.tables.flushTables())
}

// addRecord lists the next record's checksums as those of the master. It returns nil if there is none.
func (j *mkvJob) addRecord(frame int64, next mkvfile.Records) *reversible.Frame {
	r, err := next()
	if err != nil {
		if !errors.Is(err, io.EOF) {
			j.problem("%v", err)
		}
		return nil
	}
	d := &j.description
	track := 1 // the master timecode's
	list := func(kind mxfread.TrackKind, size int, sum uint32) {
		track++
		j.tables.checksums.add(number(frame), number(track), string(kind), number(size), fmt.Sprintf("%08x", sum))
	}
	list(mxfread.Picture, int(r.MasterBytes), r.MasterCRC)
	for i, t := range j.in.Audio[:min(len(j.in.Audio), len(r.AudioCRCs))] {
		list(mxfread.Sound, d.Samples(frame)*t.Channels*t.SampleBits/8, r.AudioCRCs[i])
	}
	for _, value := range [][]byte{r.ANC, r.VBI} {
		if value != nil {
			list(mxfread.Data, len(value), crc32c.Update(0, value))
		}
	}
	if j.Ancillary {
		j.tables.listPackets(frame, r.ANC)
		j.tables.listLines(frame, r.VBI)
	}
	return r
}

func (j *mkvJob) addEssence(number int64, frames *matroska.FrameReader, record *reversible.Frame) error {
	found, err := frames.Next()
	if errors.Is(err, io.EOF) && number < j.in.Frames() {
		j.problem("the essence ends after %d of its %d frames", number, j.in.Frames())
	}
	if err != nil {
		return err
	}
	for _, wrong := range record.Mismatches(found) {
		j.problem("in frame %d, %s; what is there is extracted unchanged", number, wrong.Message)
	}
	if j.picture != nil {
		_, _ = j.picture.Write(found.Picture.Data) // the folder remembers a write error
	}
	if j.wave != nil {
		j.addAudio(found)
	}
	return nil
}

// addAudio puts silence in the place of a track that is lost.
func (j *mkvJob) addAudio(found *matroska.Frame) {
	w := j.wave
	block := int(w.width * w.channels)
	w.mixed = append(w.mixed[:0], make([]byte, j.description.Samples(found.Number)*block)...)
	if found.Picture.Data == nil {
		j.silence -= int64(len(w.mixed))
		if j.silence < 0 {
			return
		}
	}
	first := 0
	for i, t := range j.in.Audio {
		step := int(w.width) * t.Channels
		at := first
		for sample := range slices.Chunk(found.Audio[i].Data, step) {
			copy(w.mixed[at:], sample)
			at += block
		}
		first += step
	}
	_, _ = w.Write(w.mixed) // the folder remembers a write error
}

// convertCaptions writes the attached timed text as WebVTT and SRT. Without captions, the supplied subtitles stand in.
func (j *mkvJob) convertCaptions() error {
	language := j.description.Metadata.Language
	for _, f := range j.in.Files {
		stem, isText := strings.CutSuffix(f.Name, ".ttml")
		if !isText || f.Role != "" || !mkvfile.IsOwnName(f.Name) {
			continue
		}
		ttml, err := j.in.Document(&f)
		switch {
		case err != nil:
			j.problem("%v", err)
		case f.Name != mkvfile.CaptionsName:
			j.convert(stem, ttml, strings.TrimPrefix(stem, ServiceName("")), "", j.summary)
		case len(j.summary.CaptionServices) > 0:
			j.convert(stem, ttml, j.summary.CaptionServices[0].Name, language, j.summary)
		default:
			j.convert(stem, ttml, "", language, j.summary)
		}
	}
	i := slices.IndexFunc(j.in.Files, func(f reversible.File) bool { return f.Role == reversible.SubtitlesRole })
	if i < 0 || j.in.Own(mkvfile.CaptionsName) != nil {
		return nil
	}
	ttml, err := j.in.Document(&j.in.Files[i])
	if err == nil {
		ttml, err = subtitle.AsTTML(ttml)
	}
	if err != nil {
		j.notes = append(j.notes, fmt.Sprintf("There is no captions.vtt or captions.srt, because of %v.", err))
		return nil
	}
	if !j.folder.taken(captionsName) {
		j.folder.put(captionsName, string(mxfread.TimedTextRole), ttml)
	}
	j.convert("captions", ttml, "", language, j.summary)
	return nil
}
