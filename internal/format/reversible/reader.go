package reversible

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"

	"recorderd/internal/format/crc32c"
	"recorderd/report"
)

// Reader reads the attachment as a stream. It returns nothing that has not passed its checksum.
type Reader struct {
	Header Header
	in     io.Reader
	events int   // still to read
	frames int64 // likewise
	room   int   // for the events
}

func damaged(cause error) error {
	// The cause is not wrapped, so that an attachment that is cut short does not match io.EOF.
	return fmt.Errorf("%w: %s", ErrDamaged, cause.Error())
}

// NewReader reads the header.
func NewReader(in io.Reader) (*Reader, error) {
	unpacked, err := gzip.NewReader(in)
	if err != nil {
		return nil, damaged(err)
	}
	start := make([]byte, len(magic)+4)
	if _, err := io.ReadFull(unpacked, start); err != nil || string(start[:len(magic)]) != magic {
		return nil, damaged(errors.New("it does not begin with " + magic))
	}
	if version := be.Uint32(start[len(magic):]); version != Version {
		return nil, fmt.Errorf("%w: it has version %d, and this one reads %d", ErrVersion, version, Version)
	}
	r := &Reader{in: unpacked, room: maxEventBytes}
	b, err := r.read(headerKind, maxHeader)
	if err == nil {
		err = json.Unmarshal(b, &r.Header)
	}
	if err == nil {
		err = r.Header.check()
	}
	if err != nil {
		return nil, damaged(err)
	}
	r.events = r.Header.Events
	r.frames = r.Header.Frames
	return r, nil
}

func (r *Reader) read(kind string, limit int) ([]byte, error) {
	var head [8]byte
	if _, err := io.ReadFull(r.in, head[:]); err != nil {
		return nil, err
	}
	size := int64(be.Uint32(head[4:]))
	if string(head[:4]) != kind {
		return nil, fmt.Errorf("%q stands where a %s record should", head[:4], kind)
	}
	if size > int64(limit) {
		return nil, fmt.Errorf("a %s record has %d bytes, limit %d", kind, size, limit)
	}
	b := make([]byte, size+4)
	if _, err := io.ReadFull(r.in, b); err != nil {
		return nil, err
	}
	if crc32c.Update(crc32c.Update(0, head[:]), b[:size]) != be.Uint32(b[size:]) {
		return nil, fmt.Errorf("a %s record fails its checksum", kind)
	}
	return b[:size], nil
}

// EachEvent calls use, which may be nil, for each event that was noted. Call it before Next.
func (r *Reader) EachEvent(use func(report.Event)) error {
	for ; r.events > 0; r.events-- {
		b, err := r.read(eventKind, min(maxEvent, r.room))
		r.room -= len(b)
		var e report.Event
		if err == nil && use != nil {
			err = json.Unmarshal(b, &e)
		}
		if err != nil {
			return damaged(err)
		}
		if use != nil {
			use(e)
		}
	}
	return nil
}

// Next returns the next frame. After the last, it tests the attachment's end and returns io.EOF.
func (r *Reader) Next() (*Frame, error) {
	if err := r.EachEvent(nil); err != nil {
		return nil, err
	}
	if r.frames == 0 {
		return nil, r.end()
	}
	f := &Frame{}
	b, err := r.read(frameKind, maxFrame)
	if err == nil {
		err = f.parse(b)
	}
	if err != nil {
		return nil, damaged(fmt.Errorf("at frame %d, %w", r.Header.Frames-r.frames, err))
	}
	r.frames--
	return f, nil
}

func (r *Reader) end() error {
	if _, err := r.read(endKind, 0); err != nil {
		return damaged(err)
	}
	switch _, err := io.ReadFull(r.in, make([]byte, 1)); { // this also tests gzip's own checksum
	case err == nil:
		return damaged(errors.New("data follows its end"))
	case !errors.Is(err, io.EOF):
		return damaged(err)
	}
	return io.EOF
}
