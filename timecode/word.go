package timecode

// Word holds the 64 bits of a ST 12-1 codeword as an MXF system item stores
// them (ST 405): frames, seconds, minutes and hours in BCD with the flag bits
// in their places, then the eight binary groups. A Word keeps whatever came
// from the tape, whether or not it is a time address.
type Word [8]byte

// Absent is the word for a frame without a timecode (AS-07 §6.4.5.4).
var Absent = Word{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// DropFlag is the drop-frame flag, in the first byte of a Word.
const DropFlag = 0x40

const fieldMark = 0x80

// fieldMarkByte is the byte whose top bit tells the frames of a pair apart.
func fieldMarkByte(base int) int {
	if base%25 == 0 {
		return 3
	}
	return 1
}

// Word packs t with no user bits. Above 30 fps the frame digits count pairs,
// and the field mark is set on the second frame of each.
func (t Timecode) Word(base int) Word {
	frame := t.Frame
	if base > 30 {
		frame /= 2
	}
	var w Word
	for i, n := range [...]int{frame, t.Second, t.Minute, t.Hour} {
		w[i] = byte(n/10<<4 | n%10)
	}
	if t.Drop {
		w[0] |= DropFlag
	}
	if base > 30 && t.Frame%2 == 1 {
		w[fieldMarkByte(base)] |= fieldMark
	}
	return w
}

// Timecode unpacks w. It returns false if w is absent, is not BCD, or is a
// label that a counter at base never shows.
func (w Word) Timecode(base int) (Timecode, bool) {
	var n [4]int
	for i, mask := range [...]byte{0x3f, 0x7f, 0x7f, 0x3f} {
		b := w[i] & mask
		if b&0x0f > 9 {
			return Timecode{}, false
		}
		n[i] = int(b>>4)*10 + int(b&0x0f)
	}
	// The bit is unassigned at rates that have no drop-frame counting.
	t := Timecode{n[3], n[2], n[1], n[0], w[0]&DropFlag != 0 && base%30 == 0}
	if base > 30 {
		t.Frame = 2*t.Frame + int(w[fieldMarkByte(base)]>>7)
	}
	return t, t.Valid(base)
}

// UserBits returns the binary groups, with the first in the lowest four bits.
func (w Word) UserBits() uint32 {
	return uint32(w[4]) | uint32(w[5])<<8 | uint32(w[6])<<16 | uint32(w[7])<<24
}

// Kind is a way in which a source's timecode reaches the recorder. A Kind's
// value plus one is its slot in the system item, so the order must never change.
type Kind int

// The kinds of source timecode.
const (
	ATCLTC   Kind = iota // LTC in an ST 12-2 packet
	ATCVITC1             // VITC of field 1 in an ST 12-2 packet
	ATCVITC2             // VITC of field 2 in an ST 12-2 packet
	VITC                 // sliced from a blanking line
	LTC                  // decoded from an audio channel
	Card                 // as the capture card reports it
	Deck                 // as the deck reports it over its control port
)

// String returns the symbol that names k in files and reports.
func (k Kind) String() string {
	return [...]string{"ATC_LTC", "ATC_VITC1", "ATC_VITC2", "VITC", "LTC", "Card", "Deck"}[k]
}

// Set holds one frame's source timecodes, indexed by Kind.
type Set [Deck + 1]Word

// NoTimecodes returns a Set in which every kind is absent.
func NoTimecodes() Set {
	return Set{Absent, Absent, Absent, Absent, Absent, Absent, Absent}
}

// First returns the first valid time address in s, in the order of the kinds.
func (s *Set) First(base int) (Timecode, bool) {
	for _, w := range s {
		if t, ok := w.Timecode(base); ok {
			return t, true
		}
	}
	return Timecode{}, false
}
