package batch

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"recorderd/internal/input/metadata"
	"recorderd/internal/input/textfile"
)

var openDocument = regexp.MustCompile(`<(\w+:)?document[\w-]*\s[^>]*urn:oasis:names:tc:opendocument:xmlns:office`)

func (b *builder) readXML(text string) error {
	// Before the parse, since such a file may nest more deeply than that allows.
	if openDocument.MatchString(text) {
		return unsupported("a flat OpenDocument file (.fods)")
	}
	root, err := textfile.ParseXML(text)
	if err != nil {
		return err
	}
	if root.Name == "Workbook" {
		return b.readWorkbook(root)
	}
	tapes := findTapes(root)
	if tapes == nil && names(root) > 0 {
		tapes = []*textfile.Element{root}
	} else if tapes == nil {
		return errors.New(`no element has a name: write <batch><tape><name>...</name></tape></batch>`)
	}
	for i, tape := range tapes {
		if b.full() {
			break
		}
		place := func(key string) string { return fmt.Sprintf("row %d (line %d), column %.40s", i+1, tape.Line, key) }
		values, err := metadata.Collect(metadata.Fields(tape), metadata.Fold)
		b.mistake(fmt.Sprint("row ", i+1), err)
		if names(tape) > 1 {
			b.mistake(place(nameKey), errors.New("this tape has two names"))
		}
		cells := map[string]cell{nameKey: {place: place(nameKey)}}
		for key, value := range values {
			cells[key] = cell{value, place(key)}
		}
		if len(values) > 0 {
			b.add(cells)
		}
	}
	return nil
}

func names(e *textfile.Element) (n int) {
	for _, f := range metadata.Fields(e) {
		if metadata.Fold(f.Key) == nameKey {
			n++
		}
	}
	return n
}

// findTapes returns the elements of the kind that most often has a name. In a tie, the outer kind wins.
func findTapes(root *textfile.Element) []*textfile.Element {
	named := map[string]int{}
	kinds := map[string][]*textfile.Element{}
	best := ""
	level := root.Children
	for depth := 0; len(level) > 0; depth++ {
		var next []*textfile.Element
		for _, e := range level {
			kind := fmt.Sprint(depth, metadata.Fold(e.Name))
			kinds[kind] = append(kinds[kind], e)
			next = append(next, e.Children...)
			isField := len(e.Children) == 0 && e.Text+e.Attribute("value") != ""
			if !isField && names(e) > 0 {
				named[kind]++
				if named[kind] > named[best] {
					best = kind
				}
			}
		}
		level = next
		if named[best] > 1 { // what is deeper belongs to these
			break
		}
	}
	return kinds[best]
}

func children(e *textfile.Element, name string) []*textfile.Element {
	return slices.DeleteFunc(slices.Clone(e.Children), func(c *textfile.Element) bool { return c.Name != name })
}

// readWorkbook takes what Excel saves as "XML Spreadsheet 2003".
func (b *builder) readWorkbook(root *textfile.Element) error {
	var found []row
	for _, sheet := range children(root, "Worksheet") {
		for _, table := range children(sheet, "Table") {
			rows, err := workbookRows(table)
			if err != nil {
				return err
			}
			if _, score := findHeader(rows); score == 0 {
				continue
			}
			if found != nil {
				return fmt.Errorf("line %d: more than one worksheet lists tapes; keep one", sheet.Line)
			}
			found = rows
		}
	}
	return b.readTable(found)
}

func workbookRows(table *textfile.Element) (rows []row, err error) {
	// Index says where a row or cell is, if those before it are left out.
	index := func(e *textfile.Element, otherwise int) int {
		n, _ := strconv.Atoi(e.Attribute("Index"))
		return max(n, otherwise)
	}
	number := 0
	for _, r := range children(table, "Row") {
		number = index(r, number+1)
		var cells []string
		for _, c := range children(r, "Cell") {
			merged, _ := strconv.ParseUint(c.Attribute("MergeAcross"), 10, 16)
			column := index(c, len(cells)+1)
			if column > maxColumns-int(merged) {
				return nil, fmt.Errorf("row %d: a sheet has at most %d columns", number, maxColumns)
			}
			cells = append(cells, make([]string, column+int(merged)-len(cells))...)
			for _, data := range children(c, "Data") {
				cells[column-1] = richText(data)
			}
		}
		if r := newRow(number, cells); len(r.cells) > 0 {
			rows = append(rows, r)
		}
	}
	return rows, nil
}

// richText joins the runs of a cell that has more than one font.
func richText(e *textfile.Element) string {
	runs := []string{e.Text}
	for _, c := range e.Children {
		runs = append(runs, richText(c))
	}
	return strings.TrimSpace(strings.Join(runs, " "))
}
