package wrapper

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/partitioner"
)

// footer is the end of one of our closed files, and the streams before it.
type footer struct {
	pack     partitioner.Pack
	metadata []byte
	preface  *mxf.Set
	rip      partitioner.RIP
	streams  map[int64]*io.SectionReader // by stream ID
}

var errNotClosed = errors.New("the file is not closed: it has no footer")

// readPack returns a partition pack and the page that follows it.
func readPack(file io.ReaderAt, offset int64) (partitioner.Pack, []byte, error) {
	b := make([]byte, disk.Page)
	n, err := file.ReadAt(b, offset)
	if n == 0 {
		return partitioner.Pack{}, nil, err
	}
	return partitioner.ParsePack(b[:n])
}

func readFooter(file io.ReaderAt, size int64) (*footer, error) {
	rip, end, err := partitioner.ReadRIP(file, size)
	if err != nil || len(rip) == 0 {
		return nil, errNotClosed
	}
	offset := rip[len(rip)-1].Offset
	pack, _, err := readPack(file, offset)
	start := offset + int64(pack.Size())
	if err != nil || pack.Kind != partitioner.Footer || start+pack.HeaderByteCount != end ||
		uint64(pack.HeaderByteCount) > headerSize-2*disk.Page {
		return nil, errNotClosed
	}
	f := &footer{pack: pack, rip: rip, streams: map[int64]*io.SectionReader{}}
	f.metadata = make([]byte, pack.HeaderByteCount)
	if _, err := file.ReadAt(f.metadata, start); err != nil {
		return nil, err
	}
	m, err := mxf.Decode(f.metadata)
	if err != nil {
		return nil, err
	}
	f.preface = m.Preface
	for previous := pack.PreviousPartition; previous < offset; {
		p, rest, err := readPack(file, previous)
		if err != nil || p.BodySID <= indexSID || uint64(p.IndexByteCount) > uint64(len(rest)) {
			break
		}
		if h, err := klv.ParseHeader(rest[p.IndexByteCount:]); err == nil && h.Length < offset-previous {
			f.streams[int64(p.BodySID)] = io.NewSectionReader(file, previous+int64(p.Size()+h.Size)+p.IndexByteCount, h.Length)
		}
		offset = previous
		previous = p.PreviousPartition
	}
	return f, nil
}

// objects lists the descriptions of the generic streams of one payload scheme.
func (f *footer) objects(scheme string) []*mxf.Set {
	id := uuid.NewSHA1(productUID, []byte(scheme))
	return slices.DeleteFunc(f.preface.All(mxf.GSPObject),
		func(s *mxf.Set) bool { return s.UUID(mxf.PayloadSchemeID) != id })
}

// ownStream returns one of the streams that closing makes, or nil.
func (f *footer) ownStream(scheme string) []byte {
	for _, s := range f.objects(scheme) {
		if r := f.streams[s.Int(mxf.GenericStreamID)]; r != nil {
			b, _ := io.ReadAll(io.NewSectionReader(r, 0, maxJournal)) // what is cut short will not parse
			return b
		}
	}
	return nil
}

func (f *footer) report() (*Report, error) {
	r := &Report{}
	if err := json.Unmarshal(f.ownStream(reportScheme), r); err != nil {
		return nil, fmt.Errorf("the report in the file is damaged: %w", err)
	}
	return r, nil
}

// extras is the inverse of gatherStreams: it copies the supplied files into dir,
// and returns Extras and noted events that would close the file the same way.
func (f *footer) extras(dir string) (e Extras, noted []Event, err error) {
	if report, err := f.report(); err == nil {
		e.SourceLimits = report.SourceLimits
		e.History = report.History
		e.Analysis = report.Analysis
		e.EndedBy = report.EndedBy
		e.PreviousFile = report.PreviousFile
		e.NextFile = report.NextFile
		e.TimedTextBeside = report.TimedTextFile != ""
		e.SourceSettings = report.SourceSettings
		noted = slices.DeleteFunc(report.Events, fromFrames)
	} else {
		noted = []Event{{Kind: Warning, Note: err.Error()}}
	}
	e.Supplementary = f.supplementary()
	for i, s := range f.objects(attachmentScheme) {
		path := filepath.Join(dir, strconv.Itoa(i))
		e.Attachments = append(e.Attachments, Attachment{path, s.Text(mxf.TextDataDescription)})
		err = cmp.Or(err, f.copyOut(s.Int(mxf.GenericStreamID), path))
	}
	e.Segments = f.segments()
	if err == nil {
		e.Subtitles, err = f.copySubtitles(filepath.Join(dir, "subtitles"))
	}
	return e, noted, err
}

