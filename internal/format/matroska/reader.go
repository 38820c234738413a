package matroska

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// ErrDamaged reports a file that differs from what a Writer writes.
var ErrDamaged = errors.New("the Matroska file is damaged")

// maxCluster is several times the largest picture.
const maxCluster = 64 << 20

// Reader reads the frames of a file that a Writer finished, and tests every checksum on its way.
type Reader struct {
	in      *bufio.Reader
	at, end int64
	cluster bytes.Buffer
	blocks  [][]byte
}

// NewReader reads from the start of a file.
func NewReader(in io.Reader) *Reader { return &Reader{in: bufio.NewReader(in), end: -1} }

// Next returns the blocks that were passed to WriteFrame, or io.EOF. They are valid until the next call.
func (r *Reader) Next() ([][]byte, error) {
	for r.at != r.end {
		b, _ := r.in.Peek(12) // parseHead rejects a short read
		i, size, n := parseHead(b)
		start := r.at
		_, _ = r.in.Discard(n)
		r.at += int64(n)
		var err error
		switch {
		case n == 0, i == idCluster && size > maxCluster:
			err = errors.New("no element begins")
		case i == idSegment:
			r.end = r.at + size
			size = 0
		case i == idEBML, i == idVoid:
			_, err = io.CopyN(io.Discard, r.in, size)
		case i == idCluster:
			r.cluster.Reset()
			if err = r.copyChecked(&r.cluster, size); err == nil {
				err = r.split(r.cluster.Bytes())
			}
		default:
			err = r.copyChecked(io.Discard, size)
		}
		r.at += size
		if err != nil {
			// The cause is not wrapped, so that a truncated file does not match io.EOF.
			return nil, fmt.Errorf("%w at byte %d: %s", ErrDamaged, start, err.Error())
		}
		if i == idCluster {
			return r.blocks, nil
		}
	}
	return nil, io.EOF
}

func (r *Reader) copyChecked(to io.Writer, size int64) error {
	stated := make([]byte, crcSize)
	sum := crc32.NewIEEE()
	_, headErr := io.ReadFull(r.in, stated)
	_, err := io.CopyN(io.MultiWriter(to, sum), r.in, size-crcSize)
	err = cmp.Or(headErr, err)
	if err != nil {
		return err
	}
	if size < crcSize || !bytes.Equal(stated, crcElement(sum.Sum32())) {
		return errors.New("an element fails its CRC-32")
	}
	return nil
}

func (r *Reader) split(cluster []byte) error {
	r.blocks = r.blocks[:0]
	for len(cluster) > 0 {
		i, size, n := parseHead(cluster)
		if n == 0 || size > int64(len(cluster)-n) {
			return errors.New("an element overruns its cluster")
		}
		data := cluster[n:][:size]
		cluster = cluster[n+len(data):]
		if i != idSimpleBlock {
			continue
		}
		if len(data) < 4 || int(data[0]) != 0x80|(videoTrack+len(r.blocks)) {
			return errors.New("a block is not of the next track")
		}
		r.blocks = append(r.blocks, data[4:])
	}
	if len(r.blocks) == 0 {
		return errors.New("a cluster has no picture")
	}
	return nil
}
