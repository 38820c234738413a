package captions

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/peer"
	"recorderd/vanc"
)

var (
	ntsc   = capture.Rate{Num: 30000, Den: 1001}
	thirty = capture.Rate{Num: 30, Den: 1}
	pal    = capture.Rate{Num: 25, Den: 1}
	tags   = regexp.MustCompile(`<[^>]*>|\{\\[^}]*\}`)
)

func element(packets ...vanc.Packet) []byte {
	anc := vanc.NewElement(nil)
	for _, p := range packets {
		anc = vanc.Layout{}.AppendANC(anc, &vanc.Received{Packet: p})
	}
	return anc
}

func collect(rate capture.Rate, frames [][]byte) *Collector {
	c := NewCollector(rate)
	for n, anc := range frames {
		c.Add(int64(n), anc)
	}
	return c
}

// words returns the text of some markup, with single spaces.
func words(markup string) string {
	return strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(markup, ""))), " ")
}

// cues lists a document's cues as "begin end text", with | between rows.
func cues(t testing.TB, c *Collector, frames int) (list []string) {
	t.Helper()
	size := c.Size()
	document := c.TimedText(int64(frames), "en")
	if document == nil {
		return nil
	}
	if int64(len(document)) > size {
		t.Errorf("Size is %d, but the document has %d bytes", size, len(document))
	}
	var tt struct {
		P []struct {
			Begin string `xml:"begin,attr"`
			End   string `xml:"end,attr"`
			Text  string `xml:",innerxml"`
		} `xml:"body>div>p"`
	}
	if err := xml.Unmarshal(document, &tt); err != nil {
		t.Fatalf("%v in\n%s", err, document)
	}
	for _, p := range tt.P {
		list = append(
			list,
			fmt.Sprintf("%s %s %s", p.Begin[6:], p.End[6:], words(strings.ReplaceAll(p.Text, "<br/>", " | "))),
		)
	}
	return list
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestNullsAreNoCaptionsAndAllocateNothing(t *testing.T) {
	c := NewCollector(ntsc)
	frame := int64(0)
	anc := element(
		vanc.CEA608{Pair: Null608}.Packet(21, nil),
		vanc.CDP{
			Rate: 4,
			CC:   []vanc.CC{{Valid: true, Pair: Null608}, {Valid: true, Type: vanc.CC708Start, Pair: [2]byte{1, 0}}},
		}.Packet(9, nil),
		vanc.OP47{Teletext: []vanc.Teletext{{Line: 21, Data: TeletextPage(0x888, "")[1]}}}.Packet(9, nil),
	)
	if n := testing.AllocsPerRun(50, func() { c.Add(frame, anc); frame++ }); n > 0 {
		t.Errorf("%v allocations a frame", n)
	}
	if c.Present() || c.Current() != "" || c.Size() != 0 || c.TimedText(frame, "") != nil {
		t.Error("nulls were taken for captions")
	}
}

func TestCEA608ComesBeforeCEA708AndCountsOnce(t *testing.T) {
	var frames [][]byte
	service := new(Encoder708).Caption("digital")
	for _, pair := range PopOn608("analogue") {
		cdp := vanc.CDP{Rate: 5, CC: append([]vanc.CC{{Valid: true, Pair: pair}}, service...)}
		frames = append(frames, element(cdp.Packet(9, nil), vanc.CEA608{Pair: pair}.Packet(21, nil)))
		service = nil
	}
	expect(t, cues(t, collect(thirty, frames), 30), "00.333 01.000 analogue")
}

func TestTextStaysText(t *testing.T) {
	c := collect(thirty, frames608(PopOn608(`<p a="b">&amp;`)))
	document := c.TimedText(60, `"><x`)
	text := peer.Pipe(t, document, "xmllint", "--xpath", `concat(/*/@xml:lang, //*[local-name()="p"])`, "-")
	if got := string(bytes.TrimSpace(text)); got != `"><x<p a="b">&amp;` {
		t.Errorf("xmllint read %q", got)
	}
}

func FuzzCollector(f *testing.F) {
	var pairs, service, page []byte
	for _, pair := range slices.Concat(rollUpScript(), PopOn608("Ä♪")) {
		pairs = append(pairs, pair[:]...)
	}
	for _, cc := range new(Encoder708).Caption("a\n…") {
		service = append(service, cc.Pair[:]...)
	}
	for _, packet := range TeletextPage(0x888, "ä") {
		page = append(page, packet[:]...)
	}
	f.Add(pairs, []byte{}, []byte{})
	f.Add([]byte{}, service[2:], []byte{})
	f.Add([]byte{}, []byte{}, page)
	f.Fuzz(func(t *testing.T, pairs, service, page []byte) {
		frames := [][]byte{page}
		for ; len(pairs) >= 2; pairs = pairs[2:] {
			frames = append(frames, frames608([][2]byte{{withParity(pairs[0] & 0x7f), withParity(pairs[1] & 0x7f)}})...)
		}
		for block := range slices.Chunk(service, 30) {
			frames = append(frames, frame708(block...))
		}
		for ; len(page) >= 42; page = page[42:] {
			frames = append(frames, frameTeletext([42]byte(page)))
		}
		cues(t, collect(pal, frames), len(frames))
	})
}