// supplementary returns nil if there is none, or if it is damaged.
func (f *footer) supplementary() map[string]string {
	var x supplementaryXML
	if xml.Unmarshal(f.ownStream(metadataScheme), &x) != nil {
		return nil
	}
	values := map[string]string{}
	for _, item := range x.Items {
		values[item.Key] = item.Value
	}
	return values
}

// aspectAmended reports whether the header's aspect overrules the frames, though these do not say so.
func (f *footer) aspectAmended() bool {
	var r struct {
		Amended bool `json:"aspect_amended"`
	}
	return json.Unmarshal(f.ownStream(reportScheme), &r) == nil && r.Amended
}

func (f *footer) segments() (segments []Segment) {
	for _, track := range f.preface.First(mxf.MaterialPackage).Refs(mxf.Tracks) {
		var frame int64
		for _, s := range track.Ref(mxf.SequenceRef).Refs(mxf.StructuralComponents) {
			if s.Ref(mxf.DMFramework).Is(mxf.SegmentationFramework) {
				segments = append(segments, Segment{frame, s.Int(mxf.Duration), s.Text(mxf.EventComment)})
			}
			frame += s.Int(mxf.Duration)
		}
	}
	return segments
}

// copySubtitles copies out the file that was supplied, STL rather than its
// translation, with its fonts and images. Only the manifest knows their names.
func (f *footer) copySubtitles(dir string) (path string, err error) {
	l, err := layoutOf(f.preface)
	if err != nil {
		return "", err
	}
	var m manifest
	_ = xml.Unmarshal(f.ownStream(manifestScheme), &m) // without names, nothing is found below
	copyNamed := func(sid int64) string {
		for _, part := range m.Parts {
			location, bad := url.Parse(part.Location)
			if bad != nil {
				continue
			}
			name := filepath.Clean(location.Path)
			if filepath.IsLocal(name) && part.PartID == l.streamID(&stream{sid: uint32(sid), name: name}).URN() {
				err = cmp.Or(err, f.copyOut(sid, filepath.Join(dir, name)))
				return filepath.Join(dir, name)
			}
		}
		return ""
	}
	for _, p := range f.preface.All(mxf.SourcePackage) {
		track := p.Ref(mxf.Tracks)
		if name := track.Text(mxf.TrackName); name == subtitlesTrack || name == stlTrack {
			path = copyNamed(track.Int(mxf.TrackID) - firstStreamTrackID)
			for _, resource := range p.All(mxf.TimedTextResourceSubDescriptor) {
				copyNamed(resource.Int(mxf.EssenceStreamID))
			}
		}
	}
	return path, err
}

// copyOut makes no file for a stream that is lost or damaged, so that closing reports it as missing.
func (f *footer) copyOut(sid int64, path string) error {
	r := f.streams[sid]
	if r == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	_, err = io.Copy(io.MultiWriter(out, sum), io.NewSectionReader(r, 0, r.Size()))
	err = cmp.Or(err, out.Sync(), out.Close())
	if err == nil && !f.inManifest(sum.Sum32()) {
		return os.Remove(path)
	}
	return err
}

// inManifest is false if the manifest has checksums, and this is not among them.
func (f *footer) inManifest(crc uint32) bool {
	var m manifest
	if xml.Unmarshal(f.ownStream(manifestScheme), &m) != nil {
		return true
	}
	sums := slices.DeleteFunc(m.Parts, func(p manifestPart) bool { return p.CRC32C == "" })
	want := fmt.Sprintf("%08x", crc)
	return len(sums) == 0 || slices.ContainsFunc(sums, func(p manifestPart) bool { return p.CRC32C == want })
}
