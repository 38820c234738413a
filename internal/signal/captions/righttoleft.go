package captions

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/bidi"
)

// Arabic teletext has two cells that are not one letter each.
const (
	arabicTail = '\ufe73' // completes seen, sheen, sad or dad at the end of a word
	lamAlef    = '\ufefb'
)

// brackets come in pairs. They change sides when a row is turned around.
const brackets = "()<>[]{}"

var arabicCells = strings.NewReplacer(
	"\u0633\ufe73", "\u0633", "\u0634\ufe73", "\u0634", "\u0635\ufe73", "\u0635", "\u0636\ufe73", "\u0636",
	string(arabicTail), "\u0649", // elsewhere it serves as alef maksura, which has its shape
	string(lamAlef), "\u0644\u0627",
)

// runText joins the characters of some cells.
func runText(chars []rune) string { return arabicCells.Replace(string(chars)) }

func (c cell) class() bidi.Class {
	properties, _ := bidi.LookupRune(max(c.char, ' '))
	return properties.Class()
}

func (c cell) readFromRight() bool {
	return c.char >= 0x590 && (c.class() == bidi.R || c.class() == bidi.AL)
}
func (c cell) digit() bool { return c.class() == bidi.EN || c.class() == bidi.AN }

// putInReadingOrder turns a row with Hebrew or Arabic around. Teletext sends
// cells from left to right, but Unicode has the first letter to be read first.
func (r *row) putInReadingOrder() {
	from, to := r.span()
	cells := r[from:to]
	if !slices.ContainsFunc(cells, cell.readFromRight) {
		return
	}
	slices.Reverse(cells)
	for i := 0; i < len(cells); {
		n := leftToRightCells(cells[i:])
		slices.Reverse(cells[i : i+n])
		if at := strings.IndexRune(brackets, cells[i].char); at >= 0 && n == 0 {
			cells[i].char = rune(brackets[at^1])
		}
		i += max(n, 1)
	}
	for i := range cells {
		cells[i].style |= rightToLeft
	}
}

// leftToRightCells is the length of the number, or of the Latin words, that cells begin with.
func leftToRightCells(cells []cell) (n int) {
	latin := false
	for i, c := range cells {
		letter := c.class() == bidi.L
		inNumber := i == n+1 && (cells[n].class() == bidi.CS || cells[n].class() == bidi.ES)
		switch {
		case c.readFromRight(), strings.ContainsRune(brackets, c.char), i == 0 && !letter && !c.digit():
			return n
		case letter, c.digit() && (i == n || inNumber || latin):
			n = i + 1
			latin = latin || letter
		}
	}
	return n
}
