package verify

import (
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"slices"
	"unicode/utf8"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
)

// checkCopies reads every copy of the header metadata, and compares those that are final.
func (c *checker) checkCopies() {
	if c.Header != nil && c.Header.Sets.Length == 0 {
		c.add(unreadable, c.Header.Offset, "the header partition has no metadata")
	}
	var chosen uint64
	for _, p := range c.Partitions {
		if p.Sets.Length == 0 {
			continue
		}
		m, err := c.Decode(p)
		if err != nil {
			c.add(unreadable, p.Sets.Offset, "%v", err)
		} else if m != c.Metadata && p.Closed() && c.Source.Closed() {
			if chosen == 0 {
				chosen = fingerprint(c.Metadata)
			}
			if fingerprint(m) != chosen {
				c.add(copiesDiffer, p.Sets.Offset, "this copy of the header metadata differs from the one at byte %d",
					c.Source.Sets.Offset)
			}
		}
	}
}

var seed = maphash.MakeSeed()

// fingerprint hashes metadata. It ignores the order of sets and items, local tags and instance UIDs.
func fingerprint(m *mxf.Metadata) uint64 {
	sums := map[*mxf.Set]uint64{}
	top := cmp.Or(m.Root, m.Preface)
	var b []byte
	for _, s := range slices.Backward(top.Tree()) {
		sum := maphash.Bytes(seed, s.Key[8:])
		for _, item := range s.Items {
			b = append(b[:0], item.UL[:]...)
			if item.Targets == nil && item.Property != mxf.InstanceUID {
				b = append(b, item.Value...)
			}
			for _, target := range item.Targets {
				b = binary.BigEndian.AppendUint64(b, sums[target])
			}
			sum += maphash.Bytes(seed, b)
		}
		sums[s] = sum
	}
	return sums[top]
}

func nameOf(s *mxf.Set) string {
	if s.Class == nil {
		return s.Key.String()
	}
	return s.Class.Name
}

func (c *checker) checkSets() {
	m := c.Metadata
	for _, tag := range m.Repeated {
		c.add(primer, c.Source.Sets.Offset, "the primer pack lists the local tag %04x twice", tag)
	}
	if first := m.Sets[0]; first != m.Preface && m.Root == nil {
		c.addForSet(setOrder, first, "the first set is %s, not the Preface", nameOf(first))
	}
	v := c.preface.Int(mxf.Version)
	wrongModel := c.preface.Has(mxf.ObjectModelVersion) && c.preface.Int(mxf.ObjectModelVersion) != 1
	if v != 0x0100+int64(c.Source.MinorVersion) || wrongModel {
		c.addForSet(version, c.preface,
			"the Preface has the version %d.%d and the object model %d, in a partition of version 1.%d",
			v>>8, v&0xff, c.preface.Int(mxf.ObjectModelVersion), c.Source.MinorVersion)
	}
	generations := map[uuid.UUID]bool{}
	for _, s := range c.preface.Refs(mxf.Identifications) {
		generations[s.UUID(mxf.ThisGenerationUID)] = true
	}
	for _, s := range m.Sets {
		if s.Class == nil && !s.Has(mxf.InstanceUID) {
			continue // dark
		}
		if m.ByUID[s.UUID(mxf.InstanceUID)] != s {
			c.addForSet(instanceUID, s, "%s has no instance UID of its own", nameOf(s))
		} else if s.Owner == nil && s != m.Preface && s != m.Root {
			c.addForSet(orphan, s, "nothing refers to this %s", nameOf(s))
		}
		if s.Has(mxf.GenerationUID) && (s.Is(mxf.Identification) || !generations[s.UUID(mxf.GenerationUID)]) {
			c.addForSet(generation, s, "%s has a GenerationUID that it may not have, or that no Identification gives", nameOf(s))
		}
		c.checkItems(s)
	}
}

