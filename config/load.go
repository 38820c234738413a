package config

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"recorderd/internal/input/suggest"
	"recorderd/internal/input/textfile"
)

const maxSize = 1 << 20

// Error is a mistake in a configuration.
type Error struct {
	File string
	Line int    // 0 if the mistake has no single line
	Key  string // as table.key
	Err  error
}

func (e *Error) Error() string {
	where := []string{e.File}
	if e.Line > 0 {
		where[0] += fmt.Sprint(" line ", e.Line)
	}
	where = slices.DeleteFunc(append(where, e.Key, e.Err.Error()), func(s string) bool { return s == "" })
	return strings.Join(where, ": ")
}

func (e *Error) Unwrap() error { return e.Err }

// Load reads and checks a file of up to 1 MiB, in any usual encoding. Every error is an *Error.
func Load(path string) (*Config, error) {
	text, err := textfile.Read(path, maxSize)
	if err != nil {
		return nil, &Error{Err: fmt.Errorf("cannot read the config: %w", err)}
	}
	c, mistake := parse(text.Content)
	if mistake != nil {
		mistake.File = path
		return nil, mistake
	}
	if text.Guessed {
		c.Warnings = []string{path + " " + textfile.GuessNote}
	}
	return c, nil
}

func parse(text string) (*Config, *Error) {
	if err := textfile.CheckTOMLNesting(text); err != nil {
		return nil, &Error{Err: err}
	}
	// Decode the channels last. They inherit from [recording], which may come later in the file.
	file := struct {
		Config
		Channels []toml.Primitive `toml:"channel"`
	}{Config: *Default()}
	c := &file.Config
	md, err := toml.Decode(text, &file)
	if err != nil {
		return nil, decodeError(text, err, -1)
	}
	c.Channels = nil
	for i, table := range file.Channels {
		channel := c.NewChannel("", "")
		if err := md.PrimitiveDecode(table, &channel); err != nil {
			return nil, decodeError(text, err, i)
		}
		c.Channels = append(c.Channels, channel)
	}
	for _, key := range md.Undecoded() {
		if !slices.Contains(key[:min(len(key)-1, 2)], "metadata") {
			return nil, &Error{Line: lineOf(text, key.String(), -1), Key: key.String(), Err: unknownKey(key)}
		}
	}
	if len(c.Channels) == 0 {
		c.Channels = []Channel{c.NewChannel("deck1", "fake")}
	}
	if c.NATS.URL != "" && !md.IsDefined("nats", "listen") {
		c.NATS.Listen = ""
	}
	c.Web.ListenGiven = md.IsDefined("web", "listen")
	if m := c.check(); m != nil {
		return nil, &Error{Line: lineOf(text, m.key, m.channel), Key: m.key, Err: m.err}
	}
	return c, nil
}

var (
	typeMistake = regexp.MustCompile(`last key "([^"]*)"\): (?:incompatible types: .*destination has type (\w+)|(.*))`)
	typeWords   = map[string]string{"string": "text in quotes", "integer": "a whole number", "boolean": "true or false"}
)

func decodeError(text string, err error, channel int) *Error {
	e := &Error{Err: err}
	if parsing, ok := errors.AsType[toml.ParseError](err); ok {
		e.Line = parsing.Position.Line
		e.Key = parsing.LastKey
		e.Err = errors.New(parsing.Message)
	} else if m := typeMistake.FindStringSubmatch(err.Error()); m != nil {
		e.Key = m[1]
		e.Err = errors.New(m[3])
		if m[2] != "" {
			e.Err = fmt.Errorf("its value must be %s", cmp.Or(typeWords[m[2]], "a list"))
		}
	}
	if e.Key == "channel" && e.Line == 0 {
		e.Err = errors.New("begin each channel with [[channel]], in double brackets")
	}
	if e.Line == 0 || channel >= 0 { // the decoder knows only the last channel's lines
		e.Line = lineOf(text, e.Key, channel)
	}
	// The parser's message quotes the bad value, which must not happen to a secret.
	if strings.HasSuffix(e.Key, "token") || strings.HasSuffix(e.Key, "password") || e.Key == "nats.url" {
		e.Err = errors.New("its value must be text in quotes, alone on its line")
	}
	return e
}

// knownKeys lists the keys of a table, with those of its tables, as table.key.
func knownKeys(prefix string, t reflect.Type) (keys []string) {
	for field := range t.Fields() {
		inner := field.Type
		if inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		if field.Tag.Get("toml") == "-" {
			continue
		}
		if field.Anonymous {
			keys = append(keys, knownKeys(prefix, inner)...)
			continue
		}
		key := prefix + field.Tag.Get("toml")
		if key == "-" {
			continue
		}
		keys = append(keys, key)
		if inner.Kind() == reflect.Struct {
			keys = append(keys, knownKeys(key+".", inner)...)
		}
	}
	return keys
}

func unknownKey(key toml.Key) error {
	table := strings.Join(key[:len(key)-1], ".")
	name := key[len(key)-1]
	var siblings, elsewhere []string
	for _, known := range knownKeys("", reflect.TypeFor[Config]()) {
		parent, last, nested := strings.Cut(known, ".")
		if !nested {
			parent = ""
			last = known
		}
		if parent == table {
			siblings = append(siblings, last)
		} else if last == name {
			elsewhere = append(elsewhere, "["+parent+"]")
		}
	}
	if likely := suggest.Closest(name, siblings); likely != "" {
		return fmt.Errorf("unknown key; did you mean %s?", likely)
	}
	if elsewhere != nil {
		return fmt.Errorf("unknown key here; it belongs in %s", strings.Join(elsewhere, " or "))
	}
	return fmt.Errorf("unknown key; the keys here are %s", strings.Join(siblings, ", "))
}

var unquote = strings.NewReplacer(`"`, "", "'", "", " ", "", "\t", "")

// lineOf finds the line that sets a key, which the decoder does not report. It looks in one channel, unless channel
// is -1. If the key is not set, it returns the line of the key's table.
func lineOf(text, key string, channel int) (fallback int) {
	table := ""
	channels := -1
	for i, line := range strings.Split(text, "\n") {
		line = unquote.Replace(line)
		name, _, _ := strings.Cut(line, "=")
		found := strings.TrimPrefix(table+"."+name, ".")
		if strings.HasPrefix(line, "[") {
			table, _, _ = strings.Cut(strings.TrimLeft(line, "["), "]")
			found = table
			if table == "channel" {
				channels++
			}
		}
		switch {
		case channel >= 0 && channels != channel:
		case strings.EqualFold(found, unquote.Replace(key)):
			return i + 1
		case strings.HasPrefix(key, found+"."):
			fallback = i + 1
		}
	}
	return fallback
}
