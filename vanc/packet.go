// Package vanc turns what lies in the vertical blanking of an SDI signal into
// values and back: ST 291 packets, blanking-line waveforms and ST 436 payloads.
package vanc

// Packet is an ST 291 ancillary data packet, with the low eight bits of each word.
type Packet struct {
	Line      int  // SMPTE line number
	Chroma    bool // HD only: it came in the colour-difference stream
	DID, SDID byte
	Data      []byte // at most 255 user data words
}
