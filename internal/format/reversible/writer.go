package reversible

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"

	"recorderd/internal/format/crc32c"
	"recorderd/report"
)

// Writer writes the attachment as a stream.
type Writer struct {
	out     *gzip.Writer
	left    int64 // frames
	scratch []byte
}

// NewWriter writes the header and the events. It counts those itself.
func NewWriter(out io.Writer, h Header, events []report.Event) (*Writer, error) {
	h.Events = len(events)
	if err := h.check(); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", Name, err)
	}
	w := &Writer{out: gzip.NewWriter(out), left: h.Frames}
	if _, err := w.out.Write(be.AppendUint32([]byte(magic), Version)); err != nil {
		return nil, err
	}
	if _, err := w.writeJSON(headerKind, h, maxHeader); err != nil {
		return nil, err
	}
	room := maxEventBytes
	for _, e := range events {
		n, err := w.writeJSON(eventKind, e, min(maxEvent, room))
		if err != nil {
			return nil, err
		}
		room -= n
	}
	return w, nil
}

func (w *Writer) writeJSON(kind string, value any, limit int) (int, error) {
	b, err := json.Marshal(value)
	if err != nil {
		return 0, err
	}
	return len(b), w.write(kind, b, limit)
}

func (w *Writer) write(kind string, payload []byte, limit int) error {
	if len(payload) > limit {
		return fmt.Errorf("cannot write %s: a %s record has %d bytes, limit %d", Name, kind, len(payload), limit)
	}
	head := be.AppendUint32([]byte(kind), uint32(len(payload)))
	_, headErr := w.out.Write(head)
	_, err := w.out.Write(payload)
	_, sumErr := w.out.Write(be.AppendUint32(nil, crc32c.Update(crc32c.Update(0, head), payload)))
	return cmp.Or(headErr, err, sumErr)
}

// WriteFrame appends a frame's record.
func (w *Writer) WriteFrame(f *Frame) error {
	w.left--
	w.scratch = f.appendTo(w.scratch[:0])
	return w.write(frameKind, w.scratch, maxFrame)
}

// Close ends the attachment, and leaves the writer below open.
func (w *Writer) Close() error {
	if w.left != 0 {
		return fmt.Errorf("cannot write %s: its header is wrong by %d frames", Name, w.left)
	}
	return cmp.Or(w.write(endKind, nil, 0), w.out.Close())
}
