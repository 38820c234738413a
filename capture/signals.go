package capture

import "fmt"

// Coded says that an audio channel holds ST 337 data, such as Dolby E. The zero value is ordinary audio.
type Coded struct {
	Bits   uint8 // in a word: 16, 20 or 24
	Type   uint8 // the data type of ST 338
	Second bool  // this is the second channel of a pair
}

var codedNames = map[uint8]string{1: "AC-3", 16: "E-AC-3", 28: "Dolby E"}

// String names the data for an operator.
func (c Coded) String() string {
	name, known := codedNames[c.Type]
	if !known {
		name = fmt.Sprint("ST 337 data of type ", c.Type)
	}
	return fmt.Sprintf("%d-bit %s", c.Bits, name)
}

// Waveforms is a set of the signals that are decoded from waveforms. Files store
// these bits, so their values must never change.
type Waveforms uint8

// The waveforms.
const (
	CaptionLine Waveforms = 1 << iota // line 21 or 22, in either field
	Teletext
	VITC
	LTC
)
