package verify

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

// streamSum is the checksum of a stream, as far as it has been read.
type streamSum struct {
	*mxfread.Stream
	want string
	sum  uint32
	done int // extents
}

// checkStreams returns the streams for which the manifest gives a checksum, by stream ID.
func (c *checker) checkStreams() map[uint32]*streamSum {
	taken := map[uint32]bool{}
	for _, s := range c.streams {
		for _, fault := range s.Faults {
			c.add(lostStream, fault.Offset, "%s is damaged: %v", title(s), fault.Err)
		}
		if !s.Found {
			c.addForSet(lostStream, s.Set, "%s is described, but it is not in the file", title(s))
		}
		if s.SID != 0 && taken[s.SID] {
			c.addForSet(streamID, s.Set, "two parts have the stream ID %d", s.SID)
		}
		taken[s.SID] = true
		if c.result.AS07 {
			c.checkDescription(s)
		}
	}
	if !c.result.AS07 || c.open || c.truncated {
		return nil
	}
	for _, k := range c.containers {
		if k.IsDocument() && (len(k.Essence) != 1 || len(k.Essence[0].Components) != 1 || k.Essence[0].Kind != mxfread.Data) {
			c.addForSet(timedText, k.Package, "the package of timed text or STL must have one data track, with one clip")
		}
		if k.IsDocument() && c.ours {
			c.checkDocumentKeys(k)
		}
	}
	stl := mxfread.Find(c.streams, mxfread.STLRole)
	if stl != nil && mxfread.Find(c.streams, mxfread.TimedTextRole) == nil {
		c.addForSet(timedText, stl.Set, "there is EBU STL, but no timed text made from it")
	}
	return c.checkManifest()
}

func (c *checker) checkDocumentKeys(k *mxfread.Container) {
	for _, p := range k.Partitions {
		b := c.Bytes(mxfread.Extent{Offset: p.Body.Offset, Length: min(p.Body.Length, 16)})
		if len(b) < 16 || p.IsGeneric() {
			continue
		}
		number := k.Essence[0].Number
		want := mxf.ElementKey(byte(number>>24), byte(number>>16), byte(number>>8), byte(number))
		if [16]byte(b) != want {
			c.add(elementKey, p.Body.Offset, "no track describes the element %x", b)
		}
	}
}

func title(s *mxfread.Stream) string {
	if s.Name == "" {
		return fmt.Sprintf("stream %d (%s)", s.SID, s.Role)
	}
	return fmt.Sprintf("stream %d (%.80q)", s.SID, s.Name)
}

// descriptions maps each spelling of a data description, in appendix F and in the registers, to that of appendix H.
var descriptions = map[string]string{
	"Graphic/image": "graphic/image", "Graphic": "graphic/image", "RelatedDocument": "related document",
	"SupplementaryMetadata": "supplementary metadata", "AssociatedMaterial": "associated material",
	"Trailer/preview": "trailer/preview", "Trailer": "trailer/preview",
	"QualityControl/reviewData": "quality control/review data", "QC": "quality control/review data",
	"Other": "other", "Caption": "other", "TimedText": "other",
}

func isManifestDescription(text string) bool {
	for _, spelling := range descriptions {
		if spelling == text {
			return true
		}
	}
	return false
}

func (c *checker) checkDescription(s *mxfread.Stream) {
	switch o := s.Set; {
	case o == nil:
		at := c.at(nil)
		if len(s.Extents) > 0 {
			at = s.Extents[0].Offset
		}
		if !c.open {
			c.add(streamDMS, at, "no metadata describes %s", title(s))
		}
	case !o.Is(mxf.GenericStreamTextBasedSet):
	case !o.Is(mxf.GSPObject),
		!o.Owner.Is(mxf.GSPTextFramework) && (s.Role == mxfread.ManifestRole || !o.Owner.Is(mxf.GSPBinaryFramework)):
		c.addForSet(streamDMS, o, "%s has no AS-07 framework and object of its kind", title(s))
	case len(s.IDs) == 0 || descriptions[s.Description] == "":
		c.addForSet(streamDMS, o, "%s has no identifier, or its data description %.40q is not in the vocabulary",
			title(s), s.Description)
	case o.Owner.Is(mxf.GSPTextFramework) && o.Text(mxf.GSPMIMEMediaType) != o.Text(mxf.TextMIMEMediaType):
		c.addForSet(streamDMS, o, "%s has two different media types", title(s))
	}
}

