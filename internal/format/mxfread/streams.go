package mxfread

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"

	"recorderd/internal/format/mxf"
)

// ErrNoReport reports a file that does not carry our recording report.
var ErrNoReport = errors.New("the file has no report")

// Role is what a stream is for.
type Role string

// The roles.
const (
	ManifestRole   Role = "manifest"
	ReportRole     Role = "report"
	MetadataRole   Role = "metadata"
	AttachmentRole Role = "attachment"
	TimedTextRole  Role = "timed_text"
	STLRole        Role = "stl"
	ResourceRole   Role = "timed_text_resource"
	UnknownRole    Role = "undescribed"
)

// Stream is a document in the file: in partitions of its own, or in a set (RP 2057).
type Stream struct {
	SID  uint32
	Role Role
	// Name comes from the file, so it may be empty or unsafe as a path.
	Name, MIME, Language, Description, Note string
	IDs                                     []string
	Set                                     *mxf.Set // that describes it

	// Found is false if the metadata describes a stream that is not there.
	Found   bool
	Size    int64
	Extents []Extent
	Faults  []Fault

	inline []byte
}

const (
	maxExtents  = 1_000_000
	maxManifest = 8 << 20
	maxReport   = 64 << 20
	maxEvents   = 500_000
	sniffSize   = 4096
)

// Reader reads a stream's bytes.
func (f *File) Reader(s *Stream) io.Reader {
	readers := []io.Reader{bytes.NewReader(s.inline)}
	for _, e := range s.Extents {
		readers = append(readers, io.NewSectionReader(f.r, e.Offset, e.Length))
	}
	return io.MultiReader(readers...)
}

// Streams lists the documents, with the names that the manifest gives them. It reads no other essence.
func (f *File) Streams() []*Stream {
	containers := f.Containers()
	streams := f.described(containers)
	essence := map[uint32]bool{0: true}
	for _, c := range containers {
		essence[c.BodySID] = !c.IsDocument()
	}
	if !f.surveyed {
		f.Partitions = f.listed(func(sid uint32) bool { return !essence[sid] })
	}
	bySID := map[uint32]*Stream{}
	for _, s := range slices.Backward(streams) {
		bySID[s.SID] = s
	}
	extents := 0
	for _, p := range f.Partitions {
		if essence[p.BodySID] || bySID[p.BodySID] == nil && !p.IsGeneric() {
			continue
		}
		if bySID[p.BodySID] == nil {
			bySID[p.BodySID] = &Stream{SID: p.BodySID, Role: UnknownRole}
			streams = append(streams, bySID[p.BodySID])
		}
		extents += f.locate(bySID[p.BodySID], p, maxExtents-extents)
	}
	if Find(streams, ManifestRole) == nil {
		for _, s := range slices.Backward(streams) {
			if s.Set.UUID(mxf.PayloadSchemeID) != mxf.PayloadScheme(mxf.AttachmentPayload) && f.rootElement(s) == "Manifest" {
				s.Role = ManifestRole
				break
			}
		}
	}
	f.nameStreams(streams)
	return streams
}

// Find returns the first stream of a role, or nil.
func Find(streams []*Stream, role Role) *Stream {
	if i := slices.IndexFunc(streams, func(s *Stream) bool { return s.Role == role }); i >= 0 {
		return streams[i]
	}
	return nil
}

func (f *File) described(containers []*Container) (streams []*Stream) {
	for _, c := range containers {
		if !c.IsDocument() {
			continue
		}
		d := c.Essence[0].Descriptor
		s := &Stream{
			SID:      c.BodySID,
			Role:     STLRole,
			Set:      d,
			Language: d.Text(mxf.EventTextLanguageCode),
			Note:     c.Essence[0].Text(mxf.TrackName),
		}
		if !c.Label().Is(mxf.STLContainer) {
			s.Role = TimedTextRole
			s.MIME = "application/ttml+xml"
			s.Language = d.Text(mxf.RFC5646LanguageTagList)
			s.IDs = []string{d.UUID(mxf.ResourceID).URN()}
		}
		streams = append(streams, s)
		for _, r := range d.All(mxf.TimedTextResourceSubDescriptor) {
			streams = append(streams, &Stream{
				SID:  uint32(r.Int(mxf.EssenceStreamID)),
				Role: ResourceRole,
				Set:  r,
				MIME: r.Text(mxf.MIMEType),
				IDs:  []string{r.UUID(mxf.AncillaryResourceID).URN()},
			})
		}
	}
	for _, o := range f.Metadata.Preface.All(mxf.TextBasedObject) {
		streams = append(streams, describedBy(o))
	}
	return streams
}

