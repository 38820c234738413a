package mxfread

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrNoManifest reports a file that carries no manifest.
var ErrNoManifest = errors.New("the file has no manifest")

// Manifest is the inventory of AS-07 appendix H, as text.
type Manifest struct {
	XMLName            xml.Name
	FileID             string
	FileIDType         string
	ResponsibleOrgName *string
	CreationDate       string
	Parts              []Part `xml:"PartList>Part"`
}

// Part is one entry of a manifest.
type Part struct {
	PartID, PartIDType, DataDescription string
	MimeType                            *string
	Size, Location                      string
	// CRC32C is our own addition, in hexadecimal.
	CRC32C string `xml:"urn:uuid:b6f1c0de-5a07-4d0b-9c1e-7ec02de2d001 CRC32C"`
}

// Bytes is the part's size, or -1 if Size is not a number.
func (p *Part) Bytes() int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(p.Size), 10, 64)
	if err != nil {
		return -1
	}
	return n
}

// newXMLDecoder reads UTF-8, and UTF-16 with a byte order mark.
func newXMLDecoder(r io.Reader) *xml.Decoder {
	d := xml.NewDecoder(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	return d
}

// Manifest parses the manifest among a file's streams.
func (f *File) Manifest(streams []*Stream) (*Manifest, error) {
	s := Find(streams, ManifestRole)
	switch {
	case s == nil || !s.Found:
		return nil, ErrNoManifest
	case s.Size > maxManifest:
		return nil, fmt.Errorf("%w: a manifest of %d bytes, limit %d", ErrLimit, s.Size, maxManifest)
	}
	m := &Manifest{}
	return m, newXMLDecoder(f.Reader(s)).Decode(m)
}

// Match pairs streams with their parts: by identifier, and by size for STL, whose descriptor has none.
func (m *Manifest) Match(streams []*Stream) map[*Stream]*Part {
	byID := map[string]*Part{}
	matched := map[*Stream]*Part{}
	for i := range m.Parts {
		byID[strings.ToLower(strings.TrimSpace(m.Parts[i].PartID))] = &m.Parts[i]
	}
	taken := map[*Part]bool{}
	for _, s := range streams {
		for _, id := range s.IDs {
			if part := byID[strings.ToLower(id)]; part != nil {
				matched[s] = part
				taken[part] = true
			}
		}
	}
	bySize := map[int64]*Part{}
	for i := range m.Parts {
		if part := &m.Parts[i]; !taken[part] {
			bySize[part.Bytes()] = part
		}
	}
	for _, s := range streams {
		if part := bySize[s.Size]; s.Role == STLRole && part != nil {
			matched[s] = part
		}
	}
	return matched
}
