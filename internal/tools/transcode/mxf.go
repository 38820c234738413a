package transcode

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"recorderd/internal/codec"
	"recorderd/internal/version"
	"recorderd/report"
	"recorderd/wrapper"
)

// mxfFile is an AS-07 output.
type mxfFile struct {
	job     *job
	writer  *wrapper.Writer
	picture wrapper.Picture
}

func createMXF(_ context.Context, j *job) (container, error) {
	m := &mxfFile{job: j}
	d := j.description
	if plain := j.Header == "plain"; plain || j.Header == "full" && d.PlainHeader {
		d.PlainHeader = plain
		d.AltHashTag = plain
	}
	d.Metadata.Devices = append(slices.Clip(d.Metadata.Devices), wrapper.Device{
		Type: "Transcoder", Manufacturer: "The recorderd project", Model: fmt.Sprintf("%.32s", "recorderd "+version.String()),
		Usage: d.Extras.History[len(d.Extras.History)-1],
	})
	// The way back from Matroska leaves the metadata as it was. The list may also be full, or the input's name
	// may not be text. The report has the history in any case.
	if j.Codec == j.in.firstCodec() || d.Check() != nil {
		d.Metadata.Devices = j.description.Metadata.Devices
	}
	var err error
	m.writer, err = wrapper.Create(j.path(), wrapper.Options{})
	if err != nil {
		return nil, err
	}
	err = m.writer.BeginAfter(j.in.Generations(), d)
	if err == nil {
		err = m.writer.ContinueCaptions(j.in, j.first)
	}
	if err != nil {
		m.abort()
		return nil, err
	}
	for _, e := range j.noted {
		m.writer.Note(e)
	}
	return m, nil
}

func (m *mxfFile) write(f *codec.Frame) error {
	m.picture.Set(f.Data)
	f.Picture = &m.picture
	return m.writer.WriteFrame(&f.Frame)
}

func (m *mxfFile) finish() (*report.Report, error) {
	report, err := m.writer.Close()
	if err != nil { // its advice to recover does not apply here
		return nil, fmt.Errorf("cannot finish %s: %w", m.job.Out, cmp.Or(errors.Unwrap(err), err))
	}
	return report, nil
}

func (m *mxfFile) abort() { _ = m.writer.Abort() } // it may be closed, and the workspace is removed anyway

func (m *mxfFile) readBack(ctx context.Context, file *writtenFile) error {
	r, err := wrapper.NewReader(file, file.size)
	if err != nil {
		return fmt.Errorf("the copy: %w", err)
	}
	// Decode the frames with the coding that the file declares, as another reader would.
	given := &m.job.description
	given.Coding = r.Description().Coding
	if err := m.job.compare(ctx, codec.Read(r, "the copy", 0, r.Frames())); err != nil {
		return err
	}
	stored, _, err := r.Extras(m.job.work.scratch("output"))
	if err == nil && !sameFiles(stored, given.Extras) {
		return fmt.Errorf("%w in its attachments, so it was deleted; check this host's disk and memory", ErrDiffers)
	}
	return err
}

func sameFiles(a, b wrapper.Extras) bool {
	return fileSum(a.Subtitles) == fileSum(b.Subtitles) && slices.EqualFunc(a.Attachments, b.Attachments,
		func(x, y wrapper.Attachment) bool { return x.Name == y.Name && fileSum(x.Path) == fileSum(y.Path) })
}

// fileSum is empty for a file that cannot be read.
func fileSum(path string) string {
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer f.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, f); err != nil {
		return ""
	}
	return string(sum.Sum(nil))
}
