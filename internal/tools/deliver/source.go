package deliver

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"recorderd/internal/input/metadata"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
	"recorderd/internal/tools/extract"
	"recorderd/report"
	"recorderd/wrapper"
)

// maxSources is the most files that one recording may have.
const maxSources = 1000

// source is one file of the recording. It cannot be amended while it is open.
type source struct {
	path        string
	number      int // from 1
	file        *os.File
	size        int64
	description wrapper.Description
	report      *report.Report
	metadata    map[string]string
	review      reviewfile.Review

	media []*media
	// extracted is the folder with its captions, once they have been asked for.
	extracted string
	captions  []extract.Output
}

func openSource(path string) (*source, error) {
	if fileset.IsPart(path) {
		return nil, fmt.Errorf("%s is not closed: wait for it, or run recorderd recover on it", path)
	}
	file, err := fileset.OpenClosed(path)
	if err != nil {
		return nil, err
	}
	s := &source{path: path, file: file}
	if err := s.read(); err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w; deliver takes recorderd's own closed MXF files", path, err)
	}
	s.review, err = s.readReview()
	if err != nil {
		file.Close()
		return nil, err
	}
	return s, nil
}

func (s *source) read() error {
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	s.size = info.Size()
	r, err := wrapper.NewReader(s.file, s.size)
	if err != nil {
		return err
	}
	s.description = r.Description()
	s.description.Extras.Supplementary = r.Supplementary()
	s.metadata = metadata.ValuesOf(s.description)
	s.report, err = r.Report()
	return err
}

func (s *source) length() time.Duration { return s.description.Format.Rate.Duration(s.report.Frames) }

// duration is as 01:02:03.456.
func (s *source) duration() string {
	d := s.length()
	return fmt.Sprintf("%02d:%02d:%02d.%03d", d/time.Hour, d/time.Minute%60, d/time.Second%60, d/time.Millisecond%1000)
}

func (s *source) aspectRatio() string {
	num, den := s.description.Aspect()
	return fmt.Sprint(num, ":", den)
}

// openSources opens all files of the recording that path is one of, in their order.
func (j *job) openSources(path string) error {
	given, err := openSource(path)
	if err != nil {
		return err
	}
	j.sources = []*source{given}
	for j.sources[0].report.PreviousFile != "" {
		before, err := j.openNeighbour(j.sources[0], j.sources[0].report.PreviousFile)
		if err != nil {
			return err
		}
		j.sources = slices.Insert(j.sources, 0, before)
	}
	for last := given; last.report.NextFile != ""; {
		last, err = j.openNeighbour(last, last.report.NextFile)
		if err != nil {
			return err
		}
		j.sources = append(j.sources, last)
	}
	for i, s := range j.sources {
		s.number = i + 1
	}
	return j.checkOrder()
}

func (j *job) openNeighbour(of *source, name string) (*source, error) {
	path := filepath.Join(filepath.Dir(of.path), filepath.Base(name))
	if len(j.sources) == maxSources || slices.ContainsFunc(j.sources, func(s *source) bool { return s.path == path }) {
		return nil, fmt.Errorf(
			"%s is part of a recording of over %d files, or of files that were renamed",
			of.path,
			maxSources,
		)
	}
	s, err := openSource(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is part of a recording whose file %s is missing or not closed yet", of.path, path)
	}
	return s, err
}

// checkOrder refuses a file that only has the name of one of the recording's. A file that was recovered
// without its journal names no other, and one that a crash followed may not name the next.
func (j *job) checkOrder() error {
	for i, s := range j.sources[1:] {
		before := j.sources[i]
		forward := before.report.NextFile != "" && before.report.NextFile == filepath.Base(s.path)
		backward := s.report.PreviousFile != "" && s.report.PreviousFile == filepath.Base(before.path)
		recovered := before.report.Totals[report.Recovered].Events+s.report.Totals[report.Recovered].Events > 0
		if !recovered && (!forward || !backward) {
			return fmt.Errorf(
				"%s and %s do not name each other as parts of one recording: were they renamed?",
				before.path,
				s.path,
			)
		}
	}
	return nil
}
