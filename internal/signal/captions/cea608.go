package captions

import "math/bits"

const (
	rows608    = 15
	columns608 = 32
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

// Where several Unicode characters match a CEA-608 glyph, these tables use the same one as FFmpeg.
var (
	basic608 = []rune(" !\"#$%&’()á+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ" +
		"[é]íóúabcdefghijklmnopqrstuvwxyzç÷Ññ█")
	special608  = []rune("®°½¿™¢£♪à\u00a0èâêîôû")
	extended608 = []rune("ÁÉÓÚÜü´¡*‘-©℠·“”ÀÂÇÈÊËëÎÏïÔÙùÛ«»ÃãÍÌìÒòÕõ{}\\^_|~ÄäÖöß¥¤¦ÅåØø┌┐└┘")

	// addressRows gives the row, from 1, of a preamble address code's four row bits.
	addressRows = [16]int{11, 11, 1, 2, 3, 4, 12, 13, 14, 15, 5, 6, 7, 8, 9, 10}
	styles608   = [8]style{white, 2, 4, 6, 1, 3, 5, white | italic}
)

func oddParity(b byte) bool { return bits.OnesCount8(b)%2 == 1 }

// field608 routes a field's bytes to its two channels.
type field608 struct {
	base     int64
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
		f.channel().command(first&7, second)
	case first > 0 && first < 0x10:
		f.extended = true
	case !f.extended:
		if first != 0 && !oddParity(pair[0]) {
			first = 0x7f
		}
		for _, b := range [...]byte{first, second} {
			if b >= 0x20 {
				f.channel().write(basic608[b-0x20])
			}
		}
	}
}

func (f *field608) channel() *channel608 {
	if f.channels[f.current] == nil {
		f.channels[f.current] = &channel608{
			track: track{grid: grid{rows: rows608, columns: columns608, origin: "cea608"}},
			row:   rows608 - 1, style: white,
		}
	}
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

type mode608 int

const (
	popOn mode608 = iota
	rollUp
	paintOn
)

// channel608 is the decoder of one of CC1 to CC4 (47 CFR 79.101).
type channel608 struct {
	track             track
	displayed, hidden screen
	changed, cut      bool // since the last show

	mode        mode608
	modeKnown   bool // false if the recording began inside a caption, until a code sets the mode
	text        bool // the bytes are for the text service
	depth       int  // of the roll-up window
	row, column int
	style       style
}

// line is the cursor's row in the memory that is being written.
func (c *channel608) line() *row {
	if c.mode == popOn {
		return &c.hidden[c.row]
	}
	c.changed = true
	return &c.displayed[c.row]
}

func (c *channel608) write(char rune) {
	if !c.text && c.column < columns608 {
		c.line()[c.column] = cell{char, c.style}
		c.column++
	}
}

// command executes a control code; group is the low three bits of its first byte.
func (c *channel608) command(group, code byte) {
	switch {
	case code < 0x20:
	case (group == 4 || group == 5) && code < 0x30:
		c.miscellaneous(code)
	case c.text:
	case code >= 0x40:
		c.address(addressRows[group<<1|code>>5&1]-1, code&0x1f)
	case group == 1 && code < 0x30: // a mid-row code, which shows as a space
		next := styles608[code>>1&7]
		if next&italic != 0 {
			next = c.style&white | italic
		}
		c.write(' ')
		c.style = next | style(code&1)*underline
	case group == 1:
		c.write(special608[code-0x30])
	case group == 2 || group == 3:
		// An extended character replaces the fallback that was sent for older decoders. That must not start a new cue.
		c.column = max(c.column-1, 0)
		if c.mode != popOn && !c.changed {
			c.track.shown[c.row][c.column].char = extended608[(group-2)<<5|code&0x1f]
			c.track.shown[c.row][c.column].style = c.style
		}
		c.write(extended608[(group-2)<<5|code&0x1f])
	case group == 7 && code >= 0x21 && code <= 0x23: // tab offset
		c.column = min(c.column+int(code&3), columns608-1)
	}
}

func (c *channel608) address(to int, attributes byte) {
	if c.mode == rollUp {
		to = max(to, c.depth-1)
		if to != c.row {
			var moved screen
			copy(moved[to+1-c.depth:to+1], c.displayed[c.row+1-c.depth:])
			c.displayed = moved
			c.changed = true
		}
	}
	c.row = to
	c.column = 0
	c.style = white
	if attributes&0x10 != 0 {
		c.column = 4 * int(attributes>>1&7)
	} else {
		c.style = styles608[attributes>>1&7]
	}
	c.style |= style(attributes&1) * underline
}

func (c *channel608) miscellaneous(code byte) {
	if code == carriageReturn && !c.modeKnown && !c.text { // only roll-up uses it
		c.displayed = c.hidden
		c.hidden = screen{}
		c.mode = rollUp
		c.miscellaneous(rollUp2)
	}
	c.modeKnown = c.modeKnown || code == resumeLoading || code == resumeDirect || code == endOfCaption ||
		code >= rollUp2 && code <= rollUp4
	switch code {
	case resumeLoading:
		c.mode = popOn
		c.text = false
	case resumeDirect:
		c.mode = paintOn
		c.text = false
	case rollUp2, rollUp3, rollUp4:
		if c.mode != rollUp {
			c.displayed = screen{}
			c.hidden = screen{}
			c.row = rows608 - 1
			c.column = 0
			c.style = white
		}
		c.mode = rollUp
		c.text = false
		c.depth = int(code-rollUp2) + 2
		c.changed = true
		for ; c.row < c.depth-1; c.row++ { // the window must fit the screen
			copy(c.displayed[1:], c.displayed[:c.row+1])
			c.displayed[0] = row{}
		}
		clear(c.displayed[:c.row+1-c.depth])
	case textRestart, resumeText:
		c.text = true
	case eraseDisplayed:
		c.displayed = screen{}
		c.changed = true
	case eraseNonDisplayed:
		c.hidden = screen{}
	case endOfCaption:
		c.displayed, c.hidden = c.hidden, c.displayed
		c.mode = popOn
		c.text = false
		c.changed = true
		c.cut = true
	default:
		if !c.text {
			c.edit(code)
		}
	}
}

func (c *channel608) edit(code byte) {
	switch {
	case code == backspace && c.column > 0:
		c.column--
		c.line()[c.column] = cell{}
	case code == deleteToEndOfRow:
		clear(c.line()[c.column:])
	case code == carriageReturn && c.mode == rollUp:
		top := c.row + 1 - c.depth
		copy(c.displayed[top:c.row], c.displayed[top+1:])
		*c.line() = row{}
		c.column = 0
		c.style = white
	}
}
