package metadata

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"recorderd/internal/input/textfile"
)

const maxFile = 1 << 20

// Load reads metadata in TOML, JSON or XML, whichever the content is, under canonical keys.
// It also reports whether the encoding was guessed.
func Load(path string) (values map[string]string, guessed bool, err error) {
	text, err := textfile.Read(path, maxFile)
	if err != nil {
		return nil, false, err
	}
	values, err = parseFile(text.Content)
	if err != nil {
		return nil, false, fmt.Errorf("%s: %w", path, err)
	}
	return values, text.Guessed, nil
}

var jsonList = regexp.MustCompile(`^\[\s*[{\]]`)

func parseFile(text string) (map[string]string, error) {
	var fields []Field
	var err error
	switch start := strings.TrimSpace(text); {
	case strings.HasPrefix(start, "<"):
		var root *textfile.Element
		root, err = textfile.ParseXML(text)
		if err == nil {
			fields = Fields(root)
		}
	case jsonList.MatchString(start):
		err = errors.New(`this is a list; metadata is one object, such as {"title": "..."}`)
	case strings.HasPrefix(start, "{"):
		fields, err = jsonFields(text)
	default:
		fields, err = tomlFields(text)
	}
	if err != nil {
		return nil, err
	}
	return Collect(fields, Canonical)
}

// Field is one value of a file, with its line if that is known.
type Field struct {
	Key, Value string
	Line       int
}

// Collect stores each field under the key that spell returns. A known key may appear only once, unless it is a
// list. The values of other repeated keys are joined.
func Collect(fields []Field, spell func(string) string) (map[string]string, error) {
	parts := map[string][]string{}
	for _, f := range fields {
		// The values may be in a table of their own, as in a config or a start request.
		if table, inner, ok := strings.Cut(f.Key, "."); ok && Fold(table) == "metadata" {
			f.Key = inner
		}
		key := spell(f.Key)
		value := strings.TrimSpace(f.Value)
		earlier := parts[key]
		single := setters[key] != nil && !slices.Contains([]string{"secondary_languages", "channel_labels", "segments"}, key)
		switch {
		case value == "" || single && slices.Contains(earlier, value):
		case single && earlier != nil && f.Line > 0:
			return nil, fmt.Errorf("line %d: %s is given twice, as %.40q and %.40q; keep one", f.Line, key, earlier[0], value)
		case single && earlier != nil:
			return nil, fmt.Errorf("%s is given twice, as %.40q and %.40q; keep one", key, earlier[0], value)
		default:
			parts[key] = append(earlier, value)
		}
	}
	values := map[string]string{}
	for key, list := range parts {
		values[key] = strings.Join(list, ", ")
	}
	return values, nil
}

// Fields lists what an XML element holds: <title>x</title>, title="x" and <field name="title">x</field> are the same.
func Fields(e *textfile.Element) []Field { return appendFields(nil, "", e) }

func appendFields(fields []Field, prefix string, e *textfile.Element) []Field {
	for _, a := range e.Attributes {
		fields = append(fields, Field{prefix + a.Name.Local, a.Value, e.Line})
	}
	for _, c := range e.Children {
		value := cmp.Or(c.Text, c.Attribute("value"))
		switch key := cmp.Or(c.Attribute("name"), c.Attribute("key")); {
		case key != "" && len(c.Children) == 0 && (value != "" || len(c.Attributes) == 1):
			fields = append(fields, Field{prefix + key, value, c.Line})
		case setters[Fold(c.Name)] != nil && len(c.Children) > 0: // a list
			for _, item := range c.Children {
				fields = append(fields, Field{prefix + c.Name, item.Text, item.Line})
			}
		default:
			fields = appendFields(append(fields, Field{prefix + c.Name, c.Text, c.Line}), prefix+c.Name+".", c)
		}
	}
	return fields
}

func appendFlat(fields []Field, table map[string]any, line int) ([]Field, error) {
	flat, err := Flatten(table)
	for _, key := range slices.Sorted(maps.Keys(flat)) {
		fields = append(fields, Field{key, flat[key], line})
	}
	return fields, err
}

func tomlFields(text string) ([]Field, error) {
	if err := textfile.CheckTOMLNesting(text); err != nil {
		return nil, err
	}
	var table map[string]any
	if _, err := toml.Decode(text, &table); err != nil {
		return nil, fmt.Errorf(`%w (text goes in straight quotes: title = "...")`, err)
	}
	return appendFlat(nil, table, 0)
}

// jsonFields goes key by key, because decoding the whole object would silently keep only the last of a repeated key.
func jsonFields(text string) (fields []Field, err error) {
	d := json.NewDecoder(strings.NewReader(text))
	line := 1
	counted := int64(0)
	lineAt := func(offset int64) int {
		offset = min(offset, int64(len(text)))
		if offset > counted {
			line += strings.Count(text[counted:offset], "\n")
			counted = offset
		}
		return line
	}
	var whole json.RawMessage
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), &whole)); bad {
		return nil, fmt.Errorf("line %d: this is not JSON: %w", lineAt(syntax.Offset), syntax)
	}
	for _, err = d.Token(); err == nil && d.More(); {
		var key json.Token
		var value any
		var raw json.RawMessage
		key, err = d.Token()
		if err == nil {
			err = d.Decode(&raw)
		}
		if err == nil {
			value, err = decodeJSONValue(raw)
		}
		if err == nil {
			fields, err = appendFlat(fields, map[string]any{fmt.Sprint(key): value}, lineAt(d.InputOffset()))
		}
	}
	return fields, err
}

func decodeJSONValue(raw []byte) (value any, err error) {
	if err := textfile.CheckJSONKeys(raw); err != nil {
		return nil, err
	}
	d := json.NewDecoder(bytes.NewReader(raw))
	d.UseNumber()
	err = d.Decode(&value)
	return value, err
}
