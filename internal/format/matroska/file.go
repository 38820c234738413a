package matroska

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
)

// ErrNotMatroska reports a file that does not begin as Matroska does.
var ErrNotMatroska = errors.New("it is not a Matroska file")

// These limits bound the memory that a file can take.
const (
	// maxElement is several times the largest picture. Only attachments may be larger.
	maxElement     = 64 << 20
	maxAttachments = 10_000
	maxTracks      = 126
	maxSeeks       = 64
	maxTags        = 10_000
	maxFields      = 8 << 10 // the name, type and description of an attachment
)

// DamageKind says what is wrong.
type DamageKind int

// The kinds of damage.
const (
	Broken DamageKind = iota
	Checksum
	DirtyVoid
)

// Damage is a place where a file contradicts itself.
type Damage struct {
	Kind DamageKind
	// Frame is -1 if the damage is in no frame, or if that is not known.
	Frame, Offset int64
	Message       string
}

func (d Damage) Error() string { return fmt.Sprintf("at byte %d, %s", d.Offset, d.Message) }

// Track is one TrackEntry.
type Track struct {
	Number          int
	Codec, Language string
	Private         []byte

	Width, Height             int
	Interlaced, TopFieldFirst bool
	// Aspect is that of the whole picture.
	Aspect        [2]int
	FrameDuration time.Duration

	Channels, SampleBits, SampleRate int
}

// Stored is an attachment in a file.
type Stored struct {
	Name, MediaType, Description string
	// Offset is that of its first part, and Size that of all.
	Offset, Size int64

	parts []head
}

// File is what a Matroska file says of itself.
type File struct {
	Size int64
	// Muxer is the library that laid the file out.
	Muxer, Application, Title string
	Created                   time.Time
	Duration                  time.Duration
	// Video is the first video track.
	Video Track
	Audio []Track
	// HasMore is set if there are further tracks, or chapters.
	HasMore bool
	// Tags are those of the whole file.
	Tags        map[string]string
	Attachments []Stored
	// Damage is what Open noticed in these. A FrameReader finds the rest.
	Damage []Damage
	// CutShort is set if the file ends before its segment does.
	CutShort bool

	r            io.ReaderAt
	start, end   int64 // of the segment's data
	firstCluster int64
	cues         int64
	scale        time.Duration
	// parsed has the offsets of the top-level elements that were read, and seeks those that a SeekHead gives.
	parsed, seeks []int64
}

// Is reports whether r begins as a Matroska file does.
func Is(r io.ReaderAt) bool {
	var b [4]byte
	_, err := r.ReadAt(b[:], 0)
	return err == nil && id(be.Uint32(b[:])) == idEBML
}

// Open reads all that describes the file, and none of its frames or attached files.
func Open(r io.ReaderAt, size int64) (*File, error) {
	if !Is(r) {
		return nil, ErrNotMatroska
	}
	f := &File{Size: size, Tags: map[string]string{}, r: r, scale: tick}
	if err := f.findSegment(); err != nil {
		return nil, err
	}
	f.firstCluster = f.start
	for range maxSeeks {
		h, err := f.head(f.firstCluster)
		if err != nil {
			return nil, err
		}
		if h.id == idCluster || topLevel[h.id] == "" || h.end() > f.end {
			break
		}
		if err := f.parse(h); err != nil {
			return nil, err
		}
		f.firstCluster = h.end()
	}
	for i := 0; i < len(f.seeks); i++ { // a SeekHead may point to another
		h, err := f.head(f.seeks[i])
		if err == nil && h.end() <= f.end {
			err = f.parse(h)
		}
		if err != nil {
			return nil, err
		}
	}
	if f.Video.Number == 0 && len(f.Damage) == 0 && f.Application == "" {
		f.damaged(Broken, f.firstCluster, "the Info and Tracks elements are missing")
	}
	return f, nil
}

func (f *File) damaged(kind DamageKind, offset int64, format string, args ...any) {
	f.Damage = append(f.Damage, Damage{kind, -1, offset, fmt.Sprintf(format, args...)})
}

// head is the place of an element in the file. Its id is 0 if none begins there.
type head struct {
	id                 id
	offset, data, size int64
}

func (h head) end() int64 { return h.data + h.size }

func (f *File) head(offset int64) (head, error) {
	b, err := f.read(offset, maxHead)
	i, size, n := parseHead(b)
	return head{i, offset, offset + int64(n), size}, err
}

