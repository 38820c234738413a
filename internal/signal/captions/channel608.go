package captions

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

	now   int64 // the frame of the bytes that are being decoded
	early earlyText
}

// earlyText follows the characters that came before any code had set the mode.
// They wait in the hidden memory, until a code shows whether they were on screen already.
type earlyText struct {
	waiting  bool
	from     int64
	erasedAt int64 // 0 unless the screen was erased after them
}

func (c *channel608) erase() {
	c.displayed = screen{}
	c.hidden = screen{}
	c.early = earlyText{}
	c.changed = true
}

// showEarlyText puts the waiting characters on screen, from when they came.
func (c *channel608) showEarlyText() {
	c.displayed = c.hidden
	c.hidden = screen{}
	c.track.update(c.early.from, &c.displayed, true)
	if c.early.erasedAt > 0 {
		c.displayed = screen{}
		c.track.update(c.early.erasedAt, &c.displayed, true)
	}
	c.early = earlyText{}
}

// learnMode looks at a command that may be the first to show the mode.
func (c *channel608) learnMode(code byte) {
	rolls := code >= rollUp2 && code <= rollUp4 || code == carriageReturn && !c.text
	switch {
	case !c.early.waiting:
	case rolls && !c.modeKnown, code == resumeDirect, code == eraseNonDisplayed:
		c.showEarlyText()
	case code == eraseDisplayed && c.early.erasedAt == 0:
		c.early.erasedAt = c.now
	case code == endOfCaption, rolls:
		c.early = earlyText{}
	}
	if rolls && !c.modeKnown {
		c.mode = rollUp
		c.setDepth(2)
	}
	c.modeKnown = c.modeKnown || rolls || code == resumeLoading || code == resumeDirect || code == endOfCaption
}

func (c *channel608) setDepth(depth int) {
	c.depth = depth
	c.changed = true
	for ; c.row < c.depth-1; c.row++ { // the window must fit the screen
		copy(c.displayed[1:], c.displayed[:c.row+1])
		c.displayed[0] = row{}
	}
	clear(c.displayed[:c.row+1-c.depth])
}

// line is the cursor's row in the memory that is being written.
func (c *channel608) line() *row {
	if c.mode == popOn {
		return &c.hidden[c.row]
	}
	c.changed = true
	return &c.displayed[c.row]
}

// write puts a character at the cursor. Past the last column it replaces the last cell (47 CFR 79.101 (f)).
func (c *channel608) write(char rune) {
	if c.text {
		c.track.textMode = true
		return
	}
	if !c.modeKnown && !c.early.waiting {
		c.early.from = c.now
	}
	c.early.waiting = !c.modeKnown
	c.column = min(c.column, columns608-1)
	c.track.put(&c.line()[c.column], cell{char, c.style})
	c.column++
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
	c.learnMode(code)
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
		c.setDepth(int(code-rollUp2) + 2)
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
		clear(c.line()[min(c.column, columns608-1):])
	case code == carriageReturn && c.mode == rollUp:
		top := c.row + 1 - c.depth
		copy(c.displayed[top:c.row], c.displayed[top+1:])
		*c.line() = row{}
		c.column = 0
		c.style = white
	}
}
