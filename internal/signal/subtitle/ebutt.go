package subtitle

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"recorderd/timecode"
)

const (
	ebuttProfile = "urn:ebu:tt:exchange:2015-09" // EBU Tech 3350 version 1.1
	teletextRows = 23
)

// converter writes EBU-TT as Tech 3360 describes, with media times. EBU-TT allows no
// inline styles, so those that the body uses are gathered for the head.
type converter struct {
	*stl
	body    bytes.Buffer
	styles  []textStyle
	regions []int    // their first rows
	notes   []string // comments, and subtitles that have no time in the programme
}

func convertSTL(data []byte) (*Document, error) {
	s, err := parseSTL(data)
	if err != nil {
		return nil, err
	}
	d := &Document{Profile: ebuttProfile, Language: s.language(), STL: data}
	if len(s.subtitles) > 0 &&
		!slices.ContainsFunc(s.subtitles, func(sub stlSubtitle) bool { return !sub.comment && s.elapsed(sub.out) > 0 }) {
		d.warn("No STL subtitle follows the start of programme, %s, so times count from 00:00:00:00.", s.start)
		s.start = timecode.Timecode{Drop: s.drop}
	}
	c := converter{stl: s}
	written := 0
	outOfRange := 0
	for _, sub := range s.subtitles {
		rows := s.rows(sub.text)
		begin := max(s.elapsed(sub.in), 0)
		end := s.elapsed(sub.out)
		switch {
		case len(rows) == 0:
		case sub.comment:
			c.notes = append(c.notes, plainText(rows))
		case end <= begin:
			c.notes = append(c.notes, plainText(rows))
			outOfRange++
		default:
			written++
			c.paragraph(written, begin, end, sub, rows)
		}
	}
	if written == 0 {
		return nil, errors.New("the STL file has no subtitles to show")
	}
	if outOfRange > 0 {
		d.warn(
			"%d STL subtitles end before they begin or before the programme starts. Their text is kept as metadata.",
			outOfRange,
		)
	}
	d.TTML = c.document(d.Language, written)
	d.STLStart = s.start
	return d, nil
}

// elapsed counts frames from the start of programme, which may cross midnight.
func (s *stl) elapsed(frames int64) int64 {
	base := s.rate.Base()
	day := timecode.Timecode{Hour: 24, Drop: s.drop}.Frames(base)
	frames -= s.start.Frames(base)
	if frames < -day/2 {
		frames += day
	}
	return frames
}

func (s *stl) clock(frames int64) string {
	ms := s.rate.Duration(frames).Milliseconds()
	return fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3600000, ms/60000%60, ms/1000%60, ms%1000)
}

var alignments = [...]string{"center", "left", "center", "right"} // by justification code

func (c *converter) paragraph(number int, begin, end int64, sub stlSubtitle, rows [][]span) {
	top := sub.row
	height := 0
	if !c.teletext { // the position is a share of the header's number of rows
		count, err := strconv.Atoi(c.field(253, 2))
		if err != nil || count < max(sub.row, 1) {
			count = 99
		}
		top = 1 + sub.row*teletextRows/count
	}
	for _, row := range rows {
		height++
		if slices.ContainsFunc(row, func(s span) bool { return s.double }) {
			height++
		}
	}
	top = max(min(top, teletextRows+1-height), 1)
	if !slices.Contains(c.regions, top) {
		c.regions = append(c.regions, top)
	}
	fmt.Fprintf(&c.body, `<p xml:id="sub%d" begin="%s" end="%s" region="row%d" style="%s">`,
		number, c.clock(begin), c.clock(end), top, alignments[sub.justification&3])
	for i, row := range rows {
		if i > 0 {
			c.body.WriteString("<br/>")
		}
		for _, s := range row {
			if !slices.Contains(c.styles, s.textStyle) {
				c.styles = append(c.styles, s.textStyle)
			}
			fmt.Fprintf(&c.body, `<span style="s%d">%s</span>`, slices.Index(c.styles, s.textStyle), escape(s.text))
		}
	}
	c.body.WriteString("</p>\n")
}

