package captions

import (
	"slices"
	"testing"

	"recorderd/vanc"
)

// frame708 wraps commands as one block of service 1.
func frame708(commands ...byte) []byte {
	packet := append([]byte{byte(len(commands)+3) / 2, 1<<5 | byte(len(commands))}, commands...)
	var cdp vanc.CDP
	for kind, rest := vanc.CC708Start, append(packet, 0); len(rest) >= 2; kind, rest = vanc.CC708, rest[2:] {
		cdp.CC = append(cdp.CC, vanc.CC{Valid: true, Type: kind, Pair: [2]byte(rest)})
	}
	return element(cdp.Packet(9, nil))
}

func TestEncoded708(t *testing.T) {
	var e Encoder708
	var frames [][]byte
	for _, text := range []string{"Größe ♪ “quoted”…\nand a second row that is long", ""} {
		for ccs := range slices.Chunk(e.Caption(text), 7) {
			frames = append(frames, element(vanc.CDP{Rate: 3, CC: ccs}.Packet(9, nil)))
		}
		frames = append(frames, make([][]byte, 25-len(frames)%25)...)
	}
	expect(t, cues(t, collect(pal, frames), 50), "00.200 01.000 Größe ♪ “quoted”… | and a second row that is long")
}

func TestWindows708(t *testing.T) {
	frames := slices.Repeat([][]byte{element(vanc.CDP{}.Packet(9, nil))}, 150)
	frames[0] = frame708([]byte("\x98\x38\x46\x00\x01\x1f\x09one\x11X\x10\x08X")...) // two visible rows; codes to skip
	frames[25] = frame708([]byte("\x0dtwo\x0dthreX\x08e")...)
	frames[50] = frame708([]byte("\x99\x18\x00\x00\x00\x1f\x09\x18\x04\x16\x8d\x0a\x8b\x03")...) // toggles after a second
	frames[100] = frame708(delay, 200, reset)
	expect(t, cues(t, collect(pal, frames), 150), "00.000 01.000 one", "01.000 03.000 two | three", "03.000 04.000 Ж")
}
