package textfile

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
)

const maxXMLDepth = 16

// Element is an XML element, without its namespace.
type Element struct {
	Name       string
	Line       int
	Attributes []xml.Attr
	Children   []*Element
	// Text is the element's own text, without the space around it.
	Text string
}

// Attribute returns a value, or "".
func (e *Element) Attribute(name string) string {
	for _, a := range e.Attributes {
		if strings.EqualFold(a.Name.Local, name) {
			return a.Value
		}
	}
	return ""
}

var xmlDeclaration = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)`)

// declaredEncoding returns the legacy encoding that an XML declaration names, or nil.
func declaredEncoding(data []byte) encoding.Encoding {
	m := xmlDeclaration.FindSubmatch(data[:min(len(data), 256)])
	if m == nil || strings.HasPrefix(strings.ToLower(string(m[1])), "utf") {
		return nil
	}
	declared, _ := htmlindex.Get(string(m[1]))
	return declared
}

// ParseXML reads decoded text. It fetches nothing and expands no entities but HTML's.
func ParseXML(text string) (*Element, error) {
	d := xml.NewDecoder(strings.NewReader(text))
	d.Entity = xml.HTMLEntity
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	document := &Element{}
	open := []*Element{document}
	texts := [][]byte{nil}
	for {
		token, err := d.Token()
		line, _ := d.InputPos()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		switch top := len(open) - 1; t := token.(type) {
		case xml.StartElement:
			if top == maxXMLDepth {
				return nil, fmt.Errorf("line %d: elements are nested more than %d deep", line, maxXMLDepth)
			}
			e := &Element{Name: t.Name.Local, Line: line}
			for _, a := range t.Attr {
				if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" && !strings.HasPrefix(a.Name.Space, "http://www.w3.org/") {
					e.Attributes = append(e.Attributes, a)
				}
			}
			open[top].Children = append(open[top].Children, e)
			open = append(open, e)
			texts = append(texts, nil)
		case xml.CharData:
			texts[top] = append(texts[top], t...)
		case xml.EndElement:
			open[top].Text = strings.TrimSpace(string(texts[top]))
			open = open[:top]
			texts = texts[:top]
		}
	}
	if len(document.Children) != 1 {
		return nil, fmt.Errorf("XML has one outermost element, and this has %d", len(document.Children))
	}
	return document.Children[0], nil
}
