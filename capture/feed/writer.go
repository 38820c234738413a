package feed

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"recorderd/capture"
)

// Writer writes a feed.
type Writer struct {
	out    io.Writer
	live   bool
	format capture.Format
	buf    []byte
}

// NewWriter writes a feed to w. A live feed tells its reader that it cannot wait.
func NewWriter(w io.Writer, live bool) *Writer {
	return &Writer{out: w, live: live, buf: []byte(magic)}
}

// WriteFrame writes f and the picture that it reads from picture, in one write.
// A feed carries raw lines only, so f.Packets and f.Timecode are left out.
// Of a Dropped frame only the audio is written.
func (w *Writer) WriteFrame(f *capture.Frame, picture io.Reader) error {
	if err := f.Format.Check(); err != nil {
		return err
	}
	b := w.buf
	if f.Format != w.format {
		d := description{f.Format.Mode.String(), f.Format.Pixels, f.Format.Channels, f.Format.SampleRate, w.live}
		payload, err := json.Marshal(d)
		if err != nil {
			return err
		}
		b = append(appendHeader(b, typeFormat, len(payload)), payload...)
	}
	for _, line := range f.Lines {
		b = appendHeader(b, typeLine, 2+len(line.V210))
		b = append(binary.BigEndian.AppendUint16(b, uint16(line.Number)), line.V210...)
	}
	b = appendAudio(b, f.Sound)
	if f.Dropped {
		w.format = f.Format
		return w.write(b)
	}

	size := f.Format.PictureBytes()
	flags := uint32(0)
	if f.NoSignal {
		flags = flagNoSignal
	}
	b = appendHeader(b, typePicture, pictureHeader+size)
	b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(b, f.Counter), flags)
	b = slices.Grow(b, size)[:len(b)+size]
	if _, err := io.ReadFull(picture, b[len(b)-size:]); err != nil {
		return fmt.Errorf("reading picture %d: %w", f.Counter, err)
	}
	w.format = f.Format
	return w.write(b)
}

// Copy writes all that src delivers, up to its end.
func (w *Writer) Copy(src capture.Source) error {
	if keeper, ok := src.(capture.AudioKeeper); ok && w.live {
		keeper.KeepAudio()
	}
	var f capture.Frame
	for {
		err := src.Next(&f)
		if errors.Is(err, io.EOF) {
			return w.write(appendAudio(w.buf, f.Sound))
		}
		if err == nil {
			err = w.WriteFrame(&f, src)
		}
		if err != nil {
			return err
		}
	}
}

func (w *Writer) write(b []byte) (err error) {
	w.buf = b[:0]
	if len(b) > 0 {
		_, err = w.out.Write(b)
	}
	return err
}

func appendHeader(b []byte, kind string, size int) []byte {
	return binary.BigEndian.AppendUint32(append(b, kind...), uint32(size))
}

func appendAudio(b []byte, audio []int32) []byte {
	if len(audio) > 0 {
		b = appendHeader(b, typeAudio, 4*len(audio))
	}
	for _, sample := range audio {
		b = binary.LittleEndian.AppendUint32(b, uint32(sample))
	}
	return b
}
