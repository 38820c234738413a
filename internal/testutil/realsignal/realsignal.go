// Package realsignal reads the captions, packets and timecode that others have recorded.
// Each function skips the test if its sample is absent.
package realsignal

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
)

// Read returns a sample's bytes, unpacked if it is an .xz file.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	path := testenv.Sample(t, "real/"+name)
	if filepath.Ext(name) == ".xz" {
		return testenv.Run(t, "xz", "--decompress", "--stdout", path)
	}
	b, err := os.ReadFile(path)
	testenv.Check(t, err)
	return b
}

// Audio returns the samples of a 16-bit mono WAV file, or of an unsigned 8-bit .raw file, left-justified.
func Audio(t testing.TB, name string) (audio []int32) {
	t.Helper()
	b := Read(t, name)
	if filepath.Ext(name) == ".raw" {
		for _, v := range b {
			audio = append(audio, (int32(v)-128)<<24)
		}
		return audio
	}
	_, data, _ := bytes.Cut(b, []byte("data"))
	for i := 4; i+2 <= len(data); i += 2 {
		audio = append(audio, int32(binary.LittleEndian.Uint16(data[i:]))<<16)
	}
	return audio
}

// Packets returns each frame's packets, from an .scc file, an .mcc file or a dump of packets.
func Packets(t testing.TB, name string) (frames [][]vanc.Packet) {
	t.Helper()
	add := func(frame int, p vanc.Packet) {
		frames = append(frames, make([][]vanc.Packet, max(frame+1-len(frames), 0))...)
		frames[frame] = append(frames[frame], p)
	}
	base := 30
	for line := range strings.Lines(string(Read(t, name))) {
		if strings.HasPrefix(line, "Time Code Rate=24") {
			base = 24
		}
		fields := strings.Fields(line)
		if len(fields) < 2 || line[0] < '0' || line[0] > '9' {
			continue
		}
		if filepath.Ext(name) == ".xz" {
			add(number(t, fields[0]), packet(number(t, fields[1]), unhex(t, fields[2])))
			continue
		}
		label, err := timecode.Parse(fields[0])
		testenv.Check(t, err)
		frame := int(label.Frames(base))
		if filepath.Ext(name) == ".mcc" {
			add(frame, packet(9, unhex(t, mccLetters.Replace(fields[1]))))
			continue
		}
		// An SCC file leaves out the nulls that line 21 carries between captions.
		for len(frames) < frame {
			add(len(frames), vanc.CEA608{Pair: [2]byte{0x80, 0x80}}.Packet(9, nil))
		}
		for _, pair := range fields[1:] {
			add(len(frames), vanc.CEA608{Pair: [2]byte(unhex(t, pair))}.Packet(9, nil))
		}
	}
	return frames
}

// Element returns packets as an ST 436 ANC element value.
func Element(packets ...vanc.Packet) []byte {
	anc := vanc.NewElement(nil)
	for _, p := range packets {
		anc = vanc.Layout{}.AppendANC(anc, &vanc.Received{Packet: p})
	}
	return anc
}

// mccLetters are the abbreviations that the head of every MCC file lists.
var mccLetters = func() *strings.Replacer {
	pairs := []string{"P", "FB8080", "Q", "FC8080", "R", "FD8080", "S", "9669", "T", "6101", "U", "E1000000", "Z", "00"}
	for i, letter := range "GHIJKLMNO" {
		pairs = append(pairs, string(letter), strings.Repeat("FA0000", i+1))
	}
	return strings.NewReplacer(pairs...)
}()

// packet reads DID, SDID, count and user data.
func packet(line int, b []byte) vanc.Packet {
	return vanc.Packet{Line: line, DID: b[0], SDID: b[1], Data: b[3 : 3+int(b[2])]}
}

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(text)
	testenv.Check(t, err)
	return b
}

func number(t testing.TB, text string) int {
	n, err := strconv.Atoi(text)
	testenv.Check(t, err)
	return n
}
