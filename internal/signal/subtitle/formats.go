package subtitle

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"golang.org/x/text/language"
)

// Header is the metadata of FADGI's Guidelines for Embedding Metadata in WebVTT Files, 1.0.
// What is empty is written as unknown.
type Header struct {
	// Language is an RFC 5646 tag.
	Language                          string
	ResponsibleParty, MediaIdentifier string
	OriginatingFile, FileCreator      string
	Created                           time.Time
	Title, OriginHistory, LocalUsage  string
}

var (
	vttEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	// srtMarkup finds the first character of what a reader of SRT would take for a tag or a time.
	srtMarkup = regexp.MustCompile(`<[/a-zA-Z]|\{[\\a-zA-Z]|->`)
)

// WebVTT returns the cues as a WebVTT file.
func (cues Cues) WebVTT(h Header) []byte {
	b := bytes.NewBufferString("WEBVTT\n")
	code := "und"
	if base, confidence := language.Make(h.Language).Base(); confidence == language.Exact {
		code = base.ISO3()
	}
	for _, item := range [...][2]string{
		{"Type", "caption"}, {"Language", code}, {"Responsible Party", h.ResponsibleParty},
		{"Media Identifier", h.MediaIdentifier}, {"Originating File", h.OriginatingFile}, {"File Creator", h.FileCreator},
		{"File Creation Date", h.Created.Format(time.DateOnly)}, {"Title", h.Title}, {"Origin History", h.OriginHistory},
		{"Local Usage Element", h.LocalUsage},
	} {
		// A line end or an arrow would end the header.
		value := strings.ReplaceAll(strings.Join(strings.Fields(item[1]), " "), "-->", "--&gt;")
		fmt.Fprintf(b, "%s: %s\n", item[0], cmp.Or(strings.ToValidUTF8(value, "\ufffd"), "unknown"))
	}
	for _, c := range cues {
		fmt.Fprintf(b, "\n%s --> %s", stamp(c.Begin, '.'), stamp(c.End, '.'))
		if c.Top > 0 {
			fmt.Fprintf(b, " line:%.0f%%", c.Top)
		}
		c.writeLines(b, vttEscaper.Replace)
	}
	return b.Bytes()
}

// SRT returns the cues as a SubRip file in UTF-8.
func (cues Cues) SRT() []byte {
	// SRT has no escapes, so an invisible word joiner breaks up text that looks like markup.
	escape := func(text string) string {
		return srtMarkup.ReplaceAllStringFunc(text, func(m string) string { return m[:1] + "\u2060" + m[1:] })
	}
	var b bytes.Buffer
	for i, c := range cues {
		fmt.Fprintf(&b, "%d\n%s --> %s", i+1, stamp(c.Begin, ','), stamp(c.End, ','))
		c.writeLines(&b, escape)
		b.WriteByte('\n')
	}
	return b.Bytes()
}

func stamp(t time.Duration, point rune) string {
	ms := t.Milliseconds()
	return fmt.Sprintf("%02d:%02d:%02d%c%03d", ms/3600000, ms/60000%60, ms/1000%60, point, ms%1000)
}

// writeLines ends the line with the times, and writes the text.
func (c *Cue) writeLines(b *bytes.Buffer, escape func(string) string) {
	for _, spans := range c.Lines {
		b.WriteByte('\n')
		for _, s := range spans {
			if s.Text != "" {
				b.WriteString(when(s.Italic, "<i>") + when(s.Bold, "<b>") + when(s.Underline, "<u>") + escape(s.Text) +
					when(s.Underline, "</u>") + when(s.Bold, "</b>") + when(s.Italic, "</i>"))
			}
		}
	}
	b.WriteByte('\n')
}