func (c *checker) checkItems(s *mxf.Set) {
	for class := s.Class; class != nil; class = class.Parent {
		for _, p := range class.Properties {
			if p.Required && !s.Has(p) {
				c.addForSet(required, s, "%s lacks %s", nameOf(s), p.Name)
			}
		}
	}
	for i := range s.Items {
		item := &s.Items[i]
		p := item.Property
		switch {
		case item.UL == klv.UL{}:
			c.addForSet(primer, s, "the primer pack lacks the local tag %04x, which %s uses", item.Tag, nameOf(s))
		case p == nil:
		case p.Tag >= 0x100 && item.Tag != p.Tag:
			c.addForSet(primer, s, "%s has the local tag %04x, not %04x", p.Name, item.Tag, p.Tag)
		case s.Item(p) != item:
			c.addForSet(propertyValue, s, "%s has %s twice", nameOf(s), p.Name)
		case !wellFormed(p.Type, item.Value):
			c.addForSet(propertyValue, s, "the %d bytes of %s in %s are no value of its type",
				len(item.Value), p.Name, nameOf(s))
		default:
			c.checkReferences(s, item)
		}
	}
}

func (c *checker) checkReferences(s *mxf.Set, item *mxf.Item) {
	ids := item.References()
	if len(ids) == len(item.Targets) {
		return
	}
	if slices.ContainsFunc(ids, func(id uuid.UUID) bool { return c.Metadata.ByUID[id] == nil }) {
		c.addForSet(reference, s, "%s of %s refers to a set that is not there", item.Property.Name, nameOf(s))
	} else {
		c.addForSet(reference, s, "%s of %s refers to a set that has another owner, or makes a cycle",
			item.Property.Name, nameOf(s))
	}
}

func wellFormed(t mxf.Type, b []byte) bool {
	var err error
	switch t {
	case mxf.UTF16:
		return len(b)%2 == 0
	case mxf.UTF8, mxf.ISO7:
		return utf8.Valid(b)
	case mxf.Labels, mxf.StrongRefs:
		_, err = klv.ParseBatch(b, 16)
	case mxf.UInt32s, mxf.Int32s:
		_, err = klv.ParseBatch(b, 4)
	}
	return err == nil && (t.Size() == 0 || t.Size() == len(b))
}

// checkExtensions checks the Extensions Header, if the file has one. A legacy MetaDictionary does not count as one.
func (c *checker) checkExtensions() {
	m := c.Metadata
	if !m.Root.Has(mxf.RootExtensions) {
		return
	}
	if m.Sets[0] != m.Root || m.Root.Ref(mxf.RootPreface) != m.Preface {
		c.addForSet(extensions, m.Root, "the Root must be the first set, and refer to the Preface")
	}
	if v := m.Root.Int(mxf.RootFormatVersion); m.Root.Has(mxf.RootFormatVersion) && v < mxf.LeastRootFormatVersion {
		c.addForSet(extensions, m.Root, "RootFormatVersion is %xh, less than %xh", v, mxf.LeastRootFormatVersion)
	}
	defined := m.Defined()
	names := map[[2]any]bool{}
	need := func(s *mxf.Set, label klv.UL) {
		if _, has := defined.Of(label); !has && mxf.IsAS07(label) {
			c.addForSet(extensions, s, "%s uses %s, which the Extensions Header does not define", nameOf(s), label)
		}
	}
	for _, s := range m.Sets {
		need(s, s.Key)
		if !s.Is(mxf.MetaDefinition) {
			for _, item := range s.Items {
				need(s, item.UL)
			}
			continue
		}
		// A property's name need be unique only in its class.
		name := [2]any{s.Owner, s.Text(mxf.MetaName) + string(s.Bytes(mxf.MemberOf))}
		if s.Offset > m.Preface.Offset || s.Class.Abstract || s.Owner.Is(mxf.ExtensionScheme) && names[name] {
			c.addForSet(extensions, s, "the definition of %.80q is abstract, follows the Preface or repeats a name",
				s.Text(mxf.MetaName))
		}
		names[name] = true
		for _, p := range [...]*mxf.Property{
			mxf.ParentClass, mxf.MemberOf, mxf.PropertyType, mxf.ReferencedType, mxf.SetElementType, mxf.RenamedType,
		} {
			need(s, s.Label(p))
		}
	}
}
