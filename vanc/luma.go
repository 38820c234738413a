package vanc

import (
	"encoding/binary"
	"math"
)

// Luma is the ten-bit luma of a standard-definition line, in which waveforms are
// drawn and sliced. A row that is too short reads as black at its end.
type Luma [sdWidth]uint16

func (l *Luma) blank() {
	for i := range l {
		l[i] = black
	}
}

// FromV210 fills l from a v210 row.
func (l *Luma) FromV210(row []byte) {
	if len(row) < len(l)/3*8 {
		l.blank()
	}
	for rest := l[:]; len(rest) >= 3 && len(row) >= 8; rest = rest[3:] {
		w := binary.LittleEndian.Uint64(row)
		rest[0] = uint16(w >> 10 & 0x3ff)
		rest[1] = uint16(w >> 32 & 0x3ff)
		rest[2] = uint16(w >> 52 & 0x3ff)
		row = row[8:]
	}
}

// FromUYVY fills l from an eight-bit 4:2:2 row.
func (l *Luma) FromUYVY(row []byte) {
	l.blank()
	for i := range min(len(l), len(row)/2) {
		l[i] = uint16(row[2*i+1]) << 2
	}
}

// FromR210 fills l from the green of an r210 row.
func (l *Luma) FromR210(row []byte) {
	l.blank()
	for i := range min(len(l), len(row)/4) {
		l[i] = uint16(binary.BigEndian.Uint32(row[4*i:]) >> 10 & 0x3ff)
	}
}

// PutV210 writes l, with no colour, to a v210 row.
func (l *Luma) PutV210(row []byte) {
	for i := range min(len(l)/3, len(row)/8) {
		const colour = noColour | noColour<<20 | noColour<<42
		binary.LittleEndian.PutUint64(row[8*i:],
			colour|uint64(l[3*i]&0x3ff)<<10|uint64(l[3*i+1]&0x3ff)<<32|uint64(l[3*i+2]&0x3ff)<<52)
	}
}

// PutUYVY writes l, with no colour, to an eight-bit 4:2:2 row.
func (l *Luma) PutUYVY(row []byte) {
	for i := range min(len(l), len(row)/2) {
		row[2*i] = noColour >> 2
		row[2*i+1] = byte(l[i] >> 2)
	}
}

// PutR210 writes l as grey to an r210 row.
func (l *Luma) PutR210(row []byte) {
	for i := range min(len(l), len(row)/4) {
		binary.BigEndian.PutUint32(row[4*i:], uint32(l[i]&0x3ff)*(1|1<<10|1<<20))
	}
}

// at interpolates between samples.
func (l *Luma) at(x float64) float64 {
	x = min(max(x, 0), sdWidth-1.001)
	i := int(x)
	return float64(l[i]) + (float64(l[i+1])-float64(l[i]))*(x-float64(i))
}

// nrz is a non-return-to-zero waveform. Its times are in samples.
type nrz struct {
	start, period, edge float64
	high                float64
}

// draw fills l with count bits, least significant first, on black.
func (w nrz) draw(l *Luma, data []byte, count int) {
	bit := func(n int) float64 {
		if n < 0 || n >= count {
			return 0
		}
		return float64(data[n/8] >> (n % 8) & 1)
	}
	for i := range l {
		x := (float64(i) - w.start) / w.period
		nearest := math.Floor(x + 0.5)
		t := min(max((x-nearest)*w.period/w.edge+0.5, 0), 1)
		from := bit(int(nearest) - 1)
		to := bit(int(nearest))
		l[i] = uint16(black + (w.high-black)*(from+(to-from)*t*t*(3-2*t)) + 0.5)
	}
}

// integral holds a line's running sums, so that any mean costs two look-ups.
type integral [sdWidth + 1]int32

func (s *integral) fill(l *Luma) {
	var sum int32
	for i, v := range l {
		sum += int32(v)
		s[i+1] = sum
	}
}

// mean averages the samples between two times, or gives the nearest one.
func (s *integral) mean(from, to float64) float64 {
	a := min(max(int(from+0.5), 0), sdWidth-1)
	b := min(max(int(to+0.5), a+1), sdWidth)
	return float64(s[b]-s[a]) / float64(b-a)
}

// extremes needs a multiple of four samples.
func extremes(samples []uint16) (low, high float64) {
	lo := int(samples[0])
	hi := lo
	for ; len(samples) >= 4; samples = samples[4:] { // four at a time, since each step waits for the one before
		a := int(samples[0])
		b := int(samples[1])
		c := int(samples[2])
		d := int(samples[3])
		lo = min(lo, min(min(a, b), min(c, d)))
		hi = max(hi, max(max(a, b), max(c, d)))
	}
	return float64(lo), float64(hi)
}
