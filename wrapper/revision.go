package wrapper

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/partitioner"
)

// Reviser plans a new generation of a closed file's metadata (AS-07 §6.6.5). It writes nothing.
type Reviser struct {
	reader *Reader
	stats  *frameStats // nil until Survey
	report *Report
}

// Revision is what turns a file into its next generation. No picture or audio moves.
type Revision struct {
	Report     *Report
	ReportJSON []byte
	// Patches make the new file, which has Size bytes. Those that reach past Tail replace the end of the old one.
	Patches    []Patch
	Tail, Size int64
	// FirstFrame is the offset of the first content package.
	FirstFrame int64
}

// Patch is the new content of one part of a file.
type Patch struct {
	Offset, Length int64
	// Data is nil for bytes that only move, from the offset From in the old file's tail.
	Data []byte
	From int64
}

// NewReviser reads the end of a closed file.
func NewReviser(file io.ReaderAt, size int64) (*Reviser, error) {
	reader, err := NewReader(file, size)
	if err != nil {
		return nil, err
	}
	report, err := reader.Report()
	return &Reviser{reader: reader, report: report}, err
}

// Survey reads every frame's system item and ancillary data, which decide the AFD and the audio layout.
// Without it, Revise leaves those two, and the aspect, as they are.
func (r *Reviser) Survey() error {
	s, err := NewSummary(r.reader.Description(), r.reader, 0)
	if err == nil {
		err = r.reader.EachRecord(0, r.reader.frames, s.Add)
	}
	if err == nil {
		r.stats = s.body.stats
	}
	return err
}

// Report is the file's report as it is now.
func (r *Reviser) Report() *Report { return r.report }

// Description is the file's, with its supplementary metadata and segments.
// After Survey, an audio layout that closing would find by itself is left empty.
func (r *Reviser) Description() Description {
	d := r.reader.Description()
	d.Extras.Supplementary = r.reader.footer.supplementary()
	d.Extras.Segments = r.reader.footer.segments()
	_, d.Metadata.MainIdentifier, _ = mxf.Identifiers(r.reader.footer.preface.First(mxf.CoreFramework))
	stored := d.Metadata.AudioLayout
	d.Metadata.AudioLayout = ""
	if h := (header{layout: &layout{Description: d}, stats: r.stats}); h.audioLayout() != stored {
		d.Metadata.AudioLayout = stored
	}
	return d
}

// Revise takes Metadata, Wide, Extras.Supplementary and Extras.Segments from d, and adds lines to the history.
// The Main identifier stays.
func (r *Reviser) Revise(d Description, history []string) (*Revision, error) {
	f := r.reader.footer
	if r.stats == nil {
		d.Wide = r.reader.scanner.Wide
	}
	_, d.Metadata.MainIdentifier, _ = mxf.Identifiers(f.preface.First(mxf.CoreFramework))
	l, err := newLayout(d, r.reader.scanner.id)
	if err := cmp.Or(err, d.Extras.checkValues()); err != nil {
		return nil, err
	}
	v := &Revision{Report: r.nextReport(l, history), FirstFrame: l.offsetOf(0, headerSize)}
	h := &header{layout: l, now: time.Now(), duration: r.reader.frames, stats: r.stats, previous: f.preface}
	h.segments = f.segments()
	if !slices.Equal(d.Extras.Segments, h.segments) {
		h.segments = segmentsOf(d.Extras.Segments, r.report.Events, h.duration)
	}
	h.streams, v.ReportJSON, err = l.ownStreams(v.Report)
	if err != nil {
		return nil, err
	}
	replaced := r.keepStreamIDs(h.streams)
	captions, err := r.reviseCaptions(l)
	if err != nil {
		return nil, err
	}
	if err := r.reviseManifest(l, h.streams, captions, replaced); err != nil {
		return nil, err
	}
	metadata, err := h.revise(f.metadata)
	if err != nil {
		return nil, err
	}
	if klv.Padded(disk.Page+len(metadata), disk.Page) > headerSize {
		return nil, fmt.Errorf("%w: %d bytes of metadata do not fit the header", ErrDescription, len(metadata))
	}
	return v, r.layOut(v, h, captions, replaced, metadata)
}

