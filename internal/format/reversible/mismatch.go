package reversible

import (
	"cmp"
	"fmt"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/matroska"
)

// Mismatch is a part of a frame that is not as it was written.
type Mismatch struct {
	// Offset is that of the changed byte if one bit explains the damage, and else of the slice or the block.
	Offset  int64
	Message string
}

// Mismatches compares a frame of the file with its checksums. If f is nil, it finds only what is missing,
// and what the frame's cluster and FFV1's own checksums show.
func (f *Frame) Mismatches(found *matroska.Frame) (all []Mismatch) {
	picture := found.Picture
	if picture.Data == nil {
		return []Mismatch{{picture.Offset, "the frame is missing"}}
	}
	hasFlip := func(b matroska.Block) bool {
		return b.Offset <= found.Flipped && found.Flipped < b.Offset+int64(len(b.Data))
	}
	add := func(b matroska.Block, within int, format string, args ...any) {
		offset := b.Offset + int64(within)
		if hasFlip(b) {
			offset = found.Flipped
		}
		all = append(all, Mismatch{offset, fmt.Sprintf(format, args...)})
	}
	if f == nil && found.Damaged || f != nil && crc32c.Update(0, picture.Data) != f.BlockCRC {
		if slice := matroska.DamagedSlice(picture.Data); slice >= 0 || f != nil {
			add(picture, max(slice, 0), "the picture fails its checksum")
		}
	}
	if f != nil && len(f.AudioCRCs) != len(found.Audio) {
		return append(all, Mismatch{found.Cluster, "an audio track has been added or removed"})
	}
	for i, audio := range found.Audio {
		switch {
		case audio.Data == nil:
			add(audio, 0, "audio track %d cannot be read", i+1)
		case f == nil && hasFlip(audio), f != nil && crc32c.Update(0, audio.Data) != f.AudioCRCs[i]:
			add(audio, 0, "audio track %d fails its checksum", i+1)
		}
	}
	if all == nil && found.Damaged {
		return []Mismatch{{cmp.Or(found.Flipped, found.Cluster), "the frame's cluster fails its CRC-32"}}
	}
	return all
}
