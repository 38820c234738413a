package subtitle

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"recorderd/timecode"
)

// lineLead is how early a line may be shown, so that it needs no cue of its own.
const lineLead = time.Second

// Cue is text that shows for a time.
type Cue struct {
	Begin, End time.Duration
	// Top is the place of the first line in per cent of the picture's height, or 0 unless that is in the upper half.
	Top   float64
	Lines [][]Span
}

// Span is text of one style.
type Span struct {
	Text                    string
	Italic, Bold, Underline bool
}

// Cues are the cues of one document, in the order in which they begin.
type Cues []Cue

// ReadCues returns the text of a TTML document in UTF-8. Colours, fonts and images are left out.
// start is the picture's first timecode, for a document that is timed in timecode.
// length ends the text that has no end of its own.
func ReadCues(ttml io.Reader, start timecode.Timecode, length time.Duration) (Cues, error) {
	r := cueReader{definitions: map[string]attributes{}, open: []element{{end: forever}}, start: start, length: length}
	decoder := xml.NewDecoder(ttml)
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = r.handle(token)
		}
		if err != nil {
			line, _ := decoder.InputPos()
			return nil, fmt.Errorf("line %d of the TTML: %w", line, err)
		}
	}
	slices.SortStableFunc(r.cues, func(a, b Cue) int { return cmp.Compare(a.Begin, b.Begin) })
	return r.cues, nil
}

// attributes are indexed by their local names.
type attributes map[string]string

// element is an open element, with what it has inherited.
type element struct {
	name, id   string
	begin, end time.Duration
	next       time.Duration // where the next child begins, if they come in sequence
	sequence   bool
	inP        bool
	ignored    bool // it is metadata, or not TTML
	preserve   bool
	region     string
	style      Span
}

// line is a line of the paragraph that is being read.
type line struct {
	spans      []Span
	begin, end time.Duration
}

type cueReader struct {
	clock       clock
	start       timecode.Timecode
	length      time.Duration
	definitions map[string]attributes // styles and regions, by their IDs
	open        []element
	lines       []line
	cues        Cues
}

func (r *cueReader) handle(token xml.Token) error {
	switch t := token.(type) {
	case xml.StartElement:
		return r.begin(t)
	case xml.CharData:
		if e := &r.open[len(r.open)-1]; e.inP && !e.ignored {
			r.addText(e, string(t))
		}
	case xml.EndElement:
		e := r.open[len(r.open)-1]
		r.open = r.open[:len(r.open)-1]
		if e.end != forever {
			r.open[len(r.open)-1].next = e.end
		}
		if e.name == "p" && !e.ignored {
			r.endParagraph(&e)
		}
	}
	return nil
}

func (r *cueReader) begin(t xml.StartElement) error {
	if len(r.open) > MaxDepth {
		return fmt.Errorf("elements are nested beyond the limit of %d", MaxDepth)
	}
	parent := r.open[len(r.open)-1]
	a := r.attributesOf(t)
	e := parent
	e.name = t.Name.Local
	e.id = a["id"]
	e.ignored = e.ignored || t.Name.Space != ttmlNamespace || e.name == "metadata" || e.name == "set"
	var err error
	switch {
	case e.ignored:
	case e.name == "tt":
		r.clock, err = newClock(a, r.start)
	case e.name == "style" && parent.name == "region":
		maps.Copy(r.definitions[parent.id], a)
	case e.name == "style", e.name == "region":
		r.definitions[e.id] = a
	case e.name == "br" && e.inP:
		r.lines = append(r.lines, line{})
	case e.name == "p":
		e.inP = true
		r.lines = []line{{}}
	}
	if err == nil && !e.ignored {
		e.inherit(a)
		err = r.clock.place(&e, &parent, a)
	}
	r.open = append(r.open, e)
	return err
}

