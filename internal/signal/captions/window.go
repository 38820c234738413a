package captions

// visibleFlag is in the first argument of the command that defines a window.
const visibleFlag = 0x20

// window is a CEA-708 window. It is defined if it has rows.
type window struct {
	visible     bool
	top, left   int // on the service's grid
	rows        int
	text        [rows708]row
	row, column int
	style       style
}

func (w *window) define(args []byte) {
	if w.rows == 0 {
		*w = window{style: white}
	}
	w.visible = args[0]&visibleFlag != 0
	w.rows = min(int(args[3]&15)+1, rows708)
	w.row = min(w.row, w.rows-1)
	clear(w.text[w.rows:])

	// An anchor is in fifths of a cell, or in per cent of the screen.
	top := int(args[1]&0x7f) / 5
	left := int(args[2]) / 5
	if args[1]&0x80 != 0 {
		top = int(args[1]&0x7f) * rows708 / 100
		left = int(args[2]) * columns708 / 100
	}
	anchor := min(int(args[3]>>4), 8)
	columns := min(int(args[4]&0x3f)+1, columns708)
	w.top = min(max(top-(w.rows-1)*(anchor/3)/2, 0), rows708-w.rows)
	w.left = min(max(left-(columns-1)*(anchor%3)/2, 0), columns708-columns)
}

// applyCommand executes one of the commands that take a set of windows.
func (w *window) applyCommand(code byte) {
	switch code {
	case clearWindows:
		clear(w.text[:])
	case displayWindows:
		w.visible = true
	case hideWindows:
		w.visible = false
	case toggleWindows:
		w.visible = !w.visible
	case deleteWindows:
		*w = window{}
	}
}

// pen writes a character, or executes a command that acts at the pen.
func (w *window) pen(code byte, args []byte, counts *wholeness) {
	write := func(char rune) {
		if w.column < columns708 {
			counts.put(&w.text[w.row][w.column], cell{char, w.style})
			w.column++
		}
	}
	switch {
	case code == 0x7f:
		write('♪')
	case code >= 0x20 && code < 0x7f, code >= 0xa0:
		write(rune(code))
	case code == wideCharacter:
		if char, ok := counts.wideCharacter(rune(args[0])<<8 | rune(args[1])); ok {
			write(char)
		}
	case code == extension:
		if char, ok := g2[args[0]]; ok {
			write(char)
		} else if args[0]&0x7f >= 0x20 {
			write('_') // what CEA-708 asks for a character that a decoder lacks
		}
	case code == backspace708 && w.column > 0:
		w.column--
		w.text[w.row][w.column] = cell{}
	case code == formFeed:
		clear(w.text[:])
		w.row = 0
		w.column = 0
	case code == nextRow:
		w.column = 0
		if w.row+1 < w.rows {
			w.row++
		} else {
			copy(w.text[:w.row], w.text[1:])
			w.text[w.row] = row{}
		}
	case code == horizontalReturn:
		w.column = 0
		w.text[w.row] = row{}
	case code == setPenAttributes:
		w.style = w.style&white | style(args[1]>>7)*italic | style(args[1]>>6&1)*underline
	case code == setPenColour: // the top bit of each of red, green and blue
		w.style = w.style&^white | style(args[0]>>5&1|args[0]>>2&2|args[0]<<1&4)
	case code == setPenLocation:
		w.row = min(int(args[0]&15), w.rows-1)
		w.column = min(int(args[1]&0x3f), columns708-1)
	}
}

// paint puts w's text on s. A row that would run off the side moves left, and
// one that would cover another window's moves to a free row, so that no text is lost.
func (w *window) paint(s *screen) {
	for i := 0; w.visible && i < w.rows; i++ {
		from, to := w.text[i].span()
		left := min(w.left, columns708-to)
		for n := 0; from < to && n < rows708; n++ {
			target := s[(w.top+i+n)%rows708][left+from : left+to]
			free := true
			for _, c := range target {
				free = free && c.blank()
			}
			if free {
				copy(target, w.text[i][from:to])
				break
			}
		}
	}
}
