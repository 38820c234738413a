package metadata

import (
	"fmt"
	"strings"
	"unicode"

	"recorderd/internal/storage/fileset"
)

// maxName leaves room for the longest suffix within a file system's 255 bytes.
const maxName = 200

// Name checks a recording's name and removes any .mxf suffix. The result is a plain file name, which cannot lead
// out of a folder.
func Name(name string) (string, error) {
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
