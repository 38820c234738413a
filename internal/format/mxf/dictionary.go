// Package mxf defines the labels, classes and properties of MXF, each in one place.
// It uses them to encode and decode header metadata and system items.
package mxf

import "recorderd/internal/format/klv"

// Type is the data type of a property.
type Type int

// The types of ST 377-1 §4.2 and §4.3 that the dictionary uses.
const (
	Bytes Type = iota
	Boolean
	UInt8
	UInt16
	UInt32
	Int8
	Int16
	Int32
	Int64 // Position and Length
	Rational
	Timestamp
	UUID
	Label
	AUID // a label, or a UUID with its halves swapped
	UMID
	UTF16
	UTF8
	ISO7
	Labels
	UInt32s
	Int32s
	StrongRef
	StrongRefs
)

// Class is a kind of header metadata set.
type Class struct {
	Name       string
	Key        klv.UL
	Parent     *Class
	Properties []*Property // its own, without the inherited ones
	Abstract   bool
	Meaning    string // for the classes that a file defines (ST 377-2)
}

// Property is one item of a class.
type Property struct {
	Name     string
	UL       klv.UL
	Tag      uint16 // 0 if the primer assigns one
	Type     Type
	Required bool
	Class    *Class
	Meaning  string // for the properties that a file defines (ST 377-2)

	registered *typeDefinition // if the registers give it a narrower type than Type
}

// Classes lists every class, parents first.
var Classes []*Class

var (
	classByKey   = map[klv.UL]*Class{}
	propertyByUL = map[klv.UL]*Property{}
)

// versionless clears the register version of u, so that a map finds any version.
func versionless(u klv.UL) klv.UL {
	u[7] = 0
	return u
}

// ClassOf finds the class of a set key, whichever length coding the key names.
func ClassOf(key klv.UL) *Class {
	key[5] = 0x53
	return classByKey[versionless(key)]
}

// PropertyOf finds a property by its label.
func PropertyOf(ul klv.UL) *Property {
	if ul.Is(MICCarriage2017) {
		return MICCarriage
	}
	return propertyByUL[versionless(ul)]
}

// Is reports whether c is other or derives from it. It is false for a nil class.
func (c *Class) Is(other *Class) bool {
	for ; c != nil; c = c.Parent {
		if c == other {
			return true
		}
	}
	return false
}

func class(name, key string, parent *Class) *Class {
	c := &Class{Name: name, Key: klv.Label("02530101." + key), Parent: parent}
	Classes = append(Classes, c)
	classByKey[versionless(c.Key)] = c
	return c
}

// structural defines a class whose key differs from those of ST 377-1 table 17 in bytes 15 and 16 only.
func structural(name, id string, parent *Class) *Class {
	return class(name, "0d010101.0101"+id, parent)
}

func (c *Class) optional(name string, tag uint16, ul string, t Type) *Property {
	p := &Property{Name: name, UL: klv.Label(ul), Tag: tag, Type: t, Class: c}
	c.Properties = append(c.Properties, p)
	propertyByUL[versionless(p.UL)] = p
	return p
}

func (c *Class) required(name string, tag uint16, ul string, t Type) *Property {
	p := c.optional(name, tag, ul, t)
	p.Required = true
	return p
}

func (c *Class) abstract() *Class {
	c.Abstract = true
	return c
}

func (c *Class) means(text string) *Class {
	c.Meaning = text
	return c
}

func (p *Property) means(text string) *Property {
	p.Meaning = text
	return p
}

func (p *Property) as(t *typeDefinition) *Property {
	p.registered = t
	return p
}
