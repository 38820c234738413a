package metadata

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"recorderd/internal/storage/fileset"
)

// maxName leaves room for the longest suffix within a file system's 255 bytes.
const maxName = 200

// Name checks a recording's name and removes any .mxf suffix. The result is a plain file name, which cannot lead
// out of a folder.
func Name(name string) (string, error) {
	if err := CheckNotTranscoded(name); err != nil {
		return "", err
	}
	name = fileset.Stem(name)
	switch {
	case len(name) > maxName:
		return "", fmt.Errorf("the name has %d bytes; the limit is %d", len(name), maxName)
	case strings.TrimSpace(name) == "",
		strings.HasPrefix(name, "."),
		strings.ContainsAny(name, `/\`),
		strings.ContainsFunc(name, unicode.IsControl):
		return "", fmt.Errorf(
			`%q cannot name a recording: it may not be blank, begin with a dot, or hold /, \ or control characters`,
			name,
		)
	}
	return name, nil
}

// CheckNotTranscoded refuses a name for a recording that promises a kind of file that only transcode writes.
func CheckNotTranscoded(name string) error {
	extension := filepath.Ext(name)
	if !slices.Contains([]string{".mkv", ".mov", ".mp4"}, strings.ToLower(extension)) {
		return nil
	}
	master := strings.TrimSuffix(name, extension) + fileset.Extension
	return fmt.Errorf("a recording is always MXF, so it cannot be called %q: record %q, and then run: "+
		"recorderd transcode %[2]q %[1]q", name, master)
}
