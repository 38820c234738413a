package deliver

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"recorderd/internal/input/placeholder"
	"recorderd/internal/qc/qctools"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/transcode"
)

// plan gives each file of the bag its path, and names any program that is missing.
func (j *job) plan() error {
	outputs := slices.Clone(j.Profile.Outputs)
	has := func(kind string) bool {
		return slices.ContainsFunc(outputs, func(o Output) bool { return o.Kind == kind })
	}
	if j.QCTools && !has("qctools") {
		outputs = append(outputs, Output{Kind: "qctools", Path: "{{file.folder}}/{{file.name}}" + qctools.Suffix})
	}
	if j.PBCore && !has("pbcore") {
		outputs = append(outputs, Output{Kind: "pbcore", Path: "{{file.folder}}/{{file.stem}}.pbcore.xml"})
	}
	if j.reviewSums() != "" && !has("review") {
		outputs = append(outputs, Output{Kind: "review", Path: fileset.Review("{{name}}")})
	}
	if has("qctools") {
		if err := qctools.Check(); err != nil {
			return err
		}
	}
	taken := paths{}
	for _, s := range j.sources {
		for i := range outputs {
			if err := j.planMedia(s, &outputs[i], taken); err != nil {
				return err
			}
		}
		for i := range outputs {
			if err := j.planSides(s, &outputs[i], taken); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *job) allMedia() (all []*media) {
	for _, s := range j.sources {
		all = append(all, s.media...)
	}
	return all
}

func (j *job) planMedia(s *source, o *Output, taken paths) (err error) {
	if !o.isMedia() {
		return nil
	}
	m := &media{Output: o, source: s}
	m.path, err = taken.add(o.Path, j.valuesOf(s, nil), s.number)
	if err != nil {
		return err
	}
	s.media = append(s.media, m)
	if len(o.Policies) > 0 {
		if err := checkMediaConch(); err != nil {
			return err
		}
	}
	if o.isCopy() {
		return nil
	}
	return transcode.Check(j.transcodeOptions(m, j.To))
}

func (j *job) planSides(s *source, o *Output, taken paths) (err error) {
	if o.isMedia() {
		return nil
	}
	for i, m := range s.media {
		if o.About != eachMedia && o.About != m.Kind && (o.About != "" || i > 0) {
			continue
		}
		f := &side{Output: o, about: m}
		f.path, err = taken.add(o.Path, j.valuesOf(s, m), s.number)
		if err != nil {
			return err
		}
		j.sides = append(j.sides, f)
	}
	return nil
}

// paths are those that are planned, in lower case, since the bag may go to a file system that ignores case.
type paths map[string]bool

// add fills a path. If a later file of a recording would get the path of an earlier one, it gets its number too.
func (taken paths) add(template string, values placeholder.Values, number int) (string, error) {
	filled, err := placeholder.Path(template, values)
	if err != nil {
		return "", fmt.Errorf("%w: %w; is a metadata value missing?", ErrProfile, err)
	}
	if taken[strings.ToLower(filled)] && number > 1 {
		extension := path.Ext(filled)
		filled = fmt.Sprint(strings.TrimSuffix(filled, extension), "-", number, extension)
	}
	if taken[strings.ToLower(filled)] {
		return "", fmt.Errorf("%w: two files would have the path %s", ErrProfile, filled)
	}
	taken[strings.ToLower(filled)] = true
	return filled, nil
}
