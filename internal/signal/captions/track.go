package captions

import (
	"slices"
	"strings"
)

// The largest grid of any caption system.
const (
	maxRows    = 24
	maxColumns = 42
)

// style is a colour, with red, green and blue in bits 0 to 2, and flags.
type style byte

const (
	white     style = 7
	italic    style = 8
	underline style = 16
	// rightToLeft marks the cells of a row that is in the order of reading, and is read from the right.
	rightToLeft style = 32
)

type cell struct {
	char  rune // 0 where nothing is written
	style style
}

func (c cell) blank() bool { return c.char == 0 || c.char == ' ' || c.char == '\u00a0' }

type (
	row    [maxColumns]cell
	screen [maxRows]row
)

// span returns the columns between which r has text; they are equal if it has none.
func (r *row) span() (from, to int) {
	to = len(r)
	for to > 0 && r[to-1].blank() {
		to--
	}
	for from < to && r[from].blank() {
		from++
	}
	return from, to
}

func (s *screen) text() string {
	var b strings.Builder
	for i := range s {
		from, to := s[i].span()
		if from < to && b.Len() > 0 {
			b.WriteByte('\n')
		}
		for _, c := range s[i][from:to] {
			b.WriteRune(max(c.char, ' '))
		}
	}
	return b.String()
}

// grid describes a caption system's screen.
type grid struct {
	rows, columns int
	origin        string // its name in SMPTE-TT, if it has one
	doubleHeight  bool   // text takes every other row
}

// cue is what was on screen between two frames.
type cue struct {
	begin, end  int64
	row, column int
	runs        []run
}

// run is text of one style that appeared at one time.
type run struct {
	text   string // "\n" ends a row
	style  style
	frames int32 // after the cue's begin
}

// track turns the successive screens of one service into cues. While text is only
// added, as in roll-up and paint-on, it stays one cue, and each word has its own time.
type track struct {
	grid
	name string
	wholeness
	cues  []cue
	bytes int64 // an upper bound on the size of the cues as XML

	shown screen
	cells int // the number of cells in shown that have text
	begin int64
	since [maxRows][maxColumns]int32 // when each cell appeared, after begin
}

// dropBefore forgets what was shown before a frame.
func (t *track) dropBefore(frame int64) {
	t.cues = slices.DeleteFunc(t.cues, func(c cue) bool { return c.end <= frame })
	t.wholeness = wholeness{letters: t.cells, wide: t.wide, doubleByte: t.doubleByte}
}

func (t *track) count() int { return len(t.cues) + min(t.cells, 1) }

// update says what is on screen from frame on. With cut, any change starts a new cue.
func (t *track) update(frame int64, next *screen, cut bool) {
	cells := 0
	added := false
	removed := false
	for r := range t.rows {
		for c := range t.columns {
			was := t.shown[r][c]
			now := next[r][c]
			if !now.blank() {
				cells++
				if was.blank() {
					added = true
					t.since[r][c] = int32(frame - t.begin)
				}
			}
			removed = removed || !was.blank() && was != now
		}
	}
	if removed || added && (cut || t.cells == 0) {
		if t.cells > 0 && frame > t.begin {
			c := t.open(frame)
			t.cues = append(t.cues, c)
			t.bytes += c.size()
		}
		t.begin = frame
		t.since = [maxRows][maxColumns]int32{}
	}
	t.shown = *next
	t.cells = cells
}

// open returns what is on screen as a cue that ends at a frame.
func (t *track) open(end int64) cue {
	c := cue{begin: t.begin, end: end, row: -1, column: maxColumns}
	for r := range t.rows {
		if from, to := t.shown[r].span(); from < to {
			c.column = min(c.column, from)
		}
	}
	var text []rune
	last := 0
	for r := range t.rows {
		from, to := t.shown[r].span()
		if from == to {
			continue
		}
		if c.row < 0 {
			c.row = r
			last = r
		}
		breaks := r - last
		if t.doubleHeight {
			breaks = (breaks + 1) / 2
		}
		// Line ends and indents are plain, so that they have no background.
		if lead := strings.Repeat("\n", breaks) + strings.Repeat(" ", from-c.column); lead != "" {
			c.runs = append(c.runs, run{text: lead, style: plain})
		}
		last = r
		text = text[:0]
		now := run{style: t.shown[r][from].style, frames: t.since[r][from]}
		for i := from; i < to; i++ {
			cell := t.shown[r][i]
			newWord := i > from && t.shown[r][i-1].blank() && t.since[r][i] != now.frames
			if !cell.blank() && (cell.style != now.style || newWord) {
				now.text = runText(text)
				text = text[:0]
				c.runs = append(c.runs, now)
				now = run{style: cell.style, frames: t.since[r][i]}
			}
			text = append(text, max(cell.char, ' '))
		}
		now.text = runText(text)
		c.runs = append(c.runs, now)
	}
	c.runs = slices.Clone(c.runs) // drops the spare capacity
	return c
}

// plain marks a run that is only layout.
const plain style = 0xff
