package deliver

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"recorderd/internal/testutil/testenv"
)

func example(t testing.TB) string {
	text, err := builtIn.ReadFile("profiles/example.toml")
	testenv.Check(t, err)
	return string(text)
}

func load(t *testing.T, text string) (*Profile, error) {
	path := t.TempDir() + "/example.toml"
	testenv.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return LoadProfile(path)
}

func TestAProfileReadsTheSameHoweverItWasSaved(t *testing.T) {
	want, err := load(t, example(t))
	testenv.Check(t, err)
	windows := strings.ReplaceAll(example(t), "\n", "\r\n")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	for _, text := range []string{windows, "\ufeff" + windows, wide} {
		got, err := load(t, text)
		testenv.Check(t, err)
		testenv.Same(t, "profile", got, want)
	}
}

func TestAMistakeInAProfileIsNamed(t *testing.T) {
	const master = "[[file]]\nkind = 'as07'\npath = 'a.mxf'\n"
	for text, want := range map[string]string{
		"":                                       "needs a [[file]]",
		"requird = []\n" + master:                "did you mean required?",
		master + "required = []":                 "wrong place",
		"bag = 'a/b'\n" + master:                 "one name",
		"bag = '{{titel}}'\n" + master:           "titel",
		master + "audio_codec = 'flac'":          "--audio-codec does not apply",
		master + "policies = ['none.xml']":       "none.xml",
		master + "[bag_info]\n'a:b' = 'c'":       "no colon",
		master + "[bag_info]\npayload-oxum = ''": "writes payload-oxum itself",

		strings.Replace(master, "a.mxf", "../a.mxf", 1):                                      "only dots",
		strings.Replace(master, "a.mxf", "a.mkv", 1):                                         "must end in .mxf",
		master + "[[file]]\nkind = 'premys'\npath = 'b'":                                     "did you mean premis?",
		master + "[[file]]\nkind = 'pbcore'\npath = 'b'\nabout = 'mp4'":                      "about must be",
		master + "[[file]]\nkind = 'template'\npath = 'b.json'\ntext = '{\"a\": {{name}},}'": "valid JSON",
		master + "[[file]]\nkind = 'template'\npath = '{{file.md5}}'\ntext = 'x'":            "file.md5",
	} {
		_, err := load(t, text)
		testenv.Contains(t, fmt.Sprint(err), want)
	}
	_, err := LoadProfile("ffv1flac")
	testenv.Contains(t, fmt.Sprint(err), "did you mean ffv1-flac?")
}

func FuzzProfile(f *testing.F) {
	f.Add(example(f))
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "template =") || strings.Contains(text, "policies") {
			text = strings.NewReplacer("template =", "text =", "policies", "path").Replace(text) // so that no file is read
		}
		p, err := parseProfile("p", text, t.TempDir())
		if err == nil && len(p.Outputs) == 0 {
			t.Error("a profile with no file")
		}
	})
}
