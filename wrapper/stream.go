package wrapper

import (
	"bytes"
	"fmt"
	"io"
	"mime"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"recorderd/indexer"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/signal/subtitle"
	"recorderd/partitioner"
)

// stream is a part of the file that has a partition of its own, after the essence.
type stream struct {
	name, mime, language, note string
	role                       role
	scheme                     string
	content                    io.ReaderAt
	size                       int64
	// check, if it is set, says whether the content that was read is the one that was supplied.
	check func(crc uint32) error

	crc        uint32 // once it is written
	sid        uint32
	essence    *streamEssence // for timed text and STL
	resourceOf *stream        // for the fonts and images of timed text
}

// streamEssence is what a stream needs for its package and descriptor.
type streamEssence struct {
	name      string
	container klv.UL
	profile   string
	reference int64 // STL's start of programme, in frames
	indexSID  uint32
}

// role is a data description, which the registers and the manifest's schema spell differently.
type role struct{ register, manifest string }

var (
	graphic       = role{"Graphic", "graphic/image"}
	document      = role{"RelatedDocument", "related document"}
	associated    = role{"AssociatedMaterial", "associated material"}
	supplementary = role{"SupplementaryMetadata", "supplementary metadata"}
	quality       = role{"QC", "quality control/review data"}
	other         = role{"Other", "other"}
)

const (
	manifestScheme   = mxf.ManifestPayload
	reportScheme     = mxf.ReportPayload
	metadataScheme   = mxf.MetadataPayload
	attachmentScheme = mxf.AttachmentPayload
)

// The names of the timed text tracks.
const (
	captionsTrack  = "Captions"
	subtitlesTrack = "Subtitles"
	stlTrack       = "EBU STL"
)

const captionsName = "captions.ttml"

func (s *stream) key() string  { return fmt.Sprint("stream ", s.sid) }
func (s *stream) trackID() int { return firstStreamTrackID + int(s.sid) }

func (l *layout) streamID(s *stream) uuid.UUID { return l.uid(s.key() + " " + filepath.Clean(s.name)) }

func (s *stream) isText() bool {
	return strings.HasPrefix(s.mime, "text/") || strings.HasSuffix(s.mime, "xml") || strings.HasSuffix(s.mime, "json")
}

func (s *stream) isTimedText() bool {
	return s.essence != nil && s.essence.container == mxf.TimedTextContainer
}

func (s *stream) elementKey() klv.UL {
	if s.isTimedText() {
		return mxf.ElementKey(mxf.DataItem, 1, mxf.TimedTextElement, 1)
	}
	return mxf.GenericStreamKey
}

func (s *stream) setContent(data []byte) *stream {
	s.content = bytes.NewReader(data)
	s.size = int64(len(data))
	return s
}

func timedTextStream(track, name string, ttml []byte, profile, language string) *stream {
	essence := &streamEssence{name: track, container: mxf.TimedTextContainer, profile: profile}
	s := &stream{name: name, mime: "application/ttml+xml", language: language, role: other, note: "Timed text",
		essence: essence}
	return s.setContent(ttml)
}

func stlStream(name string, d *subtitle.Document) *stream {
	base := 25
	if bytes.Contains(d.STL[:min(len(d.STL), 16)], []byte("STL30")) {
		base = 30
	}
	essence := &streamEssence{name: stlTrack, container: mxf.STLContainer, reference: d.STLStart.Frames(base)}
	s := &stream{name: name, language: d.Language, role: other, note: "EBU STL subtitles",
		essence: essence}
	return s.setContent(d.STL)
}

func attachmentStream(name string, content io.ReaderAt, size int64) *stream {
	s := &stream{name: name, note: name, scheme: attachmentScheme, role: associated, content: content, size: size}
	s.mime, _, _ = strings.Cut(mime.TypeByExtension(filepath.Ext(name)), ";")
	if s.mime == "" {
		s.mime = guessMIMEType(content)
	}
	switch {
	case strings.HasPrefix(s.mime, "image/"):
		s.role = graphic
	case strings.HasSuffix(s.mime, "xml"), strings.HasSuffix(s.mime, "json"):
		s.role = supplementary
	case s.isText(), s.mime == "application/pdf":
		s.role = document
	}
	return s
}

func guessMIMEType(content io.ReaderAt) string {
	start := make([]byte, 1024)
	n, _ := content.ReadAt(start, 0) // a file that cannot be read fails when it is embedded
	start = start[:n]
	if n == cap(start) {
		start = bytes.TrimRightFunc(start, func(r rune) bool { return r == utf8.RuneError })
	}
	if len(start) > 0 && utf8.Valid(start) && !bytes.Contains(start, []byte{0}) {
		return "text/plain"
	}
	return "application/octet-stream"
}

// assignStreamIDs gives each stream IDs that no other has (AS-07 §6.2.4.2).
func assignStreamIDs(streams []*stream) {
	sid := uint32(indexSID)
	for _, s := range streams {
		sid++
		s.sid = sid
		if s.isTimedText() {
			sid++
			s.essence.indexSID = sid
		}
	}
}

// streamHead returns all of a stream's partition up to its content. Timed text
// is an indexed body partition (ST 429-5), which is where other programs look for it.
func (l *layout) streamHead(s *stream, pack partitioner.Pack) []byte {
	pack.Kind = partitioner.Body
	pack.Status = partitioner.GenericStream
	pack.BodySID = s.sid
	var index []byte
	if s.isTimedText() {
		table := indexer.NewTable(indexer.Segment{
			InstanceUID: l.uid(s.key() + " index"), EditRateNum: l.Format.Rate.Num, EditRateDen: l.Format.Rate.Den,
			IndexSID: s.essence.indexSID, BodySID: s.sid, Deltas: []indexer.Delta{{}},
		})
		table.Add(0, nil)
		index = table.Flush(nil)
		pack.Status = partitioner.ClosedComplete
		pack.IndexSID = s.essence.indexSID
		pack.IndexByteCount = int64(len(index))
	}
	return klv.AppendHeader(append(pack.Append(nil), index...), s.elementKey(), s.size)
}
