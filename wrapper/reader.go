package wrapper

import (
	"fmt"
	"io"
	"os"

	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/partitioner"
)

// Reader reads the frames of a closed file that this package wrote, testing their checksums.
type Reader struct {
	scanner scanner
	closer  io.Closer
	footer  *footer
	frames  int64

	position int64
	end      int64 // of the package before position
	at       located
	picture  Picture
	frame    Frame
}

// Open opens a closed file. Another writer's gives ErrForeign.
func Open(path string) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := &Reader{closer: file}
	info, err := file.Stat()
	if err == nil {
		err = r.start(file, info.Size())
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

// NewReader is Open for the first size bytes of file, which Close leaves open.
func NewReader(file io.ReaderAt, size int64) (*Reader, error) {
	r := &Reader{closer: io.NopCloser(nil)}
	if err := r.start(file, size); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Reader) start(file io.ReaderAt, size int64) (err error) {
	r.footer, err = readFooter(file, size)
	if err != nil && hasOurHeader(file) {
		return fmt.Errorf("%w, or %w", ErrForeign, err)
	} else if err != nil {
		return ErrForeign // another writer's file need not end as ours do
	}
	l, err := layoutOf(r.footer.preface)
	if err != nil {
		return err
	}
	r.scanner = scanner{layout: l, file: file}
	r.end = headerSize
	r.frames = r.footer.preface.First(mxf.Sequence).Int(mxf.Duration)
	if err := r.locate(); err != nil {
		return err
	}
	l.AltHashTag = r.at.system.HashTag == mxf.AltHashArrayTag
	// The timecodes of a closed file are final, so a copy needs no other rule.
	l.FixedAspect = r.at.system.Record.Labels&mxf.FixedAspect != 0 || r.footer.aspectAmended()
	return nil
}

// hasOurHeader reports whether a file begins as those of this package do.
func hasOurHeader(file io.ReaderAt) bool {
	pack, _, err := readPack(file, 0)
	return err == nil && pack.Kind == partitioner.Header && pack.HeaderByteCount == headerSize-disk.Page
}

// fromStart returns a second reader of the same file, at its first frame.
func (r *Reader) fromStart() *Reader {
	s := scanner{layout: r.scanner.layout, file: r.scanner.file}
	return &Reader{scanner: s, footer: r.footer, frames: r.frames, end: headerSize}
}

// Description describes the file, but for its Extras.
func (r *Reader) Description() Description { return r.scanner.Description }

// Frames is the length of the file.
func (r *Reader) Frames() int64 { return r.frames }

// Report returns the report that is in the file.
func (r *Reader) Report() (*Report, error) { return r.footer.report() }

// Supplementary returns the metadata that AS-07 has no field for.
func (r *Reader) Supplementary() map[string]string { return r.footer.supplementary() }

// Extras copies the file's attachments and subtitles into dir. It returns what
// a Writer needs to embed them again, and the events that were given to Note.
func (r *Reader) Extras(dir string) (Extras, []Event, error) { return r.footer.extras(dir) }

func (r *Reader) locate() error {
	if r.position >= r.frames {
		return io.EOF
	}
	found, err := r.scanner.probe(&r.at, r.scanner.offsetOf(r.position, r.end), r.position)
	if err == nil && !found {
		err = fmt.Errorf("the system item of frame %d is damaged", r.position)
	}
	return err
}

// Skip passes over frames without reading their essence.
func (r *Reader) Skip(frames int64) error {
	for range frames {
		if err := r.locate(); err != nil {
			return err
		}
		r.position++
		r.end = r.at.end()
	}
	return nil
}

// Seek moves to a frame, and returns its number. It is io.Seeker's method, but counts frames and not bytes.
// It reads only the system items before that frame in its partition.
func (r *Reader) Seek(frames int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		frames += r.position
	case io.SeekEnd:
		frames += r.frames
	}
	if frames < 0 || frames > r.frames {
		return r.position, fmt.Errorf("frame %d is outside the file, which has %d frames", frames, r.frames)
	}
	// The RIP lists the header, and then each partition of essence.
	partition := min(frames, r.frames-1) / r.scanner.partitionFrames
	if partition+1 >= int64(len(r.footer.rip)) {
		return r.position, fmt.Errorf("the file's list of partitions ends before frame %d", frames)
	}
	r.position = partition * r.scanner.partitionFrames
	r.end = r.footer.rip[partition+1].Offset
	err := r.Skip(frames - r.position)
	return r.position, err
}

// Next returns the next frame, which is valid until the call after, or io.EOF.
func (r *Reader) Next() (*Frame, error) {
	s := &r.scanner
	f := &r.frame
	if err := r.Skip(1); err != nil {
		return nil, err
	}
	if intact, err := s.load(&r.at, true); err != nil {
		return nil, err
	} else if !intact {
		return nil, fmt.Errorf("frame %d fails its checksums", r.at.frame())
	}
	r.picture.Set(s.values[0])
	f.Picture = &r.picture
	f.ANC = s.values[s.anc]
	f.VBI = nil
	if len(s.values) > s.anc+1 {
		f.VBI = s.values[s.anc+1]
	}
	f.Sound = append(f.Sound[:0], make([]int32, s.Samples(r.at.frame())*s.Format.Channels)...)
	for i, e := range s.soundElements() {
		if len(s.values[1+i]) != s.soundBytes(e, r.at.frame()) {
			return nil, fmt.Errorf("frame %d has the wrong number of audio samples", r.at.frame())
		}
		s.unpackAudio(f.Sound, s.values[1+i], e)
	}
	f.restore(&r.at.system)
	return f, nil
}

// Close closes the file.
func (r *Reader) Close() error { return r.closer.Close() }
