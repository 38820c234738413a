package mxfread

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/partitioner"
)

const (
	maxPack       = 2048 // room for over a hundred essence containers
	maxPartitions = 200_000
	maxSegments   = 100_000 // in one partition
)

// ErrLimit reports a file that has more parts than the reader accepts.
var ErrLimit = errors.New("beyond the reader's limits")

// Partition is a partition. Its extents come from the packets that were found, not from the counts in its pack.
type Partition struct {
	partitioner.Pack
	Key         klv.UL
	Offset, End int64
	// Metadata and Index include the fill that ends them; Sets is Metadata without it.
	Metadata, Sets, Index, Body Extent
	Segments                    []Packet
	// ExtraFill is the first fill item that follows another one, or 0.
	ExtraFill int64
	Faults    []Fault
}

// Closed reports whether the partition's values are final (ST 377-1 §6.2.3).
func (p *Partition) Closed() bool {
	return p.Status == partitioner.ClosedComplete || p.Status == partitioner.ClosedIncomplete
}

// Complete reports whether its metadata claims to have no unknown values.
func (p *Partition) Complete() bool {
	return p.Status == partitioner.ClosedComplete || p.Status == partitioner.OpenComplete
}

// IsGeneric reports whether it is a generic stream partition (ST 410).
func (p *Partition) IsGeneric() bool { return p.Status == partitioner.GenericStream }

func (f *File) pack(p Packet) (partitioner.Pack, bool) {
	if p.Kind() != Pack || p.Length > maxPack {
		return partitioner.Pack{}, false
	}
	pack, _, err := partitioner.ParsePack(f.w.Bytes(p.Whole()))
	return pack, err == nil
}

// partitionAt reads a partition up to its essence, or returns nil if no pack is at offset.
func (f *File) partitionAt(offset, end int64) *Partition {
	if offset < f.RunIn || offset >= end {
		return nil
	}
	first, err := f.w.Packet(offset, end)
	if err != nil {
		return nil
	}
	pack, ok := f.pack(first)
	if !ok {
		return nil
	}
	p := &Partition{Pack: pack, Key: first.Key, Offset: offset, End: end}
	h := headWalker{w: f.w, p: p, at: first.End()}
	h.skipFill()
	h.metadata()
	h.index()
	p.Body = between(h.at, end)
	return p
}

// headWalker walks the packets that come before a partition's essence (ST 377-1 §6.4).
type headWalker struct {
	w  *Window
	p  *Partition
	at int64
}

func (h *headWalker) next() (Packet, error) { return h.w.anyPacket(h.at, h.p.End) }

func (h *headWalker) skipFill() {
	for n := 0; h.at < h.p.End; n++ {
		k, err := h.next()
		if err != nil || k.Kind() != Fill {
			return
		}
		if n > 0 && h.p.ExtraFill == 0 {
			h.p.ExtraFill = h.at
		}
		h.at = k.End()
	}
}

// skipDamage records a fault, and continues where the pack says that the damaged part ends.
func (h *headWalker) skipDamage(err error, start, count int64) {
	h.p.Faults = append(h.p.Faults, Fault{h.at, err})
	h.at = start + min(max(count, 0), h.p.End-start)
}

func (h *headWalker) metadata() {
	p := h.p
	start := h.at
	if k, _ := h.next(); k.Kind() != Primer && (p.HeaderByteCount == 0 || k.Kind() != Other) {
		p.Metadata.Offset = start
		return
	}
	end := start
	for h.at < p.End {
		k, err := h.next()
		kind := k.Kind()
		if h.at > start && (kind != Other && kind != Fill || kind == Other && h.at-start == p.HeaderByteCount && !isSet(k)) {
			break
		}
		if err != nil {
			h.skipDamage(fmt.Errorf("in the header metadata: %w", err), start, p.HeaderByteCount)
			break
		}
		h.at = k.End()
		if kind != Fill {
			end = h.at
		}
	}
	p.Metadata = between(start, h.at)
	p.Sets = between(start, end)
}

func isSet(k Packet) bool { return k.Key.IsSMPTE() && k.Key[4] == 0x02 && k.Key[10] == 0x01 }

func (h *headWalker) index() {
	p := h.p
	start := h.at
	for h.at < p.End {
		k, err := h.next()
		kind := k.Kind()
		if kind != Segment && (kind != Other || h.at-start >= p.IndexByteCount) {
			break
		}
		if err == nil && kind != Segment {
			err = fmt.Errorf("%s is not the key of a segment", k.Key)
		} else if len(p.Segments) == maxSegments {
			err = fmt.Errorf("%w: over %d segments", ErrLimit, maxSegments)
		}
		if err != nil {
			h.skipDamage(fmt.Errorf("in the index table: %w", err), start, p.IndexByteCount)
			break
		}
		p.Segments = append(p.Segments, k)
		h.at = k.End()
		h.skipFill()
	}
	p.Index = between(start, h.at)
}

