package captions

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/peer"
	"recorderd/timecode"
	"recorderd/vanc"
)

func frames608(pairs [][2]byte) (frames [][]byte) {
	for _, pair := range pairs {
		frames = append(frames, element(vanc.CEA608{Pair: pair}.Packet(21, nil)))
	}
	return frames
}

// script makes pairs of text, of control codes, and of nulls up to a frame.
func script(steps ...any) [][2]byte {
	var p pairs608
	for _, step := range steps {
		switch step := step.(type) {
		case string:
			for _, char := range step {
				p.char(char)
			}
		case code:
			p.control(byte(step>>8), byte(step))
		case int:
			p.pairs = append(p.pairs, slices.Repeat([][2]byte{Null608}, step-len(p.pairs))...)
			p.half = false
		}
	}
	return p.pairs
}

type code uint16

const (
	rcl, rdc, ru2, cr   code = 0x1420, 0x1429, 0x1425, 0x142d
	edm, eoc, bs, der   code = 0x142c, 0x142f, 0x1421, 0x1424
	row1, row14, row15  code = 0x1140, 0x1440, 0x1460
	midRed, midItalic   code = 0x1128, 0x112e
	enm                 code = 0x142e
	restart, secondChan code = 0x142a, 0x1c20
)

func rollUpScript() [][2]byte {
	return script(ru2, cr, row15, 30, "ONE ÜBER", 60, cr, row15, "TWO", 90, cr, row15, "THREE", 120, edm)
}

func TestModes608(t *testing.T) {
	for name, c := range map[string]struct {
		pairs [][2]byte
		want  []string
	}{
		"pop-on": {script(rcl, row14, "UP", row15, "DOWN", 30, eoc, rcl, row15, "NEXT", 60, eoc, 90, edm),
			[]string{"01.000 02.000 UP | DOWN", "02.000 03.000 NEXT"}},
		"roll-up": {rollUpScript(),
			[]string{"01.000 02.000 ONE ÜBER", "02.000 03.000 ONE ÜBER | TWO", "03.000 04.000 TWO | THREE"}},
		"joined late": {script("LATE", 30, cr, "NEXT", 60, edm),
			[]string{"00.000 01.000 LATE", "01.000 02.000 LATE | NEXT"}},
		"joined in a row": {script(3, "LATE", 30, ru2, cr, row15, "NEXT", 60, edm),
			[]string{"00.100 01.066 LATE", "01.066 02.000 LATE | NEXT"}},
		"joined in the last row": {script("LATE", 30, edm, 60, ru2, cr, "NEXT", 90, edm),
			[]string{"00.000 01.000 LATE", "02.133 03.000 NEXT"}},
		"joined in a row, before pop-on": {script("LATE", 30, rcl, enm, "NEXT", 60, eoc),
			[]string{"00.000 02.000 LATE", "02.000 05.000 NEXT"}},
		"joined in pop-on": {script("LATE", 15, edm, 30, eoc), []string{"01.000 05.000 LATE"}},
		"joined in extended data": {slices.Concat(script("DATA"), [][2]byte{{0x8f, 0x20}}, script(ru2, "ROW")),
			[]string{"00.166 05.000 ROW"}},
		"past column 32": {script(rcl, row15, strings.Repeat("a", 31), "bcÜ", 30, eoc),
			[]string{"01.000 05.000 " + strings.Repeat("a", 31) + "Ü"}},
		"paint-on": {script(rdc, row1, 30, "PAINTS", 60, bs, 90, row1, der),
			[]string{"01.000 02.000 PAINTS", "02.000 03.066 PAINT"}},
		"other services": {
			script(rcl, row15, "CC", secondChan, "TWO", restart, "TEXT", rcl, "1", code(0x0183), "XDS", 30, eoc),
			[]string{"01.000 05.000 CC1"}},
		"two like characters": {script(rcl, row15, "♪♪", 30, eoc), []string{"01.000 05.000 ♪♪"}},
		"bad parity": {slices.Concat(script(rcl, row15), [][2]byte{{0x41, 0xc2}, {0x14, 0x2f}, {0x94, 0x2f}}),
			[]string{"00.200 05.000 ■B"}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, cues(t, collect(thirty, frames608(c.pairs)), 150), c.want...) })
	}
}

