package config

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
)

// Folders is a list of paths, one on each line. In TOML it is a list, or one path.
type Folders string

// UnmarshalTOML implements toml.Unmarshaler.
func (f *Folders) UnmarshalTOML(value any) error {
	paths, ok := textList(value)
	if !ok || slices.ContainsFunc(paths, func(p string) bool { return p == "" || strings.Contains(p, "\n") }) {
		return errors.New(`it must be a list of folders, such as ["/mnt/second"]`)
	}
	*f = Folders(strings.Join(paths, "\n"))
	return nil
}

// List returns each folder once, as an absolute path.
func (f Folders) List() (paths []string) {
	for path := range strings.FieldsFuncSeq(string(f), func(r rune) bool { return r == '\n' }) {
		if !slices.Contains(paths, absolute(path)) {
			paths = append(paths, absolute(path))
		}
	}
	return paths
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

// textList takes a TOML list of strings, or one string.
func textList(value any) (texts []string, ok bool) {
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	for _, item := range list {
		text, isText := item.(string)
		if !isText {
			return nil, false
		}
		texts = append(texts, text)
	}
	return texts, true
}
