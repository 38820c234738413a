// Package subtitle loads a supplied subtitle file, TTML or EBU STL, as timed text,
// and converts timed text to WebVTT and SRT.
package subtitle

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"recorderd/timecode"
)

// Limits on what Load accepts.
const (
	MaxSize      = 32 << 20 // bytes of the subtitle file
	MaxDepth     = 100      // of nested TTML elements
	MaxResources = 4096     // fonts and images
)

// Document is a subtitle file, ready to be embedded.
type Document struct {
	TTML     []byte // in UTF-8
	Profile  string // profile or namespace URI, for the MXF descriptor
	Language string // may be ""
	STL      []byte // the original, if it was STL
	// STLStart is the STL's start of programme, which is time zero in TTML.
	STLStart  timecode.Timecode
	Resources []Resource
	// Warnings say what was guessed or left out, in sentences for the operator.
	Warnings []string
}

// Resource is a font or image that a TTML document refers to.
type Resource struct {
	Path string // of the file
	Name string // the reference as the document has it
	MIME string
}

// Load reads a TTML or EBU STL file, which it tells apart by their content.
func Load(path string) (*Document, error) {
	data, err := read(path)
	if err != nil {
		return nil, fmt.Errorf("subtitles: %w", err)
	}
	var d *Document
	if isSTL(data) {
		d, err = convertSTL(data)
	} else {
		d, err = loadTTML(data, filepath.Dir(path))
	}
	if err != nil {
		return nil, fmt.Errorf("subtitles %s: %w", path, err)
	}
	return d, nil
}

func read(path string) ([]byte, error) {
	// Opening a pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err == nil && len(data) > MaxSize {
		err = fmt.Errorf("%s is larger than the limit of %d MiB", path, MaxSize>>20)
	}
	return data, err
}

func (d *Document) warn(format string, args ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf(format, args...))
}

// AsTTML converts EBU STL to TTML, and returns anything else as it is.
func AsTTML(data []byte) ([]byte, error) {
	if !isSTL(data) {
		return data, nil
	}
	d, err := convertSTL(data)
	if err != nil {
		return nil, err
	}
	return d.TTML, nil
}
