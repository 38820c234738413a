// Package mkvfile reads one of our Matroska files as a recording, as package wrapper reads a master.
package mkvfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"recorderd/internal/format/matroska"
	"recorderd/internal/format/reversible"
	"recorderd/report"
	"recorderd/wrapper"
)

// The names of the attachments that are made from the recording, before they are gzipped.
const (
	ManifestName  = "manifest.xml"
	ReportName    = "report.json"
	TimecodesName = "timecodes.csv"
	CaptionsName  = "captions.ttml"
)

// maxDocument bounds the memory that a report or a manifest takes.
const maxDocument = 64 << 20

// Master is what the reversible attachment says of the master.
type Master struct {
	// Description has the master's codec, without a header. Its Extras list no files, since the Header does.
	Description wrapper.Description  `json:"description"`
	Generations []wrapper.Generation `json:"generations"`
}

// Recording is one of our Matroska files.
type Recording struct {
	*matroska.File
	// Lacks says why there is no reversible attachment to read. Then the rest comes from the header and the tags.
	Lacks error
	// Files lists the other attachments.
	Files []reversible.File

	stored *matroska.Stored
	header *reversible.Header
	master Master
}

// Open reads the description of the first size bytes of r. It refuses another writer's file.
func Open(r io.ReaderAt, size int64) (*Recording, error) {
	file, err := matroska.Open(r, size)
	if err != nil {
		return nil, err
	}
	rec := &Recording{File: file}
	rec.stored, rec.Lacks = reversible.Find(file)
	if rec.Lacks == nil {
		rec.Lacks = rec.readHeader()
	}
	for _, refusal := range []error{reversible.ErrForeign, reversible.ErrDropped, reversible.ErrVersion} {
		if errors.Is(rec.Lacks, refusal) {
			return nil, rec.Lacks
		}
	}
	rec.Files = reversible.ListFiles(file, rec.header)
	if rec.Lacks != nil {
		err = rec.describeFromHeader()
	}
	if err == nil {
		err = rec.checkTracks()
	}
	if err != nil {
		return nil, fmt.Errorf("%w; recorderd verify lists any damage", err)
	}
	return rec, nil
}

func (r *Recording) readHeader() error {
	records, err := reversible.NewReader(r.Content(r.stored))
	if err != nil {
		return err
	}
	if err := json.Unmarshal(records.Header.Master, &r.master); err != nil {
		return fmt.Errorf("%w: %w", reversible.ErrDamaged, err)
	}
	r.header = &records.Header
	return nil
}

// checkTracks refuses a file whose tracks are not those of its description.
func (r *Recording) checkTracks() error {
	d := r.Description()
	if err := d.Check(); err != nil {
		return err
	}
	same := func(t matroska.Track, channels int) bool {
		return t.Channels == channels && t.SampleBits == d.SampleBits && t.SampleRate == d.Format.SampleRate
	}
	if r.Video.Codec != matroska.FFV1 || r.Video.Width != d.Format.Width || r.Video.Height != d.Format.Height ||
		!slices.EqualFunc(r.Audio, AudioTracks(&d), same) || r.header != nil && r.header.Cadence != Cadence(&d) {
		return errors.New("its tracks are not those that recorderd wrote")
	}
	return nil
}

// Description describes the recording, but for its Extras, with the coding of this file.
func (r *Recording) Description() wrapper.Description {
	d := r.master.Description
	d.Coding = wrapper.Coding{Codec: wrapper.FFV1, Header: r.Video.Private}
	d.Extras = wrapper.Extras{}
	return d
}

// Master describes the master that the file leads back to.
func (r *Recording) Master() Master { return r.master }

// Frames is the length of the recording.
func (r *Recording) Frames() int64 {
	if r.header != nil {
		return r.header.Frames
	}
	return r.File.Frames()
}

// IsRelease reports whether release 0.1.0 wrote the file.
func (r *Recording) IsRelease() bool { return errors.Is(r.Lacks, reversible.ErrRelease) }

