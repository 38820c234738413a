package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"recorderd/internal/codec"
	"recorderd/internal/format/matroska"
	"recorderd/internal/storage/fileset"
	"recorderd/wrapper"
)

// input is a recording to copy. Its description has the coding of the pictures that read gives.
type input interface {
	wrapper.Source
	io.Closer
	// Manifest and Generations are those of the master.
	Manifest() []byte
	Generations() []wrapper.Generation
	Report() (*wrapper.Report, error)
	// firstCodec is the codec of the master that this file leads back to. It is empty for a master.
	firstCodec() wrapper.Codec
	// uncopied names what the file holds and no copy will, or returns "".
	uncopied() string
	// extras is as wrapper.Reader.Extras.
	extras(dir string) (wrapper.Extras, []wrapper.Event, error)
	// read returns the frames from first up to end, with their pictures as they are stored.
	read(ctx context.Context, first, end int64) codec.Frames
}

// open opens one of our closed files, or says what to do instead.
func open(path string) (input, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // a FIFO would block for ever
		return nil, fmt.Errorf("%s is not a regular file: name a closed recording", path)
	}
	if file, err := os.Open(path); err == nil {
		if matroska.Is(file) {
			return openMatroska(file)
		}
		file.Close()
	}
	r, err := wrapper.Open(path)
	switch {
	case err == nil:
		return master{r, path}, nil
	case strings.HasSuffix(path, fileset.PartSuffix):
		return nil, fmt.Errorf("%s is being recorded or was interrupted: wait for it, or run recorderd recover on it", path)
	case errors.Is(err, wrapper.ErrForeign):
		return nil, fmt.Errorf("%w; only recorderd's own closed files can be decoded", err)
	}
	return nil, err
}

// master is an MXF input.
type master struct {
	*wrapper.Reader
	path string
}

func (master) firstCodec() wrapper.Codec { return "" }

func (master) uncopied() string { return "" }

func (m master) extras(dir string) (wrapper.Extras, []wrapper.Event, error) {
	if _, err := m.Report(); err != nil { // without it, events would be lost silently
		return wrapper.Extras{}, nil, err
	}
	return m.Extras(dir)
}

func (m master) read(_ context.Context, first, end int64) codec.Frames {
	return codec.Read(m.Reader, m.path, first, end)
}
