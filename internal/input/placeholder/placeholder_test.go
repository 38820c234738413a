package placeholder

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func FuzzAValueStaysText(f *testing.F) {
	for _, seed := range []string{`", "x": "`, `</a><b>&`, "../../etc", `a\`, "=1+1", "a\r\nb", "{{v}}", "..", "é 100%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if !utf8.ValidString(value) {
			t.Skip()
		}
		values := func(string) any { return value }
		var pair []string
		text, err := File("a.json", `["\"{{v}}", {{ v }}]`, values)
		if err != nil || json.Unmarshal([]byte(text), &pair) != nil || len(pair) != 2 || pair[0] != `"`+value ||
			pair[1] != value {
			t.Errorf("JSON %s: %v", text, err)
		}
		if path, err := Path("x/{{v}}", values); err == nil && (!filepath.IsLocal(path) || filepath.Dir(path) != "x") {
			t.Errorf("path %q", path)
		}
		if strings.ContainsFunc(value, func(r rune) bool { return !unicode.IsPrint(r) }) {
			return // XML has no such characters, and CSV readers change line ends
		}
		var element struct {
			Attribute string `xml:"b,attr"`
			Text      string `xml:",chardata"`
		}
		text, err = File("a.xml", `<a b='{{v}}'>{{v}}</a>`, values)
		if err != nil || xml.Unmarshal([]byte(text), &element) != nil || element.Attribute != value || element.Text != value {
			t.Errorf("XML %s: %v", text, err)
		}
		text, _ = File("a.csv", `{{v}},"{{v}}"`, values)
		row, err := csv.NewReader(strings.NewReader(text)).Read()
		if err != nil || len(row) != 2 || row[0] != row[1] || !strings.HasSuffix(row[0], value) ||
			strings.HasPrefix(row[0], "=") {
			t.Errorf("CSV %s: %v", text, err)
		}
	})
}

func TestATemplateThatCouldLetAValueOutIsRefused(t *testing.T) {
	values := func(string) any { return "n" }
	for name, template := range map[string]string{"a.json": `"\{{v}}"`, "b.json": `{"a": {{v}},}`, "a.xml": "<a>{{v}}"} {
		if text, err := File(name, template, values); err == nil {
			t.Errorf("%s gives %s", template, text)
		}
	}
	for _, template := range []string{"../{{v}}", "/{{v}}", "a//{{v}}", "a/./{{v}}", `a\{{v}}`, "{{v}}%", "{v}"} {
		if path, err := Path(template, values); err == nil {
			t.Errorf("%s gives %s", template, path)
		}
	}
}
