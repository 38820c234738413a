package transcode

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"io"
	"os"
	"path/filepath"
	"unsafe"

	"recorderd/internal/codec"
	"recorderd/internal/signal/pixels"
	"recorderd/wrapper"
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

// digester sums what an output keeps of a frame.
type digester struct {
	padding      *pixels.Padding
	masked       []byte
	keepsPadding bool
}

func (j *job) newDigester() *digester {
	return &digester{
		padding:      pixels.NewPadding(j.description.Format),
		keepsPadding: j.kind.keepsPadding || j.Codec == wrapper.Uncompressed,
	}
}

// sum also sets f.Padding.
func (g *digester) sum(f *codec.Frame) digest {
	picture := f.Data
	f.Padding = g.padding.Of(picture)
	if f.Padding != nil && !g.keepsPadding {
		g.masked = append(g.masked[:0], picture...)
		picture = g.masked
		_ = g.padding.Flip(picture, f.Padding) // they are its own
	}
	audio := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(f.Sound))), 4*len(f.Sound))
	d := digest{maphash.Bytes(seed, picture), maphash.Bytes(seed, audio)}
	shape := f.Shape
	if !shape.Known {
		shape = wrapper.Shape{}
	}
	d[2] = maphash.Bytes(seed, entries(f.ANC))
	d[3] = maphash.Bytes(seed, entries(f.VBI))
	d[4] = maphash.Comparable(seed, [...]any{
		f.Timecodes, f.LTCChannel, f.VITCLine, f.Faults, f.Samples, shape, f.Signals,
	})
	return d
}

// entries returns nil for an ST 436 value that lists nothing, which is how a master stores a frame without any.
func entries(value []byte) []byte {
	if string(value) == "\x00\x00" {
		return nil
	}
	return value
}

// digestFile holds the digests, so that a long tape takes no more memory than a short one.
type digestFile struct {
	file  *os.File
	out   *bufio.Writer
	in    *bufio.Reader
	count int64
}

func newDigestFile(path string) (*digestFile, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	return &digestFile{file: file, out: bufio.NewWriter(file)}, err
}

func (f *digestFile) add(d digest) error {
	f.count++
	return binary.Write(f.out, binary.LittleEndian, d[:])
}

// next returns the digests from the first on. Call it after the last add.
func (f *digestFile) next() (d digest, err error) {
	if f.in == nil {
		err = f.out.Flush()
		f.in = bufio.NewReader(io.NewSectionReader(f.file, 0, f.count*int64(binary.Size(d))))
	}
	err = cmp.Or(err, binary.Read(f.in, binary.LittleEndian, d[:]))
	return d, err
}
