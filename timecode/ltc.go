package timecode

import "math/bits"

const (
	ltcBits = 80
	ltcSync = 0xbffc // 0011111111111101, first bit lowest
)

// Bits returns w in the order in which LTC, VITC and ATC send it, first bit
// lowest: digits and binary groups alternate (ST 12-1).
func (w Word) Bits() uint64 {
	var b uint64
	for k := range 4 {
		digits := uint64(w[k])
		groups := uint64(w[4+k])
		b |= (digits&15 | groups&15<<4 | digits>>4<<8 | groups>>4<<12) << (16 * k)
	}
	return b
}

// WordFromBits is the inverse of Word.Bits.
func WordFromBits(b uint64) Word {
	var w Word
	for k := range 4 {
		n := b >> (16 * k)
		w[k] = byte(n&15 | n>>4&0xf0)
		w[4+k] = byte(n>>4&15 | n>>8&0xf0)
	}
	return w
}

// Marked returns w with its field mark set or cleared. In LTC that bit corrects the polarity.
func (w Word) Marked(base int, mark bool) Word {
	w[fieldMarkByte(base)] &^= fieldMark
	if mark {
		w[fieldMarkByte(base)] |= fieldMark
	}
	return w
}

// AppendLTC appends one word of linear timecode as mono audio that swings
// between peak and -peak. A word lasts one frame, or two above 30 fps. Its
// polarity bit is set so that every word starts towards peak and words can be joined.
func AppendLTC(audio []int32, w Word, base, samples int, peak int32) []int32 {
	w = w.Marked(base, false)
	ones := bits.OnesCount64(w.Bits()) + bits.OnesCount16(ltcSync)
	data := w.Marked(base, ones%2 == 1).Bits()

	// levels has the half bits, with one of each neighbouring word.
	var levels [2*ltcBits + 2]float64
	levels[0] = -1
	levels[len(levels)-1] = 1
	for n := range ltcBits {
		one := n < 64 && data>>n&1 == 1 || n >= 64 && ltcSync>>(n-64)&1 == 1
		levels[2*n+1] = -levels[2*n]
		levels[2*n+2] = -levels[2*n]
		if one {
			levels[2*n+2] = levels[2*n]
		}
	}
	const edge = 0.25 // of a half bit, which gives about the 40 µs rise of ST 12-1
	for i := range samples {
		x := (float64(i) + 0.5) * 2 * ltcBits / float64(samples)
		nearest := int(x + 0.5)
		t := min(max((x-float64(nearest))/edge+0.5, 0), 1)
		audio = append(audio, int32(float64(peak)*(levels[nearest]+(levels[nearest+1]-levels[nearest])*t)))
	}
	return audio
}
