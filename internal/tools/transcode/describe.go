package transcode

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"recorderd/internal/codec"
	"recorderd/internal/input/units"
	"recorderd/internal/version"
	"recorderd/report"
	"recorderd/wrapper"
)

// trim decides which frames are kept.
func (j *job) trim() (err error) {
	d := j.in.Description()
	total := j.in.Frames()
	resolve := func(flag string, p *units.Position, otherwise, limit int64) (int64, error) {
		if p == nil {
			return otherwise, nil
		}
		frame, err := p.Frame(d.Format.Rate, d.Start)
		if err != nil {
			return 0, refuse("%s: %v", flag, err)
		}
		if frame > limit {
			return 0, refuse("%s is outside %s, which has frames 0 to %d, timecodes %s to %s",
				flag, j.In, total-1, d.Start, d.Master(total-1))
		}
		return frame, nil
	}
	j.first, err = resolve("--from", j.From, 0, total-1)
	if err != nil {
		return err
	}
	j.end, err = resolve("--to", j.To, total, total)
	if err == nil && j.end <= j.first {
		return refuse("--to (frame %d) is the first frame to leave out, so it must come after --from (frame %d)",
			j.end, j.first)
	}
	j.result.FirstFrame = j.first
	return err
}

// describe builds the output's description and events. The coding's header is added later.
func (j *job) describe() error {
	d, err := wrapper.DescribePart(j.in, j.first, j.end)
	if err != nil {
		return codec.ExplainDamage(j.In, err)
	}
	var noted []wrapper.Event
	d.Extras, noted, err = j.in.extras(j.work.scratch("input"))
	if err != nil {
		return fmt.Errorf("cannot copy the report and attachments of %s: %w", j.In, err)
	}
	d.Extras.History = append(d.Extras.History, j.history(d.Coding.Codec))
	if j.end < j.in.Frames() {
		d.Extras.EndedBy = report.EndOutPoint
		d.Extras.NextFile = ""
	}
	if j.end-j.first != j.in.Frames() {
		d.Extras.Analysis = d.Extras.Analysis.Excerpt(j.first, j.end)
	}
	if j.first > 0 {
		d.Extras.PreviousFile = ""
	}
	d.Coding = wrapper.Coding{Codec: j.Codec}
	d.Advance(j.first)
	j.channels.applyToDescription(&d)
	segments := d.Extras.Segments
	d.Extras.Segments = nil
	for _, s := range segments {
		if j.clip(&s.Frame, &s.Frames) {
			d.Extras.Segments = append(d.Extras.Segments, s)
		}
	}
	for _, e := range noted {
		if j.clip(&e.Frame, &e.Frames) && j.channels.applyToEvent(&e) {
			j.noted = append(j.noted, e)
		}
	}
	if d.Extras.Subtitles != "" && j.first > 0 {
		j.noted = append(j.noted, wrapper.Event{Kind: wrapper.Warning, Note: fmt.Sprintf(
			"the supplied subtitles are timed from %d frames before this file's first, so they are attached and are not a track",
			j.first,
		)})
	}
	if d.Extras.Subtitles != "" && j.first > 0 {
		err = attachSubtitles(&d.Extras, j.subtitlesFolder())
	}
	j.description = d
	return err
}

// subtitlesFolder holds the supplied subtitles, with their fonts and images.
func (j *job) subtitlesFolder() string { return filepath.Join(j.work.scratch("input"), "subtitles") }

func (j *job) history(from wrapper.Codec) string {
	part := ""
	if j.end-j.first != j.in.Frames() {
		part = fmt.Sprintf("frames %d to %d of ", j.first, j.end-1)
	}
	return fmt.Sprintf("%s: recorderd %s transcoded %s%s from %s to %s",
		time.Now().UTC().Format(time.RFC3339), version.String(), part, filepath.Base(j.In), from, j.Codec) +
		j.channels.history()
}

// clip moves a run of frames, or a moment, into the output, and reports whether any of it is there.
func (j *job) clip(frame, frames *int64) bool {
	from := max(*frame, j.first)
	to := min(*frame+*frames, j.end)
	kept := from < to || *frames == 0 && from == to && (to < j.end || to == j.in.Frames())
	*frame = from - j.first
	*frames = to - from
	return kept
}

// attachSubtitles makes plain attachments of the subtitles, with their fonts and images.
func attachSubtitles(e *wrapper.Extras, dir string) error {
	e.Subtitles = ""
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			e.Attachments = append(e.Attachments, wrapper.Attachment{Path: path, Name: path[len(dir)+1:]})
		}
		return err
	})
}
