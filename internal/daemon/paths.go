package daemon

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"
)

// maxName leaves room for the longest suffix within a file system's 255 bytes.
const maxName = 200

// recordingPath puts a name in the storage folder. It is one file's name, so
// it cannot lead elsewhere, and files are never opened through a link.
func recordingPath(dir, name string) (string, error) {
	if extension := filepath.Ext(name); strings.EqualFold(extension, ".mxf") {
		name = strings.TrimSuffix(name, extension)
	}
	switch {
	case len(name) > maxName:
		return "", fmt.Errorf("the name has %d bytes; the limit is %d", len(name), maxName)
	case strings.TrimSpace(name) == "", strings.HasPrefix(name, "."), strings.ContainsAny(name, `/\`), strings.ContainsFunc(name, unicode.IsControl):
		return "", fmt.Errorf(`%q cannot name a recording: it may not be blank, begin with a dot, or hold /, \ or control characters`, name)
	}
	return filepath.Join(dir, name+".mxf"), nil
}

// attachmentPath finds a file in the attachments folder, following links only as long as they stay in it.
func attachmentPath(dir, name string) (string, error) {
	if dir == "" {
		return "", errors.New("this daemon takes no attachments: set storage.attachments_dir")
	}
	// One answer for all, so that a request cannot learn what exists outside.
	missing := fmt.Errorf("%q is not a file in the attachments folder", name)
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil || !filepath.IsLocal(name) {
		return "", missing
	}
	path, err := filepath.EvalSymlinks(filepath.Join(dir, name))
	if err != nil {
		return "", missing
	}
	if inside, err := filepath.Rel(dir, path); err != nil || !filepath.IsLocal(inside) {
		return "", missing
	}
	return path, nil
}
