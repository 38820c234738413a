package record

import (
	"errors"
	"io"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/internal/record/ring"
	"recorderd/internal/storage/disk"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// arrival is a frame as the pump received it.
type arrival struct {
	frame capture.Frame
	at    time.Time
	deck  timecode.Word
	info  *capture.Info // as it was when the signal came; nil without a signal
}

// slot is one place in the ring.
type slot struct {
	arrival
	picture wrapper.Picture
	memory  []byte // the slot's own, for a picture that is not lent
	number  int64  // counts the channel's arrivals, from 1
	before  overrun
	buffer  *frameBuffer
}

// readPicture puts the picture of the source's current frame into s. A dropped frame leaves it empty.
// If the source lends the picture, readPicture returns the loan.
func (s *slot) readPicture(source capture.Source, frame *capture.Frame) (capture.Loan, error) {
	size := frame.Format.PictureBytes()
	if frame.Dropped {
		size = 0
	}
	if lender, ok := source.(capture.Lender); ok {
		loan := lender.Lend()
		if loan != nil {
			s.picture = wrapper.BorrowedPicture(loan, size)
			return loan, nil
		}
		s.picture = wrapper.NewPicture(s.memory) // it may have been a loan before
	}
	err := s.picture.Fill(source, size)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	return nil, err
}

// overrun is the frames that came while the ring was full. Their pictures are
// lost, but the rest of the first ones is kept.
type overrun struct {
	kept    []*arrival
	bytes   int64
	skipped int64
}

// frameBuffer is a ring for the frames of one format, and how they came to an end.
type frameBuffer struct {
	format capture.Format
	info   capture.Info
	ring   *ring.Ring[slot] // nil if the source failed before a frame
	unmap  func()
	// keptBytes is the pump's count of the memory that overruns hold.
	keptBytes int64
	// signalInfo is the pump's too.
	signalInfo *capture.Info
	// loans has an entry, which may be nil, for each of the latest slots that the pump published.
	loans []capture.Loan

	// The pump sets these and then closes done. A nil err is a change of format.
	err      error
	shutDown bool // err is io.EOF because the channel was shut down
	tail     []int32
	last     overrun
	done     chan struct{}

	freed chan struct{}
}

func newFrameBuffer() *frameBuffer {
	return &frameBuffer{done: make(chan struct{}), freed: make(chan struct{})}
}

// allocate gives r its ring, in one allocation.
func (buffer *frameBuffer) allocate(format capture.Format, info capture.Info, frames int) error {
	size := wrapper.PictureMemory(format)
	memory, unmap, err := disk.Map(frames * size)
	if err != nil {
		return err
	}
	slots := make([]slot, frames)
	for i := range slots {
		own := memory[i*size : (i+1)*size : (i+1)*size]
		slots[i] = slot{buffer: buffer, memory: own, picture: wrapper.NewPicture(own)}
	}
	buffer.format = format
	buffer.info = info
	buffer.ring = ring.New(slots)
	buffer.unmap = unmap
	return nil
}

// infoFor asks the source again each time that a signal comes, since a card may choose its settings then.
func (buffer *frameBuffer) infoFor(source capture.Source, frame *capture.Frame) *capture.Info {
	if frame.NoSignal {
		buffer.signalInfo = nil
	} else if buffer.signalInfo == nil && !frame.Dropped {
		buffer.signalInfo = new(source.Info())
	}
	return buffer.signalInfo
}

func (buffer *frameBuffer) filled() <-chan struct{} {
	if buffer.ring == nil {
		return nil
	}
	return buffer.ring.Filled()
}

// keep releases all but the newest n of the slots that are held.
func (buffer *frameBuffer) keep(n int) {
	for buffer.ring.Held() > n {
		buffer.ring.Release()
	}
}

func (buffer *frameBuffer) fill() float64 {
	if buffer == nil || buffer.ring == nil {
		return 0
	}
	return float64(buffer.ring.Len()) / float64(buffer.ring.Cap())
}

// returnLoans gives the source back all but the newest n of its pictures.
func (buffer *frameBuffer) returnLoans(n int) {
	done := max(len(buffer.loans)-n, 0)
	for _, loan := range buffer.loans[:done] {
		if loan != nil {
			loan.Return()
		}
	}
	buffer.loans = slices.Delete(buffer.loans, 0, done)
}

// free frees a buffer that the pump has finished with.
func (buffer *frameBuffer) free() {
	buffer.returnLoans(0)
	if buffer.unmap != nil {
		buffer.unmap()
	}
	close(buffer.freed)
}
