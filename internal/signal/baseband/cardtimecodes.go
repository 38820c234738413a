package baseband

import (
	"math/bits"

	"recorderd/capture"
	"recorderd/timecode"
)

// cardTimecodes fills the gaps in a frame's timecodes with those that the card has read itself.
type cardTimecodes struct {
	// reversed is set once the card has been seen to give the last binary group first.
	// No driver documents the order, so it is learned by comparing with a word that we also decoded.
	reversed bool
}

func (c *cardTimecodes) merge(r *Result, frame *capture.Frame) {
	for _, t := range frame.Timecodes {
		c.learnOrder(r.Timecodes[t.Kind], t.Word)
	}
	for _, t := range frame.Timecodes {
		if r.Timecodes[t.Kind] == timecode.Absent {
			r.Timecodes[t.Kind] = c.ordered(t.Word)
		}
	}
	if frame.Timecode != timecode.Absent {
		r.Timecodes[timecode.Card] = c.ordered(frame.Timecode)
	}
}

func (c *cardTimecodes) learnOrder(decoded, card timecode.Word) {
	same := card.UserBits() == decoded.UserBits()
	reversed := reverseGroups(card).UserBits() == decoded.UserBits()
	if decoded != timecode.Absent && same != reversed {
		c.reversed = reversed
	}
}

func (c *cardTimecodes) ordered(w timecode.Word) timecode.Word {
	if c.reversed {
		return reverseGroups(w)
	}
	return w
}

// reverseGroups reverses the order of the eight binary groups.
func reverseGroups(w timecode.Word) timecode.Word {
	reversed := w
	for i := range 4 {
		reversed[4+i] = bits.RotateLeft8(w[7-i], 4)
	}
	return reversed
}