// Survey finds every partition. It uses the RIP, and if the packs do not agree
// with the RIP, it also goes from key to key through the whole file.
func (f *File) Survey() error {
	if f.surveyed {
		return f.w.err
	}
	var offsets []int64
	agreed := len(f.RIP) > 0
	var previous int64
	for _, e := range f.RIP[:min(len(f.RIP), maxPartitions+1)] {
		p, _ := f.w.Packet(f.RunIn+e.Offset, f.RIPOffset)
		pack, ok := f.pack(p)
		if ok && p.Offset >= f.RunIn {
			offsets = append(offsets, p.Offset)
		}
		agreed = agreed && ok && pack.PreviousPartition == previous && pack.ThisPartition == e.Offset
		previous = e.Offset
	}
	if !agreed || f.RIP[0].Offset != 0 || !f.isFooter(f.RunIn+previous) {
		offsets = append(offsets, f.walk()...)
	}
	if len(offsets) > maxPartitions {
		return fmt.Errorf("%w: over %d partitions", ErrLimit, maxPartitions)
	}
	slices.Sort(offsets)
	offsets = append(slices.Compact(offsets), f.RIPOffset)
	f.Partitions = nil
	f.Footer = nil
	f.surveyed = true
	for i, offset := range offsets[:len(offsets)-1] {
		p := f.partitionAt(offset, offsets[i+1])
		if p == nil {
			continue
		}
		f.Partitions = append(f.Partitions, p)
		if p.Kind == partitioner.Footer {
			f.Footer = p
		}
		if offset == f.RunIn {
			f.Header = p
		}
	}
	// Of the later copies of the metadata, only the last two can be better than the header's, unless they are damaged.
	copies := slices.DeleteFunc(slices.Clone(f.Partitions), func(p *Partition) bool { return p.Sets.Length == 0 })
	for _, p := range copies[max(len(copies)-2, 0):] {
		f.consider(p)
	}
	return f.w.err
}

func (f *File) isFooter(offset int64) bool {
	p, _ := f.w.Packet(offset, f.Size)
	return partitioner.Kind(p.Key[13]) == partitioner.Footer
}

// walk finds partition packs by following the chain of packets. Where the chain breaks, it searches.
func (f *File) walk() (offsets []int64) {
	generic := false
	at := f.RunIn
	suspect := f.RunIn
	for at < f.RIPOffset && f.w.err == nil && len(offsets) <= maxPartitions {
		k, err := f.w.Packet(at, f.RIPOffset)
		if err != nil {
			// The last packet's length may be wrong. An attachment may hold another file's packs.
			at = f.w.Find(suspect+1, f.RIPOffset, func(k Packet) bool {
				pack, ok := f.pack(k)
				return ok && (!generic || f.RunIn+pack.ThisPartition == k.Offset)
			})
			suspect = at
			continue
		}
		suspect = at
		at = k.End()
		if k.Kind() == Pack {
			if p := f.partitionAt(k.Offset, f.RIPOffset); p != nil {
				offsets = append(offsets, p.Offset)
				generic = p.IsGeneric()
				if len(p.Faults) == 0 {
					at = p.Body.Offset
				}
			}
		}
	}
	return offsets
}

// listed reads the partitions whose stream ID is accepted by want, without reading essence.
// It finds them in the RIP, or, if there is no RIP, by going back from the footer.
func (f *File) listed(want func(sid uint32) bool) (found []*Partition) {
	add := func(p *Partition) {
		if p != nil && want(p.BodySID) {
			found = append(found, p)
		}
	}
	for i, e := range f.RIP[:min(len(f.RIP), maxPartitions)] {
		end := f.RIPOffset
		if i+1 < len(f.RIP) {
			end = min(end, f.RunIn+f.RIP[i+1].Offset)
		}
		if want(e.BodySID) && (found == nil || f.RunIn+e.Offset >= found[len(found)-1].End) {
			add(f.partitionAt(f.RunIn+e.Offset, end))
		}
	}
	if len(f.RIP) == 0 {
		if f.Footer == nil {
			f.Footer = f.findFooter()
		}
		p := f.Footer
		for p != nil && len(found) < maxPartitions {
			add(p)
			p = f.partitionAt(f.RunIn+p.PreviousPartition, p.Offset)
		}
	}
	slices.SortFunc(found, func(a, b *Partition) int { return cmp.Compare(a.Offset, b.Offset) })
	return found
}
