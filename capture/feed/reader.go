package feed

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"recorderd/capture"
)

// Reader is a feed as a capture.Source.
type Reader struct {
	name    string
	in      *bufio.Reader
	closer  io.Closer
	canWait bool // a regular file waits for us, whatever its FRMT says

	offset   int64 // of the next byte
	record   int64 // where the current record began
	pictures int64
	counter  uint64 // of the last frame
	format   capture.Format
	live     bool
	audio    []byte // what has come for the next picture
	scratch  [pictureHeader]byte
	err      error

	left    int // bytes of the picture that Read has yet to deliver
	padding int // bytes to skip after each row

	audioKeeper
}

// NewReader reads a feed from r. Closing the Reader leaves r open.
func NewReader(r io.Reader) *Reader {
	// The buffer gathers small records. Larger reads, as of pictures, bypass it.
	return &Reader{name: "feed", in: bufio.NewReaderSize(r, 16<<10)}
}

// Info implements capture.Source.
func (r *Reader) Info() capture.Info {
	return capture.Info{Live: r.live && !r.canWait, CountsPictures: true, RawLines: true}
}

// Close releases what Open opened.
func (r *Reader) Close() error {
	closer := r.closer
	r.closer = nil
	if closer == nil {
		return nil
	}
	return closer.Close()
}

// Next implements capture.Source.
func (r *Reader) Next(f *capture.Frame) error {
	f.Reset()
	if r.err != nil {
		return r.err
	}
	more, err := r.next(f)
	switch {
	case err != nil:
		return r.fail(err)
	case !more:
		r.err = io.EOF
	}
	return r.err
}

// Read implements capture.Source.
func (r *Reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	if r.left == 0 {
		return 0, io.EOF
	}
	size := min(len(p), r.left)
	row := r.format.Pixels.RowBytes(r.format.Width)
	if r.padding > 0 {
		size = min(size, (r.left-1)%row+1)
	}
	err := r.readFull(p[:size])
	r.left -= size
	if err == nil && size > 0 && r.left%row == 0 {
		err = r.skip(r.padding)
	}
	if err != nil {
		return 0, r.fail(err)
	}
	return size, nil
}

// fail makes err final and says where it happened.
func (r *Reader) fail(err error) error {
	r.err = fmt.Errorf("%s, byte %d: %w", r.name, r.record, err)
	return r.err
}

// next reads records up to the start of a picture, or to the end of the feed.
func (r *Reader) next(f *capture.Frame) (more bool, err error) {
	if r.offset == 0 {
		err = r.readMagic()
	} else if r.left > 0 {
		row := r.format.Pixels.RowBytes(r.format.Width)
		err = r.skip(r.left + (r.left+row-1)/row*r.padding)
		r.left = 0
	}
	r.startWaiting(f)
	for err == nil {
		r.record = r.offset
		if r.audioIsAlone() {
			return true, r.deliverDropped(f)
		}
		_, peekErr := r.in.Peek(1)
		if errors.Is(peekErr, io.EOF) {
			if r.pictures == 0 {
				return false, fmt.Errorf("%w: it ends before its first picture; check the program that wrote it", ErrBroken)
			}
			return false, r.deliver(f)
		}
		if peekErr != nil {
			return false, peekErr
		}
		if err := r.readFull(r.scratch[:recordHeader]); err != nil {
			return false, err
		}
		kind := [4]byte(r.scratch[:])
		size := int64(binary.BigEndian.Uint32(r.scratch[4:]))
		if err := r.checkRecord(kind, size); err != nil {
			return false, err
		}
		switch string(kind[:]) {
		case typeFormat:
			err = r.readFormat(f, int(size))
		case typeLine:
			err = r.readLine(f, int(size))
		case typeAudio:
			err = r.readAudio(int(size))
		case typePicture:
			return true, r.startPicture(f, int(size))
		default:
			err = r.skip(int(size))
		}
	}
	return false, err
}

func (r *Reader) readMagic() error {
	start, err := r.in.Peek(len(magic))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case len(start) == 0:
		return fmt.Errorf("%w: it is empty; check the program that wrote it", ErrBroken)
	case string(start) != magic:
		return fmt.Errorf("%w: it starts with %q, not %s; for a video file use a gst: source", ErrBroken, start, magic)
	}
	return r.skip(len(magic))
}

