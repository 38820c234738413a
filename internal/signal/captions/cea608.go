package captions

import (
	"fmt"
	"math/bits"
)

const (
	rows608    = 15
	columns608 = 32

	endOfExtended = 0x0f // the first byte of the pair that ends a packet of extended data
)

// The second bytes of the miscellaneous control codes.
const (
	resumeLoading     = 0x20
	backspace         = 0x21
	deleteToEndOfRow  = 0x24
	rollUp2           = 0x25
	rollUp3           = 0x26
	rollUp4           = 0x27
	resumeDirect      = 0x29
	textRestart       = 0x2a
	resumeText        = 0x2b
	eraseDisplayed    = 0x2c
	carriageReturn    = 0x2d
	eraseNonDisplayed = 0x2e
	endOfCaption      = 0x2f
)

// These tables agree with libzvbi's, except that it has a box line for the em dash.
var (
	basic608 = []rune(" !\"#$%&'()á+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ" +
		"[é]íóúabcdefghijklmnopqrstuvwxyzç÷Ññ■")
	special608  = []rune("®°½¿™¢£♪à èâêîôû")
	extended608 = []rune("ÁÉÓÚÜü‘¡*'—©℠•“”ÀÂÇÈÊËëÎÏïÔÙùÛ«»ÃãÍÌìÒòÕõ{}\\^_|~ÄäÖöß¥¤│ÅåØø┌┐└┘")

	// addressRows gives the row, from 1, of a preamble address code's four row bits.
	addressRows = [16]int{11, 11, 1, 2, 3, 4, 12, 13, 14, 15, 5, 6, 7, 8, 9, 10}
	styles608   = [8]style{white, 2, 4, 6, 1, 3, 5, white | italic}
)

func oddParity(b byte) bool { return bits.OnesCount8(b)%2 == 1 }

// field608 routes a field's bytes to its two channels.
type field608 struct {
	base     int64
	number   int // from 0
	channels [2]*channel608
	current  int
	extended bool // the bytes are extended data services

	control   [2]byte // the last control code, while its repeat may still come
	controlAt int64
}

func (f *field608) decode(frame int64, pair [2]byte) {
	first := pair[0] & 0x7f
	second := pair[1] & 0x7f
	control := first >= 0x10 && first < 0x20
	if !oddParity(pair[1]) || first < 0x20 && first != 0 && !oddParity(pair[0]) {
		if !control && !f.extended {
			f.channel(frame).track.damaged++
		}
		return
	}
	// Control codes are sent twice, so that one may be lost.
	repeat := control && pair == f.control && frame-f.controlAt <= f.base/5
	f.control = [2]byte{}
	switch {
	case repeat:
	case control:
		f.control = pair
		f.controlAt = frame
		f.current = int(first >> 3 & 1)
		f.extended = false
		f.channel(frame).command(first&7, second)
	case first > 0 && first < 0x10:
		if c := f.channels[0]; first == endOfExtended && !f.extended && c != nil && !c.modeKnown {
			c.erase() // the recording began inside extended data
		}
		f.extended = true
	case !f.extended:
		if first != 0 && !oddParity(pair[0]) {
			first = 0x7f
			f.channel(frame).track.damaged++
		}
		for _, b := range [...]byte{first, second} {
			if b >= 0x20 {
				f.channel(frame).write(basic608[b-0x20])
			}
		}
	}
}

// channel returns the current channel, ready for the bytes of a frame.
func (f *field608) channel(frame int64) *channel608 {
	if f.channels[f.current] == nil {
		name := fmt.Sprint("cc", 2*f.number+f.current+1)
		f.channels[f.current] = &channel608{
			track: track{name: name, grid: grid{rows: rows608, columns: columns608, origin: "cea608"}},
			row:   rows608 - 1, style: white,
		}
	}
	f.channels[f.current].now = frame
	return f.channels[f.current]
}

func (f *field608) show(frame int64) {
	for _, c := range f.channels {
		if c != nil && c.changed {
			c.track.update(frame, &c.displayed, c.cut)
			c.changed = false
			c.cut = false
		}
	}
}

// erase empties both memories of both channels.
func (f *field608) erase(frame int64) {
	for _, c := range f.channels {
		if c != nil {
			c.erase()
		}
	}
	f.show(frame)
}
