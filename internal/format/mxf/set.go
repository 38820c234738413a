package mxf

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"
	"unicode/utf16"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
)

// Set is one header metadata set. Getters return the zero value for a nil set, a
// missing property or a value of the wrong size, so that calls can be chained.
type Set struct {
	Key   klv.UL
	Class *Class // nil if the dictionary lacks it
	Items []Item

	// In a set that was read:
	Offset int64 // from the start of the primer
	Owner  *Set  // nil if no strong reference leads here
}

// Item is a property's value in a set.
type Item struct {
	UL       klv.UL    // zero if the primer lacks Tag
	Tag      uint16    // as read
	Property *Property // nil if the dictionary lacks it
	Value    []byte
	Targets  []*Set // of strong references, except sets that are missing or have another owner
}

// New starts a set.
func New(c *Class, instance uuid.UUID) *Set {
	return (&Set{Key: c.Key, Class: c}).Put(InstanceUID, instance[:])
}

// Is reports whether s belongs to c or a class derived from it.
func (s *Set) Is(c *Class) bool { return s != nil && s.Class.Is(c) }

// Item returns the item of a property, or nil.
func (s *Set) Item(p *Property) *Item {
	if s == nil {
		return nil
	}
	for i := range s.Items {
		if s.Items[i].Property == p {
			return &s.Items[i]
		}
	}
	return nil
}

// Has reports whether s holds p.
func (s *Set) Has(p *Property) bool { return s.Item(p) != nil }

// Put sets a property to a coded value.
func (s *Set) Put(p *Property, value []byte) *Set {
	if item := s.Item(p); item != nil {
		item.Value = value
	} else {
		s.Items = append(s.Items, Item{UL: p.UL, Property: p, Value: value})
	}
	return s
}

// Take gives s the values that other has for some properties, and removes those that other lacks.
func (s *Set) Take(other *Set, properties ...*Property) {
	for _, p := range properties {
		if item := other.Item(p); item != nil {
			s.Put(p, item.Value).Item(p).Targets = item.Targets
		} else {
			s.Items = slices.DeleteFunc(s.Items, func(item Item) bool { return item.Property == p })
		}
	}
}

// Bytes returns the coded value of p.
func (s *Set) Bytes(p *Property) []byte {
	if item := s.Item(p); item != nil {
		return item.Value
	}
	return nil
}

// Size is the size of a value of type t, or 0 if it varies.
func (t Type) Size() int {
	switch t {
	case Boolean, UInt8, Int8:
		return 1
	case UInt16, Int16:
		return 2
	case UInt32, Int32:
		return 4
	case Int64, Rational, Timestamp:
		return 8
	case UUID, Label, AUID, StrongRef:
		return 16
	case UMID:
		return 32
	default:
		return 0
	}
}

// fixed returns the value of p, or zeros if it does not have its type's size.
func (s *Set) fixed(p *Property) []byte {
	if b := s.Bytes(p); len(b) == p.Type.Size() {
		return b
	}
	return make([]byte, p.Type.Size())
}

// PutInt sets an integer property of any width.
func (s *Set) PutInt(p *Property, n int64) *Set {
	return s.Put(p, binary.BigEndian.AppendUint64(nil, uint64(n))[8-p.Type.Size():])
}

// Int returns an integer property of any width.
func (s *Set) Int(p *Property) int64 {
	var n int64
	for i, b := range s.fixed(p) {
		if i == 0 && (p.Type == Int8 || p.Type == Int16 || p.Type == Int32) {
			n = int64(int8(b))
		} else {
			n = n<<8 | int64(b)
		}
	}
	return n
}

// PutBool sets a Boolean.
func (s *Set) PutBool(p *Property, v bool) *Set {
	if v {
		return s.PutInt(p, 1)
	}
	return s.PutInt(p, 0)
}

// Bool returns a Boolean.
func (s *Set) Bool(p *Property) bool { return s.Int(p) != 0 }

// PutRational sets a Rational.
func (s *Set) PutRational(p *Property, num, den int) *Set {
	return s.PutInt(p, int64(num)<<32|int64(den))
}

// Rational returns a Rational.
func (s *Set) Rational(p *Property) (num, den int) {
	n := s.Int(p)
	return int(int32(n >> 32)), int(int32(n))
}

// PutTime sets a Timestamp, which is UTC in steps of 4 ms.
func (s *Set) PutTime(p *Property, t time.Time) *Set {
	t = t.UTC()
	return s.Put(p, append(binary.BigEndian.AppendUint16(nil, uint16(t.Year())),
		byte(t.Month()), byte(t.Day()), byte(t.Hour()), byte(t.Minute()), byte(t.Second()), byte(t.Nanosecond()/4e6)))
}

// Time returns a Timestamp.
func (s *Set) Time(p *Property) time.Time {
	b := s.fixed(p)
	if b[2] == 0 {
		return time.Time{}
	}
	year := int(binary.BigEndian.Uint16(b))
	return time.Date(year, time.Month(b[2]), int(b[3]), int(b[4]), int(b[5]), int(b[6]), int(b[7])*4e6, time.UTC)
}

