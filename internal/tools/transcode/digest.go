package transcode

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
	"unsafe"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/signal/pixels"
)

// digest stands for a frame of the input until the output has been read back,
// which avoids reading and decoding the input twice.
type digest [len(parts)]uint64

var parts = [...]string{"picture", "audio", "ANC", "VBI", "timecodes or flags"}

// differs names the first part that is not as in other.
func (d digest) differs(other digest) string {
	for i, part := range parts {
		if d[i] != other[i] {
			return part
		}
	}
	return ""
}

var seed = maphash.MakeSeed()

type digester struct {
	mask, masked []byte
	essenceOnly  bool
}

func newDigester(f capture.Format, essenceOnly bool) *digester {
	return &digester{mask: pixels.RowMask(f), essenceOnly: essenceOnly}
}

// sum leaves out the padding bits of a picture, which no codec keeps.
func (g *digester) sum(f *codec.Frame) digest {
	le := binary.LittleEndian
	g.masked = append(g.masked[:0], f.Data...)
	for row := range slices.Chunk(g.masked, len(g.mask)) {
		mask := g.mask
		for len(row) >= 8 && len(mask) >= 8 {
			le.PutUint64(row, le.Uint64(row)&le.Uint64(mask))
			row = row[8:]
			mask = mask[8:]
		}
	}
	audio := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(f.Sound))), 4*len(f.Sound))
	d := digest{maphash.Bytes(seed, g.masked), maphash.Bytes(seed, audio)}
	if !g.essenceOnly {
		d[2] = maphash.Bytes(seed, f.ANC)
		d[3] = maphash.Bytes(seed, f.VBI)
		d[4] = maphash.Comparable(seed, [...]any{
			f.Timecodes, f.LTCChannel, f.VITCLine, f.Faults, f.Samples, f.Shape, f.Signals,
		})
	}
	return d
}
