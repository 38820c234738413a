// Package reversible writes and reads the attachment that leads from a Matroska file back to its master.
// docs/matroska.md gives the layout.
package reversible

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"recorderd/capture"
	"recorderd/internal/format/matroska"
	"recorderd/timecode"
)

const (
	// Name is the attachment's name.
	Name = "recorderd-reversible.gz"
	// Tag has the version in each file that was given the attachment, so that its loss can be noticed.
	Tag = "RECORDERD_REVERSIBLE"
	// Version changes when an older reader would lose something.
	Version = 1

	magic = "RECORDERD-REVERSIBLE"
)

// The kinds of record, in their order.
const (
	headerKind = "HEAD"
	eventKind  = "EVNT"
	frameKind  = "FRAM"
	endKind    = "DONE"
)

// These limits bound what a small attachment can make a reader hold.
const (
	maxHeader     = 16 << 20
	maxEvents     = 1_000_000
	maxEventBytes = 256 << 20 // of all events
	maxEvent      = 1 << 20
	maxFrame      = 32 << 20
	maxFrames     = 1<<32 - 1 // as in a master
	maxFiles      = 10_000
)

var (
	// ErrDamaged reports an attachment that breaks its layout, fails a checksum or passes a limit.
	ErrDamaged = errors.New("the attachment " + Name + " is damaged")
	// ErrVersion reports an attachment from a later release.
	ErrVersion = errors.New("the attachment " + Name + " needs a newer recorderd")
	// ErrForeign reports another writer's file.
	ErrForeign = errors.New("it is a Matroska file that recorderd did not write; check it with MediaConch or FFmpeg")
	// ErrDropped reports one of our files that another program has rewritten.
	ErrDropped = errors.New("it came from recorderd, but another program has dropped the attachment " + Name +
		", which holds the checksums, the ancillary data and the metadata; use the file that recorderd wrote")
	// ErrLost reports one of our files in which the attachment cannot be reached.
	ErrLost = errors.New("it is cut short or damaged, and the attachment " + Name + " cannot be found")
	// ErrRelease reports a file from before the attachment.
	ErrRelease = errors.New("recorderd 0.1.0 wrote it, without ancillary packets, VBI lines or the frames' checksums")
)

// Find returns a file's attachment, or one of ErrForeign, ErrDropped, ErrLost and ErrRelease.
func Find(f *matroska.File) (*matroska.Stored, error) {
	stored := f.Attachment(Name)
	tagged := f.Tags[Tag] != ""
	damaged := f.CutShort || len(f.Damage) > 0
	switch {
	case stored != nil:
		return stored, nil
	case damaged && (tagged || f.IsOurs() || f.HasOwnStart()):
		return nil, ErrLost
	case f.IsOurs() && !tagged:
		return nil, ErrRelease
	case tagged, strings.Contains(f.Tags["DEVICES"], "recorderd"):
		return nil, ErrDropped
	}
	return nil, ErrForeign
}

// Header is the first record.
type Header struct {
	Frames  int64            `json:"frames"`
	Events  int              `json:"events"`
	Cadence matroska.Cadence `json:"cadence"`
	// TagsCRC shows whether the file's title and tags have been edited.
	TagsCRC uint32 `json:"tags_crc32c"`
	Files   []File `json:"files,omitempty"`
	// Master describes the master. This package does not look into it.
	Master json.RawMessage `json:"master"`
}

// The roles of a File.
const (
	AttachmentRole = "attachment"
	SubtitlesRole  = "subtitles"
	// ResourceRole is that of a font or an image of the subtitles.
	ResourceRole = "resource"
)

// File is a file that the user gave to the master. Another attachment holds its content.
type File struct {
	Role string `json:"role"`
	Name string `json:"name"`
	// Attachment is its name in the Matroska file.
	Attachment string `json:"attachment"`
	Gzipped    bool   `json:"gzipped,omitempty"`
	Size       int64  `json:"size"`
	SHA256     string `json:"sha256"`
}

func (h *Header) check() error {
	const mostSamples = 96000 / 23
	for _, samples := range h.Cadence {
		if samples < 0 || samples > mostSamples {
			return fmt.Errorf("a frame has %d samples", samples)
		}
	}
	if h.Frames < 1 || h.Frames > maxFrames || h.Events < 0 || h.Events > maxEvents || len(h.Files) > maxFiles {
		return fmt.Errorf("it lists %d frames, %d events and %d files; the limits are %d, %d and %d",
			h.Frames, h.Events, len(h.Files), int64(maxFrames), maxEvents, maxFiles)
	}
	return nil
}

// Fixed is the start of a frame's record, in the order of its bytes.
type Fixed struct {
	// BlockCRC is the CRC-32C of the FFV1 picture, and PictureCRC that of the picture in the card's packing.
	BlockCRC, PictureCRC uint32
	// MasterCRC and MasterBytes describe the picture as the master stored it.
	MasterCRC, MasterBytes uint32

	Timecodes timecode.Set
	Faults    uint16
	// Samples counts the audio that was made up or discarded.
	Samples    uint32
	Audible    uint16
	VITCLine   uint16
	LTCChannel uint8

	ShapeKnown, Wide, SecondFieldFirst bool

	FaintLTC   bool
	Unreadable uint8
	DriftPPM   int16
	Coded      [capture.MaxChannels]capture.Coded
}

// Frame is all of a frame but its picture and audio.
type Frame struct {
	Fixed
	// AudioCRCs has the CRC-32C of each track's little-endian PCM.
	AudioCRCs []uint32
	// ANC and VBI are ST 436 element values. Padding has the bits of the picture that are in no sample.
	ANC, VBI, Padding []byte
}

var be = binary.BigEndian

func (f *Frame) appendTo(b []byte) []byte {
	b, _ = binary.Append(b, be, &f.Fixed) // it has a fixed size
	b = append(b, byte(len(f.AudioCRCs)))
	for _, sum := range f.AudioCRCs {
		b = be.AppendUint32(b, sum)
	}
	for _, part := range [...][]byte{f.ANC, f.VBI, f.Padding} {
		b = append(be.AppendUint32(b, uint32(len(part))), part...)
	}
	return b
}

var errShort = errors.New("a frame's record has the wrong size")

// parse keeps parts of b.
func (f *Frame) parse(b []byte) error {
	n, err := binary.Decode(b, be, &f.Fixed)
	if err != nil || len(b) == n || len(b) < n+1+4*int(b[n]) {
		return errShort
	}
	tracks := int(b[n])
	b = b[n+1:]
	for range tracks {
		f.AudioCRCs = append(f.AudioCRCs, be.Uint32(b))
		b = b[4:]
	}
	for _, part := range [...]*[]byte{&f.ANC, &f.VBI, &f.Padding} {
		if len(b) < 4 || int64(be.Uint32(b)) > int64(len(b)-4) {
			return errShort
		}
		end := 4 + int(be.Uint32(b))
		if end > 4 {
			*part = b[4:end:end]
		}
		b = b[end:]
	}
	if len(b) > 0 {
		return errShort
	}
	return nil
}