var dateTime = regexp.MustCompile(`^\s*-?\d{4,}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?\s*$`)

func (c *checker) checkManifest() map[uint32]*streamSum {
	m, err := c.Manifest(c.streams)
	if errors.Is(err, mxfread.ErrNoManifest) {
		c.addForSet(manifest, nil, "%v", err)
		return nil
	}
	own := mxfread.Find(c.streams, mxfread.ManifestRole)
	at := c.at(own.Set)
	if len(own.Extents) > 0 {
		at = own.Extents[0].Offset
	}
	if err != nil {
		c.add(manifest, at, "the manifest cannot be read: %.200v", err)
		return nil
	}
	c.checkManifestFields(m, at)
	return c.matchManifest(m, own, at)
}

func (c *checker) checkManifestFields(m *mxfread.Manifest, at int64) {
	if m.XMLName.Local != "Manifest" || m.XMLName.Space != mxf.ManifestNamespace ||
		!dateTime.MatchString(m.CreationDate) ||
		m.ResponsibleOrgName == nil {
		c.add(manifest, at, "the manifest's root element, organization or creation date is not as the schema has it")
	}
	id := mainIdentifier(c.core, mxf.CoreIdentifiers)
	if m.FileID != id.Text(mxf.IdentifierValue) ||
		m.FileIDType != id.Text(mxf.IdentifierType) ||
		m.ResponsibleOrgName != nil && *m.ResponsibleOrgName != c.core.Text(mxf.OrganizationName) {
		c.add(manifest, at, "the manifest's identifier or organization is not that of the Core DMS")
	}
	ids := map[string]bool{}
	for _, part := range m.Parts {
		if ids[part.PartID] || !isIdentifier(part.PartIDType, strings.TrimSpace(part.PartID)) ||
			!isManifestDescription(part.DataDescription) ||
			part.MimeType == nil ||
			part.Bytes() < 0 {
			c.add(manifest, at, "the part %.80q is listed twice, or not as the schema has it", part.PartID)
		}
		ids[part.PartID] = true
	}
}

// matchManifest compares the manifest's parts with the streams. Own is the manifest's own stream.
func (c *checker) matchManifest(m *mxfread.Manifest, own *mxfread.Stream, at int64) map[uint32]*streamSum {
	matched := m.Match(c.streams)
	sums := map[uint32]*streamSum{}
	if c.main != nil && len(m.Parts) <= len(matched) {
		c.add(manifest, at, "the manifest lists no essence")
	}
	for _, s := range c.streams {
		switch part := matched[s]; {
		case s == own && part != nil:
			c.add(manifest, at, "the manifest lists itself")
		case s == own || s.SID == 0 || !s.Found || s.Set == nil:
		case part == nil:
			if c.ours || s.Set.Is(mxf.GSPObject) { // no standard says which identifier to list timed text under
				c.add(manifest, at, "the manifest does not list %s", title(s))
			}
		case part.Bytes() != s.Size:
			c.add(manifest, at, "%s has %d bytes, but the manifest says %d", title(s), s.Size, part.Bytes())
		case s.Set.Is(mxf.GSPObject) &&
			(part.MimeType != nil && *part.MimeType != s.MIME || part.DataDescription != descriptions[s.Description]):
			c.add(manifest, at, "the manifest and the metadata differ on the media type or data description of %s", title(s))
		case part.CRC32C != "":
			sums[s.SID] = &streamSum{Stream: s, want: part.CRC32C}
		}
	}
	return sums
}

// sumStream adds the part of a stream that lies in one partition to the stream's checksum.
func (c *checker) sumStream(s *streamSum, p *mxfread.Partition) {
	if s.done == len(s.Extents) {
		return
	}
	for ; s.done < len(s.Extents) && s.Extents[s.done].Offset <= p.End; s.done++ {
		c.window.Each(s.Extents[s.done], func(b []byte) { s.sum = crc32c.Update(s.sum, b) })
	}
	if s.done < len(s.Extents) {
		return
	}
	c.result.Checksums++
	if fmt.Sprintf("%08x", s.sum) != s.want {
		c.add(lostStream, s.Extents[0].Offset, "%s fails the checksum that the manifest gives", title(s.Stream))
	}
}
