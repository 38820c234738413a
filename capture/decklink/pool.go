package decklink

import (
	"errors"
	"os"
	"slices"
	"sync"
	"unsafe"

	"recorderd/capture"
	"recorderd/internal/storage/disk"
)

const (
	// blockBytes holds a picture of any mode, so that a change of mode needs no new memory.
	blockBytes = 6 << 20
	// tailBytes is room after the picture, where the writer puts the frame's audio and data.
	tailBytes = 256 << 10
	// spareBlocks are kept ready, since a slow allocation stalls the card's input.
	spareBlocks = 12
	// maxDriverBlocks is the most that a driver may hold.
	maxDriverBlocks = 256
	// trustAfter is how many filled blocks a driver must give back before pictures are no longer copied.
	trustAfter = 16
)

var errOverwritten = errors.New("the driver wrote a picture over one that was not yet stored; " +
	"set copy_pictures, or give --copy-pictures")

// block is the memory of one picture. It is free when neither the driver nor the recorder has it.
type block struct {
	pool   *pool
	memory []byte
	unmap  func()

	driverHas, recorderHas bool
	filled                 bool // the driver has delivered a picture in it since it was allocated
}

// Memory implements capture.Loan.
func (b *block) Memory() []byte { return b.memory }

// Return implements capture.Loan.
func (b *block) Return() {
	b.pool.mutex.Lock()
	defer b.pool.mutex.Unlock()
	b.recorderHas = false
	b.pool.recycle(b)
}

func (b *block) picture(size int) []byte {
	return b.memory[capture.LoanOffset : capture.LoanOffset+size]
}

func (b *block) address() uintptr { return addressOf(b.picture(1)) }

func addressOf(b []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b))) }

// pool holds the blocks that the card fills. The driver chooses their order, so it is a list and not a ring.
//
// A block can be kept after the driver's frame is released only if the driver gives it back, and does not fill it
// again on its own. No driver promises that, so pictures are copied until the driver has shown it.
type pool struct {
	mutex     sync.Mutex
	free      []*block           // the last one is used first, so that most memory is never touched
	allocated map[uintptr]*block // those that the driver has
	givenBack int                // filled blocks that the driver gave back, at most one for each picture
	delivered bool               // a picture has come since givenBack last grew
	reuses    bool               // the driver has filled a block twice
	closed    bool
}

func newPool() *pool { return &pool{allocated: map[uintptr]*block{}} }

func (p *pool) newBlock(size int) (*block, error) {
	memory, unmap, err := disk.Map(max(blockBytes, capture.LoanOffset+size+tailBytes))
	if err != nil {
		return nil, err
	}
	return &block{pool: p, memory: memory, unmap: unmap}, nil
}

// addSpares maps blocks until enough are free, and touches the part of each that a picture of size bytes will use.
// The driver's threads must not call it.
func (p *pool) addSpares(size int) error {
	for p.freeBlocks() < spareBlocks {
		b, err := p.newBlock(size)
		if err != nil {
			return err
		}
		for i := 0; i < size; i += os.Getpagesize() {
			b.memory[i] = 0
		}
		b.Return()
	}
	return nil
}

func (p *pool) freeBlocks() int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return len(p.free)
}

// take removes a block for a picture of size bytes from the free list, or makes one. The caller holds the mutex.
func (p *pool) take(size int) (*block, error) {
	for i, b := range slices.Backward(p.free) {
		if len(b.memory) >= capture.LoanOffset+size+tailBytes {
			p.free = slices.Delete(p.free, i, i+1)
			return b, nil
		}
	}
	return p.newBlock(size)
}

// recycle frees b if nobody has it. The caller holds the mutex.
func (p *pool) recycle(b *block) {
	switch {
	case b.driverHas || b.recorderHas:
	case p.closed:
		b.unmap()
	default:
		p.free = append(p.free, b)
	}
}

// Allocate gives the driver a block.
func (p *pool) Allocate(size int) uintptr {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(p.allocated) >= maxDriverBlocks {
		return 0
	}
	b, err := p.take(size)
	if err != nil {
		return 0
	}
	b.driverHas = true
	b.filled = false
	p.allocated[b.address()] = b
	return b.address()
}

// Free takes a block back from the driver.
func (p *pool) Free(address uintptr) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	b := p.allocated[address]
	if b == nil {
		return
	}
	delete(p.allocated, address)
	// A driver that fills its blocks in turn gives them all back at a change of mode. That proves nothing.
	if b.filled && p.delivered {
		p.givenBack++
		p.delivered = false
	}
	b.driverHas = false
	p.recycle(b)
}

// keep returns the block in which the driver has delivered a picture, or nil if the picture must be copied.
func (p *pool) keep(picture []byte) (*block, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	b := p.allocated[addressOf(picture)]
	if b == nil {
		return nil, nil
	}
	if b.recorderHas {
		return nil, errOverwritten
	}
	p.reuses = p.reuses || b.filled
	b.filled = true
	p.delivered = true
	if p.reuses || p.givenBack < trustAfter {
		return nil, nil
	}
	b.recorderHas = true
	return b, nil
}

// borrow returns a block for the recorder to fill.
func (p *pool) borrow(size int) (*block, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	b, err := p.take(size)
	if err != nil {
		return nil, err
	}
	b.recorderHas = true
	b.filled = false
	return b, nil
}

// close unmaps the free blocks. Each of the others is unmapped when it comes back.
func (p *pool) close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.closed = true
	for _, b := range p.free {
		b.unmap()
	}
	p.free = nil
}
