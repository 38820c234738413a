// Package matroska writes FFV1 with PCM or FLAC to Matroska (RFC 9559), and reads such files.
// It gives each frame a cluster to itself, and every top-level element a CRC-32.
package matroska

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// id is an element's ID, with its length marker.
type id uint32

// The IDs of RFC 8794 §11 and RFC 9559 §5.1.
const (
	idEBML               id = 0x1a45dfa3
	idDocType            id = 0x4282
	idDocTypeVersion     id = 0x4287
	idDocTypeReadVersion id = 0x4285
	idSegment            id = 0x18538067
	idCRC                id = 0xbf
	idVoid               id = 0xec

	idSeekHead     id = 0x114d9b74
	idSeek         id = 0x4dbb
	idSeekID       id = 0x53ab
	idSeekPosition id = 0x53ac

	idInfo           id = 0x1549a966
	idSegmentUUID    id = 0x73a4
	idTimestampScale id = 0x2ad7b1
	idDuration       id = 0x4489
	idDate           id = 0x4461
	idTitle          id = 0x7ba9
	idMuxingApp      id = 0x4d80
	idWritingApp     id = 0x5741

	idTracks          id = 0x1654ae6b
	idTrackEntry      id = 0xae
	idTrackNumber     id = 0xd7
	idTrackUID        id = 0x73c5
	idTrackType       id = 0x83
	idFlagDefault     id = 0x88
	idFlagLacing      id = 0x9c
	idLanguage        id = 0x22b59c
	idLanguageBCP47   id = 0x22b59d
	idCodecID         id = 0x86
	idCodecPrivate    id = 0x63a2
	idDefaultDuration id = 0x23e383

	idVideo          id = 0xe0
	idPixelWidth     id = 0xb0
	idPixelHeight    id = 0xba
	idFlagInterlaced id = 0x9a
	idFieldOrder     id = 0x9d
	idDisplayWidth   id = 0x54b0
	idDisplayHeight  id = 0x54ba
	idDisplayUnit    id = 0x54b2
	idColour         id = 0x55b0
	idMatrix         id = 0x55b1
	idRange          id = 0x55b9
	idTransfer       id = 0x55ba
	idPrimaries      id = 0x55bb

	idAudio             id = 0xe1
	idSamplingFrequency id = 0xb5
	idChannels          id = 0x9f
	idBitDepth          id = 0x6264

	idCluster     id = 0x1f43b675
	idTimestamp   id = 0xe7
	idSimpleBlock id = 0xa3
	idBlockGroup  id = 0xa0
	idBlock       id = 0xa1

	idCues               id = 0x1c53bb6b
	idCuePoint           id = 0xbb
	idCueTime            id = 0xb3
	idCueTrackPositions  id = 0xb7
	idCueTrack           id = 0xf7
	idCueClusterPosition id = 0xf1

	idAttachments     id = 0x1941a469
	idAttachedFile    id = 0x61a7
	idFileDescription id = 0x467e
	idFileName        id = 0x466e
	idFileMediaType   id = 0x4660
	idFileData        id = 0x465c
	idFileUID         id = 0x46ae

	idChapters id = 0x1043a770

	idTags      id = 0x1254c367
	idTag       id = 0x7373
	idTargets   id = 0x63c0
	idSimpleTag id = 0x67c8
	idTagName   id = 0x45a3
	idTagString id = 0x4487
)

// topLevel names the elements that a segment may hold.
var topLevel = map[id]string{
	idSeekHead: "SeekHead", idInfo: "Info", idTracks: "Tracks", idCluster: "Cluster", idCues: "Cues",
	idAttachments: "Attachments", idChapters: "Chapters", idTags: "Tags", idVoid: "Void",
}

const (
	maxHead     = 12 // an ID and a size
	unknownSize = 1<<56 - 1
	crcSize     = 6 // of the whole element
)

var be = binary.BigEndian

// shortest returns n without its leading zero bytes.
func shortest(n uint64) []byte { return be.AppendUint64(nil, n)[min(bits.LeadingZeros64(n)/8, 7):] }

// head returns an element's ID and size. It never writes a size of all ones, which means unknown (RFC 8794 §6.2).
func (i id) head(size int64) []byte {
	width := min((bits.Len64(uint64(size)+1)+6)/7, 8)
	return append(shortest(uint64(i)), shortest(uint64(size)|1<<(7*width))...)
}

