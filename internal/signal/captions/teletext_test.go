package captions

import (
	"math/bits"
	"slices"
	"strings"
	"testing"

	"recorderd/internal/testutil/peer"
	"recorderd/vanc"
)

func frameTeletext(packets ...[42]byte) []byte {
	var lines []vanc.Teletext
	for _, data := range packets {
		lines = append(lines, vanc.Teletext{Line: 21, Data: data})
	}
	return element(vanc.OP47{Teletext: lines}.Packet(9, nil))
}

func TestTeletextTimes(t *testing.T) {
	frames := make([][]byte, 150)
	first := TeletextPage(0x888, "Grüße\naus Köln")
	last := TeletextPage(0x888, "never ended")
	news := TeletextPage(0x100, "not a subtitle")
	news[0][7] = hamming84[0]
	first[1][0] ^= 4 // for Hamming to correct
	frames[10] = frameTeletext(news...)
	frames[24], frames[25], frames[26] = frameTeletext(first[:2]...), frameTeletext(first[2]), frameTeletext(first[3])
	frames[50] = frameTeletext(first...) // sent again
	frames[75] = frameTeletext(TeletextPage(0x888, "")...)
	frames[100] = frameTeletext(last[:2]...)
	c := collect(pal, frames)
	if !c.Present() || c.Current() != "never ended" {
		t.Errorf("%q is on screen", c.Current())
	}
	expect(t, cues(t, c, 150), "01.000 03.000 Grüße | aus Köln", "04.000 06.000 never ended")
}

// enhancement makes a packet of magazine 8 that has triplets.
func enhancement(number int, values ...int) (packet [42]byte) {
	packet[0], packet[1], packet[2] = hamming84[number<<3&15], hamming84[number>>1], hamming84[0]
	for i := range 13 {
		v := values[min(i, len(values)-1)]
		code := v&1<<2 | v&0xe<<3 | v&0x7f0<<4 | v&0x3f800<<5
		for check, mask := range [...]int{0x555555, 0x666666, 0x787878, 0x007f80, 0x7f8000} {
			code |= (^bits.OnesCount(uint(code&mask)) & 1) << (1<<check - 1)
		}
		code |= (^bits.OnesCount(uint(code)) & 1) << 23
		copy(packet[3+3*i:], []byte{byte(code), byte(code >> 8), byte(code >> 16)})
	}
	return packet
}

func TestTeletextTextMatchesZVBI(t *testing.T) {
	program := peer.Build(t, "pages", "zvbi-0.2")
	var pages [][][42]byte
	for key := range subsets {
		if key == 7 {
			continue
		}
		page := TeletextPage(0x888, "x"+string(subsets[0])+"x")
		page[0][9] = hamming84[bits.Reverse8(byte(key&7))>>4]
		pages = append(pages, slices.Insert(page, 1, enhancement(28, key<<7, 0)))
	}
	const row22, accent, g2, end = 62 | 4<<6, 0x10 << 6, 0x0f << 6, 63 | 0x1f<<6
	pages = append(pages, slices.Insert(TeletextPage(0x888, "abcde"), 1,
		enhancement(26, row22, 18|accent|2<<6|'A'<<11, 19|accent|15<<6|'z'<<11, 20|g2|0x55<<11, 21|g2|0x79<<11, end)))
	// libzvbi has a private character for the lira, and differs in a few look-alikes.
	alike := strings.NewReplacer("\ue800", "₺", "Ð", "Đ", "ð", "đ", "Ǎ", "Ă", "ǎ", "ă", "Í", "Î", "ȩ", "ę")
	for _, page := range pages {
		var packets []byte
		for _, packet := range slices.Concat(page, TeletextPage(0x801, "")) {
			packets = append(packets, packet[:]...)
		}
		want := alike.Replace(strings.TrimSpace(string(peer.Pipe(t, packets, program))))
		if got := collect(pal, [][]byte{frameTeletext(page...)}).Current(); got == "" || got != want {
			t.Errorf("ours %q, libzvbi %q", got, want)
		}
	}
}
