package captions

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"

	"recorderd/capture"
)

// Profile is the profile of the documents that TTML returns.
const Profile = "http://www.w3.org/ns/ttml/profile/imsc1/text"

const smpteNamespace = "http://www.smpte-ra.org/schemas/2052-1/2010/smpte-tt"

// Upper bounds on the XML of each part of a document.
const (
	maxLanguage = 64
	headBytes   = 2048
	regionBytes = 128
	cueBytes    = 128
	runBytes    = 176
	cellBytes   = runBytes + 8
)

func (c *cue) size() int64 {
	size := cueBytes
	for _, r := range c.runs {
		size += runBytes + len(r.text)
		for _, b := range []byte(r.text) {
			if strings.IndexByte("\n&<>'\"", b) >= 0 {
				size += 4
			}
		}
	}
	return int64(size)
}

func (t *track) size() int64 {
	open := cueBytes + t.rows*(runBytes+t.columns) + t.cells*cellBytes
	return t.bytes + int64(headBytes+min(t.count()+1, t.rows*t.columns)*regionBytes+open)
}

var colours = [...]string{"black", "red", "lime", "yellow", "blue", "magenta", "cyan", "white"}

// TTML returns the service as SMPTE-TT that is also IMSC 1 Text. The language may be "".
// Each cue has one region, which runs from its first cell to the corner of the central 80 % of the picture.
func (s Service) TTML(language string) []byte {
	if len(language) > maxLanguage {
		language = ""
	}
	var b bytes.Buffer
	s.grid.writeHead(&b, s.cues, language)
	b.WriteString("<body style=\"caption\">\n<div>\n")
	for _, c := range s.cues {
		c.write(&b, s.rate)
	}
	b.WriteString("</div>\n</body>\n</tt>\n")
	return b.Bytes()
}

func (g grid) writeHead(b *bytes.Buffer, cues []cue, language string) {
	b.WriteString(xml.Header + `<tt xmlns="http://www.w3.org/ns/ttml" xmlns:ttp="http://www.w3.org/ns/ttml#parameter"` +
		` xmlns:tts="http://www.w3.org/ns/ttml#styling" xmlns:smpte="` + smpteNamespace + `" xml:lang="`)
	escape(b, language)
	fmt.Fprintf(b, `" ttp:profile="%s" ttp:timeBase="media" ttp:cellResolution="%d %d">`+"\n<head>\n",
		Profile, (g.columns*5+3)/4, (g.rows*5+3)/4)
	if g.origin != "" {
		fmt.Fprintf(b, `<metadata><smpte:information origin="%s#%s" mode="Preserved"/></metadata>`+"\n",
			smpteNamespace, g.origin)
	}
	b.WriteString("<styling>\n" +
		`<style xml:id="caption" tts:fontFamily="monospaceSansSerif" tts:fontSize="80%" tts:lineHeight="125%"` +
		` tts:color="white" tts:wrapOption="noWrap"/>` + "\n" +
		`<style xml:id="box" tts:backgroundColor="black"/>` + "\n" +
		"</styling>\n<layout>\n")
	var declared [maxRows][maxColumns]bool
	for _, c := range cues {
		if !declared[c.row][c.column] {
			declared[c.row][c.column] = true
			x := 10 + 80*float64(c.column)/float64(g.columns)
			y := 10 + 80*float64(c.row)/float64(g.rows)
			fmt.Fprintf(b,
				`<region xml:id="r%dc%d" tts:origin="%.2f%% %.2f%%" tts:extent="%.2f%% %.2f%%" tts:overflow="visible"/>`+"\n",
				c.row+1, c.column+1, x, y, 90-x, 90-y)
		}
	}
	b.WriteString("</layout>\n</head>\n")
}

func (c *cue) write(b *bytes.Buffer, rate capture.Rate) {
	// Times are rounded down, since a player shows a cue from the first frame at or after its time.
	ms := func(frame int64) int64 { return rate.Duration(frame).Milliseconds() }
	clock := func(t int64) string {
		return fmt.Sprintf("%02d:%02d:%02d.%03d", t/3600000, t/60000%60, t/1000%60, t%1000)
	}
	fmt.Fprintf(b, `<p begin="%s" end="%s" region="r%dc%d" xml:space="preserve">`,
		clock(ms(c.begin)), clock(ms(c.end)), c.row+1, c.column+1)
	for _, r := range c.runs {
		if r.style == plain {
			b.WriteString(strings.ReplaceAll(r.text, "\n", "<br/>"))
			continue
		}
		b.WriteString(`<span style="box"`)
		if r.frames > 0 {
			delay := ms(c.begin+int64(r.frames)) - ms(c.begin)
			fmt.Fprintf(b, ` begin="%d.%03ds"`, delay/1000, delay%1000)
		}
		if colour := r.style & white; colour != white && colour != 0 { // black would not show on the box
			fmt.Fprintf(b, ` tts:color="%s"`, colours[colour])
		}
		if r.style&italic != 0 {
			b.WriteString(` tts:fontStyle="italic"`)
		}
		if r.style&underline != 0 {
			b.WriteString(` tts:textDecoration="underline"`)
		}
		if r.style&rightToLeft != 0 {
			b.WriteString(` tts:direction="rtl" tts:unicodeBidi="embed"`)
		}
		b.WriteByte('>')
		escape(b, r.text)
		b.WriteString("</span>")
	}
	b.WriteString("</p>\n")
}

func escape(b *bytes.Buffer, text string) {
	_ = xml.EscapeText(b, []byte(text)) // a Buffer does not fail
}
