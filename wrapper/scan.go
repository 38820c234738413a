package wrapper

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/timecode"
)

// searchChunk is how much is read at a time when looking for a content package.
const searchChunk = 1 << 20

// scanner finds and checks the content packages of one of our files.
type scanner struct {
	*layout
	file   io.ReaderAt
	buffer []byte
	values [][]byte // of the elements last loaded
}

// located is a content package whose system item has passed its checksum.
type located struct {
	content
	offset  int64
	picture int // the size of its picture, or -1 if that key is damaged
}

func (p *located) end() int64 { return p.offset + p.size() }

// read returns size bytes, or as many as the file has, until the next read.
func (s *scanner) read(offset int64, size int) ([]byte, error) {
	if len(s.buffer) < size {
		s.buffer = make([]byte, size)
	}
	n, err := s.file.ReadAt(s.buffer[:size], offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return s.buffer[:n], err
}

// recognize fills p if b, from offset, begins with a system item of this file.
func (s *scanner) recognize(p *located, b []byte, offset int64) bool {
	const systemSize = pictureOffset - klv.HeaderSize
	if len(b) < pictureOffset || klv.UL(b) != mxf.SystemItemKey || p.system.Parse(b[:systemSize]) != nil {
		return false
	}
	p.offset = offset
	p.picture = s.pictureSize(b)
	return p.system.HasRecord && p.system.Record.Recording == s.recording() &&
		len(p.system.Hashes) == len(s.elements) && len(p.system.Timecodes) == 1+len(timecode.Set{}) &&
		p.size()%disk.Page == 0 && p.size() >= s.leastPackageSize(p.frame())
}

// pictureSize reads the picture's length from the start of a content package, or returns -1.
func (s *scanner) pictureSize(b []byte) int {
	h, err := klv.ParseHeader(b[min(len(b), pictureOffset-klv.HeaderSize):])
	if err != nil || h.Key != s.elements[0].key || h.Size != klv.HeaderSize ||
		!s.Coding.compressed() && h.Length != int64(s.Format.PictureBytes()) {
		return -1
	}
	return int(h.Length)
}

// probe fills p if the content package of a frame begins at offset.
func (s *scanner) probe(p *located, offset, frame int64) (bool, error) {
	b, err := s.read(offset, pictureOffset)
	return err == nil && s.recognize(p, b, offset) && p.frame() == frame, err
}

// load reads p's data elements, or all of it if whole is set, and reports whether that much is intact.
func (s *scanner) load(p *located, whole bool) (bool, error) {
	first := 0
	from := pictureOffset - klv.HeaderSize
	if !whole {
		first = s.anc
		from = s.dataOffset(p.frame(), p.picture)
	}
	if p.picture < 0 || int64(from) >= p.size() {
		return false, nil
	}
	b, err := s.read(p.offset+int64(from), int(p.size())-from)
	if err != nil {
		return false, err
	}
	var intact bool
	s.values, intact = s.split(s.values[:0], b, first, p.system.Hashes)
	if !intact {
		return false, nil
	}
	p.sizes = append(p.sizes[:0], p.picture)
	p.anc = s.values[s.anc-first]
	for _, e := range s.soundElements() {
		p.sizes = append(p.sizes, s.soundBytes(e, p.frame()))
	}
	for _, value := range s.values[s.anc-first:] {
		p.sizes = append(p.sizes, len(value))
	}
	return true, nil
}

// findNext fills p with the first package at or after from, and before limit, that accept takes.
func (s *scanner) findNext(p *located, from, limit int64, accept func(*located) bool) (bool, error) {
	for ; from < limit; from += searchChunk {
		b, err := s.read(from, int(min(searchChunk, limit-from)))
		if err != nil {
			return false, err
		}
		for at := 0; at < len(b); at += disk.Page {
			if s.recognize(p, b[at:], from+int64(at)) && accept(p) {
				return true, nil
			}
		}
	}
	return false, nil
}

// findLast fills p with the last package that begins before end.
func (s *scanner) findLast(p *located, end int64) (bool, error) {
	for end > headerSize {
		from := max(end-searchChunk, headerSize)
		b, err := s.read(from, int(end-from)+pictureOffset)
		if err != nil {
			return false, err
		}
		for at := min(int(end-from), len(b)); at > 0; {
			at = bytes.LastIndex(b[:min(at+len(klv.UL{})-1, len(b))], mxf.SystemItemKey[:])
			if at < 0 || !s.recognize(p, b[at:], from+int64(at)) {
				continue
			}
			if p.offset%disk.Page != 0 { // ignoring it would cut off good frames
				return false, fmt.Errorf(
					"frame %d is not where it was written, so bytes have been added or removed; get an undamaged copy", p.frame())
			}
			return true, nil
		}
		end = from
	}
	return false, nil
}
