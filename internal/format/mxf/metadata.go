package mxf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
)

const (
	primerEntrySize = 2 + 16
	firstDynamicTag = 0x8000 // tags count up from here, to avoid the system item's tags
)

// Limits on what Decode accepts. They are several times the most that we write.
const (
	maxSets     = 250_000
	maxItems    = 1_500_000
	maxSetItems = 1000
	maxTracks   = 10_000
	maxDepth    = 64
)

// ErrLimit reports header metadata that is too large to be read.
var ErrLimit = errors.New("beyond the limits")

// Encode encodes a primer pack and then the sets, in their order (ST 377-1 §9.1).
func Encode(sets []*Set) ([]byte, error) {
	var primer, body, value []byte
	tags := map[klv.UL]uint16{}
	next := uint16(firstDynamicTag)
	for _, s := range sets {
		value = value[:0]
		for _, item := range s.Items {
			if item.Property == nil {
				return nil, fmt.Errorf("mxf: cannot write the unknown property %s", item.UL)
			}
			if len(item.Value) > klv.MaxItem {
				return nil, fmt.Errorf("mxf: %s takes %d bytes, limit %d", item.Property.Name, len(item.Value), klv.MaxItem)
			}
			tag, known := tags[item.UL]
			if !known {
				tag = item.Property.Tag
				if tag == 0 {
					tag = next
					next++
				}
				tags[item.UL] = tag
				primer = append(binary.BigEndian.AppendUint16(primer, tag), item.UL[:]...)
			}
			value = append(klv.AppendItemHeader(value, tag, len(item.Value)), item.Value...)
		}
		body = klv.Append(body, s.Key, value)
	}
	primer = append(klv.AppendBatchHeader(nil, len(tags), primerEntrySize), primer...)
	return append(klv.Append(nil, PrimerKey, primer), body...), nil
}

// Metadata is one instance of header metadata as it was read.
type Metadata struct {
	Primer        map[uint16]klv.UL
	Repeated      []uint16 // the tags that the primer lists more than once
	Sets          []*Set   // in file order
	Root, Preface *Set     // nil if there is none
	ByUID         map[uuid.UUID]*Set

	items, tracks int
}

// Decode reads header metadata that begins with its primer pack. Values point
// into b. After an error it still returns the sets that came before.
func Decode(b []byte) (*Metadata, error) {
	m := &Metadata{Primer: map[uint16]klv.UL{}, ByUID: map[uuid.UUID]*Set{}}
	err := m.decode(b)
	m.link()
	if err == nil && m.Preface == nil {
		err = errors.New("mxf: the header metadata has no Preface")
	}
	return m, err
}

func (m *Metadata) decode(b []byte) error {
	key, value, rest, err := klv.Cut(b)
	if err != nil {
		return err
	}
	if !key.Is(PrimerKey) {
		return fmt.Errorf("mxf: the header metadata begins with %s, not with a primer pack", key)
	}
	entries, err := klv.ParseBatch(value, primerEntrySize)
	if err != nil {
		return fmt.Errorf("mxf: primer pack: %w", err)
	}
	for entry := range slices.Chunk(entries, primerEntrySize) {
		tag := binary.BigEndian.Uint16(entry)
		if _, has := m.Primer[tag]; has {
			m.Repeated = append(m.Repeated, tag)
		}
		m.Primer[tag] = klv.UL(entry[2:])
	}
	for len(rest) > 0 {
		offset := int64(len(b) - len(rest))
		key, value, rest, err = klv.Cut(rest)
		if err == nil && !key.Is(klv.Fill) {
			err = m.decodeSet(key, value, offset)
		}
		if err != nil {
			return fmt.Errorf("mxf: %d bytes into the header metadata: %w", offset, err)
		}
	}
	return nil
}

func (m *Metadata) decodeSet(key klv.UL, b []byte, offset int64) error {
	if !key.IsSMPTE() && key[0] < 0x80 { // a private set may have a swapped UUID for a key
		return fmt.Errorf("%w: %s is not a key", klv.ErrMalformed, key)
	}
	if len(m.Sets) == maxSets {
		return fmt.Errorf("%w: more than %d sets", ErrLimit, maxSets)
	}
	s := &Set{Key: key, Offset: offset}
	m.Sets = append(m.Sets, s)
	if !key.IsSMPTE() || key[4] != 0x02 || key[5] != 0x53 && key[5] != 0x13 {
		return nil // dark, and not a local set (§6.3.10)
	}
	s.Class = ClassOf(key)
	if s.Is(GenericTrack) {
		m.tracks++
		if m.tracks > maxTracks {
			return fmt.Errorf("%w: more than %d tracks", ErrLimit, maxTracks)
		}
	}
	for len(b) > 0 {
		tag, value, rest, err := klv.CutItem(key, b)
		if err != nil {
			return err
		}
		m.items++
		if m.items > maxItems || len(s.Items) == maxSetItems {
			return fmt.Errorf("%w: more than %d properties in a set or %d in all", ErrLimit, maxSetItems, maxItems)
		}
		ul := m.Primer[tag]
		s.Items = append(s.Items, Item{UL: ul, Tag: tag, Property: PropertyOf(ul), Value: value})
		b = rest
	}
	if s.Has(InstanceUID) {
		m.ByUID[s.UUID(InstanceUID)] = s
	}
	if m.Preface == nil && s.Is(Preface) {
		m.Preface = s
	}
	if m.Root == nil && s.Is(Root) {
		m.Root = s
	}
	return nil
}

// link follows strong references, and then any value of a dark (unknown) property that looks like one.
// A set gets at most one owner, so the result has no cycles, even in a damaged file.
func (m *Metadata) link() {
	for _, dark := range []bool{false, true} {
		for _, s := range m.Sets {
			for i := range s.Items {
				item := &s.Items[i]
				if (item.Property == nil) != dark {
					continue
				}
				for _, id := range item.References() {
					if target := m.ByUID[id]; m.mayOwn(s, target) {
						item.Targets = append(item.Targets, target)
						target.Owner = s
					}
				}
			}
		}
	}
}

func (m *Metadata) mayOwn(s, target *Set) bool {
	if target == nil || target.Owner != nil || target == m.Root || target == m.Preface && s != m.Root {
		return false
	}
	for range maxDepth {
		if s == nil || s == target {
			break
		}
		s = s.Owner
	}
	return s == nil
}

// References returns the instance UIDs that a strong reference or a batch of
// them holds. A dark property counts as a reference if its value has that form.
func (item *Item) References() []uuid.UUID {
	const size = len(uuid.UUID{})
	var elements []byte
	switch dark := item.Property == nil; {
	case (dark || item.Property.Type == StrongRef) && len(item.Value) == size:
		elements = item.Value
	case dark || item.Property.Type == StrongRefs:
		elements, _ = klv.ParseBatch(item.Value, size) // a malformed batch refers to nothing
	}
	var ids []uuid.UUID
	for b := range slices.Chunk(elements, size) {
		ids = append(ids, uuid.UUID(b))
	}
	return ids
}
