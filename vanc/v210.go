package vanc

import (
	"bytes"
	"encoding/binary"
)

// Ten-bit levels of an empty line.
const (
	black    = 64
	noColour = 512
)

// setSample writes to the multiplex Cb Y Cr Y, which v210 packs three samples to a little-endian word.
func setSample(v210 []byte, i int, value uint16) {
	word := v210[i/3*4:]
	shift := i % 3 * 10
	binary.LittleEndian.PutUint32(word, binary.LittleEndian.Uint32(word)&^(0x3ff<<shift)|uint32(value)<<shift)
}

// samples is the length of the multiplex, as far as v210 holds it.
func samples(v210 []byte, width int) int { return max(0, min(2*width, len(v210)/4*3)) }

// Blank fills a v210 line with blanking level.
func Blank(v210 []byte) {
	var pattern [8]byte
	binary.LittleEndian.PutUint32(pattern[:], noColour|black<<10|noColour<<20)
	binary.LittleEndian.PutUint32(pattern[4:], black|noColour<<10|black<<20)
	for n := copy(v210, pattern[:]); n < len(v210); n *= 2 {
		copy(v210[n:], v210[:n])
	}
}

// Flat quickly reports whether a v210 line of width pixels only
// repeats its first three pixels, and so holds neither packet nor waveform.
func Flat(v210 []byte, width int) bool {
	n := samples(v210, width) / 3 * 4
	return n <= 8 || bytes.Equal(v210[8:n], v210[:n-8])
}

// StartsBlank reports whether the first three pixels of a v210 line are at blanking
// level, or are all zeros, as in a line that a card has not filled.
func StartsBlank(v210 []byte) bool {
	const blank = noColour | black<<10 | noColour<<20 | (black|noColour<<10|black<<20)<<32
	if len(v210) < 8 {
		return true
	}
	first := binary.LittleEndian.Uint64(v210)
	return first == blank || first == 0
}

// flagSpan returns the range of the multiplex outside which no sample is 3FCh
// or more, the values that only an ancillary data flag may take.
func flagSpan(v210 []byte) (first, last int) {
	const (
		lanes = (1 | 1<<10 | 1<<20) * (1 | 1<<32)
		top8  = 0x3fc * lanes
	)
	for at := 0; at+8 <= len(v210); at += 8 {
		// Adding 4 carries out of just those samples whose top eight bits are set.
		if (binary.LittleEndian.Uint64(v210[at:])&top8+4*lanes)&(lanes<<10) != 0 {
			if last == 0 {
				first = at / 8 * 6
			}
			last = at/8*6 + 6
		}
	}
	return first, last
}