// read returns size bytes, or as many as the file has.
func (f *File) read(offset, size int64) ([]byte, error) {
	if offset < 0 || offset >= f.Size {
		return nil, nil
	}
	b := make([]byte, min(size, f.Size-offset))
	n, err := f.r.ReadAt(b, offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return b[:n], err
}

func (f *File) load(h head) (node, error) {
	data, err := f.read(h.data, min(h.size, maxElement))
	return node{h.id, data, h.data}, err
}

func (f *File) findSegment() error {
	ebml, err := f.head(0)
	if err != nil {
		return err
	}
	segment, err := f.head(ebml.end())
	if err != nil {
		return err
	}
	f.start = segment.data
	f.end = min(segment.end(), f.Size)
	if segment.id != idSegment {
		f.damaged(Broken, segment.offset, "the segment does not begin")
		f.start = min(f.start, f.Size)
		f.end = f.Size
		return nil
	}
	f.CutShort = segment.end() > f.Size
	if segment.end() < f.Size {
		f.damaged(Broken, f.end, "%d bytes follow the end of the segment", f.Size-f.end)
	}
	return nil
}

// IsOurs reports whether a Writer laid the file out.
func (f *File) IsOurs() bool { return strings.HasPrefix(f.Muxer, applicationName) }

// HasOwnStart reports whether the file's EBML header is the one that a Writer writes.
func (f *File) HasOwnStart() bool {
	b, _ := f.read(0, int64(len(ebmlHeader())))
	return bytes.Equal(b, ebmlHeader())
}

func (f *File) parse(h head) error {
	if slices.Contains(f.parsed, h.offset) {
		return nil
	}
	var use func(node)
	switch h.id {
	case idSeekHead:
		use = f.parseSeeks
	case idInfo:
		use = f.parseInfo
	case idTracks:
		use = f.parseTracks
	case idTags:
		use = f.parseTags
	case idCues:
		f.cues = h.offset
	case idChapters:
		f.HasMore = true
	}
	if use != nil || h.id == idAttachments {
		f.parsed = append(f.parsed, h.offset)
	}
	if h.id == idAttachments {
		return f.listAttachments(h)
	}
	if use == nil {
		return nil
	}
	n, err := f.load(h)
	if n.failsCRC() {
		f.damaged(Checksum, h.offset, "the %s element fails its CRC-32", topLevel[h.id])
	}
	use(n)
	return err
}

func (f *File) parseSeeks(n node) {
	for seek := range n.children {
		if seek.id == idSeek && len(f.seeks) < maxSeeks && id(seek.child(idSeekID).number()) != idCluster {
			f.seeks = append(f.seeks, f.start+seek.child(idSeekPosition).number())
		}
	}
}

func (f *File) parseInfo(n node) {
	f.Muxer = n.child(idMuxingApp).text()
	f.Application = n.child(idWritingApp).text()
	f.Title = n.child(idTitle).text()
	f.scale = cmp.Or(time.Duration(n.child(idTimestampScale).number()), tick)
	if date := n.child(idDate); date.id != 0 {
		f.Created = epoch.Add(time.Duration(date.number()))
	}
	const longest = 1000 * time.Hour
	if duration := n.child(idDuration).float() * float64(f.scale); duration > 0 && duration < float64(longest) {
		f.Duration = time.Duration(duration)
	}
}

func (f *File) parseTracks(n node) {
	for entry := range n.children {
		if entry.id != idTrackEntry {
			continue
		}
		small := func(n node) int { return int(min(max(n.number(), 0), math.MaxInt32)) }
		t := Track{
			Number: small(entry.child(idTrackNumber)), Codec: entry.child(idCodecID).text(),
			Private:  entry.child(idCodecPrivate).data,
			Language: cmp.Or(entry.child(idLanguageBCP47).text(), entry.child(idLanguage).text()),
		}
		switch kind := entry.child(idTrackType).number(); {
		case kind == videoType && f.Video.Number == 0:
			video := entry.child(idVideo)
			t.Width = small(video.child(idPixelWidth))
			t.Height = small(video.child(idPixelHeight))
			t.Interlaced = video.child(idFlagInterlaced).number() == interlaced
			t.TopFieldFirst = video.child(idFieldOrder).number() == topFirstInterleaved
			t.Aspect = [2]int{small(video.child(idDisplayWidth)), small(video.child(idDisplayHeight))}
			t.FrameDuration = time.Duration(small(entry.child(idDefaultDuration)))
			f.Video = t
		case kind == audioType && len(f.Audio) < maxTracks:
			audio := entry.child(idAudio)
			t.Channels = max(small(audio.child(idChannels)), 1)
			t.SampleBits = small(audio.child(idBitDepth))
			t.SampleRate = int(audio.child(idSamplingFrequency).float())
			f.Audio = append(f.Audio, t)
		default:
			f.HasMore = true
		}
	}
}

func (f *File) parseTags(n node) {
	const idTagTrackUID = 0x63c5
	for tag := range n.children {
		if tag.id != idTag || tag.child(idTargets).child(idTagTrackUID).number() != 0 {
			continue
		}
		for simple := range tag.children {
			if simple.id == idSimpleTag && len(f.Tags) < maxTags {
				f.Tags[simple.child(idTagName).text()] = simple.child(idTagString).text()
			}
		}
	}
}

// Frames is the length that the header gives.
func (f *File) Frames() int64 { return f.frameAt(f.Duration) }

// frameAt returns the frame that begins nearest to a time.
func (f *File) frameAt(t time.Duration) int64 {
	const shortest = 10 * time.Millisecond
	if f.Video.FrameDuration < shortest {
		return 0
	}
	return int64((t + f.Video.FrameDuration/2) / f.Video.FrameDuration)
}