// attributesOf returns an element's attributes, over those of the styles that it names.
func (r *cueReader) attributesOf(t xml.StartElement) attributes {
	a := attributes{}
	for _, attribute := range t.Attr {
		if attribute.Name.Local != "style" {
			continue
		}
		for id := range strings.FieldsSeq(attribute.Value) {
			for _, name := range [...]string{"fontStyle", "fontWeight", "textDecoration", "origin", "displayAlign"} {
				a[name] = cmp.Or(r.definitions[id][name], a[name])
			}
		}
	}
	for _, attribute := range t.Attr {
		a[attribute.Name.Local] = strings.TrimSpace(attribute.Value)
	}
	return a
}

func (e *element) inherit(a attributes) {
	e.region = cmp.Or(a["region"], e.region)
	e.sequence = a["timeContainer"] == "seq"
	if a["space"] != "" {
		e.preserve = a["space"] == "preserve"
	}
	if a["fontStyle"] != "" {
		e.style.Italic = a["fontStyle"] != "normal"
	}
	if a["fontWeight"] != "" {
		e.style.Bold = a["fontWeight"] == "bold"
	}
	if a["textDecoration"] != "" {
		e.style.Underline = strings.Contains(a["textDecoration"], "underline")
	}
}

func (r *cueReader) addText(e *element, text string) {
	first := true
	for part := range strings.SplitSeq(text, "\n") {
		if !first && e.preserve {
			r.lines = append(r.lines, line{})
		} else if !first {
			part = " " + part
		}
		first = false
		r.lines[len(r.lines)-1].add(e, part)
	}
}

// add appends text, with single spaces and none at the start.
func (l *line) add(e *element, text string) {
	space := len(l.spans) == 0 || strings.HasSuffix(l.spans[len(l.spans)-1].Text, " ")
	text = strings.Map(func(char rune) rune {
		repeated := space
		space = char <= ' '
		if space && repeated {
			return -1
		}
		return max(char, ' ')
	}, text)
	if text == "" {
		return
	}
	if len(l.spans) == 0 {
		l.begin = e.begin
	}
	if text != " " {
		l.end = max(l.end, e.end)
	}
	span := e.style
	if n := len(l.spans); n > 0 {
		span.Text = l.spans[n-1].Text
		if span == l.spans[n-1] {
			l.spans[n-1].Text += text
			return
		}
	}
	span.Text = text
	l.spans = append(l.spans, span)
}

// endParagraph makes a cue for each set of lines that show together.
func (r *cueReader) endParagraph(p *element) {
	var times []time.Duration
	lines := slices.DeleteFunc(r.lines, func(l line) bool { return len(l.spans) == 0 })
	r.lines = []line{{}}
	for i := range lines {
		l := &lines[i]
		last := &l.spans[len(l.spans)-1]
		last.Text = strings.TrimSuffix(last.Text, " ")
		if l.begin-p.begin < lineLead && p.end != forever {
			l.begin = p.begin
		}
		if l.end == forever {
			l.end = r.length
		}
		times = append(times, l.begin, l.end)
	}
	slices.Sort(times)
	times = slices.Compact(times)
	// A screen has few lines. This keeps the work on a hostile paragraph in bounds.
	const maxChanges = 64
	if len(times) > maxChanges {
		times = []time.Duration{times[0], times[len(times)-1]}
	}
	for i := 1; i < len(times); i++ {
		cue := Cue{Begin: max(times[i-1], 0), End: times[i], Top: r.top(p.region)}
		for _, l := range lines {
			if l.begin < cue.End && cue.Begin < l.end && l.begin < l.end {
				cue.Lines = append(cue.Lines, l.spans)
			}
		}
		if len(cue.Lines) > 0 && cue.Begin < cue.End {
			r.cues = append(r.cues, cue)
		}
	}
}

func (r *cueReader) top(region string) float64 {
	a := r.definitions[region]
	origin := strings.Fields(a["origin"])
	if len(origin) != 2 || cmp.Or(a["displayAlign"], "before") != "before" {
		return 0
	}
	percent, err := strconv.ParseFloat(strings.TrimSuffix(origin[1], "%"), 64)
	if err == nil && strings.HasSuffix(origin[1], "%") && percent > 0 && percent < 50 {
		return percent
	}
	return 0
}
