package mxf

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
)

func named(c *Class, name string) *Set { return New(c, uuid.NewSHA1(uuid.Nil, []byte(name))) }

func encode(t testing.TB, sets ...*Set) []byte {
	b, err := Encode(sets)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// everything is a Preface that owns a set of each class that a file must define.
func everything() *Set {
	var sets []*Set
	for _, c := range Classes {
		if c.Meaning != "" && !c.Abstract {
			sets = append(sets, named(c, c.Name))
		}
	}
	return named(Preface, "preface").PutRefs(Identifications, sets...)
}

func TestValuesComeBack(t *testing.T) {
	const text = "a\r\n\ufeff😀 <é>"
	now := time.Date(2031, 2, 3, 4, 5, 6, 8e6, time.UTC)
	m, err := Decode(encode(t, named(Preface, "").
		PutText(CompanyName, text).PutText(DeviceModel, text).PutTime(LastModifiedDate, now).
		PutInt(DialNorm, -31).PutInt(Duration, -1).PutRational(EditRate, 30000, 1001).
		PutInts(VideoLineMap, 21, 283).PutUUID(PayloadSchemeID, RecorderUID)))
	s := m.Preface
	num, den := s.Rational(EditRate)
	if err != nil || s.Text(CompanyName) != text || s.Text(DeviceModel) != text ||
		!s.Time(LastModifiedDate).Equal(now) || s.Int(DialNorm) != -31 ||
		s.Int(Duration) != -1 || num != 30000 || den != 1001 ||
		!slices.Equal(s.Ints(VideoLineMap), []int{21, 283}) ||
		s.UUID(PayloadSchemeID) != RecorderUID {
		t.Errorf("%+v, %v", s, err)
	}
}

func TestNoLabelOrTagIsDefinedTwice(t *testing.T) {
	tags := map[uint16]bool{}
	for _, c := range Classes {
		if ClassOf(c.Key) != c {
			t.Errorf("%s shares its key", c.Name)
		}
		for _, p := range c.Properties {
			if PropertyOf(p.UL) != p || p.Tag != 0 && tags[p.Tag] {
				t.Errorf("%s shares its label or tag", p.Name)
			}
			tags[p.Tag] = true
		}
	}
}

func TestTheExtensionsHeaderDefinesEveryAS07ClassPropertyAndType(t *testing.T) {
	preface := everything()
	m, err := Decode(encode(t, append(Extensions(preface), preface.Tree()...)...))
	if err != nil || m.Sets[0] != m.Root || m.Root.Ref(RootPreface) != m.Preface || len(m.Root.Tree()) != len(m.Sets) {
		t.Fatalf("the Root does not come first and own all: %v", err)
	}
	defined := m.Defined()
	for _, c := range Classes {
		if d, _ := defined.Of(c.Key); IsAS07(c.Key) && d.Name != c.Name {
			t.Errorf("%s is defined as %q", c.Name, d.Name)
		}
		for _, p := range c.Properties {
			d, _ := defined.Of(p.UL)
			if IsAS07(p.UL) && (d.Name != p.Name || d.Type != p.Type && p.Type != Label && p.Type != StrongRefs) {
				t.Errorf("%s is defined as %+v", p.Name, d)
			}
		}
	}
	for _, s := range m.Root.All(MetaDefinition) {
		label := s.Label(PropertyType)
		_, has := defined.Of(label)
		if s.Text(MetaDescription) == "" || s.Is(PropertyDefinition) && (label == klv.UL{} || IsAS07(label) && !has) {
			t.Errorf("%s has no description, or no type that is defined", s.Text(MetaName))
		}
	}
}

func cycle() []*Set {
	preface := named(Preface, "preface")
	a := named(Sequence, "a")
	b := named(Sequence, "b")
	return []*Set{
		preface.PutRefs(Identifications, a, a),
		a.PutRefs(StructuralComponents, b, preface),
		b.PutRefs(StructuralComponents, a, b),
	}
}

func TestACycleBecomesATree(t *testing.T) {
	m, err := Decode(encode(t, cycle()...))
	if tree := m.Preface.Tree(); err != nil || len(tree) != 3 || len(tree[1].Refs(StructuralComponents)) != 1 ||
		tree[2].Ref(StructuralComponents) != nil {
		t.Errorf("%+v, %v", tree, err)
	}
}

func FuzzDecode(f *testing.F) {
	preface := everything()
	f.Add(encode(f, cycle()...))
	f.Add(encode(f, append(Extensions(preface)[:8], preface.Tree()...)...))
	f.Fuzz(func(t *testing.T, b []byte) {
		m, _ := Decode(b)
		m.Defined()
		owned := 0
		for _, s := range m.Sets {
			if s.Owner == nil {
				owned += len(s.Tree())
			}
		}
		if owned != len(m.Sets) {
			t.Errorf("the trees hold %d of %d sets", owned, len(m.Sets))
		}
	})
}
