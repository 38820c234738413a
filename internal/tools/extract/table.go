package extract

import (
	"encoding/csv"
	"encoding/hex"
	"fmt"
	"io"
	"strconv"
	"strings"

	"recorderd/timecode"
)

// table writes CSV. It writes the heading with the first row, so a table with no rows writes nothing.
type table struct {
	csv     *csv.Writer
	heading []string
}

func newTable(w io.Writer, heading ...string) *table { return &table{csv.NewWriter(w), heading} }

// add writes a row. A write error is returned later, by flush.
func (t *table) add(cells ...string) {
	if heading := t.heading; heading != nil {
		t.heading = nil
		t.add(heading...)
	}
	for i, cell := range cells {
		text := strings.TrimSpace(cell)
		if text != "" && strings.ContainsAny(text[:1], "=+-@") { // a spreadsheet would run it as a formula
			cells[i] = "'" + cell
		}
	}
	_ = t.csv.Write(cells)
}

func (t *table) flush() error {
	t.csv.Flush()
	return t.csv.Error()
}

func number[T int | int64](n T) string { return strconv.FormatInt(int64(n), 10) }

// TimecodeTable writes timecodes.csv: a row for each frame, with the master and, for each
// source timecode, its time address, its user bits and its eight bytes as they are stored.
type TimecodeTable struct {
	table         *table
	base, sources int
}

// NewTimecodeTable starts a table for the sources of a timecode.Set, which count at base.
func NewTimecodeTable(w io.Writer, base int) *TimecodeTable {
	var names []string
	for kind := range len(timecode.Set{}) {
		names = append(names, timecode.Kind(kind).String())
	}
	return newTimecodeTable(w, base, names)
}

func newTimecodeTable(w io.Writer, base int, names []string) *TimecodeTable {
	heading := []string{"frame", "master"}
	for _, name := range names {
		heading = append(heading, name, name+"_user_bits")
	}
	for _, name := range names {
		heading = append(heading, name+"_bytes")
	}
	return &TimecodeTable{newTable(w, heading...), base, len(names)}
}

// Add writes a frame's row. The cells of a timecode that is absent are empty.
func (t *TimecodeTable) Add(frame int64, master string, words []timecode.Word) {
	row := make([]string, 2+3*t.sources)
	row[0] = number(frame)
	row[1] = master
	for i, w := range words[:min(len(words), t.sources)] {
		if address, ok := w.Timecode(t.base); ok {
			row[2+2*i] = address.String()
		}
		if w != timecode.Absent {
			row[3+2*i] = fmt.Sprintf("%08x", w.UserBits())
			row[2+2*t.sources+i] = hex.EncodeToString(w[:])
		}
	}
	t.table.add(row...)
}

// Flush ends the table.
func (t *TimecodeTable) Flush() error { return t.table.flush() }
