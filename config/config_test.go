package config

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func load(t *testing.T, text string) (*Config, error) {
	path := t.TempDir() + "/recorder.toml"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestTheSampleShowsEveryKeyWithItsDefault(t *testing.T) {
	sample, err := os.ReadFile("recorder.toml")
	if err != nil {
		t.Fatal(err)
	}
	uncommented := regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(string(sample), "$1")
	for _, text := range []string{string(sample), uncommented, ""} {
		want := Default()
		want.Web.ListenGiven = text == uncommented
		if c, err := load(t, text); err != nil || fmt.Sprintf("%+v", c) != fmt.Sprintf("%+v", want) {
			t.Errorf("%v\n got %+v\nwant %+v", err, c, want)
		}
	}
	for _, key := range knownKeys("", reflect.TypeFor[Config]()) {
		name := key[strings.LastIndex(key, ".")+1:]
		if !strings.Contains(uncommented, "\n"+name+" = ") && !strings.Contains(uncommented, name+"]") {
			t.Errorf("the sample lacks %s", key)
		}
	}
}

const twoDecks = `[[channel]]
name = "a"
source = "fake:576i25"
buffer = "1:00:00"

[[channel]]
name = "b"
source = "fake"
[channel.metadata]
title = "Café"

[recording]
codec = "ffv1"
`

func TestAConfigReadsTheSameHoweverItWasSaved(t *testing.T) {
	text := strings.Replace(twoDecks, "1:00:00", "8s", 1)
	want, err := load(t, text)
	if err != nil || want.Channels[0].Buffer != Duration(8*time.Second) || want.Channels[1].Codec != "ffv1" ||
		want.Channels[1].Metadata["title"] != "Café" {
		t.Fatalf("%v, %+v", err, want)
	}
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(text)
	for i, saved := range []string{"\ufeff" + text, crlf, little, big, strings.ReplaceAll(text, "é", "\xe9")} {
		got, err := load(t, saved)
		if err != nil || (got.Warnings != nil) != (i == 4) {
			t.Fatalf("variant %d: %v, %+v", i, err, got)
		}
		got.Warnings = nil
		if !reflect.DeepEqual(got, want) {
			t.Errorf("variant %d: %+v", i, got)
		}
	}
}

func TestAMistakeNamesItsLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		twoDecks: "line 4: channel.buffer: it must be from",
		"[storage]\n\ndri = 'x'": "line 3: " +
			"storage.dri: unknown key; did you mean dir?",
		"[stroage]\ndir = 'x'": "line 1: " +
			"stroage: unknown key; did you mean storage?",
		"[nats]\ncodec = 'j2k'": "line 2: " +
			"nats.codec: unknown key here; it belongs in [recording] or [channel]",
		"[recording]\nbuffer = 4": "line 2: " +
			"recording.buffer: the duration 4 has no unit",
		"[recording]\ncodec = 'fv1'": "line 2: " +
			"recording.codec: \"fv1\" is not one of uncompressed, ffv1, j2k (did you mean ffv1?)",
		"[recording]\nanalysis = 'no'": "line 2: " +
			"recording.analysis: its value must be true or false",
		"[metadata]\nlanguage = 'English!'": "line 2: metadata.language:",
		"[channel]\nname = 'a'":             "double brackets",
		"[[channel]]\nname = 'a.b'":         "line 2: channel.name:",
		"[[channel]]\nname = 'a'":           "line 1: channel.source: give each channel a source",
		"[nats]\nlisten = ':4222'":          "line 2: nats.listen: :4222 is not on loopback",
		"[web]\nlisten = 'example.org:80'":  "needs credentials",
		"[nats]\ntoken = s3cret": "line 2: " +
			"nats.token: its value must be text in quotes",
		"a = " + strings.Repeat("[", 99):                                "nested",
		strings.Repeat("#", 1<<20+1):                                    "1024 KiB",
		"[nats]\nurl = 'nats://a'\nlisten = 'localhost:1'":              "not both",
		strings.Repeat("[[channel]]\nname = 'a'\nsource = 'fake'\n", 2): "line 5: channel.name: two channels",
	} {
		_, err := load(t, text)
		if _, ok := errors.AsType[*Error](
			err,
		); !ok || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(twoDecks)
	f.Add("[web]\nhosts = ['a']\n[metadata]\nx.y = [1, {z = 2}]")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "_file") || strings.Contains(strings.ToLower(text), ".toml") {
			t.Skip("it would read another file")
		}
		c, mistake := parse(text)
		if mistake == nil && (len(c.Channels) == 0 || c.Channels[0].Check() != nil) ||
			mistake != nil && mistake.Line > strings.Count(text, "\n")+2 {
			t.Errorf("%+v, %v", c, mistake)
		}
	})
}
