package baseband

import (
	"testing"

	"recorderd/capture"
	"recorderd/timecode"
)

func TestTheCardsTimecodeFillsGapsWithItsUserBitsInTheTapesOrder(t *testing.T) {
	onTape := timecode.Word{1, 2, 3, 4, 0x21, 0x43, 0x65, 0x87}
	for _, fromCard := range []timecode.Word{onTape, {1, 2, 3, 4, 0x78, 0x56, 0x34, 0x12}} {
		frame := &capture.Frame{Timecode: fromCard, Timecodes: []capture.CardTimecode{{Kind: timecode.VITC, Word: fromCard}}}
		var card cardTimecodes
		for _, sliced := range []timecode.Word{onTape, timecode.Absent} {
			r := Result{Timecodes: timecode.NoTimecodes()}
			r.Timecodes[timecode.VITC] = sliced
			card.merge(&r, frame)
			if r.Timecodes[timecode.VITC] != onTape || r.Timecodes[timecode.Card] != onTape {
				t.Errorf("the card's %x, with %x sliced, gives %x", fromCard, sliced, r.Timecodes)
			}
		}
	}
}