// Own returns an attachment that was made from the recording, or nil.
func (r *Recording) Own(name string) *reversible.File {
	i := slices.IndexFunc(r.Files, func(f reversible.File) bool { return f.Role == "" && f.Name == name })
	if i < 0 {
		return nil
	}
	return &r.Files[i]
}

// IsOwnName reports whether a name is kept for an attachment that is made from the recording.
func IsOwnName(name string) bool {
	name = strings.TrimSuffix(name, ".gz")
	isCaptions := strings.HasPrefix(name, "captions.") &&
		(strings.HasSuffix(name, ".ttml") || strings.HasSuffix(name, ".scc"))
	return isCaptions || name+".gz" == reversible.Name ||
		slices.Contains([]string{ManifestName, ReportName, TimecodesName}, name)
}

// Document returns the content of a small attachment.
func (r *Recording) Document(file *reversible.File) ([]byte, error) {
	if file == nil {
		return nil, errors.New("it is not attached")
	}
	content, err := file.Open(r.File)
	if err != nil {
		return nil, err
	}
	b, err := io.ReadAll(io.LimitReader(content, maxDocument+1))
	if len(b) > maxDocument {
		return nil, fmt.Errorf("%s has over %d bytes", file.Name, maxDocument)
	}
	return b, err
}

// ReadReport fills v from the attached report.
func (r *Recording) ReadReport(v any) error {
	b, err := r.Document(r.Own(ReportName))
	if err != nil {
		return err
	}
	return json.Unmarshal(b, v)
}

// Extras is as wrapper.Reader.Extras. An attachment that another program has added comes with the others.
func (r *Recording) Extras(dir string) (e wrapper.Extras, noted []report.Event, err error) {
	e = r.master.Description.Extras
	e.Attachments = nil // paths from a file must never be opened
	e.Subtitles = ""
	e.History = slices.Clone(e.History)
	for i, file := range r.Files {
		path := filepath.Join(dir, strconv.Itoa(i))
		switch {
		case file.Role == reversible.SubtitlesRole || file.Role == reversible.ResourceRole:
			if !filepath.IsLocal(file.Name) {
				return e, nil, fmt.Errorf("%w: the subtitles have a file called %q", reversible.ErrDamaged, file.Name)
			}
			path = filepath.Join(dir, "subtitles", file.Name)
			if file.Role == reversible.SubtitlesRole {
				e.Subtitles = path
			}
		case r.isMadeAgain(&file):
			continue
		default:
			e.Attachments = append(e.Attachments, wrapper.Attachment{Path: path, Name: file.Name})
		}
		if err := r.copyOut(&file, path); err != nil {
			return e, nil, err
		}
	}
	noted, err = r.Noted()
	return e, noted, err
}

// isMadeAgain reports whether a copy makes its own version of an attachment. Without packets it can make no captions.
func (r *Recording) isMadeAgain(file *reversible.File) bool {
	return file.Role == "" && IsOwnName(file.Name) && (r.Lacks == nil || !strings.HasPrefix(file.Name, "captions."))
}

func (r *Recording) copyOut(file *reversible.File, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	return cmp.Or(file.CopyTo(out, r.File), out.Close())
}

// Noted returns the events that the frames do not show.
func (r *Recording) Noted() (noted []report.Event, err error) {
	if r.Lacks != nil {
		return r.notedInRelease()
	}
	records, err := reversible.NewReader(r.Content(r.stored))
	if err == nil {
		err = records.EachEvent(func(e report.Event) { noted = append(noted, e) })
	}
	return noted, err
}

// Unexplained names what the file holds and a copy of it would not, or returns "".
func (r *Recording) Unexplained() string {
	switch {
	case r.Lacks != nil:
		return "a proof that it holds everything, which a file of release 0.1.0 cannot give"
	case r.HasMore:
		return "the tracks or chapters that another program has added"
	case r.header.TagsCRC != reversible.TagsCRC(r.Title, r.Tags):
		return "the changes that another program has made to the tags"
	}
	return ""
}
