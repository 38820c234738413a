package deliver

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"recorderd/internal/format/mxfread"
	"recorderd/internal/input/placeholder"
	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/extract"
	"recorderd/internal/tools/fixity"
	"recorderd/internal/tools/transcode"
)

// side is a side file of the bag.
type side struct {
	*Output
	about *media
	path  string // from the data folder
}

// sideKinds make each kind of side file. They are set in init because a profile's check reads the table.
var sideKinds map[string]func(*job, *side) error

func init() {
	sideKinds = map[string]func(*job, *side) error{
		"scc":         func(j *job, f *side) error { return j.putCaptions(f, ".scc") },
		"webvtt":      func(j *job, f *side) error { return j.putCaptions(f, ".vtt") },
		"framemd5":    (*job).putFrameMD5,
		"qctools":     (*job).putQCTools,
		"report_json": (*job).putReport,
		"report_html": (*job).putHTMLReport,
		"review":      (*job).putReview,
		"premis":      func(j *job, f *side) error { return j.putXML(f, j.premis(f.about.source)) },
		"pbcore":      func(j *job, f *side) error { return j.putXML(f, j.pbcore(f.about)) },
		"template":    (*job).putTemplate,
	}
}

// putCaptions writes nothing if there are none. A further service has its name before the extension.
func (j *job) putCaptions(f *side, extension string) error {
	s := f.about.source
	if !s.report.Captions {
		return nil
	}
	if s.extracted == "" {
		s.extracted = filepath.Join(j.stage.scratch, fmt.Sprint("extracted-", s.number))
		result, err := extract.File(j.ctx, s.path, extract.Options{To: s.extracted, Progress: j.progress.ofStep})
		if err != nil {
			return err
		}
		if len(result.Problems) > 0 {
			return fmt.Errorf("%s is damaged: %s", s.path, result.Problems[0])
		}
		s.captions = result.Files
	}
	for _, out := range s.captions {
		service, isCaptions := strings.CutPrefix(strings.TrimSuffix(out.Name, extension), "captions")
		if !isCaptions || path.Ext(out.Name) != extension || out.Role == string(mxfread.AttachmentRole) {
			continue
		}
		data, err := os.ReadFile(filepath.Join(s.extracted, out.Name))
		if err != nil {
			return err
		}
		own := path.Ext(f.path)
		if err := j.stage.put(strings.TrimSuffix(f.path, own)+service+own, data); err != nil {
			return err
		}
	}
	return nil
}

// putFrameMD5 decodes the source, which the media file has been proved equal to. It gives the pictures
// as FFmpeg decodes them from that file.
func (j *job) putFrameMD5(f *side) error {
	_, err := j.stage.write(f.path, func(w io.Writer) error {
		return transcode.FrameMD5Of(j.ctx, w, f.about.source.path, mediaKinds[f.about.Kind].extension, j.progress.ofStep)
	})
	return err
}

func (j *job) putQCTools(f *side) error {
	_, err := j.stage.write(f.path, func(w io.Writer) error {
		return transcode.QCTools(j.ctx, w, f.about.source.path, j.progress.ofStep)
	})
	return err
}

// putReport takes the report from the master, since a checksum covers that one.
func (j *job) putReport(f *side) error {
	data, err := json.MarshalIndent(f.about.source.report, "", "  ")
	if err != nil {
		return err
	}
	return j.stage.put(f.path, append(data, '\n'))
}

// putHTMLReport prefers the page beside the master, since only that has the pictures and levels.
func (j *job) putHTMLReport(f *side) error {
	s := f.about.source
	page, err := os.ReadFile(fileset.HTMLReport(s.path))
	if errors.Is(err, fs.ErrNotExist) {
		page, err = htmlreport.Render(s.report, nil, fixity.Describe(s.path))
	}
	if err != nil {
		return err
	}
	return j.stage.put(f.path, page)
}

func (j *job) putTemplate(f *side) error {
	text, err := placeholder.File(f.path, f.Text, j.valuesOf(f.about.source, f.about))
	if err != nil {
		return fmt.Errorf("the template of %s: %w", f.path, err)
	}
	return j.stage.put(f.path, []byte(text))
}