func (r *Reader) checkRecord(kind [4]byte, size int64) error {
	for _, c := range kind {
		if c < ' ' || c > '~' {
			return fmt.Errorf("%w: %q is not a record type; check the length of the record before", ErrBroken, string(kind[:]))
		}
	}
	switch string(kind[:]) {
	case typeLine, typeAudio, typePicture:
		if r.format.Width == 0 {
			return fmt.Errorf("%w: %s comes before any FRMT, which must be first", ErrBroken, string(kind[:]))
		}
	}
	if string(kind[:]) == typeAudio {
		total := int64(len(r.audio)) + size
		if total > 0 && r.format.Channels == 0 {
			return fmt.Errorf("%w: AUDI in a feed whose FRMT has no audio_channels", ErrBroken)
		}
		limit := int64(maxAudioSeconds * r.format.SampleRate * r.format.Channels * 4)
		if total > limit {
			return fmt.Errorf("%w: %d bytes of AUDI for one picture are longer than any frame; the limit is %d (%d s)",
				ErrBroken, total, limit, maxAudioSeconds)
		}
	} else if size > maxRecord {
		return fmt.Errorf("%w: a %s record of %d bytes is longer than any frame; the limit is %d",
			ErrBroken, string(kind[:]), size, maxRecord)
	}
	return nil
}

func (r *Reader) readFormat(f *capture.Frame, size int) error {
	if size > maxFormat {
		return fmt.Errorf("%w: FRMT has %d bytes; the limit is %d", ErrBroken, size, maxFormat)
	}
	payload := make([]byte, size)
	if err := r.readFull(payload); err != nil {
		return err
	}
	format, live, err := parseFormat(payload)
	if err != nil {
		return err
	}
	// Discard audio and lines that came in the old format: no frame can hold them.
	if format.Channels != r.format.Channels || format.SampleRate != r.format.SampleRate {
		r.audio = r.audio[:0]
	}
	if format.Width != r.format.Width {
		f.Lines = f.Lines[:0]
	}
	r.format = format
	if r.pictures == 0 {
		r.live = live
	}
	return nil
}

func (r *Reader) readLine(f *capture.Frame, size int) error {
	// A line need not have the padding that a picture's rows have.
	padded := capture.V210.RowBytes(r.format.Width)
	unpadded := (r.format.Width*2 + 2) / 3 * 4
	if size < 2+unpadded || size > 2+padded {
		return fmt.Errorf("%w: VANC has %d bytes, but a line of %s with its number needs %d",
			ErrBroken, size, r.format.Mode, 2+padded)
	}
	if len(f.Lines) == maxLines {
		return fmt.Errorf("%w: more than %d VANC records for one picture", ErrBroken, maxLines)
	}
	if err := r.readFull(r.scratch[:2]); err != nil {
		return err
	}
	line := f.AddLine(int(binary.BigEndian.Uint16(r.scratch[:])), padded)
	clear(line[size-2:])
	return r.readFull(line[:size-2])
}

// readAudio allocates memory as the bytes arrive, so a false length costs nothing.
func (r *Reader) readAudio(size int) error {
	for size > 0 {
		have := len(r.audio)
		n := min(size, 1<<20)
		r.audio = slices.Grow(r.audio, n)[:have+n]
		if err := r.readFull(r.audio[have:]); err != nil {
			return err
		}
		size -= n
	}
	return nil
}

func (r *Reader) startPicture(f *capture.Frame, size int) error {
	want := r.format.PictureBytes()
	r.padding = 0
	if size != pictureHeader+want && r.format.Pixels == capture.R210 {
		r.padding = -r.format.Width & 63 * 4 // as QuickTime and DeckLink pad it
	}
	if size != pictureHeader+want+r.padding*r.format.Height {
		return fmt.Errorf("%w: VIDE has %d bytes, but %s %s needs %d with its counter and flags; check FRMT",
			ErrBroken, size, r.format.Mode, r.format.Pixels, pictureHeader+want)
	}
	if err := r.readFull(r.scratch[:]); err != nil {
		return err
	}
	f.Counter = binary.BigEndian.Uint64(r.scratch[:])
	f.NoSignal = binary.BigEndian.Uint32(r.scratch[8:])&flagNoSignal != 0
	r.left = want
	r.pictures++
	r.counter = f.Counter
	r.dropping = false
	return r.deliver(f)
}

// deliver gives f its format and the audio that has come.
func (r *Reader) deliver(f *capture.Frame) error {
	f.Format = r.format
	if len(r.audio) > 0 && len(r.audio)%(4*r.format.Channels) != 0 {
		return fmt.Errorf("%w: the %d bytes of AUDI before this point are not whole 4-byte samples for %d channels",
			ErrBroken, len(r.audio), r.format.Channels)
	}
	n := len(r.audio) / 4
	f.Sound = slices.Grow(f.Sound, n)[:n]
	for i := range f.Sound {
		f.Sound[i] = int32(binary.LittleEndian.Uint32(r.audio[4*i:]))
	}
	r.audio = r.audio[:0]
	return nil
}

func (r *Reader) readFull(p []byte) error { return r.advance(io.ReadFull(r.in, p)) }

func (r *Reader) skip(n int) error { return r.advance(r.in.Discard(n)) }

func (r *Reader) advance(n int, err error) error {
	r.offset += int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it is truncated at byte %d, inside this record; check the program that wrote it",
			ErrBroken, r.offset)
	}
	return err
}
