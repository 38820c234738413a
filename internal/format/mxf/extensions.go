package mxf

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
)

// LeastRootFormatVersion is the lowest version that ST 377-2 table 11 allows.
const LeastRootFormatVersion = 0x12

// IsAS07 reports whether a label of any register lies in AS-07's node.
func IsAS07(label klv.UL) bool { return string(label[8:13]) == "\x0d\x0e\x01\x01\x07" }

// identification is a class's key as the registers print it: its byte 6 names no particular length coding.
func (c *Class) identification() klv.UL {
	key := c.Key
	key[5] = 0x7f
	return key
}

func (p *Property) typeLabel() klv.UL {
	switch {
	case p.registered != nil:
		return p.registered.label
	case p.Type == Label:
		return typeLabels[AUID]
	}
	return typeLabels[p.Type]
}

// derived starts a set whose instance UID is the same in every copy of one file's metadata.
func derived(preface *Set, c *Class, name string) *Set {
	return New(c, uuid.NewSHA1(preface.UUID(InstanceUID), []byte(c.Name+name)))
}

// Extensions returns the ST 377-2 Extensions Header for a Preface: the sets
// that go between the primer pack and the Preface's own tree. It defines the
// classes of AS-07 that the tree uses, those that they build on outside
// ST 377-1, and their properties and types.
func Extensions(preface *Set) []*Set {
	used := map[*Class]bool{}
	for _, s := range preface.Tree() {
		for c := s.Class; c != nil; c = c.Parent {
			used[c] = true
		}
	}
	x := extensionBuilder{preface: preface, defined: map[klv.UL]bool{}}
	for _, c := range Classes {
		if used[c] && c.Meaning != "" {
			x.defineClass(c)
		}
	}
	schemes := []*Set{
		x.scheme("http://www.loc.gov/avconservation", "as07", "AMWA AS-07, MXF Archive and Preservation Format", x.as07),
		x.scheme(
			"http://www.smpte-ra.org/reg/395/2014/13/1/aaf",
			"smpte",
			"What AS-07 takes from SMPTE ST 429-6 and RP 2057",
			x.others,
		),
	}
	root := derived(preface, Root, "").
		PutRefs(RootPreface, preface).
		PutRefs(RootExtensions, schemes...).
		PutInt(RootFormatVersion, LeastRootFormatVersion)
	return slices.Concat([]*Set{root}, schemes, x.as07, x.others)
}

type extensionBuilder struct {
	preface      *Set
	defined      map[klv.UL]bool
	as07, others []*Set
}

func (x *extensionBuilder) scheme(uri, prefix, description string, definitions []*Set) *Set {
	return derived(x.preface, ExtensionScheme, uri).
		PutUUID(ExtensionSchemeID, uuid.NewSHA1(RecorderUID, []byte(uri))).
		PutText(SymbolSpaceURI, uri).
		PutText(PreferredPrefix, prefix).
		PutText(ExtensionDescription, description).
		PutRefs(MetaDefinitions, definitions...)
}

func (x *extensionBuilder) define(c *Class, label klv.UL, name, meaning string) *Set {
	s := derived(x.preface, c, label.String()).
		PutLabel(MetaIdentification, label).
		PutText(MetaName, name).
		PutText(MetaDescription, meaning)
	x.defined[label] = true
	if IsAS07(label) {
		x.as07 = append(x.as07, s)
	} else {
		x.others = append(x.others, s)
	}
	return s
}

func (x *extensionBuilder) defineClass(c *Class) {
	if x.defined[c.identification()] {
		return
	}
	x.define(ClassDefinition, c.identification(), c.Name, c.Meaning).
		PutLabel(ParentClass, c.Parent.identification()).
		PutBool(IsConcrete, !c.Abstract)
	for _, p := range c.Properties {
		x.define(PropertyDefinition, p.UL, p.Name, p.Meaning).
			PutLabel(PropertyType, p.typeLabel()).
			PutLabel(MemberOf, c.identification()).
			PutBool(IsOptional, !p.Required)
		for t := p.registered; t != nil && !x.defined[t.label]; t = t.element {
			x.define(t.link.Class, t.label, t.name, t.meaning).PutLabel(t.link, t.base)
			if target := ClassOf(t.base); target != nil && target.Meaning != "" {
				x.defineClass(target)
			}
		}
	}
}

// AddDictionary gives a Preface the ST 377-2 §6 dictionary of the data definitions and essence containers in its tree.
func AddDictionary(preface *Set) {
	define := func(c *Class, labels []klv.UL) (sets []*Set) {
		for _, label := range labels {
			sets = append(sets, derived(preface, c, label.String()).PutLabel(DefinitionIdentification, label).
				PutText(DefinitionName, cmp.Or(LabelName(label), label.String())))
		}
		return sets
	}
	var kinds []klv.UL
	for _, s := range preface.All(Sequence) {
		if kind := s.Label(DataDefinition); !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	dictionary := derived(preface, Dictionary, "").
		PutRefs(DataDefinitions, define(DataDefinitionObject, kinds)...).
		PutRefs(ContainerDefinitions, define(ContainerDefinition, preface.Labels(EssenceContainers))...)
	preface.PutRefs(DictionaryRef, dictionary)
}

// Defined holds what a file's own definitions say, by label.
type Defined map[klv.UL]Definition

// Definition is a name from an Extensions Header or a MetaDictionary, with a property's type if that is a plain one.
type Definition struct {
	Name string
	Type Type
}

func definitionKey(label klv.UL) klv.UL {
	if !label.IsSMPTE() {
		return label
	}
	if label[4] == 0x02 {
		label[5] = 0x7f
	}
	return versionless(label)
}

// Of looks up a set's key or a property's label.
func (d Defined) Of(label klv.UL) (Definition, bool) {
	found, ok := d[definitionKey(label)]
	return found, ok
}

// Defined collects the file's own definitions.
func (m *Metadata) Defined() Defined {
	types := map[klv.UL]Type{}
	defined := Defined{}
	for t, label := range typeLabels {
		types[definitionKey(label)] = t
	}
	for _, s := range m.Sets {
		if t, plain := types[definitionKey(s.Label(RenamedType))]; plain {
			types[definitionKey(s.Label(MetaIdentification))] = t
		}
	}
	for _, s := range m.Sets {
		if s.Is(MetaDefinition) {
			label := s.Label(PropertyType)
			if t := m.ByUID[uuid.UUID(label)]; t != nil { // some legacy files refer by instance UID
				label = t.Label(MetaIdentification)
			}
			defined[definitionKey(s.Label(MetaIdentification))] = Definition{s.Text(MetaName), types[definitionKey(label)]}
		}
	}
	return defined
}
