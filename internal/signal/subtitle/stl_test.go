package subtitle

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"recorderd/internal/testutil/peer"
)

func gsi(format, table, start string) []byte {
	b := bytes.Repeat([]byte(" "), gsiSize)
	copy(b, "850"+format+"1"+table+"0FCaf\x82 <1>")
	copy(b[253:], "231"+start)
	return b
}

// tti makes a centred subtitle on row 20; times has its in and out cues.
func tti(number, extension byte, times [8]byte, text string) []byte {
	b := slices.Concat([]byte{0, number, 0, extension, 0}, times[:], []byte{20, 2, 0}, []byte(text))
	return append(b, bytes.Repeat([]byte{unusedSpace}, ttiSize-len(b))...)
}

var sampleSTL = slices.Concat(gsi("STL25.01", "00", "10000000"),
	tti(0, lastBlock, [8]byte{7: 8}, "Title card"),
	tti(1, 0, [8]byte{10, 0, 1, 5, 10, 0, 3, 0}, "\x0d\x03\x0b\x0bD\xc2ej\xc1"),
	tti(1, userData, [8]byte{}, "private"),
	tti(1, lastBlock, [8]byte{}, "a <vu>\x0a\x0a\x8a\x8a\x0d\x0b\x0b\x80\xfauvre\x81 & co"))

func TestSTL(t *testing.T) {
	d, err := load(t, sampleSTL)
	if err != nil {
		t.Fatal(err)
	}
	if d.Language != "fr" || d.STLStart.String() != "10:00:00:00" || !bytes.Equal(d.STL, sampleSTL) ||
		len(d.Warnings) != 1 {
		t.Errorf("got %+v", d)
	}
	for _, want := range []string{
		`<p xml:id="sub1" begin="00:00:01.200" end="00:00:03.000" region="row20" style="center">` +
			`<span style="s0">Déjà &lt;vu&gt;</span>` +
			`<br/><span style="s1">œuvre </span><span style="s2">&amp; co</span></p>`,
		`"s0" tts:color="yellow" tts:backgroundColor="black" tts:fontSize="1c 2c"`,
		`"s1" tts:color="white" tts:backgroundColor="black" tts:fontStyle="italic"`,
		`ProgrammeTitle>Café &lt;1&gt;<`, `<ttm:desc>Title card<`,
	} {
		if !strings.Contains(string(d.TTML), want) {
			t.Errorf("no %s in\n%s", want, d.TTML)
		}
	}
	got := peer.Pipe(t, d.TTML, "xmllint", "--xpath", `count(//*[local-name()="p"])`, "-")
	if strings.TrimSpace(string(got)) != "1" {
		t.Errorf("xmllint counts %s subtitles", got)
	}
}

func TestSTLTimes(t *testing.T) {
	for want, data := range map[string][]byte{
		`begin="00:10:01.000"`: append(gsi("STL30.01", "00", "00000000"),
			tti(1, lastBlock, [8]byte{0, 10, 1, 0, 0, 11, 0, 2}, "x")...),
		`begin="00:01:01.000"`: append(gsi("STL25.01", "00", "23590000"),
			tti(1, lastBlock, [8]byte{0, 0, 1, 0, 0, 0, 2, 0}, "x")...),
		`begin="00:00:01.000"`: append(gsi("STL25.01", "00", "10000000"),
			tti(1, lastBlock, [8]byte{0, 0, 1, 0, 0, 0, 2, 0}, "x")...),
		"block 1 has the time 00:77": append(gsi("STL25.01", "00", "00000000"), tti(1, lastBlock, [8]byte{0, 77}, "x")...),
		"last block has 28":          sampleSTL[:len(sampleSTL)-100],
		"no subtitles":               sampleSTL[:gsiSize],
	} {
		var got string
		if d, err := convertSTL(data); err != nil {
			got = err.Error()
		} else {
			got = string(d.TTML)
		}
		if !strings.Contains(got, want) {
			t.Errorf("no %s in %s", want, got)
		}
	}
}

func TestCharacterTablesAgainstIconv(t *testing.T) {
	latin := "\xc1a\xc2e\xc3i\xc4n\xc5o\xc6g\xc7z\xc8u\xcaa\xcbc\xcdo\xcee\xcfs"
	for b := 0xa1; b < 0xff; b++ {
		if b>>4 != 0xc && !bytes.Contains([]byte("\xa4\xa6\xd8\xd9\xda\xdb\xe5"), []byte{byte(b)}) {
			latin += string([]byte{byte(b)})
		}
	}
	// The tables differ only in which of two look-alikes they choose.
	alike := strings.NewReplacer("—", "―", "\u2126", "Ω", "Ð", "Đ")
	for table, c := range map[string][2]string{
		"00": {"ISO_6937", latin}, "01": {"ISO-8859-5", "\xb4\xd0"}, "02": {"ISO-8859-6", "\xc7\xe4"},
		"03": {"ISO-8859-7", "\xc1\xe2"}, "04": {"ISO-8859-8", "\xe0\xe1"},
	} {
		want := alike.Replace(string(peer.Pipe(t, []byte(c[1]), "iconv", "-f", c[0], "-t", "UTF-8")))
		if got := plainText((&stl{table: characterTables[table]}).rows([]byte(c[1]))); got != want {
			t.Errorf("table %s:\nours  %s\niconv %s", table, got, want)
		}
	}
}

func TestLanguages(t *testing.T) {
	for code, want := range map[string]string{
		"00": "", "09": "en", "1D": "nl", "2B": "wa", "30": "", "45": "zu", "56": "ru", "70": "el", "7F": "am", "  ": "",
	} {
		if got := (&stl{gsi: []byte("850STL25.01100" + code)}).language(); got != want {
			t.Errorf("%s is %q, want %q", code, got, want)
		}
	}
}

func FuzzSTL(f *testing.F) {
	f.Add(sampleSTL[:48], sampleSTL[gsiSize:])
	f.Fuzz(func(t *testing.T, head, blocks []byte) {
		data := append(gsi("STL25.01", "00", "10000000"), blocks...)
		copy(data, head)
		if d, err := convertSTL(data); err == nil {
			if _, err := d.scan(); err != nil {
				t.Errorf("%v in\n%s", err, d.TTML)
			}
		}
	})
}
