package subtitle

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"recorderd/internal/input/textfile"
)

const (
	ttmlNamespace = "http://www.w3.org/ns/ttml"
	xmlNamespace  = "http://www.w3.org/XML/1998/namespace"
)

var (
	errNotSubtitles = errors.New("neither TTML nor EBU STL: convert it to one of them")
	declaration     = regexp.MustCompile(`^(<\?xml\s[^>]*?encoding\s*=\s*["'])([^"']*)`)
)

func loadTTML(data []byte, folder string) (*Document, error) {
	d := new(Document)
	if err := d.decodeText(data); err != nil {
		return nil, err
	}
	references, err := d.scan()
	if err != nil {
		return nil, err
	}
	return d, d.findResources(folder, references)
}

// decodeText sets d.TTML to data in UTF-8. It trusts the bytes more than the XML declaration,
// because editors do not update the declaration when they save in another encoding.
func (d *Document) decodeText(data []byte) error {
	text, err := textfile.Decode(data)
	if err != nil {
		return errNotSubtitles
	}
	declared := declaration.FindSubmatch(bytes.TrimSpace(data))
	if text.Guessed && declared != nil && !bytes.HasPrefix(bytes.ToLower(declared[2]), []byte("utf")) {
		// Decode had to guess, so it does not know the declared encoding.
		return fmt.Errorf("cannot read the encoding %.40q: save it as UTF-8", declared[2])
	}
	if text.Guessed {
		if bytes.ContainsFunc(bytes.ToValidUTF8(data, nil), func(r rune) bool { return r >= utf8.RuneSelf }) {
			return errors.New("it mixes UTF-8 with bytes of another encoding: save it as UTF-8")
		}
		d.warn("The subtitle file is not Unicode and names no other encoding, so it was read as Windows-1252.")
	}
	d.TTML = []byte(strings.TrimLeft(text.Content, " \t\n"))
	if !bytes.HasPrefix(d.TTML, []byte("<")) {
		return errNotSubtitles
	}
	if m := declaration.FindSubmatch(d.TTML); m != nil && !bytes.EqualFold(m[2], []byte("UTF-8")) {
		d.TTML = declaration.ReplaceAll(d.TTML, []byte("${1}UTF-8"))
	}
	return nil
}

// scanner checks a document and gathers what the MXF file must say about it.
type scanner struct {
	*Document
	open       []xml.Name
	declared   [][]string // the namespaces that each open element declares
	sawRoot    bool
	standard   string // from EBU-TT metadata
	references []string
}

// scan checks that d.TTML is well-formed TTML, and returns the URIs that it refers to.
func (d *Document) scan() ([]string, error) {
	s := scanner{Document: d}
	decoder := xml.NewDecoder(bytes.NewReader(d.TTML))
	for first := true; ; first = false {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("not well-formed: %w", err)
		}
		if err := s.handleToken(token, first); err != nil {
			line, _ := decoder.InputPos()
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
	}
	if !s.sawRoot {
		return nil, errNotSubtitles
	}
	d.Profile = cmp.Or(d.Profile, s.standard, ttmlNamespace)
	return s.references, nil
}

// handleToken also makes the checks of well-formedness that encoding/xml leaves out.
func (s *scanner) handleToken(token xml.Token, first bool) error {
	switch t := token.(type) {
	case xml.StartElement:
		return s.start(t)
	case xml.EndElement:
		s.declared = s.declared[:len(s.open)-1]
		s.open = s.open[:len(s.open)-1]
	case xml.CharData:
		text := string(bytes.TrimSpace(t))
		if len(s.open) == 0 && text != "" {
			return errors.New("not well-formed: text outside the tt element")
		}
		if len(s.open) > 0 && s.open[len(s.open)-1].Local == "conformsToStandard" {
			s.standard = cmp.Or(s.standard, text)
		}
	case xml.ProcInst:
		if !first && strings.EqualFold(t.Target, "xml") {
			return errors.New("not well-formed: an XML declaration must come first")
		}
	case xml.Directive:
		if s.sawRoot || bytes.Contains(t, []byte("ENTITY")) {
			return errors.New("entities and late document types are not supported: remove the DOCTYPE")
		}
	}
	return nil
}

func (s *scanner) start(e xml.StartElement) error {
	root := len(s.open) == 0
	switch {
	case root && s.sawRoot:
		return errors.New("not well-formed: an element follows the tt element")
	case root && e.Name != xml.Name{Space: ttmlNamespace, Local: "tt"}:
		return fmt.Errorf("not TTML: the root is %.40q in namespace %.80q, and must be tt in %s",
			e.Name.Local, e.Name.Space, ttmlNamespace)
	case len(s.open) == MaxDepth:
		return fmt.Errorf("elements are nested beyond the limit of %d", MaxDepth)
	case len(e.Attr) > maxAttributes:
		return fmt.Errorf("an element has more than the limit of %d attributes", maxAttributes)
	}
	var declared []string
	for _, a := range e.Attr {
		if a.Name.Space == "xmlns" || a.Name == (xml.Name{Local: "xmlns"}) {
			declared = append(declared, a.Value)
		}
	}
	s.sawRoot = true
	s.open = append(s.open, e.Name)
	s.declared = append(s.declared, declared)
	if err := s.checkPrefix(e.Name); err != nil {
		return err
	}
	for i, a := range e.Attr {
		if slices.ContainsFunc(e.Attr[:i], func(b xml.Attr) bool { return a.Name == b.Name }) {
			return fmt.Errorf("not well-formed: attribute %.40q is given twice", a.Name.Local)
		}
		if err := s.checkPrefix(a.Name); err != nil {
			return err
		}
		switch name := a.Name.Local; {
		case a.Name.Space == "xmlns":
		case root && a.Name == xml.Name{Space: xmlNamespace, Local: "lang"}:
			s.Language = a.Value
		case root && (name == "profile" || name == "contentProfiles"), e.Name.Local == "profile" && name == "use":
			if uri := profileURI.FindString(a.Value); s.Profile == "" {
				s.Profile = uri
			}
		case name == "backgroundImage" && a.Value != "none", name == "src" && e.Name.Space == ttmlNamespace:
			s.references = append(s.references, strings.TrimSpace(a.Value))
		}
	}
	return nil
}

const maxAttributes = 200

// profileURI finds the first designator of a list such as all(a b).
var profileURI = regexp.MustCompile(`[a-z]+:[^\s()]+`)

// checkPrefix relies on encoding/xml giving an undeclared prefix as the namespace.
func (s *scanner) checkPrefix(name xml.Name) error {
	if name.Space == "" || name.Space == "xmlns" || strings.Contains(name.Space, ":") ||
		slices.ContainsFunc(s.declared, func(d []string) bool { return slices.Contains(d, name.Space) }) {
		return nil
	}
	return fmt.Errorf("not well-formed: the prefix %.40q has no xmlns declaration", name.Space)
}
