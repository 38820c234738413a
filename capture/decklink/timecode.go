package decklink

import (
	"math/bits"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
	"recorderd/timecode"
)

// The driver's timecode formats, as indexes of timecodeFormats.
const (
	formatVITC = iota
	formatVITCField2
	formatATCVITC1
	formatATCVITC2
	formatATCLTC
	formatHighRate
	formatSerial
	formatAnyATC
)

// timecodeFormats gives the driver's code for each format, and its name in the timecode option.
var timecodeFormats = [...]struct {
	code   driver.Code
	option string
}{
	formatVITC:       {"vitc", "vitc"},
	formatVITCField2: {"vit2", "vitcfield2"},
	formatATCVITC1:   {"rpv1", "rp188vitc1"},
	formatATCVITC2:   {"rp12", "rp188vitc2"},
	formatATCLTC:     {"rplt", "rp188ltc"},
	formatHighRate:   {"rphr", "rp188hfr"},
	formatSerial:     {"seri", "serial"},
	formatAnyATC:     {"rp18", "rp188any"},
}

// colorFrameFlag is in the first byte of a timecode.Word (ST 12-1).
const colorFrameFlag = 0x80

// timecodeReader asks each frame for every timecode, and labels what the card has.
type timecodeReader struct {
	options capture.CardOptions
	// socketLTC is set if the card takes LTC from its own socket, and not from the signal.
	socketLTC bool

	dropFlags [len(timecodeFormats)]dropFlagChecker
	// fieldsDiffer is set once the VITC of field 2 has been something other than that of field 1.
	fieldsDiffer bool
}

func (r *timecodeReader) read(from driver.Frame, to *capture.Frame) {
	base := to.Format.Rate.Base()
	var words [len(timecodeFormats)]timecode.Word
	for i, format := range timecodeFormats {
		words[i] = timecode.Absent
		if i == formatAnyATC && r.options.Timecode != format.option {
			continue // it repeats one of the others
		}
		t, ok := from.Timecode(format.code)
		if ok {
			word := wordOf(t, base, i == formatHighRate)
			words[i] = r.dropFlags[i].correct(word, to, r.options.DropFrame)
		}
	}
	r.label(&words, to)
}

func (r *timecodeReader) label(words *[len(timecodeFormats)]timecode.Word, to *capture.Frame) {
	add := func(kind timecode.Kind, word timecode.Word) {
		if word != timecode.Absent {
			to.Timecodes = append(to.Timecodes, capture.CardTimecode{Kind: kind, Word: word})
		}
	}
	if r.socketLTC {
		add(timecode.LTC, words[formatATCLTC])
	} else {
		add(timecode.ATCLTC, words[formatATCLTC])
	}
	add(timecode.ATCVITC1, words[formatATCVITC1])
	add(timecode.ATCVITC2, words[formatATCVITC2])
	add(timecode.Deck, words[formatSerial])
	add(timecode.VITC, words[formatVITC])
	if words[formatVITC] == timecode.Absent {
		add(timecode.VITC, words[formatVITCField2])
	}
	to.Timecode = r.cardWord(words, to.Format.Rate.Base())
}

// cardWord picks the timecode that is labelled as the card's own: the one that the operator chose,
// or else one that has no label of its own.
func (r *timecodeReader) cardWord(words *[len(timecodeFormats)]timecode.Word, base int) timecode.Word {
	for i, format := range timecodeFormats {
		if format.option == r.options.Timecode {
			return words[i]
		}
	}
	first := words[formatVITC]
	second := words[formatVITCField2]
	if first != timecode.Absent && second != timecode.Absent && first.Marked(base, true) != second.Marked(base, true) {
		r.fieldsDiffer = true
	}
	if r.fieldsDiffer {
		return second
	}
	return words[formatHighRate]
}

// wordOf packs a timecode as it was on the tape. With everyFrame, its frame number counts past 30.
func wordOf(t driver.Timecode, base int, everyFrame bool) timecode.Word {
	frames := byte(t.BCD)
	mark := t.FieldMark
	if everyFrame && base > 30 {
		count := frames>>4*10 + frames&0x0f
		frames = count/2/10<<4 | count/2%10
		mark = count%2 == 1
	}
	word := timecode.Word{frames & 0x3f, byte(t.BCD>>8) & 0x7f, byte(t.BCD>>16) & 0x7f, byte(t.BCD>>24) & 0x3f}
	for i := range 4 {
		word[4+i] = byte(bits.RotateLeft32(t.UserBits, -8*i))
	}
	if t.Drop {
		word[0] |= timecode.DropFlag
	}
	if t.ColorFrame {
		word[0] |= colorFrameFlag
	}
	return word.Marked(base, mark)
}

// dropFlagChecker restores the drop-frame flag, which some drivers omit, when the count shows it.
type dropFlagChecker struct {
	last    timecode.Timecode
	counter uint64
	known   bool
	skips   bool // the count has skipped the labels that drop-frame skips
}

func (c *dropFlagChecker) correct(word timecode.Word, f *capture.Frame, option string) timecode.Word {
	rate := f.Format.Rate
	base := rate.Base()
	t, valid := word.Timecode(base)
	if rate.Den != 1001 || base%30 != 0 || !valid || t.Drop {
		c.known = false
		return word
	}
	elapsed := int64(f.Counter - c.counter)
	switch {
	case !c.known || elapsed > int64(base):
		asDrop := t
		asDrop.Drop = true
		c.skips = c.skips && asDrop.Valid(base)
	case t.Follows(c.last, elapsed, base, true) != t.Follows(c.last, elapsed, base, false):
		c.skips = t.Follows(c.last, elapsed, base, true)
	}
	c.last = t
	c.counter = f.Counter
	c.known = true
	if option == "drop" || option == "" && c.skips {
		word[0] |= timecode.DropFlag
	}
	return word
}
