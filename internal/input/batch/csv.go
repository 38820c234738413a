package batch

import (
	"fmt"
	"regexp"
	"strings"
)

// sepLine matches Excel's way of naming the separator.
var sepLine = regexp.MustCompile(`^(?i)\s*"?sep=([\t -~])"?[,;\t ]*\n`)

func (b *builder) readCSV(text string) error {
	separators := ",;\t|"
	first := 1
	if m := sepLine.FindStringSubmatch(text); m != nil {
		text = text[len(m[0]):]
		separators = m[1]
		first = 1 + strings.Count(m[0], "\n")
	}
	// The separator is the one that makes the best header.
	separator := separators[0]
	best := 0
	width := 0
	for _, c := range []byte(separators) {
		rows, _ := split(text, c, first, headerReach) // the rows before a mistake are enough
		header, score := findHeader(rows)
		if score > best || score > 0 && score == best && len(rows[header].cells) > width {
			separator = c
			best = score
			width = len(rows[header].cells)
		}
	}
	rows, err := split(text, separator, first, headerReach+2*maxJobs)
	if err != nil {
		return err
	}
	return b.readTable(rows)
}

// split returns up to limit rows that are not empty. It does not use encoding/csv. That accepts 3/4" in an unquoted
// cell only in a mode where a stray quote also swallows the rows after it.
func split(text string, separator byte, number, limit int) (rows []row, err error) {
	for ; text != ""; number++ {
		if len(rows) == limit {
			return rows, fmt.Errorf("row %d: a sheet lists at most %d tapes", number, maxJobs)
		}
		var cells []string
		for more := true; more; {
			var value string
			value, text, err = cutCell(text, separator)
			if err != nil {
				return rows, fmt.Errorf("row %d, column %d: %w", number, len(cells)+1, err)
			}
			more = text != "" && text[0] == separator
			cells = append(cells, value)
			text = text[min(1, len(text)):]
		}
		if r := newRow(number, cells); len(r.cells) > 0 {
			rows = append(rows, r)
		}
	}
	return rows, nil
}

// cutCell returns a cell, and the text from the separator or line end after it.
func cutCell(text string, separator byte) (value, rest string, err error) {
	end := func(s string) int {
		if i := strings.IndexAny(s, string([]byte{separator, '\n'})); i >= 0 {
			return i
		}
		return len(s)
	}
	inside, quoted := strings.CutPrefix(strings.TrimLeft(text, " "), `"`)
	if !quoted {
		return text[:end(text)], text[end(text):], nil
	}
	for i := 0; i < len(inside); i++ {
		if inside[i] != '"' {
			continue
		}
		rest = inside[i+1:]
		if strings.HasPrefix(rest, `"`) {
			i++
		} else if strings.TrimSpace(rest[:end(rest)]) == "" {
			return strings.ReplaceAll(inside[:i], `""`, `"`), rest[end(rest):], nil
		} else {
			break
		}
	}
	return "", "", fmt.Errorf(
		"the quote that opens %.30q does not close at the end of the cell; double the quotes within a quoted cell",
		inside[:end(inside)],
	)
}
