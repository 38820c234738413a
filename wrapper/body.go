package wrapper

import (
	"recorderd/indexer"
	"recorderd/internal/format/klv"
	"recorderd/internal/storage/disk"
	"recorderd/partitioner"
)

// body tracks the essence partitions of a file as content packages join them,
// newly written or found by recovery.
type body struct {
	*layout
	file       disk.File
	stats      *frameStats
	index      *indexer.Table
	partitions []int64 // their offsets
	indexed    int     // how many of them have their index
	frames     int64
	end        int64 // of the last content package

	// rewriteLabels is set after a failed sync, when a system item that reads as correct may not be on the disk.
	rewriteLabels bool

	slices  []uint32
	scratch []byte
	open    partitioner.Pack
}

func newBody(l *layout, file disk.File, onEvent func(Event, bool)) *body {
	return &body{
		layout: l, file: file, stats: newFrameStats(l, onEvent), index: l.newIndex(), end: headerSize,
		open: l.newPack(partitioner.OpenComplete, nil),
	}
}

// offsetOf is where a frame's package lies if the one before it ends at end.
func (l *layout) offsetOf(frame, end int64) int64 {
	if frame%l.partitionFrames == 0 {
		return end + l.headSize
	}
	return end
}

// next is where the next content package lies.
func (b *body) next() int64 { return b.offsetOf(b.frames, b.end) }

// streamOffset turns a file offset after a number of partition heads into an
// offset in the essence container.
func (b *body) streamOffset(offset int64, heads int) int64 {
	return offset - headerSize - int64(heads)*b.headSize
}

// pack completes like as the pack of essence partition i, which lies at offset.
func (b *body) pack(like partitioner.Pack, i int, offset int64) partitioner.Pack {
	like.Kind = partitioner.Body
	like.ThisPartition = offset
	like.BodySID = essenceSID
	like.BodyOffset = b.streamOffset(offset, i)
	if i > 0 {
		like.PreviousPartition = b.partitions[i-1]
	}
	if i < b.indexed {
		like.IndexSID = indexSID
		like.IndexByteCount = b.headSize - disk.Page
	}
	return like
}

// appendPack appends a pack and the one fill item that brings it to size.
func appendPack(b []byte, p partitioner.Pack, size int) []byte {
	return klv.AppendFill(p.Append(b), size-p.Size())
}

// openPartition starts a partition, if one is due, with fill where its index will go.
func (b *body) openPartition() error {
	if b.next() == b.end {
		return nil
	}
	b.scratch = appendPack(b.scratch[:0], b.pack(b.open, len(b.partitions), b.end), int(b.headSize))
	_, err := b.file.WriteAt(b.scratch, b.end)
	return err
}

// add takes in the content package that lies at next.
func (b *body) add(c *content) error {
	offset := b.next()
	if offset != b.end {
		b.partitions = append(b.partitions, b.end)
	}
	at := pictureOffset + c.sizes[0]
	b.slices = b.slices[:0]
	for _, size := range c.sizes[1:] {
		b.slices = append(b.slices, uint32(at))
		at += klv.HeaderSize + size
	}
	b.index.Add(b.streamOffset(offset, len(b.partitions)), b.slices)
	b.stats.add(c)
	b.frames++
	b.end = offset + c.size()
	if b.frames%b.partitionFrames != 0 {
		return nil
	}
	return b.writeIndex()
}

// writeIndex writes the last partition's index ahead of its essence (AS-07 appendix J).
func (b *body) writeIndex() error {
	i := len(b.partitions) - 1
	if i < b.indexed {
		return nil
	}
	b.indexed++
	head := b.index.Flush(appendPack(b.scratch[:0], b.pack(b.open, i, b.partitions[i]), disk.Page))
	b.scratch = klv.AppendFill(head, int(b.headSize)-len(head))
	_, err := b.file.WriteAt(b.scratch, b.partitions[i])
	return err
}