func (c *converter) document(language string, subtitles int) []byte {
	var b bytes.Buffer
	fmt.Fprintf(&b,
		xml.Header+`<tt xmlns="%[1]s" xmlns:ttp="%[1]s#parameter" xmlns:tts="%[1]s#styling" xmlns:ttm="%[1]s#metadata"`+
			` xmlns:ebuttm="urn:ebu:tt:metadata" xml:lang="%[2]s" ttp:timeBase="media" ttp:cellResolution="50 30">`+
			"\n<head>\n<metadata>\n<ebuttm:documentMetadata>\n",
		ttmlNamespace, language)
	for _, m := range [...][2]string{
		{"conformsToStandard", ebuttProfile},
		{"documentOriginalProgrammeTitle", c.field(16, 32)},
		{"documentOriginalEpisodeTitle", c.field(48, 32)},
		{"documentTranslatedProgrammeTitle", c.field(80, 32)},
		{"documentTranslatedEpisodeTitle", c.field(112, 32)},
		{"documentTranslatorsName", c.field(144, 32)},
		{"documentTranslatorsContactDetails", c.field(176, 32)},
		{"documentSubtitleListReferenceCode", c.field(208, 16)},
		{"documentTotalNumberOfSubtitles", strconv.Itoa(subtitles)},
		{"documentCountryOfOrigin", c.field(274, 3)},
		{"documentPublisher", c.field(277, 32)},
		{"documentEditorsName", c.field(309, 32)},
		{"documentEditorsContactDetails", c.field(341, 32)},
	} {
		if m[1] != "" {
			fmt.Fprintf(&b, "<ebuttm:%[1]s>%[2]s</ebuttm:%[1]s>\n", m[0], escape(m[1]))
		}
	}
	b.WriteString("</ebuttm:documentMetadata>\n")
	for _, note := range c.notes {
		fmt.Fprintf(&b, "<ttm:desc>%s</ttm:desc>\n", escape(note))
	}
	b.WriteString("</metadata>\n")
	c.writeStyling(&b)
	c.writeLayout(&b)
	fmt.Fprintf(&b, "</head>\n<body>\n<div style=\"default\">\n%s</div>\n</body>\n</tt>\n", &c.body)
	return b.Bytes()
}

func (c *converter) writeStyling(b *bytes.Buffer) {
	b.WriteString("<styling>\n")
	b.WriteString(`<style xml:id="default" tts:fontFamily="monospaceSansSerif" tts:fontSize="1c"` +
		` tts:lineHeight="normal"/>` + "\n")
	for _, alignment := range alignments[1:] {
		fmt.Fprintf(b, `<style xml:id="%[1]s" tts:textAlign="%[1]s"/>`+"\n", alignment)
	}
	for i, l := range c.styles {
		fmt.Fprintf(b, `<style xml:id="s%d" tts:color="%s" tts:backgroundColor="%s"%s%s%s/>`+"\n",
			i, l.colour, l.background, when(l.italic, ` tts:fontStyle="italic"`),
			when(l.underline, ` tts:textDecoration="underline"`), when(l.double, ` tts:fontSize="1c 2c"`))
	}
	b.WriteString("</styling>\n")
}

func (c *converter) writeLayout(b *bytes.Buffer) {
	b.WriteString("<layout>\n")
	rightToLeft := c.gsi[13] == '2' || c.gsi[13] == '4' // the Arabic and Hebrew tables
	for _, top := range c.regions {
		y := 10 + 80*float64(top-1)/teletextRows
		fmt.Fprintf(b,
			`<region xml:id="row%d" tts:origin="10%% %.2f%%" tts:extent="80%% %.2f%%" tts:overflow="visible"%s/>`+"\n", top, y,
			90-y, when(rightToLeft, ` tts:writingMode="rltb"`))
	}
	b.WriteString("</layout>\n")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder does not fail
	return b.String()
}
