package captions

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/korean"

	"recorderd/capture"
	"recorderd/internal/testutil/peer"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

// texts returns the text of each cue of a service, with single spaces and | between rows.
func texts(s Service) (list []string) {
	for _, c := range s.cues {
		var text string
		for _, r := range c.runs {
			text += strings.ReplaceAll(r.text, "\n", " | ")
		}
		list = append(list, strings.Join(strings.Fields(text), " "))
	}
	return list
}

// summary lists the services as "name: text", and then the notes.
func summary(c *Collector, frames int) (list []string) {
	services, notes := c.Services(int64(frames))
	for _, s := range services {
		list = append(list, s.Name+": "+strings.Join(texts(s), ", "))
	}
	return append(list, notes...)
}

func TestCharactersMatchZVBI(t *testing.T) {
	var want []rune
	for number := range strings.FieldsSeq(string(peer.Pipe(t, nil, peer.Build(t, "characters", "zvbi-0.2")))) {
		n, err := strconv.Atoi(number)
		testenv.Check(t, err)
		want = append(want, rune(n))
	}
	got := string(slices.Concat(basic608, special608, extended608))
	testenv.Same(t, "characters", got, strings.Replace(string(want), "─", "—", 1))
}

// onChannel2 moves CC1's codes to the field's second channel.
func onChannel2(pairs [][2]byte) [][2]byte {
	for i, pair := range pairs {
		if pair[0]&0x70 == 0x10 {
			pairs[i][0] = withParity(pair[0]&0x7f | 8)
		}
	}
	return pairs
}

func TestEveryServiceIsKept(t *testing.T) {
	field1 := slices.Concat(PopOn608("one"), onChannel2(PopOn608("two")), script(restart, "TEXT"))
	field2 := slices.Concat(PopOn608("tri"), onChannel2(PopOn608("for")), script(4))
	var frames [][]byte
	for i := range field1 {
		frames = append(frames, element(
			vanc.CEA608{Pair: field1[i]}.Packet(21, nil), vanc.CEA608{Pair: field2[i], Field2: true}.Packet(284, nil)))
	}
	frames = append(frames, element(vanc.CDP{CC: new(Encoder708).Caption("DTV")}.Packet(9, nil)),
		frameTeletext(TeletextPage(0x888, "888")...), frameTeletext(TeletextPage(0x150, "150")...))
	expect(t, summary(collect(pal, frames), 40), "cc1: one", "708-1: DTV", "cc3: tri", "cc2: two", "cc4: for",
		"teletext-888: 888", "teletext-150: 150", "The timed text leaves out the text service that comes with cc1.")

	var out bytes.Buffer
	w := NewSCCWriter(&out, ntsc, timecode.Timecode{}, vanc.CCField2)
	for n, anc := range frames {
		testenv.Check(t, w.Add(int64(n), anc))
	}
	testenv.Check(t, w.Close())
	testenv.Contains(t, out.String(), "f4f2 e980")
}

func TestTheWholeServiceComesFirst(t *testing.T) {
	const whole = "The quick brown fox jumps"
	for name, c := range map[string]struct {
		cc1, cc3, service1 string
		damage             bool
		want               string
	}{
		"the same words":       {whole, "", whole, false, "cc1"},
		"letters are missing":  {"The quk brown fox jums", "", whole, false, "708-1"},
		"a longer translation": {whole, whole + " again", "", false, "cc1"},
		"only a label":         {"CC", whole, "", false, "cc3"},
		"parity errors":        {whole, whole, "", true, "cc3"},
	} {
		field1 := PopOn608(c.cc1)
		for i := 7; c.damage && i < 13; i += 2 {
			field1[i][0] ^= 0x80
		}
		frames := frames608(field1)
		for _, pair := range PopOn608(c.cc3) {
			frames = append(frames, element(vanc.CEA608{Pair: pair, Field2: true}.Packet(284, nil)))
		}
		frames = append(frames, element(vanc.CDP{CC: new(Encoder708).Caption(c.service1)}.Packet(9, nil)))
		if services, _ := collect(ntsc, frames).Services(100); services[0].Name != c.want {
			t.Errorf("%s: %s comes first", name, services[0].Name)
		}
	}
}

func TestTextGoesWhenItsSignalStops(t *testing.T) {
	null := frames608(script(1))
	page := frameTeletext(TeletextPage(0x888, "text")...)
	for name, c := range map[string]struct {
		rate   capture.Rate
		frames [][]byte
		want   string
	}{
		"CEA-608":       {thirty, frames608(script(rcl, "text", 30, eoc, 45)), "01.000 03.000 text"},
		"CEA-608 at 25": {pal, frames608(script(rcl, "text", 25, eoc, 30)), "01.000 03.000 text"},
		"CEA-608 at 60": {capture.Rate{Num: 60, Den: 1}, frames608(script(rcl, "text", 60, eoc, 90)), "01.000 03.000 text"},
		"a short dropout": {thirty, slices.Concat(frames608(script(rcl, "text", 30, eoc)), make([][]byte, 42), null),
			"01.000 04.000 text"},
		"CEA-708": {thirty, slices.Repeat([][]byte{frame708([]byte("\x98\x38\x46\x00\x01\x1f\x09\x0ctext")...)}, 15),
			"00.000 02.000 text"},
		"teletext":        {pal, slices.Repeat([][]byte{page}, 30), "00.000 03.000 text"},
		"sparse teletext": {pal, [][]byte{page}, "00.000 15.000 text"},
	} {
		frames := append(c.frames, make([][]byte, 500)...)
		t.Run(name, func(t *testing.T) { expect(t, cues(t, collect(c.rate, frames), len(frames)), c.want) })
	}
}

