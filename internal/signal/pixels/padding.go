package pixels

import (
	"fmt"
	"slices"

	"recorderd/capture"
)

// Padding handles the bits of a packed picture that are in no sample: two in each word of v210 and r210,
// and the end of a v210 row. No codec keeps them.
type Padding struct {
	// mask is a row in which just those bits are set, and places lists its bytes that have any.
	mask   []byte
	places []int
}

// NewPadding returns the Padding of a format.
func NewPadding(f capture.Format) *Padding {
	p := &Padding{mask: RowMask(f)}
	for i := range p.mask {
		p.mask[i] = ^p.mask[i]
		if p.mask[i] != 0 {
			p.places = append(p.places, i)
		}
	}
	return p
}

// Of returns each byte of a picture that has such bits, with only those bits. It returns nil if all are zero.
func (p *Padding) Of(packed []byte) (bits []byte) {
	if !p.isSet(packed) {
		return nil
	}
	bits = make([]byte, 0, len(packed)/len(p.mask)*len(p.places))
	for row := range slices.Chunk(packed, len(p.mask)) {
		for _, i := range p.places {
			bits = append(bits, row[i]&p.mask[i])
		}
	}
	return bits
}

func (p *Padding) isSet(packed []byte) bool {
	var set uint64
	for row := range slices.Chunk(packed, len(p.mask)) {
		for mask := p.mask; len(row) >= 16 && len(mask) >= 16; mask = mask[16:] { // every row is a multiple of 16 bytes
			set |= le.Uint64(row)&le.Uint64(mask) | le.Uint64(row[8:])&le.Uint64(mask[8:])
			row = row[16:]
		}
	}
	return set != 0
}

// Flip inverts the bits that Of returned. That clears them in the same picture, and restores them in a decoded one.
func (p *Padding) Flip(packed, bits []byte) error {
	if want := len(packed) / len(p.mask) * len(p.places); len(bits) != want {
		return fmt.Errorf("a picture has %d bytes with padding, not %d", want, len(bits))
	}
	for row := range slices.Chunk(packed, len(p.mask)) {
		for k, i := range p.places {
			row[i] ^= bits[k] & p.mask[i]
		}
		bits = bits[len(p.places):]
	}
	return nil
}