func (r *Reviser) nextReport(l *layout, history []string) *Report {
	next := *r.report
	next.Generation = max(next.Generation, 1) + 1
	next.History = slices.Concat(next.History, history)
	next.Identifier = l.shownIdentifier()
	next.Title = l.Metadata.Title
	next.AspectAmended = next.AspectAmended || l.Wide != r.reader.scanner.Wide
	next.AspectRatio = l.aspectRatio()
	next.FieldOrder = l.fieldOrder() // release 0.1.0 reported none
	return &next
}

// keepStreamIDs gives each of the streams the ID of the one that it replaces, or a new one.
// It returns the streams of those kinds that the file has now.
func (r *Reviser) keepStreamIDs(streams []*stream) (replaced map[uint32]*stream) {
	f := r.reader.footer
	var last uint32
	for _, e := range f.rip {
		last = max(last, e.BodySID)
	}
	for _, s := range streams {
		s.sid = last + 1 // only the supplementary metadata can be new
	}
	replaced = map[uint32]*stream{}
	for _, scheme := range ownSchemes {
		for _, object := range f.objects(scheme) {
			sid := uint32(object.Int(mxf.GenericStreamID))
			replaced[sid] = &stream{sid: sid, name: object.Text(mxf.TextDataDescription)}
			if i := slices.IndexFunc(streams, func(s *stream) bool { return s.scheme == scheme }); i >= 0 {
				streams[i].sid = sid
			}
		}
	}
	return replaced
}

var ownSchemes = []string{metadataScheme, reportScheme, manifestScheme}

var languageAttribute = regexp.MustCompile(`xml:lang="[^"]*"`)

// WithLanguage gives another language to timed text that this package made from captions.
func WithLanguage(ttml []byte, language string) []byte {
	at := languageAttribute.FindIndex(ttml)
	if at == nil {
		return ttml
	}
	var escaped bytes.Buffer
	_ = xml.EscapeText(&escaped, []byte(language)) // a buffer cannot fail
	return slices.Concat(ttml[:at[0]], []byte(`xml:lang="`+escaped.String()+`"`), ttml[at[1]:])
}

// captionsPackage returns the package of the timed text that was made from captions, or nil.
func captionsPackage(preface *mxf.Set) *mxf.Set {
	for _, p := range preface.All(mxf.SourcePackage) {
		if p.Ref(mxf.Tracks).Text(mxf.TrackName) == captionsTrack {
			return p
		}
	}
	return nil
}

// reviseCaptions returns the captions' stream if its language changes, and otherwise nil.
func (r *Reviser) reviseCaptions(l *layout) (*stream, error) {
	f := r.reader.footer
	p := captionsPackage(f.preface)
	if p == nil || l.Metadata.Language == r.reader.scanner.Metadata.Language {
		return nil, nil
	}
	sid := p.Ref(mxf.Tracks).Int(mxf.TrackID) - firstStreamTrackID
	old := f.streams[sid]
	if old == nil {
		return nil, errors.New("the timed text is not where the header says")
	}
	text, err := io.ReadAll(io.NewSectionReader(old, 0, old.Size()))
	s := timedTextStream(captionsTrack, captionsName, WithLanguage(text, l.Metadata.Language), "", l.Metadata.Language)
	s.sid = uint32(sid)
	s.essence.indexSID = s.sid + 1 // as in assignStreamIDs
	return s, err
}

// bytes returns the content of a stream that is in memory.
func (s *stream) bytes() []byte {
	b := make([]byte, s.size)
	_, _ = s.content.ReadAt(b, 0) // memory cannot fail
	return b
}

// reviseManifest sets the content of the last of the own streams.
func (r *Reviser) reviseManifest(l *layout, own []*stream, captions *stream, replaced map[uint32]*stream) error {
	var m manifest
	if err := xml.Unmarshal(r.reader.Manifest(), &m); err != nil {
		return fmt.Errorf("the manifest is damaged: %w", err)
	}
	m.ResponsibleOrgName = cmp.Or(l.Metadata.Organization, unknownOrganization)
	m.AnnotationText = l.Metadata.Title
	for _, s := range replaced {
		m.Parts = slices.DeleteFunc(m.Parts, func(p manifestPart) bool { return p.PartID == l.streamID(s).URN() })
	}
	listed := slices.Clone(own[:len(own)-1])
	if captions != nil {
		listed = append(listed, captions)
	}
	for _, s := range listed {
		s.crc = crc32c.Update(0, s.bytes())
		part := l.manifestPart(s)
		if i := slices.IndexFunc(m.Parts, func(p manifestPart) bool { return p.PartID == part.PartID }); i >= 0 {
			m.Parts[i] = part
		} else {
			m.Parts = append(m.Parts, part)
		}
	}
	data, err := marshalXML(m)
	own[len(own)-1].setContent(data)
	return err
}

