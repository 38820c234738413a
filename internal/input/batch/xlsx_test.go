package batch

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"recorderd/internal/testutil/testenv"
)

// workbook holds numbers whose formats make them the cells of the clean sheet.
func workbook(t testing.TB, change func(*excelize.File) error) []byte {
	book := excelize.NewFile()
	for at, cells := range map[string][]any{
		"A1": {"Tapes for June"},
		"A3": {"name", "duration", "title", "shelf_mark"},
		"A4": {42, 3723.0 / 86400, `Café, 3/4" reel`, "B7"},
		"A6": {"0043", 1800.0 / 86400},
	} {
		testenv.Check(t, book.SetSheetRow("Sheet1", at, &cells))
	}
	for at, format := range map[string]string{"A4": "0000", "B4": "[h]:mm:ss"} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		testenv.Check(t, err)
		testenv.Check(t, book.SetCellStyle("Sheet1", at, at, style))
	}
	if change != nil {
		testenv.Check(t, change(book))
	}
	data, err := book.WriteToBuffer()
	testenv.Check(t, err)
	return data.Bytes()
}

// withPart returns the workbook with one part changed or added.
func withPart(t *testing.T, name string, change func(string) string) []byte {
	data := workbook(t, nil)
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	testenv.Check(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	var old []byte
	for _, part := range archive.File {
		if part.Name != name {
			testenv.Check(t, w.Copy(part))
			continue
		}
		content, err := part.Open()
		testenv.Check(t, err)
		old, err = io.ReadAll(content)
		testenv.Check(t, err)
	}
	part, err := w.Create(name)
	testenv.Check(t, err)
	_, err = io.WriteString(part, change(string(old)))
	testenv.Check(t, err)
	testenv.Check(t, w.Close())
	return out.Bytes()
}

func TestAWorkbookIsReadAsDisplayed(t *testing.T) {
	s, err := parse(workbook(t, nil))
	if err != nil || !reflect.DeepEqual(s.Jobs, cleanJobs) {
		t.Errorf("%+v, %v", s, err)
	}
}

func TestOtherFormatsAndDamageAreNamed(t *testing.T) {
	const rows = "xl/worksheets/sheet1.xml"
	for want, data := range map[string][]byte{
		"(.xls) or one with a password, which cannot be read: save it as .xlsx or CSV": []byte(compoundSignature + "\xa1"),
		"(.fods)": []byte(`<?xml version="1.0"?><office:document xmlns:office=` +
			`"urn:oasis:names:tc:opendocument:xmlns:office:1.0"><style name="a"/><style name="b"/></office:document>`),
		"(.ods)":         withPart(t, "content.xml", func(string) string { return "" }),
		"unzips to more": withPart(t, "large", func(string) string { return strings.Repeat(" ", maxUnzipped) }),
		"damaged":        withPart(t, rows, func(old string) string { return old[:strings.Index(old, `<row r="6"`)] }),
		"row 6, column 2 (duration)": workbook(t, func(book *excelize.File) error {
			return book.SetCellValue("Sheet1", "B6", 0.5)
		}),
		"both list tapes": workbook(t, func(book *excelize.File) error {
			_, err := book.NewSheet("July")
			testenv.Check(t, err)
			return book.SetCellValue("July", "A1", "name")
		}),
	} {
		_, err := parse(data)
		testenv.Contains(t, fmt.Sprint(err), want)
	}
}

func TestWhatASpreadsheetMakesOfValues(t *testing.T) {
	s, err := parse([]byte("name;duration;aspect_ratio;Transfer In;transfer_out\n" +
		"a;0,020833;04:03:00 AM;01:00:00:00;01:10:00:00\nb;0.062500;4:09:00\u202fPM\n"))
	testenv.Check(t, err)
	testenv.Contains(t, fmt.Sprint(s.Jobs), "a 30m0s", "] 01:00:00:00 01:10:00:00", "b 1h30m0s")
	for row, want := range map[string]string{
		"0.0625":                   "format the cell as H:MM:SS",
		"1.020833":                 "has no unit",
		",soon":                    "column 3 (transfer_in)",
		",02:00:00:00,02:00:00:99": "column 4 (transfer_out)",
	} {
		_, err := parse([]byte("name,duration,transfer_in,transfer_out\na," + row))
		testenv.Contains(t, fmt.Sprint(err), want)
	}
}

func TestNearestName(t *testing.T) {
	s, err := parse([]byte("name\n0043\n42\nVHS-007\nHarbour\n"))
	testenv.Check(t, err)
	nearest := map[string]string{"0042": "42", "43": "0043", "vhs7": "VHS-007", "harbuor": "Harbour", "x": ""}
	for name, want := range nearest {
		if got := s.Nearest(name); got != want {
			t.Errorf("%s is near %q, want %q", name, got, want)
		}
	}
}
