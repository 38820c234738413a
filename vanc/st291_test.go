package vanc

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"recorderd/internal/testutil/peer"
)

func blankLine(width int) []byte {
	line := make([]byte, (width+47)/48*128)
	Blank(line)
	return line
}

func collect(next func() *Received) (all []Received) {
	for p := next(); p != nil; p = next() {
		own := *p
		own.Data, own.Words = append([]byte{}, p.Data...), slices.Clone(p.Words)
		all = append(all, own)
	}
	return all
}

func scan(line []byte, width int) []Received {
	var s Scanner
	s.Reset(line, width, 9)
	return collect(s.Next)
}

func throughElement(packets []Received, width int) []Received {
	element := NewElement(nil)
	for _, p := range packets {
		element = Layout{SD: width == sdWidth}.AppendANC(element, &p)
	}
	var r Reader
	r.Reset(element)
	return collect(r.Next)
}

func TestPacketsSurviveLineAndElement(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.SampledFrom([]int{720, 1280, 1920}).Draw(t, "width")
		line := blankLine(width)
		var want []Received
		for _, chroma := range []bool{false, true}[:min(width/640, 2)] {
			for at := 0; rapid.IntRange(0, 5).Draw(t, "more") > 0; {
				p := Packet{
					9,
					chroma,
					rapid.Byte().Draw(t, "did"),
					rapid.Byte().Draw(t, "sdid"),
					make([]byte, rapid.IntRange(0, 255).Draw(t, "count")),
				}
				copy(p.Data, rapid.SliceOf(rapid.Byte()).Draw(t, "data"))
				var err error
				at, err = p.Put(line, width, at+rapid.IntRange(0, 300).Draw(t, "gap"))
				if errors.Is(err, ErrNoRoom) {
					break
				}
				want = append(want, Received{Packet: p})
			}
		}
		if got := throughElement(scan(line, width), width); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestPacketAtTheVeryEndOfALine(t *testing.T) {
	for width, words := range map[int]int{720: 1440, 1280: 1280, 1920: 1920} {
		line := blankLine(width)
		if _, err := (Packet{DID: 0x50}).Put(line, width, words-7); err != nil {
			t.Fatal(err)
		}
		if got := scan(line, width); len(got) != 1 || got[0].Damaged || Flat(line, width) {
			t.Errorf("width %d: got %v", width, got)
		}
	}
}

func TestDamageCostsNoOtherPacket(t *testing.T) {
	resum := func(w []uint16) { w[len(w)-1] = checksum(w[:len(w)-1]) }
	for name, damage := range map[string]func([]uint16){
		"checksum":         func(w []uint16) { w[6] ^= 1 },
		"DID parity":       func(w []uint16) { w[0] ^= 0x300; resum(w) },
		"user word parity": func(w []uint16) { w[4] ^= 0x300; resum(w) },
		"count too high":   func(w []uint16) { w[2] = withParity(200) },
		"count one over":   func(w []uint16) { w[2] = withParity(4) },
		"count too low":    func(w []uint16) { w[2] = withParity(1) },
	} {
		line := blankLine(1920)
		good := CEA608{Pair: [2]byte{1, 2}}.Packet(9, nil)
		words := good.AppendWords(nil)
		damage(words)
		at, _ := PutWords(line, 1920, 0, false, words)
		_, _ = good.Put(line, 1920, at)
		got := throughElement(scan(line, 1920), 1920)
		if len(got) != 2 || !got[0].Damaged || !reflect.DeepEqual(got[1], Received{Packet: good}) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestTenBitUserWordsAreKept(t *testing.T) {
	words := []uint16{withParity(0x52), withParity(1), withParity(4), 0x004, 0x3fb, 0x155, 0x0aa}
	words = append(words, checksum(words))
	line := blankLine(1280)
	_, _ = PutWords(line, 1280, 0, true, words)
	got := throughElement(scan(line, 1280), 1280)
	if len(got) != 1 || got[0].Damaged || !got[0].Chroma || !slices.Equal(got[0].Words, words) {
		t.Errorf("got %v", got)
	}
}

func TestPacketsAgainstGStreamer(t *testing.T) {
	program := peer.Build(t, "gstvbi", "gstreamer-video-1.0")
	packets := []Packet{
		CDP{Rate: 4}.Packet(9, nil), AFD{Code: 10}.Packet(9, nil),
		{Line: 9, DID: 0x51, SDID: 7, Data: bytes.Repeat([]byte{0, 0xff, 0x5a}, 85)},
	}
	for _, width := range []int{720, 1280, 1920} {
		var flat []byte
		var want []Received
		line := blankLine(width)
		at := 0
		for _, p := range packets {
			at, _ = p.Put(line, width, at)
			flat = append(append(flat, p.DID, p.SDID, byte(len(p.Data))), p.Data...)
			want = append(want, Received{Packet: p})
		}
		if got := peer.Pipe(t, line, program, "parse", strconv.Itoa(width)); !bytes.Equal(got, flat) {
			t.Errorf("width %d: GStreamer read %x, want %x", width, got, flat)
		}
		if got := scan(peer.Pipe(t, flat, program, "encode", strconv.Itoa(width)), width); !reflect.DeepEqual(got, want) {
			t.Errorf("width %d: read %v, want %v", width, got, want)
		}
	}
}

func TestElementLayout(t *testing.T) {
	entry := []byte{0, 21, 1, 6, 0, 6, 0, 0, 0, 8, 0, 0, 0, 1, 0x61, 2, 3, 0x8c, 0x94, 0x2c, 0, 0}
	want := Received{Packet: CEA608{Offset: Line21Offset, Pair: [2]byte{0x94, 0x2c}}.Packet(21, nil)}
	if got := (Layout{SD: true, Interlaced: true}).AppendANC(nil, &want); !bytes.Equal(got[2:], entry) {
		t.Errorf("wrote %x", got)
	}
	withChecksum := slices.Clone(entry)
	paddingUncounted := slices.Clone(entry)
	withChecksum[5], withChecksum[20], paddingUncounted[9] = 7, 0xb2, 6
	var r Reader
	r.Reset(slices.Concat([]byte{0, 4}, withChecksum, paddingUncounted, entry, entry[:20]))
	if got := collect(r.Next); !reflect.DeepEqual(got, []Received{want, want, want}) || !errors.Is(r.Err(), ErrElement) {
		t.Errorf("read %v, %v", got, r.Err())
	}
}

func FuzzScanner(f *testing.F) {
	line := blankLine(48)
	_, _ = AFD{Code: 8}.Packet(9, nil).Put(line, 1920, 0)
	f.Add(line, true)
	f.Fuzz(func(t *testing.T, line []byte, hd bool) {
		width := map[bool]int{false: 720, true: 1280}[hd]
		found := scan(line, width)
		if stored := throughElement(found, width); !reflect.DeepEqual(stored, found) {
			t.Fatalf("found %v, stored %v", found, stored)
		}
	})
}

func FuzzElement(f *testing.F) {
	f.Add(Layout{}.AppendANC(nil, &Received{Packet: AFD{}.Packet(9, nil)}))
	f.Add(Layout{}.AppendANC(nil, &Received{Words: AFD{}.Packet(9, nil).AppendWords(nil)}))
	f.Fuzz(func(t *testing.T, element []byte) {
		var r Reader
		r.Reset(element)
		for e, ok := r.NextEntry(); ok; e, ok = r.NextEntry() {
			e.Luma(new(Luma))
		}
		r.Reset(element)
		if found := collect(r.Next); len(throughElement(found, 1920)) != len(found) {
			t.Fatalf("lost some of %v", found)
		}
	})
}