// revisedPartition is a partition of the new generation.
type revisedPartition struct {
	pack partitioner.Pack
	// stream is set if the content is new. Otherwise that is length bytes, which lay at from.
	stream       *stream
	from, length int64
}

// partitions lists those between the header and the footer, and where the first that changes its content lies.
func (r *Reviser) partitions(h *header, captions *stream, replaced map[uint32]*stream) (
	list []revisedPartition, tail int64, err error,
) {
	f := r.reader.footer
	tail = f.pack.ThisPartition
	for i := 1; i < len(f.rip)-1; i++ {
		e := f.rip[i]
		pack, _, err := readPack(r.reader.scanner.file, e.Offset)
		if err != nil {
			return nil, 0, err
		}
		from := e.Offset + int64(pack.Size())
		switch {
		case replaced[e.BodySID] != nil:
			tail = min(tail, e.Offset)
		case captions != nil && e.BodySID == captions.sid:
			tail = min(tail, e.Offset)
			list = append(list, revisedPartition{stream: captions})
		default:
			list = append(list, revisedPartition{pack: pack, from: from, length: f.rip[i+1].Offset - from})
		}
	}
	for _, s := range h.streams {
		list = append(list, revisedPartition{stream: s})
	}
	return list, tail, nil
}

// layOut makes the patches. Every pack gets one, since each says where the footer is.
func (r *Reviser) layOut(v *Revision, h *header, captions *stream, replaced map[uint32]*stream, metadata []byte) error {
	f := r.reader.footer
	list, tail, err := r.partitions(h, captions, replaced)
	if err != nil {
		return err
	}
	v.Tail = tail
	shared := f.pack
	shared.HeaderByteCount = 0
	rip := partitioner.RIP{{}}
	offset := f.rip[1].Offset
	for _, p := range list {
		if p.stream != nil {
			rip = append(rip, partitioner.RIPEntry{BodySID: p.stream.sid, Offset: offset})
			offset += int64(len(h.streamHead(p.stream, shared))) + p.stream.size
		} else {
			rip = append(rip, partitioner.RIPEntry{BodySID: p.pack.BodySID, Offset: offset})
			offset += int64(p.pack.Size()) + p.length
		}
	}
	rip = append(rip, partitioner.RIPEntry{Offset: offset})
	place := func(pack partitioner.Pack, i int) partitioner.Pack {
		pack.ThisPartition = rip[i].Offset
		pack.PreviousPartition = rip[max(i-1, 0)].Offset
		pack.FooterPartition = offset
		return pack
	}
	put := func(i int, data []byte) {
		v.Patches = append(v.Patches, Patch{Offset: rip[i].Offset, Length: int64(len(data)), Data: data})
	}
	head := headerPartition(place(shared, 0), metadata)
	put(0, append(head, make([]byte, max(len(f.metadata)-len(metadata), 0))...))
	for i, p := range list {
		if p.stream != nil {
			put(i+1, append(h.streamHead(p.stream, place(shared, i+1)), p.stream.bytes()...))
			continue
		}
		pack := place(p.pack, i+1)
		put(i+1, pack.Append(nil))
		if to := rip[i+1].Offset + int64(p.pack.Size()); p.from > tail {
			v.Patches = append(v.Patches, Patch{Offset: to, Length: p.length, From: p.from})
		}
	}
	footer := place(shared, len(rip)-1)
	footer.HeaderByteCount = int64(len(metadata))
	end := rip.Append(append(footer.Append(nil), metadata...))
	put(len(rip)-1, end)
	v.Size = offset + int64(len(end))
	return nil
}
