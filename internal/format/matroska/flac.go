package matroska

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"errors"

	"github.com/mewkiz/flac/frame"

	"recorderd/internal/contain"
)

// maxChannels is the most that a FLAC track holds.
const maxChannels = 8

// streamInfoOffset is where the STREAMINFO block's data begins in a CodecPrivate.
const streamInfoOffset = 8

// FLACStream describes a FLAC track (RFC 9639 §8.2).
type FLACStream struct {
	BlockSize, SampleRate, Channels, SampleBits int
	Samples                                     int64
	// MD5 is that of the little-endian samples.
	MD5 [md5.Size]byte
}

// Private returns the track's CodecPrivate: the start of a FLAC file, with only a STREAMINFO block.
func (s *FLACStream) Private() []byte {
	const lastBlock, size = 0x80, 34
	b := []byte{'f', 'L', 'a', 'C', lastBlock, 0, 0, size}
	b = be.AppendUint16(b, uint16(s.BlockSize))
	b = be.AppendUint16(b, uint16(s.BlockSize))
	b = append(b, 0, 0, 0, 0, 0, 0) // the least and the greatest size of a frame are not known
	b = be.AppendUint64(b, uint64(s.SampleRate)<<44|uint64(s.Channels-1)<<41|uint64(s.SampleBits-1)<<36|uint64(s.Samples))
	return append(b, s.MD5[:]...)
}

var errFLAC = errors.New("the FLAC frame does not fit its track")

// decodeFLAC returns one FLAC frame as little-endian PCM, and the number of its first sample.
func decodeFLAC(t *Track, data []byte) (pcm []byte, start int64, err error) {
	rateCodes := map[int]byte{48000: 0b1010, 96000: 0b1011} // RFC 9639 §9.1.2; the library logs at some others
	if len(t.Private) < streamInfoOffset+4 || len(data) < 3 || data[2]&0xf != rateCodes[t.SampleRate] {
		return nil, 0, errFLAC
	}
	blockSize := be.Uint16(t.Private[streamInfoOffset+2:])
	var f *frame.Frame
	panicked := contain.Run(func() { f, err = frame.Parse(bytes.NewReader(data)) })
	if err := cmp.Or(panicked, err); err != nil {
		return nil, 0, err
	}
	if !f.HasFixedBlockSize || f.BlockSize > blockSize || int(f.BitsPerSample) != t.SampleBits ||
		len(f.Subframes) != t.Channels {
		return nil, 0, errFLAC
	}
	width := t.SampleBits / 8
	pcm = make([]byte, int(f.BlockSize)*t.Channels*width)
	for channel, subframe := range f.Subframes {
		if len(subframe.Samples) != int(f.BlockSize) {
			return nil, 0, errFLAC
		}
		for i, sample := range subframe.Samples {
			for k := range width {
				pcm[(i*t.Channels+channel)*width+k] = byte(sample >> (8 * k))
			}
		}
	}
	return pcm, int64(f.Num) * int64(blockSize), nil
}
