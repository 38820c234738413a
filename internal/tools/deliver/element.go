package deliver

import (
	"bytes"
	"encoding/xml"
	"fmt"
)

// element is an XML element with either text or children. One with neither is left out.
type element struct {
	name       string
	attributes []xml.Attr
	text       string
	children   []element
}

func leaf(name string, value any) element { return element{name: name, text: fmt.Sprint(value)} }

func branch(name string, children ...element) element { return element{name: name, children: children} }

func (e element) with(attribute, value string) element {
	e.attributes = append(e.attributes, xml.Attr{Name: xml.Name{Local: attribute}, Value: value})
	return e
}

func (e element) isEmpty() bool {
	for _, child := range e.children {
		if !child.isEmpty() {
			return false
		}
	}
	return e.text == ""
}

// MarshalXML implements xml.Marshaler.
func (e element) MarshalXML(encoder *xml.Encoder, _ xml.StartElement) error {
	start := xml.StartElement{Name: xml.Name{Local: e.name}, Attr: e.attributes}
	if e.isEmpty() {
		return nil
	}
	return encoder.EncodeElement(struct {
		Text     string `xml:",chardata"`
		Children []element
	}{e.text, e.children}, start)
}

func (j *job) putXML(f *side, root element) error {
	data, err := xml.MarshalIndent(root, "", "  ")
	if err != nil {
		return err
	}
	return j.stage.put(f.path, bytes.Join([][]byte{[]byte(xml.Header), data, []byte("\n")}, nil))
}
