package vanc

import (
	"math"

	"recorderd/timecode"
)

// The values of ATC.DBB1 that name a timecode.
const (
	ATCLTC   = 0
	ATCVITC1 = 1
	ATCVITC2 = 2
)

// ATC is an ancillary timecode packet (ST 12-2).
type ATC struct {
	Word timecode.Word
	// DBB1 says which timecode this is. DBB2 has the VITC line and its flags.
	DBB1, DBB2 byte
}

// Packet encodes a for a line, in buffer's memory.
func (a ATC) Packet(line int, buffer []byte) Packet {
	data := buffer[:0]
	bits := a.Word.Bits()
	dbb := uint16(a.DBB1) | uint16(a.DBB2)<<8
	for n := range 16 {
		data = append(data, byte(bits>>(4*n))<<4|byte(dbb>>n&1)<<3)
	}
	return TypeATC.packet(line, data)
}

// ATC decodes p, or returns false if it is not a timecode packet.
func (p Packet) ATC() (ATC, bool) {
	if p.Type() != TypeATC || len(p.Data) != 16 {
		return ATC{}, false
	}
	var bits uint64
	var dbb uint16
	for n, b := range p.Data {
		bits |= uint64(b>>4) << (4 * n)
		dbb |= uint16(b>>3&1) << n
	}
	return ATC{timecode.WordFromBits(bits), byte(dbb), byte(dbb >> 8)}, true
}

// VITC is nine groups of ten bits: 1, 0 and a byte. The last byte is the CRC.
const (
	vitcGroups = 9
	vitcPeriod = 7.5
	vitcSwing  = 100 // the least that counts as a signal
)

// DrawVITC fills l with vertical interval timecode. At 13.5 MHz the same
// waveform serves 525 and 625 lines.
func (l *Luma) DrawVITC(w timecode.Word) {
	var line [12]byte
	var crc byte
	put := func(n int, bit byte) {
		line[n/8] |= bit << (n % 8)
		crc ^= bit << (n % 8)
	}
	bits := w.Bits()
	for group := range vitcGroups {
		put(10*group, 1)
		for i := range 8 {
			n := 10*group + 2 + i
			if group < 8 {
				put(n, byte(bits>>(8*group+i)&1))
			} else {
				put(n, crc>>(n%8)&1)
			}
		}
	}
	nrz{start: 24, period: vitcPeriod, edge: 4, high: 768}.draw(l, line[:], 10*vitcGroups)
}

// VITC slices vertical interval timecode. It returns false unless every
// synchronizing bit and the CRC are right.
func (l *Luma) VITC() (timecode.Word, bool) {
	// The start of the line tells noise from VITC at little cost: each group has both levels.
	if _, deviation := moments(l[:sdWidth/4]); deviation < vitcSwing/4 {
		return timecode.Absent, false
	}
	low, high := extremes(l[:])
	if high-low < vitcSwing {
		return timecode.Absent, false
	}
	var sums integral
	sums.fill(l)
	middle := (low + high) / 2
	// The first 1 0 ends within 80 samples, or the rest would not fit the line.
	for fall := 4; fall < 80; fall++ {
		t := float64(fall)
		if float64(l[fall-1]) < middle || float64(l[fall]) >= middle || sums.mean(t-6, t)-sums.mean(t, t+6) < (high-low)/5 {
			continue
		}
		if w, ok := sums.vitcFrom(t, middle); ok {
			return w, true
		}
	}
	return timecode.Absent, false
}

// vitcFrom reads the groups, timing each from the fall between its first two
// bits, because an analogue source's bit rate may be 2 % out.
func (s *integral) vitcFrom(fall, middle float64) (timecode.Word, bool) {
	var bits uint64
	var crc byte
	var margins, squares float64
	for group := range vitcGroups {
		expected := fall
		steepest := 0.0
		for t := expected - 3; t <= expected+3; t++ {
			if step := s.mean(t-4, t) - s.mean(t, t+4); step > steepest {
				fall = t
				steepest = step
			}
		}
		for i := range 10 {
			centre := fall + (float64(i)-0.5)*vitcPeriod
			margin := s.mean(centre-2, centre+2) - middle
			margins += math.Abs(margin)
			squares += margin * margin
			one := margin > 0
			if i < 2 && one != (i == 0) {
				return timecode.Absent, false
			}
			if one {
				crc ^= 1 << ((10*group + i) % 8)
				if i >= 2 && group < 8 {
					bits |= 1 << (8*group + i - 2)
				}
			}
		}
		fall += 10 * vitcPeriod
	}
	// Bits keep to two levels; a sine wave that happens to fit the CRC does not.
	return timecode.WordFromBits(bits), crc == 0 && margins*margins > 0.89*10*vitcGroups*squares
}
