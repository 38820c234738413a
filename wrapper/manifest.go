package wrapper

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"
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
}

func marshalXML(v any) ([]byte, error) {
	b, err := xml.MarshalIndent(v, "", "  ")
	return append(append([]byte(xml.Header), b...), '\n'), err
}

// manifest lists the essence tracks and every stream but the manifest itself (§6.7.1.3).
func (b *body) manifest(streams []*stream) ([]byte, error) {
	id := b.mainIdentifier()
	m := manifest{
		FileID: id, FileIDType: identifierType(id), ResponsibleOrgName: cmp.Or(b.Metadata.Organization, unknownOrganization),
		CreationDate: b.Created, AnnotationText: b.Metadata.Title,
	}
	for i, e := range b.elements {
		what := fmt.Sprintf("%s essence, track %d", e.name, e.trackID)
		m.Parts = append(m.Parts, manifestPart{b.uid(what).URN(), "UUID", other.manifest, "", b.ledger.bytes[i], "", what})
	}
	for _, s := range streams {
		if s.scheme != manifestScheme {
			location := (&url.URL{Path: s.name}).String()
			m.Parts = append(m.Parts, manifestPart{b.streamID(s).URN(), "UUID", s.role.manifest, s.mime, s.size, location, s.note})
		}
	}
	return marshalXML(m)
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
