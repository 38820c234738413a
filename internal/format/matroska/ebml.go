// Package matroska writes FFV1 and PCM to Matroska (RFC 9559), and reads back
// what it wrote. Each frame has a cluster to itself, and every top-level
// element has a CRC-32.
package matroska

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"
)

// id is an element's ID, with its length marker.
type id uint32

// The IDs of RFC 8794 §11 and RFC 9559 §5.1.
const (
	idEBML, idDocType, idDocTypeVersion, idDocTypeReadVersion id = 0x1a45dfa3, 0x4282, 0x4287, 0x4285
	idSegment, idCRC, idVoid                                  id = 0x18538067, 0xbf, 0xec

	idSeekHead, idSeek, idSeekID, idSeekPosition id = 0x114d9b74, 0x4dbb, 0x53ab, 0x53ac

	idInfo, idSegmentUUID, idTimestampScale, idDuration id = 0x1549a966, 0x73a4, 0x2ad7b1, 0x4489
	idDate, idTitle, idMuxingApp, idWritingApp          id = 0x4461, 0x7ba9, 0x4d80, 0x5741

	idTracks, idTrackEntry, idTrackNumber, idTrackUID, idTrackType id = 0x1654ae6b, 0xae, 0xd7, 0x73c5, 0x83
	idFlagDefault, idFlagLacing, idLanguage, idLanguageBCP47       id = 0x88, 0x9c, 0x22b59c, 0x22b59d
	idCodecID, idCodecPrivate, idDefaultDuration                   id = 0x86, 0x63a2, 0x23e383

	idVideo, idPixelWidth, idPixelHeight, idFlagInterlaced, idFieldOrder id = 0xe0, 0xb0, 0xba, 0x9a, 0x9d
	idDisplayWidth, idDisplayHeight, idDisplayUnit                       id = 0x54b0, 0x54ba, 0x54b2
	idColour, idMatrix, idRange, idTransfer, idPrimaries                 id = 0x55b0, 0x55b1, 0x55b9, 0x55ba, 0x55bb

	idAudio, idSamplingFrequency, idChannels, idBitDepth id = 0xe1, 0xb5, 0x9f, 0x6264

	idCluster, idTimestamp, idSimpleBlock id = 0x1f43b675, 0xe7, 0xa3

	idCues, idCuePoint, idCueTime                         id = 0x1c53bb6b, 0xbb, 0xb3
	idCueTrackPositions, idCueTrack, idCueClusterPosition id = 0xb7, 0xf7, 0xf1

	idAttachments, idAttachedFile, idFileName id = 0x1941a469, 0x61a7, 0x466e
	idFileMediaType, idFileData, idFileUID    id = 0x4660, 0x465c, 0x46ae

	idTags, idTag, idTargets, idSimpleTag, idTagName, idTagString id = 0x1254c367, 0x7373, 0x63c0, 0x67c8, 0x45a3, 0x4487
)

const (
	unknownSize = 1<<56 - 1
	crcSize     = 6 // of the whole element
)

var be = binary.BigEndian

// shortest returns n without its leading zero bytes.
func shortest(n uint64) []byte { return be.AppendUint64(nil, n)[min(bits.LeadingZeros64(n)/8, 7):] }

// head returns an element's ID and size. A size of all ones would mean unknown (RFC 8794 §6.2).
func (i id) head(size int64) []byte {
	width := min((bits.Len64(uint64(size)+1)+6)/7, 8)
	return append(shortest(uint64(i)), shortest(uint64(size)|1<<(7*width))...)
}

func (i id) holding(parts ...[]byte) []byte {
	data := slices.Concat(parts...)
	return append(i.head(int64(len(data))), data...)
}

func (i id) number(n int64) []byte  { return i.holding(shortest(uint64(n))) }
func (i id) text(s string) []byte   { return i.holding([]byte(s)) }
func (i id) float(f float64) []byte { return i.holding(be.AppendUint64(nil, math.Float64bits(f))) }

func crcElement(sum uint32) []byte { return idCRC.holding(binary.LittleEndian.AppendUint32(nil, sum)) }

// appendChecked appends an element whose first child is the CRC-32 of the others (RFC 8794 §11.3.1).
func (i id) appendChecked(b []byte, parts ...[]byte) []byte {
	size := crcSize
	sum := uint32(0)
	for _, part := range parts {
		size = size + len(part)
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
