package subtitle

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"recorderd/internal/testutil/peer"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
)

func ttmlWith(parameters, body string) string {
	return `<tt xmlns="http://www.w3.org/ns/ttml" xmlns:p="http://www.w3.org/ns/ttml#parameter"
		xmlns:s="http://www.w3.org/ns/ttml#styling" ` + parameters + `><head>
		<styling><style xml:id="i" s:fontStyle="italic"/><style xml:id="b" style="i" s:fontWeight="bold"/></styling>
		<layout><region xml:id="top" s:origin="10% 12%"/></layout></head><body>` + body + `</body></tt>`
}

func readCues(document string) (Cues, error) {
	return ReadCues(strings.NewReader(document), timecode.Timecode{Hour: 10}, time.Minute)
}

func TestTTMLBecomesSRT(t *testing.T) {
	for _, c := range [][3]string{
		{"", "<div><p begin='1s' end='2500ms'>\n one\n two <br/><br/> three <metadata>no</metadata></p></div>",
			"1\n00:00:01,000 --> 00:00:02,500\none two\nthree\n\n"},
		{"p:frameRate='25' p:tickRate='10'", "<div begin='00:00:01:05'><p begin='5t' dur='25f' style='b'>a</p></div>",
			"1\n00:00:01,700 --> 00:00:02,700\n<i><b>a</b></i>\n\n"},
		{"p:timeBase='smpte' p:frameRate='25'", "<div><p begin='10:00:01:00' end='10:00:02:05'>a</p></div>",
			"1\n00:00:01,000 --> 00:00:02,200\na\n\n"},
		{"", "<div timeContainer='seq'><p dur='1s'>a</p><p>b</p></div>",
			"1\n00:00:00,000 --> 00:00:01,000\na\n\n2\n00:00:01,000 --> 00:01:00,000\nb\n\n"},
		{"", "<div><p end='9s'>a <span begin='2s'>b</span><br/><span begin='5s'>c</span></p></div>",
			"1\n00:00:00,000 --> 00:00:05,000\na b\n\n2\n00:00:05,000 --> 00:00:09,000\na b\nc\n\n"},
		{"", "<div><p end='1s'> </p></div>", ""},
	} {
		cues, err := readCues(ttmlWith(c[0], c[1]))
		testenv.Check(t, err)
		testenv.Same(t, c[1], string(cues.SRT()), c[2])
	}
}

func TestBadTimesAreNamed(t *testing.T) {
	for want, document := range map[string]string{
		`"soon" is not a time`: ttmlWith("", "<p begin='soon'/>"),
		"beyond the limit":     ttmlWith("", "<p begin='99999999999h'/>"),
		"the frame rate":       ttmlWith("p:frameRate='0'", ""),
	} {
		if _, err := readCues(document); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %q in %v", want, err)
		}
	}
}

func TestWebVTTHasItsHeaderAndTextStaysText(t *testing.T) {
	cues, err := readCues(ttmlWith("", "<div><p begin='1s' end='2s' region='top'>&lt;b>a --> b &amp; {\\an8}</p></div>"))
	testenv.Check(t, err)
	vtt := cues.WebVTT(Header{
		Language: "de-CH", Title: "two\n\nlines --> here", Created: time.Date(2024, 6, 7, 0, 0, 0, 0, time.UTC),
	})
	testenv.Same(t, "WebVTT", string(vtt), `WEBVTT
Type: caption
Language: deu
Responsible Party: unknown
Media Identifier: unknown
Originating File: unknown
File Creator: unknown
File Creation Date: 2024-06-07
Title: two lines --&gt; here
Origin History: unknown
Local Usage Element: unknown

00:00:01.000 --> 00:00:02.000 line:12%
&lt;b&gt;a --&gt; b &amp; {\an8}
`)
	testenv.Contains(t, string(cues.WebVTT(Header{})), "Language: und\n")
	for format, file := range map[string][]byte{"webvtt": vtt, "srt": cues.SRT()} {
		ass := peer.Pipe(t, file, "ffmpeg", "-f", format, "-i", "-", "-f", "ass", "-")
		testenv.Contains(t, strings.ReplaceAll(string(ass), "\u2060", ""), "0:00:01.00,0:00:02.00,", ",<b>a --> b & ")
	}
}

func FuzzReadCues(f *testing.F) {
	f.Add(ttmlWith("p:frameRate='25'", "<div begin='3f'><p end='9s' style='b'>a<br/><span begin='5s'>c</span></p></div>"))
	f.Add(ttmlWith("", "<region xml:id='r'><style s:origin='1% 2%'/></region><p>a<p>b</p>c</p>"))
	f.Fuzz(func(t *testing.T, document string) {
		cues, _ := readCues(document)
		if n := bytes.Count(cues.WebVTT(Header{}), []byte("-->")); n != len(cues) {
			t.Errorf("%d cues have %d arrows", len(cues), n)
		}
		if n := bytes.Count(cues.SRT(), []byte("\n\n")); n != len(cues) {
			t.Errorf("%d cues have %d blank lines", len(cues), n)
		}
	})
}