func TestPlaceStyleAndWordTimes(t *testing.T) {
	c := collect(thirty, frames608(script(rdc, code(0x1552), code(0x1722), 30, "A", 45, midRed, "B", 60, midItalic, "C")))
	want := `<p begin="00:00:01.000" end="00:00:03.000" region="r5c7" xml:space="preserve"><span style="box">A </span>` +
		`<span style="box" begin="0.566s" tts:color="red">B </span>` +
		`<span style="box" begin="1.066s" tts:color="red" tts:fontStyle="italic">C</span></p>`
	if got := string(c.TimedText(90, "")); !strings.Contains(got, want) || c.Current() != "A B C" || !c.Present() {
		t.Errorf("%q on screen, and\n%s", c.Current(), got)
	}
}

func scc(t *testing.T, rate capture.Rate, start timecode.Timecode, frames [][]byte) []byte {
	var out bytes.Buffer
	w := NewSCCWriter(&out, rate, start, vanc.CCField1)
	for n, anc := range frames {
		if err := w.Add(int64(n), anc); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestSCC(t *testing.T) {
	frames := frames608(script(rcl, "AB", 6, eoc))
	got := scc(t, ntsc, timecode.Timecode{Second: 59, Frame: 26, Drop: true}, frames)
	want := "Scenarist_SCC V1.0\r\n\r\n00:00:59;26\t9420 9420 c1c2\r\n\r\n00:01:00;04\t942f 942f\r\n\r\n"
	if string(got) != want {
		t.Errorf("got %q", got)
	}
	if got := scc(t, ntsc, timecode.Timecode{}, frames608(script(9))); len(got) > 0 {
		t.Errorf("nulls gave %q", got)
	}
}

// FFmpeg reads our SCC, so this tests that too.
func TestTextMatchesFFmpeg(t *testing.T) {
	var everyCharacter [][2]byte
	for row := range slices.Chunk(slices.Concat(basic608, special608, extended608), 16) {
		// FFmpeg has look-alikes for these.
		row = slices.DeleteFunc(row, func(char rune) bool { return strings.ContainsRune("'‘—•│■", char) })
		everyCharacter = slices.Concat(
			everyCharacter,
			PopOn608("x"+string(row)+"x\nrow two"),
			script(30),
			Erase608(),
			script(30),
		)
	}
	for name, pairs := range map[string][][2]byte{
		"pop-on":   everyCharacter,
		"roll-up":  rollUpScript(),
		"paint-on": script(rdc, row14, "PAINT", midItalic, "ON", row15, code(0x1722), "TAB", 60, edm),
	} {
		frames := frames608(pairs)
		ass := peer.Pipe(t, scc(t, ntsc, timecode.Timecode{}, frames), "ffmpeg", "-f", "scc", "-i", "-", "-f", "ass", "-")
		var got, want []string
		for _, m := range regexp.MustCompile(`(?m)^Dialogue:(?:[^,]*,){9}(.*)`).FindAllStringSubmatch(string(ass), -1) {
			text := regexp.MustCompile(`\{\\(an|pos|i\d)[^}]*\}`).ReplaceAllString(m[1], "")
			want = append(want, strings.Join(strings.Fields(strings.NewReplacer(`\N`, " | ", `\h`, " ").Replace(text)), " "))
		}
		for _, cue := range cues(t, collect(ntsc, frames), len(frames)) {
			got = append(got, strings.SplitN(cue, " ", 3)[2])
		}
		if len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s:\nours   %q\nFFmpeg %q", name, got, want)
		}
	}
}
