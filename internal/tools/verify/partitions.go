package verify

import (
	"errors"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/partitioner"
)

const (
	maxKAG        = 1 << 20
	recoverRemedy = "run recorderd recover on it"
)

// checkEnding checks that the file was closed and is not truncated.
func (c *checker) checkEnding(part bool) {
	closed := c.Header != nil && c.Header.Closed() || c.Footer != nil && c.Footer.Sets.Length > 0
	promised := c.Header != nil && c.Header.FooterPartition != 0
	c.open = !closed && !promised
	c.truncated = !c.open && c.Footer == nil && len(c.RIP) == 0
	switch {
	case part:
		c.add(unfinished, c.Size, "this recording is still being made or was interrupted; if nothing is recording it, %s",
			recoverRemedy)
	case c.ours && (c.open || c.Header != nil && !c.Header.Closed() && !promised):
		c.add(unfinished, c.Size, "the recording was never closed; name it NAME.mxf.part and %s", recoverRemedy)
	case c.open:
		c.add(unfinished, c.Size, "the file was never closed: it has neither a closed header nor metadata in a footer")
	}
	switch {
	case c.truncated && promised && c.RunIn+c.Header.FooterPartition >= c.Size:
		c.add(truncated, c.Size, "the file is cut short: it has %d bytes, and its footer was at byte %d; copy it again",
			c.Size, c.RunIn+c.Header.FooterPartition)
	case c.Footer == nil && !c.open:
		c.add(truncated, c.Size, "the footer partition is missing")
	case !c.open:
		c.checkRIP()
	}
}

func (c *checker) checkRIP() {
	switch {
	case errors.Is(c.RIPErr, partitioner.ErrMalformed):
		c.add(rip, c.Footer.Body.Offset, "the two lengths of the Random Index Pack disagree")
		return
	case c.RIPErr != nil && c.preface.Bool(mxf.IsRIPPresent):
		c.add(rip, c.Footer.Body.Offset, "the Preface promises a Random Index Pack, but the file does not end in one")
		return
	case c.RIPErr != nil && c.ours && c.result.AS07:
		c.add(rip, c.Footer.Body.Offset, "recorderd ends every file in a Random Index Pack, but this one has none")
		return
	case c.RIPErr != nil:
		if c.result.AS07 {
			c.add(ripPresent, c.Size, "the file does not end in a Random Index Pack")
		}
		return
	}
	if key := c.Bytes(mxfread.Extent{Offset: c.RIPOffset, Length: 8}); len(key) == 8 && key[7] != 1 {
		c.add(rip, c.RIPOffset, "the key of the Random Index Pack has the version %d, not 1", key[7])
	}
	if len(c.RIP) != len(c.Partitions) {
		c.add(rip, c.RIPOffset, "the Random Index Pack lists %d partitions, but %d were found", len(c.RIP), len(c.Partitions))
		return
	}
	for i, p := range c.Partitions {
		if e := c.RIP[i]; c.RunIn+e.Offset != p.Offset || e.BodySID != p.BodySID {
			c.add(rip, c.RIPOffset,
				"the Random Index Pack puts partition %d at %d with stream %d, but it is at %d with stream %d", i, e.Offset,
				e.BodySID, p.Offset-c.RunIn, p.BodySID)
		}
	}
}

func (c *checker) checkPartitions() {
	if c.Header == nil {
		c.add(partitionOrder, 0, "the header partition pack is missing")
	} else if label := klv.UL(c.Header.OperationalPattern); c.RunIn > 0 && label[12] < 0x10 {
		c.add(runIn, 0, "%d bytes come before the header, which only a specialized operational pattern allows", c.RunIn)
	}
	var previous int64
	next := map[uint32]int64{}
	grids := map[uint32]uint32{}
	for _, p := range c.Partitions {
		c.checkPlace(p, previous)
		c.checkPack(p)
		c.checkParts(p)
		previous = p.Offset - c.RunIn

		// ST 410 does not say how BodyOffset counts in a stream's later partitions, so only the first is checked.
		want, continued := next[p.BodySID]
		if p.BodySID != 0 && p.BodyOffset != want && (!continued || !p.IsGeneric()) ||
			p.BodySID == 0 && p.BodyOffset != 0 && (c.ours || p == c.Footer) {
			c.add(partitionOffset, p.Offset, "BodyOffset is %d, not %d", p.BodyOffset, want)
		}
		if p.BodySID != 0 {
			next[p.BodySID] = p.BodyOffset + p.Body.Length
		}
		if size := grids[p.BodySID]; p.KAGSize > maxKAG ||
			p.BodySID != 0 && size != 0 && p.KAGSize != 0 && p.KAGSize != size {
			c.add(kag, p.Offset, "the KAG size %d is over %d, or not that of the stream's other partitions", p.KAGSize, maxKAG)
		}
		grids[p.BodySID] = p.KAGSize
	}
}

