package batch

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"recorderd/internal/input/metadata"
)

// headerReach is how many rows the header is looked for in.
const headerReach = 50

// row is a spreadsheet's row, with its number there.
type row struct {
	number int
	cells  []string
}

// formula matches ="0042", by which people keep a spreadsheet from dropping the zeros.
var formula = regexp.MustCompile(`^="([^"]*)"$`)

func newRow(number int, cells []string) row {
	for i, text := range cells {
		text = strings.Trim(strings.TrimSpace(text), "\u200b\ufeff")
		if strings.HasPrefix(text, "=") {
			text = formula.ReplaceAllString(text, "$1")
		}
		cells[i] = text
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return row{number, cells}
}

func (r row) keys() (keys []string) {
	for _, text := range r.cells {
		keys = append(keys, metadata.Fold(text))
	}
	return keys
}

// findHeader returns the row that has a name column and the most known headings. The score is 0 if there is no such
// row.
func findHeader(rows []row) (header, best int) {
	for i, r := range rows[:min(len(rows), headerReach)] {
		keys := r.keys()
		score := 0
		for _, key := range keys {
			if slices.Contains([]string{nameKey, durationKey, transferInKey, transferOutKey}, key) || metadata.Known(key) {
				score++
			}
		}
		if score > best && slices.Contains(keys, nameKey) {
			header = i
			best = score
		}
	}
	return header, best
}

// readTable takes the rows that are not empty.
func (b *builder) readTable(rows []row) error {
	header, score := findHeader(rows)
	if score == 0 {
		return fmt.Errorf(`none of the first %d rows is a header: one column must be headed "name"`, headerReach)
	}
	keys := rows[header].keys()
	place := func(r row, column int) string {
		if column < len(keys) && keys[column] != "" {
			return fmt.Sprintf("row %d, column %d (%.40s)", r.number, column+1, keys[column])
		}
		return fmt.Sprintf("row %d, column %d", r.number, column+1)
	}
	if len(keys) > maxColumns {
		return fmt.Errorf("row %d: a sheet has at most %d columns", rows[header].number, maxColumns)
	}
	for i, key := range keys {
		if first := slices.Index(keys, key); key != "" && first < i {
			return fmt.Errorf("%s: column %d has the same heading; rename or remove one", place(rows[header], i), first+1)
		}
	}
	for i, r := range rows {
		switch {
		case b.full():
			return nil
		case i < header:
			b.note("row %d is above the header and was passed over", r.number)
		case slices.Equal(r.keys(), keys): // the header, which joined sheets repeat
		case len(keys) > 1 && len(r.cells) == 1 && (strings.HasPrefix(r.cells[0], "# ") || r.cells[0] == "```"):
			b.note("row %d is a comment and was passed over", r.number)
		default:
			cells := map[string]cell{nameKey: {place: place(r, slices.Index(keys, nameKey))}}
			for column, text := range r.cells {
				if column < len(keys) && keys[column] != "" {
					cells[keys[column]] = cell{text, place(r, column)}
				} else if text != "" {
					b.mistake(place(r, column),
						errors.New("this value has no heading; add one, or put a cell that holds the separator in quotes"))
				}
			}
			b.add(cells)
		}
	}
	return nil
}
