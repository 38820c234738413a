package wrapper

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"recorderd/internal/format/mxf"
)

// manifest is the inventory of AS-07 §6.7.1, in the form of appendix H.
type manifest struct {
	XMLName            xml.Name `xml:"http://www.amwa.tv/as-07/1.0/manifest Manifest"`
	FileID             string
	FileIDType         string
	ResponsibleOrgName string
	CreationDate       time.Time
	AnnotationText     string         `xml:",omitempty"`
	Parts              []manifestPart `xml:"PartList>Part"`
}

type manifestPart struct {
	PartID             string
	PartIDType         string
	DataDescription    string
	MimeType           string
	Size               int64
	Location           string `xml:",omitempty"`
	PartAnnotationText string `xml:",omitempty"`
	// CRC32C is our own, in the schema's room for other namespaces: AS-07 gives a stream no checksum.
	CRC32C string `xml:"urn:uuid:b6f1c0de-5a07-4d0b-9c1e-7ec02de2d001 CRC32C,omitempty"`
}

func marshalXML(v any) ([]byte, error) {
	b, err := xml.MarshalIndent(v, "", "  ")
	return append(append([]byte(xml.Header), b...), '\n'), err
}

// manifest lists the essence tracks and every stream but the manifest itself (§6.7.1.3).
// Its size is the same before the streams are written, when their checksums are not yet known.
func (b *body) manifest(streams []*stream) ([]byte, error) {
	id := b.mainIdentifier()
	m := manifest{
		FileID:             id,
		FileIDType:         mxf.IdentifierTypeOf(id),
		ResponsibleOrgName: cmp.Or(b.Metadata.Organization, unknownOrganization),
		CreationDate:       b.Created,
		AnnotationText:     b.Metadata.Title,
	}
	for i, e := range b.elements {
		what := fmt.Sprintf("%s essence, track %d", e.name, e.trackID)
		m.Parts = append(m.Parts, manifestPart{b.uid(what).URN(), "UUID", other.manifest, "", b.stats.bytes[i], "", what, ""})
	}
	for _, s := range streams {
		if s.scheme != manifestScheme {
			m.Parts = append(m.Parts, b.manifestPart(s))
		}
	}
	return marshalXML(m)
}

func (l *layout) manifestPart(s *stream) manifestPart {
	location := (&url.URL{Path: s.name}).String()
	crc := fmt.Sprintf("%08x", s.crc)
	return manifestPart{l.streamID(s).URN(), "UUID", s.role.manifest, s.mime, s.size, location, s.note, crc}
}

// supplementaryXML holds metadata keys as attributes, since a key need not be an XML name.
type supplementaryXML struct {
	XMLName xml.Name            `xml:"metadata"`
	Items   []supplementaryItem `xml:"item"`
}

type supplementaryItem struct {
	Key   string `xml:"key,attr"`
	Value string `xml:",chardata"`
}

func marshalSupplementary(values map[string]string) ([]byte, error) {
	var x supplementaryXML
	for _, key := range slices.Sorted(maps.Keys(values)) {
		x.Items = append(x.Items, supplementaryItem{key, values[key]})
	}
	return marshalXML(x)
}
