package wrapper

import (
	"io"

	"recorderd/capture"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/internal/storage/disk"
)

const (
	// pictureOffset is where a picture lies in its content package, whatever
	// the tracks, because the system item is padded to end at its key.
	pictureOffset = capture.LoanOffset
	// dataRoom is enough for the ANC and VBI of nearly any frame. More costs a copy.
	dataRoom = 96 << 10
	// copyChunk is how much is copied before it is checksummed, while still in the cache.
	copyChunk = 256 << 10
)

// Picture holds one picture with room around it for the rest of its content
// package, so that it goes to the disk from where it lies. The zero value is
// empty and finds its own memory.
type Picture struct {
	memory []byte
	size   int
	crc    uint32
}

// PictureMemory is the memory that a Picture needs for format f: a multiple of the page size.
func PictureMemory(f capture.Format) int {
	return pictureMemory(f.PictureBytes(), f.Channels*(klv.HeaderSize+3*(f.Samples(0)+1)))
}

func pictureMemory(picture, audio int) int {
	return klv.Padded(pictureOffset+picture+audio+dataRoom, disk.Page)
}

// NewPicture returns an empty Picture that lives in page-aligned memory.
func NewPicture(memory []byte) Picture { return Picture{memory: memory} }

// BorrowedPicture returns the picture of size bytes that lies in a loan. It takes the checksum, and copies nothing.
func BorrowedPicture(loan capture.Loan, size int) Picture {
	p := Picture{memory: loan.Memory(), size: size}
	p.crc = crc32c.Update(0, p.Bytes())
	return p
}

// Bytes returns the picture. Do not change it: its checksum has been taken.
func (p *Picture) Bytes() []byte {
	if p.size == 0 {
		return nil
	}
	return p.memory[pictureOffset : pictureOffset+p.size]
}

// Fill reads a picture of size bytes from r.
func (p *Picture) Fill(r io.Reader, size int) error {
	p.resize(size)
	for b := p.Bytes(); len(b) > 0; {
		n, err := io.ReadFull(r, b[:min(len(b), copyChunk)])
		if err != nil {
			p.size = 0
			return err
		}
		p.crc = crc32c.Update(p.crc, b[:n])
		b = b[n:]
	}
	return nil
}

// Set copies a picture in.
func (p *Picture) Set(picture []byte) {
	p.resize(len(picture))
	copy(p.Bytes(), picture)
	p.crc = crc32c.Update(0, p.Bytes())
}

func (p *Picture) resize(size int) {
	p.size = 0
	p.ensureMemory(pictureOffset + size)
	p.size = size
	p.crc = 0
}

// ensureMemory moves the picture if its memory is shorter than size.
func (p *Picture) ensureMemory(size int) {
	if len(p.memory) < size {
		memory := disk.Aligned(pictureMemory(size+size/8, 0))
		copy(memory[pictureOffset:], p.Bytes())
		p.memory = memory
	}
}

func blackPicture(f capture.Format) []byte {
	b := make([]byte, f.PictureBytes())
	f.FillBlack(b)
	return b
}
