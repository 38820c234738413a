package matroska

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"time"
)

const chunk = 1 << 20

// walker goes through the top-level elements, tests their checksums, and finds its way on after damage.
type walker struct {
	*File
	ctx      context.Context
	at       int64
	onDamage func(Damage)
	// checksums counts those that were tested.
	checksums int64
}

// cluster is one cluster as it was found.
type cluster struct {
	offset, flipped int64
	blocks          []Block
	// damaged is set if it fails its CRC-32 or is malformed. afterGap is set if bytes before it were passed over.
	damaged, afterGap bool
}

func (w *walker) report(kind DamageKind, offset int64, format string, args ...any) {
	w.onDamage(Damage{kind, -1, offset, fmt.Sprintf(format, args...)})
}

// next returns the next cluster, or io.EOF. Unless read is set, it reads only the heads of the elements.
func (w *walker) next(read bool) (*cluster, error) {
	afterGap := false
	for w.at < w.end {
		h, err := w.head(w.at)
		if err != nil || w.ctx.Err() != nil {
			return nil, cmp.Or(err, w.ctx.Err())
		}
		known := topLevel[h.id] != "" && (h.size <= maxElement || h.id != idCluster)
		if !known || h.end() > w.end {
			if err := w.passDamage(h, known); err != nil {
				return nil, err
			}
			afterGap = true
			continue
		}
		w.at = h.end()
		switch {
		case h.id == idCluster && !read:
			return &cluster{offset: h.offset}, nil
		case h.id == idCluster:
			return w.readCluster(h, afterGap)
		case read && (h.id == idAttachments || !slices.Contains(w.parsed, h.offset)):
			if err := w.check(h); err != nil {
				return nil, err
			}
		}
	}
	return nil, io.EOF
}

// passDamage moves on from a place where no whole element begins.
func (w *walker) passDamage(h head, known bool) error {
	err := w.search(h.offset + 1)
	isTheCut := w.CutShort && w.at == w.end && (known || w.end-h.offset < maxHead)
	if !isTheCut {
		w.report(Broken, h.offset, "no element can be read in the %d bytes from here", w.at-h.offset)
	}
	return err
}

func (w *walker) readCluster(h head, afterGap bool) (*cluster, error) {
	n, err := w.load(h)
	if err != nil {
		return nil, err
	}
	w.checksums++
	blocks, ok := n.blocks()
	c := &cluster{offset: h.offset, blocks: blocks, damaged: !ok || n.failsCRC(), afterGap: afterGap}
	if c.damaged {
		c.flipped = n.flippedByte()
	}
	if !c.damaged || w.at == w.end {
		return c, nil
	}
	following, err := w.head(w.at)
	if err == nil && (following.id == idVoid || topLevel[following.id] == "") { // the size may be what is damaged
		err = w.search(h.data)
	}
	return c, err
}

// search moves to the first intact cluster, or element that a SeekHead lists, at or after an offset.
func (w *walker) search(from int64) error {
	w.at = w.end
	for _, offset := range w.seeks {
		if offset >= from {
			w.at = min(w.at, offset)
		}
	}
	mark := shortest(uint64(idCluster))
	// A file that is full of false starts could otherwise make this read each byte many times.
	budget := 4 * maxElement
	for ; from < w.at && w.ctx.Err() == nil; from += chunk {
		b, err := w.read(from, chunk+int64(len(mark)-1))
		if err != nil {
			return err
		}
		for at := 0; budget > 0; at++ {
			skip := bytes.Index(b[at:], mark)
			at += skip
			if skip < 0 || from+int64(at) >= w.at {
				break
			}
			h, err := w.head(from + int64(at))
			if err != nil || h.size > maxElement || h.end() > w.end {
				continue
			}
			budget -= int(h.size)
			n, err := w.load(h)
			if blocks, ok := n.blocks(); err != nil || ok && len(blocks) > 0 && !n.failsCRC() {
				w.at = h.offset
				return err
			}
		}
	}
	return w.ctx.Err()
}

// check tests the CRC-32 of an element that may be large, or that a Void holds only zeros.
func (w *walker) check(h head) error {
	var first []byte
	var sum uint32
	dirty := false
	for at := h.data; at < h.end(); at += chunk {
		b, err := w.read(at, min(chunk, h.end()-at))
		if err != nil || w.ctx.Err() != nil {
			return cmp.Or(err, w.ctx.Err())
		}
		dirty = dirty || h.id == idVoid && len(bytes.TrimLeft(b, "\x00")) > 0
		if at == h.data {
			first = b[:min(len(b), crcSize)]
			b = b[len(first):]
		}
		sum = crc32.Update(sum, crc32.IEEETable, b)
	}
	switch {
	case dirty:
		w.report(DirtyVoid, h.offset, "a Void element holds more than zeros")
	case h.id != idVoid && failsCRC(first, sum):
		w.report(Checksum, h.offset, "the %s element fails its CRC-32", topLevel[h.id])
	}
	return nil
}

// seek moves to a cluster at or before a time, if the cues are intact.
func (w *walker) seek(t time.Duration) error {
	h, err := w.head(w.cues)
	if err != nil || h.id != idCues {
		return err
	}
	cues, err := w.load(h)
	if err != nil || cues.failsCRC() {
		return err
	}
	for point := range cues.children {
		if point.id == idCuePoint && time.Duration(point.child(idCueTime).number())*w.scale <= t {
			w.at = max(w.at, w.start+point.child(idCueTrackPositions).child(idCueClusterPosition).number())
		}
	}
	return nil
}

// CheckStructure follows the top-level elements from their heads alone, and counts the clusters.
func (f *File) CheckStructure(ctx context.Context, onDamage func(Damage)) (clusters int64, err error) {
	w := &walker{File: f, ctx: ctx, at: f.start, onDamage: onDamage}
	for {
		if _, err := w.next(false); errors.Is(err, io.EOF) {
			return clusters, nil
		} else if err != nil {
			return clusters, err
		}
		clusters++
	}
}
