// Package extract is an AS-07 decoder. It writes the contents of any MXF file
// as ordinary files, and reports what was damaged.
package extract

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/qc/qctools"
	"recorderd/internal/signal/captions"
	"recorderd/internal/tools/inspect"
	"recorderd/timecode"
)

// Options say where to write, and what to extract besides the documents and tables.
type Options struct {
	To string
	// Replace allows overwriting files. Without it, an existing file causes fs.ErrExist, and nothing is written.
	Replace                   bool
	Picture, Audio, Ancillary bool
	// FrameMD5, if it is given, writes picture.framemd5.
	FrameMD5 func(io.Writer) error
	// QCTools, if it is given, writes FILE.qctools.xml.gz.
	QCTools  func(io.Writer) error
	Progress func(done, total int64)
}

// Output is a file that was written.
type Output struct {
	Name  string `json:"name"` // within the folder
	Role  string `json:"role"`
	Bytes int64  `json:"bytes"`
}

// Result lists what was written.
type Result struct {
	Files []Output `json:"files"`
	// Problems say what is missing from the files or wrong in them, because of damage.
	Problems []string `json:"problems"`
	// Notes say what text could not be decoded or converted, though nothing is damaged.
	Notes []string `json:"notes,omitempty"`
}

const (
	maxProblems  = 50
	maxStreams   = 10_000
	captionsName = "captions.ttml"
)

type job struct {
	Options
	*mxfread.File
	ctx      context.Context
	folder   *folder
	problems []string
	notes    []string

	name     string // of the input, without its folder
	start    timecode.Timecode
	services []captions.Service
}

func (j *job) problem(format string, args ...any) {
	if len(j.problems) < maxProblems {
		j.problems = append(j.problems, fmt.Sprintf(format, args...))
	} else {
		j.problems[maxProblems-1] = "and more, which recorderd verify lists"
	}
}

// File extracts the MXF file, or our Matroska file, at path. If it fails, none of its files are left.
func File(ctx context.Context, path string, o Options) (*Result, error) {
	in, size, err := mxfread.OpenPath(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if matroska.Is(in) {
		return fromMatroska(ctx, in, size, o)
	}
	f, err := mxfread.Open(ctx, in, size)
	if err == nil {
		err = f.Survey()
	}
	if err != nil {
		return nil, err
	}
	j := &job{Options: o, File: f, ctx: ctx, folder: newFolder(), problems: []string{}, name: filepath.Base(path)}
	steps, err := j.plan()
	if err == nil {
		err = j.folder.open(o.To, o.Replace, in)
	}
	if err != nil {
		return nil, err
	}
	for _, step := range steps {
		err = cmp.Or(ctx.Err(), step(), f.Err(), j.folder.err)
		if err != nil {
			break
		}
	}
	files, err := j.folder.close(err)
	if err != nil {
		return nil, err
	}
	return &Result{files, j.problems, j.notes}, nil
}

// plan names every output and returns the steps that write them. If two want one name, the earlier gets it.
func (j *job) plan() (steps []func() error, err error) {
	streams := j.Streams()
	containers := j.Containers()
	if len(streams) > maxStreams || len(containers) > maxStreams {
		return nil, fmt.Errorf("%w: over %d streams", mxfread.ErrLimit, maxStreams)
	}
	parts := map[*mxfread.Stream]*mxfread.Part{}
	if m, err := j.Manifest(streams); err == nil {
		parts = m.Match(streams)
	} else if !errors.Is(err, mxfread.ErrNoManifest) {
		j.problem("the manifest cannot be read: %v", err)
	}
	add := func(s *mxfread.Stream, name string) {
		if s == nil || !s.Found {
			return
		}
		out := j.folder.add(name, string(s.Role))
		steps = append(steps, func() error { return j.copyStream(out, s, parts[s]) })
	}
	manifest := mxfread.Find(streams, mxfread.ManifestRole)
	text := mxfread.Find(streams, mxfread.TimedTextRole)
	add(manifest, "manifest.xml") // AS-07 §6.7.1.5
	mainText := j.folder.add(captionsName, string(mxfread.TimedTextRole))
	var track io.Reader
	if text != nil && text.Found {
		track = j.Reader(text)
		steps = append(steps, func() error { return j.copyStream(mainText, text, parts[text]) })
	}
	passes, err := j.planEssence(containers)
	if err != nil {
		return nil, err
	}
	if j.QCTools != nil {
		out := j.folder.add(j.name+qctools.Suffix, "qctools")
		passes = slices.Insert(passes, 0, func() error { return j.QCTools(out) })
	}
	if j.FrameMD5 != nil {
		out := j.folder.add("picture.framemd5", "framemd5")
		passes = slices.Insert(passes, 0, func() error { return j.FrameMD5(out) }) // first, since it may refuse the file
	}
	for _, own := range []bool{false, true} { // the user's names before ours
		for _, s := range streams {
			if s != manifest && (s != text || s.Name != "" && s.Name != captionsName) &&
				own == (s.Role == mxfread.ReportRole || s.Role == mxfread.MetadataRole) {
				add(s, streamName(s))
			}
		}
	}
	summary := &inspect.Summary{}
	passes = append(passes, func() error { return j.writeTimedText(mainText, track, summary) })
	if j.Metadata.Preface == nil {
		j.problem("none of the header metadata can be read")
		return append(steps, passes...), nil
	}
	summary = inspect.Describe(j.File, streams)
	out := j.folder.add("metadata.json", "summary")
	for _, text := range summary.Problems {
		j.problem("%s", text)
	}
	return append(append(steps, passes...), func() error {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(summary)
	}), nil
}

var extensions = map[string]string{
	"application/ttml+xml":        ".ttml",
	"application/xml":             ".xml",
	"text/xml":                    ".xml",
	"text/plain":                  ".txt",
	"application/json":            ".json",
	"application/pdf":             ".pdf",
	"image/png":                   ".png",
	"image/jpeg":                  ".jpg",
	"image/tiff":                  ".tif",
	"application/x-font-opentype": ".otf",
}

// streamName returns a stream's file name. Other writers store a description as the name, so that gets an extension.
func streamName(s *mxfread.Stream) string {
	extension := cmp.Or(extensions[s.MIME], ".bin")
	if s.Role == mxfread.STLRole {
		extension = ".stl"
	}
	switch {
	case s.Name == "":
		return fmt.Sprint("stream-", s.SID, extension)
	case path.Ext(s.Name) == "" && s.Set.UUID(mxf.PayloadSchemeID) != mxf.PayloadScheme(mxf.AttachmentPayload):
		return s.Name + extension
	}
	return s.Name
}

// checksumWriter passes bytes on and keeps their CRC-32C.
type checksumWriter struct {
	job *job
	out io.Writer
	sum uint32
}

func (s *checksumWriter) Write(b []byte) (int, error) {
	if err := s.job.ctx.Err(); err != nil {
		return 0, err
	}
	s.sum = crc32c.Update(s.sum, b)
	return s.out.Write(b)
}

func (j *job) copyStream(out *file, s *mxfread.Stream, part *mxfread.Part) error {
	sum := &checksumWriter{job: j, out: out}
	_, err := out.Write(nil) // creates the file, even for an empty attachment
	if err == nil {
		_, err = io.Copy(sum, j.Reader(s))
	}
	if part != nil && part.CRC32C != "" && part.CRC32C != fmt.Sprintf("%08x", sum.sum) {
		j.problem("%s fails the checksum that the manifest gives", out.Name)
	}
	return cmp.Or(err, out.close())
}