// checkPlace compares a pack's offsets with its real position.
func (c *checker) checkPlace(p *mxfread.Partition, previous int64) {
	if p.Kind == partitioner.Header && p != c.Header ||
		p.Kind == partitioner.Footer && p != c.Partitions[len(c.Partitions)-1] {
		c.add(partitionOrder, p.Offset, "a header or footer partition lies among the body partitions")
	}
	if here := p.Offset - c.RunIn; p.ThisPartition != here {
		c.add(partitionOffset, p.Offset, "ThisPartition is %d, not %d", p.ThisPartition, here)
	}
	if p.PreviousPartition != previous {
		c.add(partitionOffset, p.Offset, "PreviousPartition is %d, not %d", p.PreviousPartition, previous)
	}
	switch {
	case c.Footer == nil:
	case p.FooterPartition != c.Footer.Offset-c.RunIn && (p.FooterPartition != 0 || p == c.Footer):
		c.add(partitionOffset, p.Offset, "FooterPartition is %d, not %d", p.FooterPartition, c.Footer.Offset-c.RunIn)
	case p.FooterPartition == 0 && (p.Closed() || c.ours && p.IsGeneric()):
		c.add(partitionStatus, p.Offset, "a closed partition does not say where the footer is")
	}
}

func (c *checker) checkPack(p *mxfread.Partition) {
	known := p.Status >= partitioner.OpenIncomplete && p.Status <= partitioner.ClosedComplete ||
		p.IsGeneric() && p.Kind == partitioner.Body
	if !known || p.Key[15] != 0 || p.Kind == partitioner.Footer && !p.Closed() {
		c.add(partitionStatus, p.Offset, "this kind of partition cannot have the key %s", p.Key)
	}
	if first := c.Partitions[0]; p.MajorVersion != 1 || p.MinorVersion != first.MinorVersion ||
		p == first && p.MinorVersion != 2 && p.MinorVersion != 3 {
		c.add(version, p.Offset, "the pack has the version %d.%d; all must have 1.3, or all 1.2",
			p.MajorVersion, p.MinorVersion)
	}
	if c.preface == nil || !p.Closed() && (!p.IsGeneric() || !c.ours) || !c.Source.Closed() {
		return
	}
	if label := c.preface.Label(mxf.OperationalPattern); !label.Is(p.OperationalPattern) {
		c.add(packLabels, p.Offset, "the pack names the operational pattern %s, and the Preface %s",
			klv.UL(p.OperationalPattern), label)
	}
	labels := c.preface.Labels(mxf.EssenceContainers)
	for _, label := range labels[:min(len(labels), len(p.EssenceContainers)+1)] {
		if !slices.ContainsFunc(p.EssenceContainers, func(l [16]byte) bool { return label.Is(l) }) {
			c.add(packLabels, p.Offset, "the pack lacks the essence container %s", label)
		}
	}
}

// checkParts compares a pack with the packets that follow it.
func (c *checker) checkParts(p *mxfread.Partition) {
	for _, fault := range p.Faults {
		c.add(brokenKLV, fault.Offset, "%v", fault.Err)
	}
	if p.ExtraFill != 0 {
		c.add(doubleFill, p.ExtraFill, "one fill item follows another")
	}
	if p.HeaderByteCount != p.Metadata.Length {
		c.add(byteCount, p.Offset, "HeaderByteCount is %d, but the header metadata takes %d bytes",
			p.HeaderByteCount, p.Metadata.Length)
	}
	if p.IndexByteCount != p.Index.Length {
		c.add(byteCount, p.Offset, "IndexByteCount is %d, but the index table takes %d bytes",
			p.IndexByteCount, p.Index.Length)
	}
	if (p.IndexSID != 0) != (p.Index.Length > 0) {
		c.add(streamID, p.Offset, "IndexSID is %d in a partition with %d index table segments", p.IndexSID, len(p.Segments))
	}
	switch {
	case p.Kind == partitioner.Footer && p.BodySID != 0, p.BodySID != 0 && p.Body.Length == 0 && !c.open && !c.truncated:
		c.add(streamID, p.Offset, "BodySID is %d in a partition that holds no essence", p.BodySID)
	case p.BodySID == 0 && p.Body.Length > 0:
		c.add(brokenKLV, p.Body.Offset, "%d bytes belong to no stream, metadata or index", p.Body.Length)
	}
}
