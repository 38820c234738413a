package transcode

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"image"
	_ "image/jpeg" // for pictureType
	_ "image/png"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"

	"recorderd/internal/codec"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/reversible"
	"recorderd/internal/signal/captions"
	"recorderd/internal/tools/extract"
	"recorderd/internal/tools/mkvfile"
	"recorderd/report"
	"recorderd/vanc"
	"recorderd/wrapper"
)

const gzipType = "application/gzip"

// mkvAttachments gathers what Matroska has no track for, in files of the workspace.
//
// MediaInfo loses its trace of the whole file at an attachment that it takes for plain text, which XML, JSON, CSV and
// SCC all are to it. MediaConch and AV Spex need that trace. So all is gzipped but pictures and our own timed text.
type mkvAttachments struct {
	job    *job
	spools []*spool

	supplied   []*spool
	reversible *spool
	records    *reversible.Writer
	timecodes  *spool
	table      *extract.TimecodeTable
	scc        [len(extract.SCCNames)]*spool
	captions   [len(extract.SCCNames)]*captions.SCCWriter
}

// spool is an attachment that is being written.
type spool struct {
	matroska.Attachment
	file    *os.File
	buffer  *bufio.Writer
	gzip    *gzip.Writer // nil if it is stored as it is
	written int64
}

func (s *spool) Write(b []byte) (int, error) {
	s.written += int64(len(b))
	if s.gzip != nil {
		return s.gzip.Write(b)
	}
	return s.buffer.Write(b)
}

func (s *spool) finish() (err error) {
	if s.gzip != nil {
		err = s.gzip.Close()
		s.gzip = nil
	}
	err = cmp.Or(err, s.buffer.Flush())
	s.Size = sizeOf(s.file.Name())
	return err
}

// newSpool starts an attachment. If mediaType is empty, it is gzipped.
func (m *mkvAttachments) newSpool(name, mediaType string) (*spool, error) {
	file, err := os.Create(m.job.work.scratch("attachment-" + strconv.Itoa(len(m.spools))))
	if err != nil {
		return nil, err
	}
	s := &spool{file: file, buffer: bufio.NewWriter(file)}
	s.Attachment = matroska.Attachment{Name: name, MediaType: mediaType, Content: file}
	if mediaType == "" {
		s.Name += ".gz"
		s.MediaType = gzipType
		s.Description = reversible.GzipNote
		s.gzip = gzip.NewWriter(s.buffer)
	}
	m.spools = append(m.spools, s)
	return s, nil
}

// begin copies the input's attachments now, so that a lost one fails the transcode early and not at its end.
func (m *mkvAttachments) begin(ctx context.Context, h reversible.Header) (err error) {
	d := &m.job.description
	files, err := m.job.suppliedFiles()
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := cmp.Or(ctx.Err(), m.addSupplied(&file)); err != nil {
			return err
		}
		h.Files = append(h.Files, file.File)
	}
	m.reversible, err = m.newSpool(reversible.Name, gzipType)
	if err != nil {
		return err
	}
	m.records, err = reversible.NewWriter(m.reversible, h, m.job.noted)
	if err != nil {
		return err
	}
	for field, name := range extract.SCCNames {
		m.scc[field], err = m.newSpool(name, "")
		if err != nil {
			return err
		}
		m.captions[field] = captions.NewSCCWriter(m.scc[field], d.Format.Rate, d.Start, vanc.CCType(field))
	}
	m.timecodes, err = m.newSpool(mkvfile.TimecodesName, "")
	m.table = extract.NewTimecodeTable(m.timecodes, d.Format.Rate.Base())
	return err
}

// suppliedFile is a file that the user gave to the master, and its copy in the workspace.
type suppliedFile struct {
	reversible.File
	path string
}

