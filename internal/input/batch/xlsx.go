package batch

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/xuri/excelize/v2"

	"recorderd/internal/contain"
)

// maxUnzipped bounds the parts of a workbook, and also the text of a worksheet, whose cells can share a string.
const maxUnzipped = 64 << 20

// cellOverhead is the memory that even an empty cell takes.
const cellOverhead = 16

// The first bytes of a ZIP archive, and of the compound file that holds an .xls or an encrypted .xlsx.
const (
	zipSignature      = "PK\x03\x04"
	compoundSignature = "\xd0\xcf\x11\xe0"
)

func unsupported(format string) error {
	return fmt.Errorf("this is %s, which cannot be read: save it as .xlsx or CSV", format)
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged (%w): save it again as .xlsx or CSV", err)
}

// readXLSX takes the cells as they are displayed.
func (b *builder) readXLSX(data []byte) error {
	if err := checkArchive(data); err != nil {
		return err
	}
	var rows []row
	var err error
	if panicked := contain.Run(func() { rows, err = b.findWorksheet(data) }); panicked != nil {
		return damaged(panicked)
	}
	if err != nil {
		return err
	}
	return b.readTable(rows)
}

// checkArchive refuses other formats, and broken XML: excelize would take that for the end of the rows.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	left := uint64(maxUnzipped)
	isWorkbook := false
	for _, part := range archive.File {
		if part.Name == "content.xml" {
			return unsupported("an OpenDocument file (.ods)")
		}
		if part.UncompressedSize64 > left { // archive/zip reads no more than this size
			return fmt.Errorf("the workbook unzips to more than the limit of %d MiB: save the list as CSV", maxUnzipped>>20)
		}
		left -= part.UncompressedSize64
		isWorkbook = isWorkbook || strings.HasSuffix(strings.ToLower(part.Name), "workbook.xml")
	}
	if !isWorkbook {
		return unsupported("a ZIP archive without an Excel workbook")
	}
	for _, part := range archive.File {
		if path.Ext(part.Name) != ".xml" || !strings.HasPrefix(part.Name, "xl") {
			continue
		}
		if err := checkXML(part); err != nil {
			return damaged(fmt.Errorf("%.80q: %w", part.Name, err))
		}
	}
	return nil
}

func checkXML(part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	decoder := xml.NewDecoder(content)
	for err == nil {
		_, err = decoder.Token()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// findWorksheet returns the rows of the one visible worksheet that has a header.
func (b *builder) findWorksheet(data []byte) (found []row, err error) {
	// With equal limits, excelize writes no temporary file.
	limits := excelize.Options{UnzipSizeLimit: maxUnzipped, UnzipXMLSizeLimit: maxUnzipped}
	book, err := excelize.OpenReader(bytes.NewReader(data), limits)
	if err != nil {
		return nil, damaged(err)
	}
	defer book.Close()
	foundName := ""
	for _, name := range book.GetSheetList() {
		if visible, err := book.GetSheetVisible(name); err == nil && !visible {
			b.note("the worksheet %q is hidden and was passed over", name)
			continue
		}
		rows, err := worksheetRows(book, name)
		if err != nil {
			return nil, fmt.Errorf("worksheet %q: %w", name, err)
		}
		if _, score := findHeader(rows); score == 0 {
			continue
		}
		if found != nil {
			return nil, fmt.Errorf("the worksheets %q and %q both list tapes; keep or show only one", foundName, name)
		}
		found = rows
		foundName = name
	}
	return found, nil
}

// worksheetRows returns the rows that are not empty. It stops early in a worksheet that has no header.
func worksheetRows(book *excelize.File, name string) (rows []row, err error) {
	reader, err := book.Rows(name)
	if err != nil {
		return nil, damaged(err)
	}
	defer reader.Close()
	size := 0
	for number := 1; reader.Next(); number++ {
		cells, err := reader.Columns()
		if err != nil {
			return nil, damaged(err)
		}
		for _, text := range cells {
			size += len(text) + cellOverhead
		}
		switch {
		case size > maxUnzipped:
			return nil, fmt.Errorf("row %d: the cells hold more than the limit of %d MiB", number, maxUnzipped>>20)
		case len(rows) == headerReach+2*maxJobs:
			return nil, fmt.Errorf("row %d: a sheet lists at most %d tapes", number, maxJobs)
		}
		r := newRow(number, cells)
		if len(r.cells) == 0 {
			continue
		}
		rows = append(rows, r)
		if len(rows) != headerReach {
			continue
		}
		if _, score := findHeader(rows); score == 0 {
			return nil, nil
		}
	}
	return rows, reader.Error()
}
