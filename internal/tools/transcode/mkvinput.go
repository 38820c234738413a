package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"recorderd/internal/codec"
	"recorderd/internal/tools/mkvfile"
	"recorderd/wrapper"
)

// matroskaInput is one of our Matroska files as an input.
type matroskaInput struct {
	*mkvfile.Recording
	file *os.File
}

// openMatroska takes over file.
func openMatroska(file *os.File) (input, error) {
	r, err := mkvfile.Open(file, sizeOf(file.Name()))
	switch {
	case err != nil:
	case r.Lacks != nil && !r.IsRelease():
		err = fmt.Errorf("%w; recorderd extract saves what is left", r.Lacks)
	case r.Frames() == 0:
		err = errors.New("it was never finished")
	default:
		return matroskaInput{r, file}, nil
	}
	file.Close()
	return nil, fmt.Errorf("%s: %w", file.Name(), err)
}

func (m matroskaInput) Close() error { return m.file.Close() }

// Manifest is empty if it is damaged. A master makes its own.
func (m matroskaInput) Manifest() []byte {
	manifest, err := m.Document(m.Own(mkvfile.ManifestName))
	if err != nil {
		return nil
	}
	return manifest
}

func (m matroskaInput) Generations() []wrapper.Generation { return m.Master().Generations }
func (m matroskaInput) firstCodec() wrapper.Codec         { return m.Master().Description.Coding.Codec }
func (m matroskaInput) uncopied() string                  { return m.Unexplained() }

func (m matroskaInput) Report() (*wrapper.Report, error) {
	var r wrapper.Report
	return &r, m.ReadReport(&r)
}

func (m matroskaInput) extras(dir string) (wrapper.Extras, []wrapper.Event, error) {
	return m.Extras(dir)
}

func (m matroskaInput) read(ctx context.Context, first, end int64) codec.Frames {
	next, startErr := m.Read(ctx, first, end, false)
	return func() (*codec.Frame, error) {
		if startErr != nil {
			return nil, codec.ExplainDamage(m.file.Name(), startErr)
		}
		f, err := next()
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, codec.ExplainDamage(m.file.Name(), err)
		}
		return f, err
	}
}