func (j *job) suppliedFiles() (files []suppliedFile, err error) {
	e := &j.description.Extras
	for _, a := range e.Attachments {
		files = append(files, suppliedFile{reversible.File{Role: reversible.AttachmentRole, Name: a.Name}, a.Path})
	}
	if e.Subtitles == "" {
		return files, nil
	}
	files = append(files, suppliedFile{reversible.File{Role: reversible.SubtitlesRole}, e.Subtitles})
	main := len(files) - 1
	dir := j.subtitlesFolder()
	files[main].Name = strings.TrimPrefix(e.Subtitles, dir+"/")
	err = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && path != e.Subtitles {
			files = append(files, suppliedFile{reversible.File{Role: reversible.ResourceRole, Name: path[len(dir)+1:]}, path})
		}
		return err
	})
	return files, err
}

func (m *mkvAttachments) addSupplied(file *suppliedFile) error {
	in, err := os.Open(file.path)
	if err != nil {
		return fmt.Errorf("%s: cannot read the attachment %s; recorderd verify lists the damage", m.job.In, file.Name)
	}
	defer in.Close()
	mediaType := pictureType(in)
	s, err := m.newSpool(m.freeName(file.Name), mediaType)
	if err != nil {
		return err
	}
	m.supplied = append(m.supplied, s)
	sum := sha256.New()
	file.Size, err = io.Copy(io.MultiWriter(s, sum), in)
	file.Attachment = s.Name
	file.Gzipped = mediaType == ""
	file.SHA256 = hex.EncodeToString(sum.Sum(nil))
	return cmp.Or(err, s.finish())
}

// pictureType returns the media type of a PNG or JPEG file, or "".
func pictureType(file io.ReaderAt) string {
	const headerRoom = 1 << 20
	_, format, err := image.DecodeConfig(io.NewSectionReader(file, 0, headerRoom))
	if err != nil || format != "png" && format != "jpeg" {
		return ""
	}
	return "image/" + format
}

// freeName returns a name that no other attachment has, gzipped or not, since tools extract by name.
func (m *mkvAttachments) freeName(wanted string) string {
	name := wanted
	taken := func(s *spool) bool { return s.Name == name || s.Name == name+".gz" }
	stem, extension, dotted := strings.Cut(wanted, ".")
	for n := 2; mkvfile.IsOwnName(name) || slices.ContainsFunc(m.supplied, taken); n++ {
		name = fmt.Sprint(stem, "-", n)
		if dotted {
			name += "." + extension
		}
	}
	return name
}

// add takes a frame, and the PCM of each of its tracks.
func (m *mkvAttachments) add(f *codec.Frame, tracks [][]byte) error {
	number := f.Number - m.job.first
	m.table.Add(number, m.job.description.Master(number).String(), f.Timecodes[:])
	return cmp.Or(m.records.WriteFrame(mkvfile.Store(f, tracks)),
		m.captions[0].Add(number, f.ANC), m.captions[1].Add(number, f.ANC))
}

func (m *mkvAttachments) finish(r *report.Report, texts []wrapper.TimedText) (all []matroska.Attachment, err error) {
	reportJSON, err := json.MarshalIndent(r, "", "  ")
	err = cmp.Or(err, m.records.Close(), m.table.Flush(), m.captions[0].Close(), m.captions[1].Close())
	attach := func(s *spool) {
		err = cmp.Or(err, s.finish())
		if s.written > 0 || slices.Contains(m.supplied, s) {
			all = append(all, s.Attachment)
		}
	}
	attachData := func(name, mediaType string, data []byte) {
		s, spoolErr := m.newSpool(name, mediaType)
		if spoolErr == nil {
			_, spoolErr = io.Copy(s, bytes.NewReader(data))
			attach(s)
		}
		err = cmp.Or(err, spoolErr)
	}
	attachData(mkvfile.ManifestName, "", m.job.in.Manifest())
	attachData(mkvfile.ReportName, "", append(reportJSON, '\n'))
	attach(m.timecodes)
	for i, text := range texts {
		name := extract.ServiceName(text.Service) + ".ttml"
		if i == 0 {
			name = mkvfile.CaptionsName
		}
		attachData(name, "application/ttml+xml", text.TTML)
	}
	for _, s := range slices.Concat(m.scc[:], m.supplied, []*spool{m.reversible}) {
		attach(s)
	}
	return all, err
}

func (m *mkvAttachments) close() {
	for _, s := range m.spools {
		s.file.Close()
	}
}
