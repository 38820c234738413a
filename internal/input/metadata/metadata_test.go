package metadata

import (
	"maps"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var files = []string{
	"identifier = \"0042\"\ntitle = \"Café & <co>\"\nsecondary_languages = [\"de\", \"fr\"]\n[donor]\nyear = 1987\n",
	"[metadata]\nIdentifier = '0042'\n\" Title \" = \"Café & <co>\"\nsecondary-languages = \"de, fr\"\n" +
		"donor.year = \"1987\"",
	`{"identifier": "0042", "title": "Café & <co>", "secondary_languages": ["de", "fr"], ` +
		`"donor": {"year": 1987}, "afd": null}`,
	"\n{\"metadata\": {\"IDENTIFIER\": \"0042\", \"title\": \"Café & <co> \", " +
		"\"Secondary Languages\": \"de, fr\", \"donor.year\": 1987}}\n",
	`<metadata identifier="0042"><title>Café &amp; &lt;co></title><secondary_languages><l>de</l><l>fr</l>` +
		`</secondary_languages><donor year="1987"/></metadata>`,
	`<?xml version="1.0" encoding="UTF-8"?>
	<m xmlns:dc="urn:dc"><dc:identifier>0042</dc:identifier><field name="title"><![CDATA[Café & <co>]]></field>
	<secondary_languages>de</secondary_languages><secondary_languages>fr</secondary_languages><donor>` +
		`<year> 1987 </year></donor></m>`,
}

func load(t *testing.T, content string) (map[string]string, error) {
	path := t.TempDir() + "/meta.txt"
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	values, _, err := Load(path)
	return values, err
}

func TestEveryFormAndEncodingReadsTheSame(t *testing.T) {
	want := map[string]string{
		"identifier":          "0042",
		"title":               "Café & <co>",
		"secondary_languages": "de, fr",
		"donor.year":          "1987",
	}
	for _, text := range files {
		wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)
		legacy, _ := charmap.Windows1252.NewEncoder().String(text)
		for _, content := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), wide, legacy} {
			if got, err := load(t, content); err != nil || !maps.Equal(got, want) {
				t.Errorf("%q gave %q, %v", content, got, err)
			}
		}
	}
}

func TestBadFiles(t *testing.T) {
	for content, want := range map[string]string{
		"{\"title\": \"a\",\n\"title\": \"b\"}":     "line 2: title is given twice",
		"<m><title>a</title>\n<Title>b</Title></m>": "line 2: title is given twice",
		"title = 'a'\nTitle = 'b'":                  "title is given twice",
		"{\"title\": \"a\",\n}":                     "line 2: this is not JSON",
		`[{"title": "a"}]`:                          "one object",
		"\ntitle = “a”":                             "line 2",
		"<a/><b/>":                                  "one outermost element",
		"a = " + strings.Repeat("[", 999):           "nested",
		`{"a":` + strings.Repeat("[", 99) + strings.Repeat("]", 99) + "}": "nested",
		strings.Repeat("#", maxFile+1):                                    "limit of 1024 KiB",
	} {
		if _, err := load(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q gave %v, want %s", content, err, want)
		}
	}
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	v, err := Parse(map[string]string{
		"Organisation": "Archive", "language": "en_GB", "audio_layout": "Stereo", "afd": "8", "aspect_ratio": "16:09:00",
		"start_timecode": "10:00:00;00", "dialnorm": "-24 dB", "segments": "0-25, 40s-1m", "Shelf": "B7", "title": " ",
	})
	if err != nil || v.Organization != "Archive" || v.Language != "en-GB" || v.AudioLayout != "2TracksAudio" ||
		v.AFD != "1000" || v.Aspect != "16:9" ||
		!v.Start.Drop || *v.DialNorm != -24 || len(v.Segments) != 2 ||
		!maps.Equal(v.Supplementary, map[string]string{"Shelf": "B7"}) ||
		v.Title != "" {
		t.Errorf("%+v, %v", v, err)
	}
	for key, value := range map[string]string{
		"language": "English language", "afd": "10", "aspect_ratio": "5:4",
		"start_timecode": "25:00:00:00", "audio_layout": "loud",
		"dialnorm": "loud", "segments": "25", "channel_labels": "L, Q", "title": strings.Repeat("x", 70_000), "": "x",
	} {
		if _, err := Parse(map[string]string{key: value}); err == nil ||
			!strings.Contains(err.Error(), strings.TrimSuffix(key, "_labels")) {
			t.Errorf("%s = %.20s gave %v", key, value, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, text := range files {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values, _ := parseFile(text)
		_, _ = Parse(values)
		if !maps.Equal(Merge(values), values) {
			t.Errorf("the keys of %q are not canonical", values)
		}
	})
}
