package fake

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/capture"
)

var badScenarios = map[string]string{
	"frame = 3":                        `unknown key "frame"`,
	"[[fault]]\nkind='drop'\nwhen=3":   `"fault.when"`,
	"frames = 'many'":                  "frames",
	"frames = -1":                      "-1",
	"mode = '576i50'":                  "576i25",
	"channels = 17":                    "17 audio channels",
	"timecode = '01:00:00:30'":         "does not exist",
	"carriers = ['wst']":               "no place for the carrier wst",
	"carriers = ['smoke']":             "unknown carrier",
	"a = " + strings.Repeat("{a=", 99): "nested",
	strings.Repeat("a.", 99) + "a = 1": "nested",
	"# " + strings.Repeat("[", 99) + "\nmode = '" + strings.Repeat(".", 99) + "'": "unknown mode",
	"ltc_channel = 5":                  "4 channels",
	"fault = [{kind='melt'}]":          "fault 1: unknown kind",
	"fault = [{kind='drift'}]":         "needs ppm",
	"fault = [{kind='drift',ppm=nan}]": "ppm is NaN",
	"fault = [{kind='drop',by=2}]":     "does not take by",
	"packet = [{line=14}]":             "line 14 is not free",
	"packet = [{line=15,did=256}]":     "256",
	"afd = [{code=16}]":                "0 to 15",
	"caption = [{at=9},{at=3}]":        "caption 2",
}

func TestBadScenarios(t *testing.T) {
	path := filepath.Join(t.TempDir(), "bad.toml")
	for text, says := range badScenarios {
		if err := os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(text, "\n", "\r\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); !errors.Is(err, capture.ErrSpec) || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", text, err, says)
		}
	}
}

// Whatever parses can be generated.
func FuzzScenario(f *testing.F) {
	for text := range badScenarios {
		f.Add(text)
	}
	f.Add(
		"carriers=['ltc','op47']\ncaption=[{text='é'}]\n" +
			"fault=[{kind='format',at=1,mode='720p60'},{kind='ragged',samples=350},{kind='drift',ppm=-99999}]")
	f.Fuzz(func(t *testing.T, text string) {
		scenario, err := parse(text)
		if err != nil {
			return
		}
		s, err := Open(t.Context(), scenario)
		if err != nil {
			t.Fatal(err)
		}
		s.plan.Live, s.plan.Frames = false, 4
		for frame := new(capture.Frame); s.Next(frame) == nil; {
			if err := frame.Format.Check(); err != nil {
				t.Fatal(err)
			}
		}
	})
}
