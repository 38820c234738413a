package transcode

import (
	"context"
	"io"

	"recorderd/internal/codec"
	"recorderd/internal/qc/qctools"
)

// QCTools writes the QCTools report of a recording, with its events as comments. Progress may be nil.
func QCTools(ctx context.Context, to io.Writer, path string, progress func(done, total int64)) error {
	r, err := open(path)
	if err != nil {
		return err
	}
	defer r.Close()
	decoder, err := codec.NewFrameDecoder(ctx, r.Description(), path, r.read(ctx, 0, r.Frames()))
	if err != nil {
		return err
	}
	defer decoder.Close()
	closing, err := r.Report()
	if err != nil {
		return err
	}
	return qctools.Write(ctx, to, r.Description(), closing.Events, func() (*codec.Frame, error) {
		f, err := decoder.Next()
		if err == nil && progress != nil {
			progress(f.Number+1, r.Frames())
		}
		return f, err
	})
}