func (i id) element(parts ...[]byte) []byte {
	data := slices.Concat(parts...)
	return append(i.head(int64(len(data))), data...)
}

func (i id) number(n int64) []byte  { return i.element(shortest(uint64(n))) }
func (i id) text(s string) []byte   { return i.element([]byte(s)) }
func (i id) float(f float64) []byte { return i.element(be.AppendUint64(nil, math.Float64bits(f))) }

func crcElement(sum uint32) []byte { return idCRC.element(binary.LittleEndian.AppendUint32(nil, sum)) }

// appendChecked appends an element whose first child is the CRC-32 of the others (RFC 8794 §11.3.1).
func (i id) appendChecked(b []byte, parts ...[]byte) []byte {
	size := crcSize
	sum := uint32(0)
	for _, part := range parts {
		size += len(part)
		sum = crc32.Update(sum, crc32.IEEETable, part)
	}
	b = append(append(b, i.head(int64(size))...), crcElement(sum)...)
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}

// parseHead reads an element's ID and size. It returns n = 0 if b does not begin with them.
func parseHead(b []byte) (i id, size int64, n int) {
	var values [2]uint64
	var width int
	for k, limit := range [...]int{4, 8} {
		if n == len(b) {
			return 0, 0, 0
		}
		width = bits.LeadingZeros8(b[n]) + 1
		if width > limit || n+width > len(b) {
			return 0, 0, 0
		}
		for _, digit := range b[n : n+width] {
			values[k] = values[k]<<8 | uint64(digit)
		}
		n += width
	}
	return id(values[0]), int64(values[1] &^ (1 << (7 * width))), n
}

// node is an element in memory.
type node struct {
	id   id
	data []byte
	// offset is that of the data in the file.
	offset int64
}

// children visits the elements in n. It stops at one that overruns n, and gives that as a node with the ID 0.
func (n node) children(yield func(node) bool) {
	for at := 0; at < len(n.data); {
		i, size, head := parseHead(n.data[at:])
		if head == 0 || size > int64(len(n.data)-at-head) {
			yield(node{offset: n.offset + int64(at)})
			return
		}
		at += head
		if !yield(node{i, n.data[at:][:size], n.offset + int64(at)}) {
			return
		}
		at += int(size)
	}
}

// child returns the first child with an ID, or an empty node.
func (n node) child(i id) node {
	for c := range n.children {
		if c.id == i {
			return c
		}
	}
	return node{}
}

func (n node) number() (value int64) {
	for _, digit := range n.data {
		value = value<<8 | int64(digit)
	}
	return value
}

func (n node) text() string { return strings.TrimRight(string(n.data), "\x00") }

func (n node) float() float64 {
	switch len(n.data) {
	case 4:
		return float64(math.Float32frombits(be.Uint32(n.data)))
	case 8:
		return math.Float64frombits(be.Uint64(n.data))
	}
	return 0
}

// failsCRC takes the first bytes of an element's data, and the CRC-32 of all after them. Other writers need not
// begin an element with a CRC-32, so its absence is a failure only where damage has hidden it.
func failsCRC(first []byte, sum uint32) bool {
	if len(first) < crcSize {
		return false
	}
	want := crcElement(sum)
	return !bytes.Equal(first, want) && (first[0] == want[0] || bytes.Equal(first[1:], want[1:]))
}

func (n node) failsCRC() bool {
	return len(n.data) >= crcSize && failsCRC(n.data[:crcSize], crc32.ChecksumIEEE(n.data[crcSize:]))
}

// flippedByte returns the offset of the one bit whose change would make n fail its CRC-32 as it does, or 0.
// Other damage looks like such a bit about twice in a thousand times for each megabyte.
func (n node) flippedByte() int64 {
	if len(n.data) <= crcSize {
		return 0
	}
	difference := binary.LittleEndian.Uint32(n.data[2:]) ^ crc32.ChecksumIEEE(n.data[crcSize:])
	// A CRC is linear, so a bit's effect depends only on how many bits follow it.
	effect := uint32(1)
	for following := range 8 * (len(n.data) - crcSize) {
		effect = effect>>1 ^ effect&1*crc32.IEEE
		if effect == difference {
			return n.offset + int64(len(n.data)-1-following/8)
		}
	}
	return 0
}