func describedBy(o *mxf.Set) *Stream {
	s := &Stream{
		SID:         uint32(o.Int(mxf.GenericStreamID)),
		Role:        AttachmentRole,
		Set:         o,
		Name:        o.Text(mxf.TextDataDescription),
		MIME:        cmp.Or(o.Text(mxf.GSPMIMEMediaType), o.Text(mxf.TextMIMEMediaType)),
		Language:    o.Text(mxf.RFC5646TextLanguageCode),
		Description: o.Text(mxf.GSPDataDescription),
		Note:        o.Text(mxf.GSPNote),
	}
	switch o.UUID(mxf.PayloadSchemeID) {
	case mxf.PayloadScheme(mxf.ManifestPayload):
		s.Role = ManifestRole
	case mxf.PayloadScheme(mxf.ReportPayload):
		s.Role = ReportRole
	case mxf.PayloadScheme(mxf.MetadataPayload):
		s.Role = MetadataRole
	}
	for _, id := range o.Refs(mxf.GSPIdentifiers) {
		s.IDs = append(s.IDs, id.Text(mxf.IdentifierValue))
	}
	if !o.Is(mxf.GenericStreamTextBasedSet) {
		s.inline = []byte(o.Text(mxf.UTF8TextData) + o.Text(mxf.UTF16TextData))
		s.Found = true
		s.Size = int64(len(s.inline))
	}
	return s
}

// locate adds the values in one of a stream's partitions, and returns how many there were.
func (f *File) locate(s *Stream, p *Partition, limit int) (n int) {
	s.Found = true
	for at := p.Body.Offset; at < p.End; {
		k, err := f.w.Packet(at, p.End)
		switch kind := k.Kind(); {
		case err != nil || kind == Fill:
		case kind != StreamData && !k.IsEssence():
			err = fmt.Errorf("%s is not the key of a stream's data", k.Key)
		case n == limit:
			err = fmt.Errorf("%w: over %d packets in the streams", ErrLimit, maxExtents)
		default:
			s.Extents = append(s.Extents, k.Value())
			s.Size += k.Length
			n++
		}
		if err != nil {
			s.Faults = append(s.Faults, Fault{at, err})
			break
		}
		at = k.End()
	}
	return n
}

func (f *File) rootElement(s *Stream) string {
	d := newXMLDecoder(io.LimitReader(f.Reader(s), sniffSize))
	for {
		token, err := d.RawToken()
		if start, ok := token.(xml.StartElement); ok || err != nil {
			return start.Name.Local
		}
	}
}

// IsSubtitles reports whether a stream is TTML or EBU STL, whatever its role.
func (f *File) IsSubtitles(s *Stream) bool {
	var start [6]byte // a code page, then the disk format code (EBU Tech 3264)
	_, err := io.ReadFull(f.Reader(s), start[:])
	return err == nil && string(start[3:]) == "STL" || f.rootElement(s) == "tt"
}

// Report decodes our recording report, if it is among the streams, into v.
func (f *File) Report(streams []*Stream, v any) error {
	s := Find(streams, ReportRole)
	if s == nil || !s.Found {
		return ErrNoReport
	}
	b, err := io.ReadAll(io.LimitReader(f.Reader(s), maxReport))
	if err == nil && (s.Size > maxReport || bytes.Count(b, []byte("{")) > maxEvents) {
		err = fmt.Errorf("%w: a report of over %d bytes or %d events", ErrLimit, maxReport, maxEvents)
	}
	if err != nil {
		return err
	}
	return json.Unmarshal(b, v)
}

// nameStreams names each stream that has no name after its location in the manifest.
func (f *File) nameStreams(streams []*Stream) {
	m, err := f.Manifest(streams)
	if err != nil {
		return
	}
	for s, part := range m.Match(streams) {
		if location, err := url.Parse(part.Location); err == nil && s.Name == "" {
			s.Name = location.Path
		}
	}
}