// PutLabel sets a label.
func (s *Set) PutLabel(p *Property, label klv.UL) *Set { return s.Put(p, label[:]) }

// Label returns a label.
func (s *Set) Label(p *Property) klv.UL { return klv.UL(s.fixed(p)) }

// PutUUID sets a UUID.
func (s *Set) PutUUID(p *Property, id uuid.UUID) *Set { return s.Put(p, p.Type.order(id[:])) }

// UUID returns a UUID.
func (s *Set) UUID(p *Property) uuid.UUID { return uuid.UUID(p.Type.order(s.fixed(p))) }

// order swaps a UUID's halves in an AUID, so that the top bit distinguishes it from a label (ST 377-1 §4.2).
func (t Type) order(id []byte) []byte {
	if t == AUID {
		return slices.Concat(id[8:], id[:8])
	}
	return id
}

// PutText sets a string in the property's encoding, with no terminator.
func (s *Set) PutText(p *Property, text string) *Set {
	if p.Type != UTF16 {
		return s.Put(p, []byte(text))
	}
	b := []byte{}
	for _, unit := range utf16.Encode([]rune(text)) {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return s.Put(p, b)
}

// PutOptionalText is PutText unless text is empty.
func (s *Set) PutOptionalText(p *Property, text string) *Set {
	if text == "" {
		return s
	}
	return s.PutText(p, text)
}

// Text returns a string, up to its terminator if it has one.
func (s *Set) Text(p *Property) string {
	b := s.Bytes(p)
	if p.Type != UTF16 {
		b, _, _ = bytes.Cut(b, []byte{0})
		return string(b)
	}
	var units []uint16
	for ; len(b) >= 2 && b[0]|b[1] != 0; b = b[2:] {
		units = append(units, binary.BigEndian.Uint16(b))
	}
	return string(utf16.Decode(units))
}

// PutLabels sets a batch of labels.
func (s *Set) PutLabels(p *Property, labels []klv.UL) *Set {
	b := klv.AppendBatchHeader(nil, len(labels), len(klv.UL{}))
	for _, label := range labels {
		b = append(b, label[:]...)
	}
	return s.Put(p, b)
}

// Labels returns a batch of labels.
func (s *Set) Labels(p *Property) []klv.UL {
	elements, _ := klv.ParseBatch(s.Bytes(p), len(klv.UL{})) // a malformed batch reads as empty
	var labels []klv.UL
	for b := range slices.Chunk(elements, len(klv.UL{})) {
		labels = append(labels, klv.UL(b))
	}
	return labels
}

// PutInts sets an array of 32-bit integers.
func (s *Set) PutInts(p *Property, values ...int) *Set {
	b := klv.AppendBatchHeader(nil, len(values), 4)
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, uint32(v))
	}
	return s.Put(p, b)
}

// Ints returns an array of 32-bit integers.
func (s *Set) Ints(p *Property) []int {
	elements, _ := klv.ParseBatch(s.Bytes(p), 4) // a malformed array reads as empty
	var values []int
	for b := range slices.Chunk(elements, 4) {
		values = append(values, int(int32(binary.BigEndian.Uint32(b))))
	}
	return values
}

// PutRefs makes s the owner of targets, through one strong reference or a batch.
func (s *Set) PutRefs(p *Property, targets ...*Set) *Set {
	var b []byte
	if p.Type == StrongRefs {
		b = klv.AppendBatchHeader(nil, len(targets), len(uuid.UUID{}))
	}
	for _, target := range targets {
		b = append(b, target.Bytes(InstanceUID)...)
	}
	s.Put(p, b)
	s.Item(p).Targets = targets
	return s
}

// Refs returns the sets that p refers to.
func (s *Set) Refs(p *Property) []*Set {
	if item := s.Item(p); item != nil {
		return item.Targets
	}
	return nil
}

// Ref returns the first set that p refers to, or nil.
func (s *Set) Ref(p *Property) *Set {
	if targets := s.Refs(p); len(targets) > 0 {
		return targets[0]
	}
	return nil
}

// Tree lists s and all that it owns, owners first, each once even if a damaged
// file's references form a cycle.
func (s *Set) Tree() []*Set {
	var sets []*Set
	seen := map[*Set]bool{nil: true}
	for stack := []*Set{s}; len(stack) > 0; {
		next := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if seen[next] {
			continue
		}
		seen[next] = true
		sets = append(sets, next)
		for _, item := range slices.Backward(next.Items) {
			for _, target := range slices.Backward(item.Targets) {
				stack = append(stack, target)
			}
		}
	}
	return sets
}

// All lists the sets of class c in s's tree.
func (s *Set) All(c *Class) []*Set {
	return slices.DeleteFunc(s.Tree(), func(set *Set) bool { return !set.Is(c) })
}

// First is the first of All, or nil.
func (s *Set) First(c *Class) *Set {
	if all := s.All(c); len(all) > 0 {
		return all[0]
	}
	return nil
}
