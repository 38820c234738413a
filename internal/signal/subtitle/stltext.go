package subtitle

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The control codes of a text field (Tech 3264 §5).
const (
	normalHeight    = 0x0c
	doubleHeight    = 0x0d
	blackBackground = 0x1c
	newBackground   = 0x1d
	italicsOn       = 0x80
	italicsOff      = 0x81
	underlineOn     = 0x82
	underlineOff    = 0x83
	boxingOn        = 0x84
	boxingOff       = 0x85
	newRow          = 0x8a
	unusedSpace     = 0x8f
)

// latin is the upper half of ISO 6937, from A0h. Row C has the accents, which
// come before their letters. A space stands for an unused place.
var latin = []rune("\u00a0¡¢£$¥#§¤‘“«←↑→↓°±²³×µ¶·÷’”»¼½¾¿" +
	" \u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0308\u030a\u0327\u0332\u030b\u0328\u030c" +
	"―¹®©™♪¬¦    ⅛⅜⅝⅞ΩÆĐªĦ ĲĿŁØŒºÞŦŊŉĸæđðħıĳŀłøœßþŧŋ\u00ad")

var colours = [...]string{"black", "red", "lime", "yellow", "blue", "magenta", "cyan", "white"}

const transparent = "transparent"

type textStyle struct {
	colour, background        string
	italic, underline, double bool
}

type span struct {
	textStyle
	text string
}

// rows decodes a text field. Empty rows, which follow double height, are left
// out, and each run of spaces and spacing controls becomes one space.
func (s *stl) rows(field []byte) (rows [][]span) {
	plain := textStyle{colour: "white", background: transparent}
	if s.teletext {
		plain.background = "black"
	}
	var (
		row    []span
		text   []rune // of the last span
		now    = plain
		space  bool
		accent rune
	)
	endSpan := func() {
		if len(text) > 0 {
			row[len(row)-1].text = norm.NFC.String(string(text))
			text = text[:0]
		}
	}
	for _, b := range append(field[:len(field):len(field)], newRow) {
		char := s.char(b)
		switch {
		case b == newRow:
			endSpan()
			if len(row) > 0 {
				rows = append(rows, row)
			}
			row = nil
			accent = 0
			if s.teletext { // teletext attributes last one row
				now.colour = plain.colour
				now.background = plain.background
				now.double = false
			}
		case b < 0x20 || b >= 0x80 && b < 0xa0:
			now.apply(b, plain)
			space = space || b < 0x20
		case s.table == nil && unicode.Is(unicode.Mn, char):
			accent = char
		case char == ' ' && accent == 0:
			space = true
		default:
			if space && len(row) > 0 {
				text = append(text, ' ')
			}
			if len(row) == 0 || row[len(row)-1].textStyle != now {
				endSpan()
				row = append(row, span{textStyle: now})
			}
			if char == 'g' && accent == '\u0301' { // ISO 6937 writes this cedilla above
				accent = '\u0327'
			}
			text = append(text, char)
			if accent != 0 {
				text = append(text, accent)
			}
			space = false
			accent = 0
		}
	}
	return rows
}

func (s *stl) char(b byte) rune {
	switch {
	case b == 0x7f:
		return ' '
	case s.table != nil:
		return s.table.DecodeByte(b)
	case b == '$':
		return '¤'
	case b >= 0xa0:
		return latin[b-0xa0]
	}
	return rune(b)
}

func (l *textStyle) apply(code byte, plain textStyle) {
	switch code {
	case normalHeight, doubleHeight:
		l.double = code == doubleHeight
	case blackBackground, boxingOn:
		l.background = "black"
	case boxingOff:
		l.background = plain.background
	case newBackground:
		l.background = l.colour
	case italicsOn, italicsOff:
		l.italic = code == italicsOn
	case underlineOn, underlineOff:
		l.underline = code == underlineOn
	default:
		if int(code) < len(colours) {
			l.colour = colours[code]
		}
	}
}

func plainText(rows [][]span) string {
	var b strings.Builder
	for _, row := range rows {
		for _, s := range row {
			b.WriteString(s.text)
		}
		b.WriteByte(' ')
	}
	return strings.TrimSpace(b.String())
}
