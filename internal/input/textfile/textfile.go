// Package textfile reads the text files that people write, however their
// editor or spreadsheet saved them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Text is a file's content as UTF-8, with no byte-order mark and LF line ends.
type Text struct {
	Content string
	// Guessed is set if the file was not Unicode and was taken as Windows-1252.
	Guessed bool
}

// GuessNote is what to tell the user of a file whose encoding was guessed.
const GuessNote = "has bytes that are not Unicode, which were read as Windows-1252; " +
	"if its accents come out wrong, save it as UTF-8"

// ReadBytes reads a file of at most limit bytes.
func ReadBytes(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB", path, limit>>10)
	}
	return data, nil
}

// Read reads and decodes a file of at most limit bytes.
func Read(path string, limit int64) (Text, error) {
	data, err := ReadBytes(path, limit)
	if err != nil {
		return Text{}, err
	}
	text, err := Decode(data)
	if err != nil {
		return Text{}, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode takes UTF-8, UTF-16, UTF-32, the encoding that XML declares, or else Windows-1252.
func Decode(data []byte) (Text, error) {
	from := detect(data)
	guessed := from == charmap.Windows1252
	if guessed {
		if declared := declaredEncoding(data); declared != nil {
			from = declared
			guessed = false
		} else if fixed, ok := fixUTF8(data); ok {
			from = encoding.Nop
			data = fixed
		}
	}
	decoded, err := from.NewDecoder().Bytes(data)
	if err != nil {
		return Text{}, fmt.Errorf("not readable as text (%w): save it as UTF-8", err)
	}
	if bytes.IndexByte(decoded, 0) >= 0 {
		return Text{}, errors.New("not a text file: save it as plain text in UTF-8")
	}
	content := strings.TrimLeft(string(decoded), "\ufeff")
	content = strings.TrimSuffix(content, "\x1a") // the DOS end-of-file mark
	return Text{lineEnds.Replace(content), guessed}, nil
}

// fixUTF8 repairs UTF-8 into which a few bytes of Windows-1252 have been pasted.
func fixUTF8(data []byte) (fixed []byte, ok bool) {
	balance := 0
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			r = charmap.Windows1252.DecodeByte(data[0])
			balance--
		}
		fixed = utf8.AppendRune(fixed, r)
		data = data[size:]
	}
	return fixed, balance >= 0
}

func detect(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	// UTF-16 with no mark shows in the zero half of its first character.
	zeroAt := func(i int) bool { return len(data) >= 2 && data[i] == 0 && data[1-i] != 0 }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), zeroAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeroAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case utf8.Valid(data):
		return encoding.Nop
	default:
		return charmap.Windows1252
	}
}
