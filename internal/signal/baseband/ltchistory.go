package baseband

import (
	"math"

	"recorderd/timecode"
)

// placedWord is an LTC word and its place in the channel's audio.
type placedWord struct {
	word    timecode.Word
	start   int64
	samples int // 0 if there is no word
}

func placeWord(w timecode.LTCWord, position int64) placedWord {
	return placedWord{word: w.Word, start: position + int64(w.Start), samples: w.End - w.Start}
}

// wordsTo is how many words later other begins.
func (p placedWord) wordsTo(other placedWord) int64 {
	return int64(math.Round(float64(other.start-p.start) / float64(p.samples)))
}

// counts reports whether the time address goes from p's to other's by step with each word.
func (p placedWord) counts(other placedWord, step int64, base int) bool {
	from, ok := p.word.Marked(base, false).Timecode(base)
	to, valid := other.word.Marked(base, false).Timecode(base)
	frames := p.wordsTo(other)
	if base > 30 {
		frames *= 2
	}
	return ok && valid && other.samples > 0 && frames != 0 && to.Follows(from, step*frames, base, from.Drop)
}

func (p placedWord) sameFlagsAndUserBits(other timecode.Word, base int) bool {
	return withoutAddress(p.word, base) == withoutAddress(other, base)
}

// withoutAddress leaves the flags and user bits, but not the polarity bit, which changes with the address.
func withoutAddress(w timecode.Word, base int) timecode.Word {
	return w.WithTime(timecode.Timecode{Drop: w[0]&timecode.DropFlag != 0}, base).Marked(base, false)
}

// ltcHistory has the last words that were read, doubtful or not, the newest first.
type ltcHistory [4]placedWord

func (h *ltcHistory) add(w placedWord) {
	if w.wordsTo(h[0]) != 0 || h[0].samples == 0 { // above 30 fps, each word is read twice
		copy(h[1:], h[:])
	}
	h[0] = w
}

// confirms reports whether the words before w lead to it. One is enough if the timecode runs forwards.
// It takes two if it sticks or runs backwards, since one wrong bit can imitate that.
func (h *ltcHistory) confirms(w placedWord, base int) bool {
	varying := h.userBitsVary()
	var forwards, stuck, backwards int
	for _, old := range h {
		if varying {
			copy(old.word[4:], w.word[4:])
		}
		switch {
		case !w.sameFlagsAndUserBits(old.word, base):
		case w.counts(old, 1, base):
			forwards++
		case w.counts(old, 0, base):
			stuck++
		case w.counts(old, -1, base):
			backwards++
		}
	}
	return forwards > 0 || stuck > 1 || backwards > 1
}

// userBitsVary is true if no two words have the same user bits, as when those hold a second timecode.
func (h *ltcHistory) userBitsVary() bool {
	for i, a := range h {
		for _, b := range h[:i] {
			if a.word.UserBits() == b.word.UserBits() {
				return false
			}
		}
	}
	return true
}
