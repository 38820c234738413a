// Package bagit writes the tag files of a BagIt 1.0 bag (RFC 8493), with MD5 and SHA-256 manifests.
package bagit

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// Payload is the folder of a bag's files, and InfoFile holds its tags.
const (
	Payload  = "data"
	InfoFile = "bag-info.txt"
)

// File is one file of a bag.
type File struct {
	// Path counts from the bag's folder. It must have no line break and no %, which readers decode differently (§2.1.3).
	Path   string `json:"path"`
	Bytes  int64  `json:"bytes"`
	MD5    string `json:"md5"`
	SHA256 string `json:"sha256"`
}

// Tag is one line of bag-info.txt.
type Tag struct{ Label, Value string }

// CheckLabel refuses a label that would not read back (§2.2.2).
func CheckLabel(label string) error {
	if label == "" || strings.TrimSpace(label) != label || strings.ContainsFunc(label, breaksLine) ||
		strings.Contains(label, ":") {
		return fmt.Errorf("%q cannot be a label: it must be one line, with no colon", label)
	}
	return nil
}

func breaksLine(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) }

// TagFiles returns the files that make a bag of a payload, by their names. It adds the Payload-Oxum, and leaves out
// tags that have no value.
func TagFiles(payload []File, tags []Tag) map[string][]byte {
	var size int64
	for _, f := range payload {
		size += f.Bytes
	}
	info := fmt.Appendf(nil, "Payload-Oxum: %d.%d\n", size, len(payload))
	for _, tag := range tags {
		if value := strings.TrimSpace(strings.Join(strings.FieldsFunc(tag.Value, breaksLine), " ")); value != "" {
			info = fmt.Appendf(info, "%s: %s\n", tag.Label, value)
		}
	}
	files := map[string][]byte{
		"bagit.txt": []byte("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"),
		InfoFile:    info,
	}
	addManifests(files, "manifest", payload)
	var listed []File
	for _, name := range slices.Sorted(maps.Keys(files)) {
		first := md5.Sum(files[name])
		second := sha256.Sum256(files[name])
		listed = append(listed, File{Path: name, MD5: hex.EncodeToString(first[:]), SHA256: hex.EncodeToString(second[:])})
	}
	addManifests(files, "tagmanifest", listed)
	return files
}

func addManifests(to map[string][]byte, prefix string, listed []File) {
	for _, f := range listed {
		to[prefix+"-md5.txt"] = fmt.Appendf(to[prefix+"-md5.txt"], "%s  %s\n", f.MD5, f.Path)
		to[prefix+"-sha256.txt"] = fmt.Appendf(to[prefix+"-sha256.txt"], "%s  %s\n", f.SHA256, f.Path)
	}
}

// Value returns the first value of a label in the text of bag-info.txt, or "".
func Value(info, label string) string {
	for line := range strings.Lines(info) {
		if value, found := strings.CutPrefix(line, label+":"); found {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
