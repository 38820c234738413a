package batch

import (
	"encoding/csv"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

const clean = "name,duration,title,shelf_mark\n0042,1:02:03,\"Café, 3/4\"\" reel\",B7\n0043,30m,,\n"

var cleanJobs = []Job{
	{Name: "0042", Duration: "1h2m3s", Metadata: map[string]string{"title": `Café, 3/4" reel`, "shelf_mark": "B7"}},
	{Name: "0043", Duration: "30m0s", Metadata: map[string]string{}},
}

func encoded(e encoding.Encoding, s string) string {
	s, _ = e.NewEncoder().String(s)
	return s
}

const cleanXML = `<batch name="June"><tape><name>0042</name><duration>1:02:03</duration>` +
	`<title>Café, 3/4" reel</title><shelf_mark>B7</shelf_mark></tape>
<tape><name>0043</name><duration>30m</duration></tape></batch>`

var saved = map[string]string{
	"clean":        clean,
	"BOM and CRLF": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
	"UTF-16":       encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
	"Windows-1252": encoded(charmap.Windows1252, clean),
	"semicolons":   "name;duration;title;shelf_mark\n0042;01:02:03;Café, 3/4\" reel;B7\n0043;0:30:00",
	"tabs":         "title\tname\tduration\tshelf_mark\nCafé, 3/4\" reel\t0042\t1:02:03\tB7\n\t0043\t30 min\n",
	"sep line":     "sep=|\nname|duration|title|shelf_mark\n0042|1h2m3s|Café, 3/4\" reel|B7\n0043|30m\n",
	"title above":  "Tapes for June, by name,,,\n,,,\n\n" + clean + ",,,\n\n",
	"headings": " Name , DURATION,Title ,Shelf  Mark,,\n" +
		" 0042 ,1:02:03, \"Café, 3/4\"\" reel\" ,B7\u00a0,,\n\n0043.mxf,30m\n",
	"excel": "name,duration,title,shelf_mark\n=\"0042\",1:02:03 AM,\"Café, 3/4\"\" reel\",B7\n" +
		"name,duration,title,shelf_mark\n# more\n\"=\"\"0043\"\"\",12:30:00 AM,,\n",
	"XML":         cleanXML,
	"XML Latin-2": encoded(charmap.ISO8859_2, `<?xml version="1.0" encoding="ISO-8859-2"?>`+cleanXML),
	"XML attributes": `<b xmlns="urn:x"><tapes><t Name="0042" duration="1:02:03"><metadata>` +
		`<field name="title">Café, 3/4" reel</field>
		<field name="Shelf mark" value="B7"/></metadata></t><t/><t name="0043" duration="30m"/></tapes></b>`,
	"workbook": `<Workbook xmlns="urn:s" xmlns:ss="urn:s"><Worksheet ss:Name="A"><Table><Row ss:Index="3"><Cell>` +
		`<Data>name</Data></Cell>
		<Cell><Data>duration</Data></Cell><Cell ss:Index="4"><Data>title</Data></Cell><Cell><Data>shelf_mark</Data>` +
		`</Cell></Row>
		<Row><Cell><Data>0042</Data></Cell><Cell ss:MergeAcross="1"><Data>1899-12-31T01:02:03.000</Data></Cell>
		<Cell><Data>Café, 3/4" reel</Data></Cell><Cell><Data>B7</Data></Cell></Row>
		<Row><Cell><Data>0043</Data></Cell><Cell><Data>30m</Data></Cell></Row></Table></Worksheet>` +
		`<Worksheet ss:Name="B"><Table/></Worksheet></Workbook>`,
}

func load(t *testing.T, content string) (*Sheet, error) {
	path := t.TempDir() + "/sheet"
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestSheetsAsPeopleSaveThem(t *testing.T) {
	for name, content := range saved {
		if s, err := load(t, content); err != nil || !reflect.DeepEqual(s.Jobs, cleanJobs) {
			t.Errorf("%s: %+v, %v", name, s, err)
		} else if guessed := strings.Contains(fmt.Sprint(s.Notes), "1252"); guessed != (name == "Windows-1252") {
			t.Errorf("%s: notes %q", name, s.Notes)
		}
	}
}

func TestMistakesNameRowAndColumn(t *testing.T) {
	for content, want := range map[string]string{
		"name,title\na,\"two\nlines\"\n\nA,x\n": `row 4, column 1 (name): ` +
			`duplicate name: "A" is already at row 2, column 1`,
		"sep=;\nname;duration\na;30:00\n": "row 3, column 2 (duration): " +
			"the duration 30:00 could be hours or minutes",
		"name,duration\na,30\nb,0s\n": "has no unit: " +
			"write 30s for seconds or 30m for minutes\nrow 3, column 2",
		"name,title\na,One, two\n":               "row 2, column 3: this value has no heading",
		"name,title\n,One\n":                     "row 2, column 1 (name): this tape has no name",
		"name,title,Title\n":                     "row 1, column 3 (title): column 2 has the same heading",
		"name,title\na,\"open\nb,\"x\"\n":        "row 2, column 2: the quote that opens",
		"name,identifier\na,1.23457E+11\n":       "row 2, column 2 (identifier): the spreadsheet has rounded",
		"name,language\n../a,English language\n": "row 2, column 2 (language)",
		"name\n../a\n":                           "cannot name a recording",
		"tape,title\na,b\n":                      `headed "name"`,
		"name,title\n":                           "lists no tapes",
		"":                                       `headed "name"`,
		"PK\x03\x04\x14\x00\x00\x00":             "the workbook is damaged",
		"<b><t name='a'/>\n<t><title>x</title></t></b>":               "row 2 (line 2), column name: this tape has no name",
		"<b><t name='a'><name>b</name></t></b>":                       "two names",
		"<b><t name='a'/>\n<t name='a'/></b>":                         "duplicate name",
		"<b><t name='a'>\n</b>":                                       "line 2",
		"<!DOCTYPE b [<!ENTITY x SYSTEM 'x'>]><b><t name='&x;'/></b>": "entity",
		strings.Repeat("<a>", 99):                                     "nested more than",
		"name\n" + strings.Repeat("a\n", 99_000):                      "at most 20000 tapes",
	} {
		if _, err := load(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, want %s", content, err, want)
		}
	}
}

func TestStrayByteLeavesTheRestAlone(t *testing.T) {
	s, err := load(t, "name,title\na,Café \x96 Über\n")
	if err != nil || s.Jobs[0].Metadata["title"] != "Café – Über" || len(s.Notes) != 1 {
		t.Errorf("%+v, %v", s, err)
	}
}

func TestMisspeltHeadingIsNoted(t *testing.T) {
	s, err := load(t, "name,titel\nÅ1,x\n")
	if err != nil || len(s.Notes) != 1 || !strings.Contains(s.Notes[0], "did you mean title") {
		t.Fatalf("%+v, %v", s, err)
	}
	if job, ok := s.Find("a\u030a1"); !ok || job.Metadata["titel"] != "x" {
		t.Errorf("found %+v", job)
	}
}

func TestWhatEncodingCSVWritesComesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var out strings.Builder
		w := csv.NewWriter(&out)
		w.Comma = rapid.SampledFrom([]rune(",;\t|")).Draw(t, "separator")
		titles := rapid.SliceOfN(rapid.StringMatching("[\"é,;|][ a\"\t\n,;|名]{0,9}[\"x,;]"), 1, 5).Draw(t, "titles")
		rows := [][]string{{"title", "name"}}
		for i, title := range titles {
			rows = append(rows, []string{title, fmt.Sprint("00", i)})
		}
		_ = w.WriteAll(rows)
		s, err := parse([]byte(out.String()))
		if err != nil || len(s.Jobs) != len(titles) {
			t.Fatalf("%q gave %+v, %v", &out, s, err)
		}
		for i, job := range s.Jobs {
			if job.Metadata["title"] != titles[i] || job.Name != rows[i+1][1] {
				t.Fatalf("%q gave %+v", &out, job)
			}
		}
	})
}

func FuzzSheet(f *testing.F) {
	for _, content := range saved {
		f.Add(content)
	}
	f.Add(string(workbook(f, nil)))
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse([]byte(text))
		if err != nil {
			return
		}
		for _, job := range s.Jobs {
			if found, _ := s.Find(
				job.Name,
			); job.Name == "" || strings.Contains(job.Name, "/") ||
				!reflect.DeepEqual(found, job) {
				t.Errorf("job %+v", job)
			}
		}
	})
}
