package decklink

import (
	"errors"
	"testing"
)

const pictureSize = 4096

// deliver does what a driver does with one picture, but does not give the block back.
func deliver(t *testing.T, p *pool, address uintptr) (*block, error) {
	t.Helper()
	return p.keep(p.allocated[address].picture(pictureSize))
}

func TestADriverThatRefillsItsBlocksIsAlwaysCopiedFrom(t *testing.T) {
	p := newPool()
	defer p.close()
	address := p.Allocate(pictureSize)
	for range 3 * trustAfter {
		other := p.Allocate(pictureSize)
		for _, filled := range []uintptr{address, other} {
			if kept, err := deliver(t, p, filled); kept != nil || err != nil {
				t.Fatalf("kept %t, %v", kept != nil, err)
			}
		}
		p.Free(other)
	}
	p.Free(address)
}

func TestAPictureThatIsWrittenOverIsAnError(t *testing.T) {
	p := newPool()
	defer p.close()
	for range trustAfter {
		address := p.Allocate(pictureSize)
		_, err := deliver(t, p, address)
		check(t, err)
		p.Free(address)
	}
	address := p.Allocate(pictureSize)
	kept, err := deliver(t, p, address)
	if kept == nil || err != nil {
		t.Fatalf("the picture was not kept: %v", err)
	}
	if _, err := deliver(t, p, address); !errors.Is(err, errOverwritten) {
		t.Errorf("got %v", err)
	}
	p.Free(address)
	if next := p.Allocate(pictureSize); next == address {
		t.Error("the driver got a block that the recorder still has")
	}
	kept.Return()
	if next := p.Allocate(pictureSize); next != address {
		t.Error("a returned block is not used again")
	}
}

func TestADriverGetsTheSizeThatItAsksFor(t *testing.T) {
	p := newPool()
	defer p.close()
	check(t, p.addSpares(pictureSize))
	address := p.Allocate(2 * blockBytes)
	defer p.Free(address)
	if address%64 != 0 || len(p.allocated[address].memory) < 2*blockBytes+tailBytes {
		t.Errorf("address %x, %d bytes", address, len(p.allocated[address].memory))
	}
}
