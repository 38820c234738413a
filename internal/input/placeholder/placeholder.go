// Package placeholder fills the {{names}} in a template. It escapes each value for the kind of text around it,
// so that a value can never become markup.
package placeholder

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"path"
	"reflect"
	"regexp"
	"strings"
	"unicode"

	"recorderd/internal/input/textfile"
)

var pattern = regexp.MustCompile(`\{\{\s*([^{}\s][^{}\n]*?)\s*\}\}`)

// Values returns a name's value: a string, a number or a bool.
type Values func(name string) any

// CheckedPath is a value that Path has returned before, or its folder. In a path, its slashes stay.
type CheckedPath string

// Names lists the placeholders of a template.
func Names(template string) (names []string) {
	for _, m := range pattern.FindAllStringSubmatch(template, -1) {
		names = append(names, m[1])
	}
	return names
}

// fill gives escape each value, and the part of the template since the value before.
func fill(template string, values Values, escape func(value any, before string) string) string {
	var b strings.Builder
	at := 0
	for _, m := range pattern.FindAllStringSubmatchIndex(template, -1) {
		before := template[at:m[0]]
		b.WriteString(before)
		b.WriteString(escape(values(template[m[2]:m[3]]), before))
		at = m[1]
	}
	b.WriteString(template[at:])
	return b.String()
}

// Text fills plain text.
func Text(template string, values Values) string {
	return fill(template, values, func(value any, _ string) string { return fmt.Sprint(value) })
}

// Path fills a relative path. In a value, each character that a file system or a manifest reads specially becomes _.
func Path(template string, values Values) (string, error) {
	if strings.ContainsAny(pattern.ReplaceAllString(template, ""), "{}") {
		return "", fmt.Errorf("the path %q has a stray brace: write a placeholder as {{name}}", template)
	}
	isSpecial := func(r rune) bool {
		return strings.ContainsRune(`/\:*?"<>|%`, r) || unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp)
	}
	filled := fill(template, values, func(value any, _ string) string {
		if checked, is := value.(CheckedPath); is {
			return string(checked)
		}
		return strings.Map(func(r rune) rune {
			if isSpecial(r) {
				return '_'
			}
			return r
		}, strings.TrimSpace(fmt.Sprint(value)))
	})
	filled = strings.TrimPrefix(filled, "./")
	const longestName = 240 // bytes, which leaves room for a suffix
	for name := range strings.SplitSeq(filled, "/") {
		switch {
		case strings.Trim(name, ". ") == "":
			return "", fmt.Errorf("the path %q has a part that is empty or only dots", filled)
		case strings.ContainsFunc(name, isSpecial), strings.TrimSpace(name) != name:
			return "", fmt.Errorf(`the path %q has one of \ : * ? " < > | %%, or a space at the end of a name`, filled)
		case len(name) > longestName:
			return "", fmt.Errorf("the path %q has a name of over %d bytes", filled, longestName)
		}
	}
	return filled, nil
}

// File fills the content of a file, by the extension of its name: JSON, XML, HTML, CSV, or else plain text.
func File(name, template string, values Values) (string, error) {
	switch strings.ToLower(path.Ext(name)) {
	case ".json":
		return fillJSON(template, values)
	case ".xml":
		filled := fill(template, values, escapeXML)
		if _, err := textfile.ParseXML(filled); err != nil {
			return "", fmt.Errorf("it does not give well-formed XML: %w", err)
		}
		return filled, nil
	case ".html", ".htm":
		return fill(template, values, escapeXML), nil
	case ".csv":
		return fillCSV(template, values), nil
	}
	return Text(template, values), nil
}

func escapeXML(value any, _ string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, fmt.Append(nil, value)) // a builder takes every write
	return b.String()
}

// fillJSON puts a value into the string around it or, where there is none, makes a JSON value of it.
func fillJSON(template string, values Values) (string, error) {
	inString := false
	escapesValue := false
	filled := fill(template, values, func(value any, before string) string {
		for i := 0; i < len(before); i++ {
			switch before[i] {
			case '\\':
				i++
				escapesValue = escapesValue || i == len(before)
			case '"':
				inString = !inString
			}
		}
		if !inString {
			return encodeJSON(value)
		}
		quoted := encodeJSON(fmt.Sprint(value))
		return quoted[1 : len(quoted)-1]
	})
	if escapesValue {
		return "", errors.New("it has a backslash before a placeholder")
	}
	if err := json.Unmarshal([]byte(filled), new(any)); err != nil {
		return "", fmt.Errorf("it does not give valid JSON: %w", err)
	}
	return filled, nil
}

func encodeJSON(value any) string {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // strings and numbers always encode
	return strings.TrimSpace(b.String())
}

// fillCSV quotes a text unless the template has. A spreadsheet would run one that begins like a formula.
func fillCSV(template string, values Values) string {
	inQuotes := false
	return fill(template, values, func(value any, before string) string {
		inQuotes = inQuotes != (strings.Count(before, `"`)%2 == 1)
		text := fmt.Sprint(value)
		if reflect.TypeOf(value).Kind() != reflect.String {
			return text
		}
		if text != "" && strings.ContainsRune("=+-@\t\r", rune(text[0])) {
			text = "'" + text
		}
		text = strings.ReplaceAll(text, `"`, `""`)
		if inQuotes {
			return text
		}
		return `"` + text + `"`
	})
}
