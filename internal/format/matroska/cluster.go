package matroska

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/bits"
)

// Block is the data of one picture, or of a stretch of one audio track.
type Block struct {
	Data   []byte
	Offset int64

	track int
	time  int64 // in the file's ticks
}

// blocks splits a cluster. It returns false, and the blocks so far, if the cluster is malformed.
func (n node) blocks() (blocks []Block, ok bool) {
	const mostBlocks = 1 << 16
	var now int64
	for child := range n.children {
		switch child.id {
		case 0:
			return blocks, false
		case idTimestamp:
			now = child.number()
		case idBlockGroup:
			child = child.child(idBlock)
			fallthrough
		case idSimpleBlock:
			blocks, ok = appendBlocks(blocks, child, now)
			if !ok || len(blocks) > mostBlocks {
				return blocks, false
			}
		}
	}
	return blocks, true
}

// appendBlocks takes a block apart (RFC 9559 §10). A remuxer may have laced several into one.
func appendBlocks(blocks []Block, n node, now int64) ([]Block, bool) {
	const headSize = 4
	if len(n.data) < headSize || n.data[0]&0x80 == 0 {
		return blocks, false
	}
	sizes, rest, ok := laceSizes(n.data[3]>>1&3, n.data[headSize:])
	for _, size := range sizes {
		if !ok || size < 0 || size > len(rest) {
			return blocks, false
		}
		blocks = append(blocks, Block{
			Data: rest[:size:size], Offset: n.offset + int64(len(n.data)-len(rest)),
			track: int(n.data[0] &^ 0x80), time: now + int64(int16(be.Uint16(n.data[1:]))),
		})
		rest = rest[size:]
	}
	return blocks, ok
}

// laceSizes returns the size of each laced part, and the bytes of all of them (RFC 9559 §10.3).
func laceSizes(lacing byte, b []byte) (sizes []int, rest []byte, ok bool) {
	const none, xiph, fixed = 0, 1, 2
	if lacing == none {
		return []int{len(b)}, b, true
	}
	if len(b) == 0 {
		return nil, nil, false
	}
	count := int(b[0]) + 1
	b = b[1:]
	total := 0
	for i := range count - 1 {
		size := 0
		switch {
		case lacing == fixed:
			size = len(b) / count
		case len(b) == 0:
			return nil, nil, false
		case lacing == xiph:
			for more := true; more && len(b) > 0; b = b[1:] {
				size += int(b[0])
				more = b[0] == 0xff
			}
		default: // EBML: the first size, and then signed differences
			width := bits.LeadingZeros8(b[0]) + 1
			if width > min(4, len(b)) {
				return nil, nil, false
			}
			size = int(node{data: b[:width]}.number()) &^ (1 << (7 * width))
			b = b[width:]
			if i > 0 {
				size += sizes[i-1] - (1<<(7*width-1) - 1)
			}
		}
		sizes = append(sizes, size)
		total += size
	}
	return append(sizes, len(b)-total), b, true
}

// ReadStream calls use for each block of a live stream, until that ends. Tracks count from 0.
func ReadStream(stream io.Reader, use func(track int, data []byte) error) error {
	in := bufio.NewReader(stream)
	for {
		b, err := in.Peek(maxHead)
		i, size, n := parseHead(b)
		if len(b) == 0 && errors.Is(err, io.EOF) {
			return nil
		}
		_, _ = in.Discard(n) // it has been peeked at
		if i == idSegment {
			continue
		}
		if n == 0 || size > maxElement {
			return fmt.Errorf("the Matroska stream is broken at % x", b)
		}
		element := node{id: i, data: make([]byte, size)}
		if _, err := io.ReadFull(in, element.data); err != nil {
			return err
		}
		if i != idCluster {
			continue
		}
		blocks, ok := element.blocks()
		if !ok {
			return errors.New("a cluster of the Matroska stream is broken")
		}
		for _, block := range blocks {
			if err := use(block.track-1, block.Data); err != nil {
				return err
			}
		}
	}
}
