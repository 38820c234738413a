package textfile

import (
	"strings"
	"testing"
	"unicode/utf8"
)

var saved = []string{
	"é\nb", "\ufeffé\r\nb", "é\rb\x1a", "\xe9\r\r\nb", "\xff\xfe\xe9\x00\n\x00b\x00", "\x00\xe9\x00\n\x00b",
	"\xff\xfe\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00",
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for _, data := range saved {
		if got, err := Decode([]byte(data)); got.Content != "é\nb" || got.Guessed != (data[0] == 0xe9) || err != nil {
			t.Errorf("%q: %+v, %v", data, got, err)
		}
	}
	if _, err := Decode([]byte("PK\x03\x04\x00\x00")); err == nil {
		t.Error("a zip file passes for text")
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range saved {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, _ := Decode(data); !utf8.ValidString(got.Content) || strings.ContainsAny(got.Content, "\r\x00") {
			t.Errorf("%q", got.Content)
		}
	})
}
