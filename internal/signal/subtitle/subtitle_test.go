package subtitle

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const sample = `<?xml version="1.0" encoding="UTF-8"?>
<tt xmlns="http://www.w3.org/ns/ttml" xmlns:ttp="http://www.w3.org/ns/ttml#parameter" xmlns:smpte="urn:smpte"
 xml:lang="pl" ttp:profile="http://www.w3.org/ns/ttml/profile/imsc1/text">
<body><div><p begin="1s" end="2s">Zażółć</p></div></body>
</tt>
`

func write(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, data []byte) (*Document, error) {
	return Load(write(t, filepath.Join(t.TempDir(), "subtitles"), data))
}

func TestTTMLInAnyEncoding(t *testing.T) {
	saved := func(e encoding.Encoding, declared string) string {
		text, err := e.NewEncoder().String(strings.Replace(sample, "UTF-8", declared, 1))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, data := range map[string]string{
		"clean":             sample,
		"BOM and CRLF":      "\ufeff\n" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16":            saved(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"),
		"stale declaration": saved(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-8"),
		"Latin-2":           saved(charmap.ISO8859_2, "iso-8859-2"),
	} {
		d, err := load(t, []byte(data))
		if err != nil || string(d.TTML) != sample || d.Language != "pl" || !strings.HasSuffix(d.Profile, "imsc1/text") ||
			d.Warnings != nil {
			t.Errorf("%s: %+v, %v", name, d, err)
		}
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	inBody := func(s string) string { return strings.Replace(sample, "<body>", "<body>"+s, 1) }
	for data, want := range map[string]string{
		"":                                       "neither TTML nor EBU STL",
		"1\n00:00:01,000 --> 00:00:02,000\nHi\n": "neither TTML nor EBU STL",
		inBody("\xe9"):                           "mixes UTF-8",
		"<html/>":                                "not TTML",
		sample[:len(sample)-8]:                   "line 4",
		sample + "<tt/>":                         "follows the tt element",
		sample + "x":                             "text outside",
		inBody(`<p a="" a=""/>`):                 "given twice",
		inBody(`<p tts:color="red"/>`):           `prefix "tts"`,
		inBody(strings.Repeat("<p>", MaxDepth)):  "nested beyond",
		`<!DOCTYPE tt [<!ENTITY a "b">]><tt/>`:   "remove the DOCTYPE",
		strings.Repeat(" ", MaxSize+1):           "limit of 32 MiB",
		"850STL25.01":                            "cut short",
	} {
		if _, err := load(t, []byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestResources(t *testing.T) {
	top, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	folder := filepath.Join(top, "subs")
	outside := write(t, filepath.Join(top, "outside.png"), nil)
	image := write(t, filepath.Join(folder, "img", "a b.png"), nil)
	font := write(t, filepath.Join(folder, "f.TTF"), nil)
	if err := os.Symlink(outside, filepath.Join(folder, "link.png")); err != nil {
		t.Fatal(err)
	}
	with := func(references ...string) (*Document, error) {
		body := `<head><resources><font src="f.TTF"/></resources></head><body>`
		for _, r := range references {
			body += `<div smpte:backgroundImage="` + r + `"/>`
		}
		return Load(write(t, filepath.Join(folder, "s.xml"), []byte(strings.Replace(sample, "<body>", body, 1))))
	}
	d, err := with("img/a%20b.png", "#embedded", "img/a%20b.png", "urn:uuid:1")
	want := []Resource{{font, "f.TTF", "application/x-font-opentype"}, {image, "img/a%20b.png", "image/png"}}
	if err != nil || !slices.Equal(d.Resources, want) || len(d.Warnings) != 1 {
		t.Errorf("got %+v, %v", d, err)
	}
	for reference, want := range map[string]string{
		"../outside.png": "outside its folder", "%2e%2e/outside.png": "outside its folder", outside: "outside its folder",
		"file://" + outside: "outside its folder", "link.png": "outside its folder",
		"img": "not a regular file", "gone.png": "is not in",
	} {
		if _, err := with(reference); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", reference, err, want)
		}
	}
}

func FuzzTTML(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second Document
		if first.decodeText(data) != nil {
			return
		}
		if _, err := first.scan(); err == nil &&
			(second.decodeText(first.TTML) != nil || !bytes.Equal(second.TTML, first.TTML)) {
			t.Errorf("%q became %q", first.TTML, second.TTML)
		}
	})
}