func TestAnExcerptKeepsWhatIsShowingOrLoaded(t *testing.T) {
	frames := frames608(script(rcl, "GONE", 10, eoc, rcl, "SHOWN", 20, eoc, rcl, enm, "LOADED", 60, eoc, 90, edm, 99))
	c := collect(thirty, frames[:30])
	c.StartAt(30)
	for n, anc := range frames[30:] {
		c.Add(int64(n), anc)
	}
	expect(t, cues(t, c, 69), "00.000 01.000 SHOWN", "01.000 02.000 LOADED")

	c = collect(thirty, frames)
	c.StartAt(99)
	if c.Present() {
		t.Error("captions that have ended count as present")
	}
}

func TestKorean708IsLeftOutUnlessItIsUnicode(t *testing.T) {
	const text = "안녕하세요"
	legacy, err := korean.EUCKR.NewEncoder().Bytes([]byte(text))
	testenv.Check(t, err)
	var unicode []byte
	for _, char := range text {
		unicode = append(unicode, byte(char>>8), byte(char))
	}
	for want, codes := range map[string][]byte{
		"708-1: " + text: unicode,
		"The timed text leaves out 1 of the captions of 708-1, since their character set is not known.": legacy,
	} {
		commands := []byte("\x98\x38\x46\x00\x01\x1f\x09")
		for code := range slices.Chunk(codes, 2) {
			commands = append(commands, wideCharacter, code[0], code[1])
		}
		expect(t, summary(collect(ntsc, [][]byte{frame708(commands...)}), 9), want)
	}
}

// pageIn makes page 888 with one row of codes, and a packet 28 for a code of table 32.
func pageIn(set int, codes string) [][42]byte {
	page := TeletextPage(0x888, "x")
	page[0][9] = hamming84[bits.Reverse8(byte(set&7))>>4]
	for i := range columnsTeletext {
		page[1][2+i] = withParity(fmt.Sprintf("%-40s", "\x0b\x0b"+codes)[i])
	}
	return slices.Insert(page, 1, enhancement(28, set<<7, 0))
}

func TestTeletextInOtherAlphabets(t *testing.T) {
	const unknown = "The timed text leaves out 1 of the captions of teletext-888, since their character set is not known."
	late := pageIn(0x24, "Mir")
	late = append(slices.Delete(late, 1, 2), enhancement(29, 0x20<<7, 0))
	for want, packets := range map[string][][42]byte{
		"Новый год": pageIn(0x24, "Now&j god"), "Їжак і їж": pageIn(0x25, "_vak y &v"), "Љубав": pageIn(0x20, "Xubav"),
		"Καλημέρα": pageIn(0x37, "Jakgl]qa"), "Мир": late, "Да, OK": pageIn(0x24, "Da, \x1bOK"),
		"שלום (12.5) BBC 1!": pageIn(0x55, "!BBC 1 (12.5) mely"),
		"سلام شمس":           pageIn(0x57, "&SzT {~S"),
		unknown:              slices.Delete(pageIn(0x37, "Jakgl]qa"), 1, 2),
	} {
		if want != unknown {
			want = "teletext-888: " + want
		}
		expect(t, summary(collect(pal, [][]byte{frameTeletext(packets...)}), 9), want)
	}
	expect(t, summary(collect(pal, [][]byte{frameTeletext(pageIn(0x60, "reserved")...)}), 9), unknown)
}

func TestOtherAlphabetsMatchZVBI(t *testing.T) {
	program := peer.Build(t, "pages", "zvbi-0.2")
	// libzvbi has look-alikes for the short I and the Ukrainian yi. It has no Unicode for Arabic.
	alike := strings.NewReplacer("Ѝ", "Й", "ѝ", "й", "ï", "ї")
	for _, set := range []int{0x20, 0x24, 0x25, 0x37, 0x55} {
		for first := byte(0x24); first < 0x7f; first += 28 {
			var codes, packets []byte
			for code := first; code < min(first+28, 0x7f); code++ {
				codes = append(codes, code)
			}
			for _, packet := range slices.Concat(pageIn(set, string(codes)), TeletextPage(0x801, "")) {
				packets = append(packets, packet[:]...)
			}
			want := alike.Replace(strings.TrimSpace(string(peer.Pipe(t, packets, program))))
			testenv.Same(t, fmt.Sprintf("set %x", set), string(characterSets[set].g0[first-0x20:][:len(codes)]), want)
		}
	}
}
