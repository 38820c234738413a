package vanc

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"recorderd/internal/testutil/peer"
	"recorderd/timecode"
)

var (
	someWord = timecode.Word{0x64, 0x56, 0x34, 0x12, 0x21, 0x43, 0x65, 0x87}
	someCDP  = CDP{4, 7, []CC{{true, CCField1, [2]byte{0x94, 0x2c}}, {true, CCField2, [2]byte{0x80, 0x80}}}}
	someOP47 = OP47{9, []Teletext{{21, [42]byte{1, 41: 2}}, {334, [42]byte{3}}}}
)

func TestPacketLayouts(t *testing.T) {
	for want, p := range map[string]Packet{
		"481060206030504040583868 20781080": ATC{someWord, ATCVITC1, 0x2e}.Packet(9, nil),
		"540000c0 c03cc1a4":                 AFD{10, true, BarTop | BarBottom, [2]uint16{60, 420}}.Packet(9, nil),
		"0c942c":                            CEA608{true, Line21Offset, [2]byte{0x94, 0x2c}}.Packet(9, nil),
	} {
		if want, _ := hex.DecodeString(string(bytes.ReplaceAll([]byte(want), []byte(" "), nil))); !bytes.Equal(p.Data, want) {
			t.Errorf("%04x: got %x, want %x", p.Type(), p.Data, want)
		}
	}
}

func TestOP47(t *testing.T) {
	p := someOP47.Packet(9, nil)
	if want := []byte{
		0x51,
		0x15,
		103,
		2,
		0x95,
		0x15,
		0,
		0,
		0,
		0x55,
		0x55,
		0x27,
		1,
	}; !bytes.HasPrefix(p.Data, want) ||
		len(p.Data) != 103 {
		t.Errorf("got %x", p.Data)
	}
	multi := TypeOP47Multi.packet(9, append([]byte{0, 9, 0x43, 2, 103}, p.Data...))
	for _, p := range []Packet{p, multi} {
		if got, ok := p.OP47(nil); !ok || !reflect.DeepEqual(got, someOP47) {
			t.Errorf("%04x: got %v", p.Type(), got)
		}
	}
}

func TestCDPAgainstGStreamer(t *testing.T) {
	const cdp = "closedcaption/x-cea-708,format=cdp,framerate=30000/1001"
	const raw = "closedcaption/x-cea-608,format=raw,framerate=30000/1001"
	convert := func(input []byte, from, to string) []byte {
		return peer.Pipe(t, input, "gst-launch-1.0", "-q", "fdsrc", "!", from, "!", "ccconverter", "!", to, "!", "fdsink")
	}
	if got := convert(someCDP.Packet(9, nil).Data, cdp, raw); !bytes.HasPrefix(got, []byte{0x94, 0x2c}) {
		t.Errorf("GStreamer read %x", got)
	}
	got, ok := TypeCDP.packet(9, convert([]byte{0x94, 0x2c}, raw, cdp)).CDP(nil)
	if !ok || got.Rate != CDPRateOf(30000, 1001) || len(got.CC) != got.Rate.Count() || got.CC[0] != someCDP.CC[0] {
		t.Errorf("read %v", got)
	}
}

// Whatever decodes must decode to the same once it has been encoded again.
func FuzzPackets(f *testing.F) {
	for _, p := range []Packet{someCDP.Packet(9, nil), someOP47.Packet(9, nil), ATC{Word: someWord}.Packet(9, nil)} {
		f.Add(p.Data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if v, ok := TypeATC.packet(9, data).ATC(); ok {
			if again, _ := v.Packet(9, nil).ATC(); again != v {
				t.Errorf("%v became %v", v, again)
			}
		}
		if v, ok := TypeAFD.packet(9, data).AFD(); ok {
			if again, _ := v.Packet(9, nil).AFD(); again != v {
				t.Errorf("%v became %v", v, again)
			}
		}
		if v, ok := TypeCEA608.packet(9, data).CEA608(); ok {
			if again, _ := v.Packet(9, nil).CEA608(); again != v {
				t.Errorf("%v became %v", v, again)
			}
		}
		if v, ok := TypeCDP.packet(9, data).CDP(nil); ok {
			if again, _ := v.Packet(9, nil).CDP(nil); !slices.Equal(again.CC[:len(v.CC)], v.CC) {
				t.Errorf("%v became %v", v, again)
			}
		}
		if v, _ := TypeOP47Multi.packet(9, data).OP47(nil); 45*len(v.Teletext) > len(data) {
			t.Errorf("%d lines from %d bytes", len(v.Teletext), len(data))
		}
		if v, _ := TypeOP47.packet(9, data).OP47(nil); len(v.Teletext) > OP47Lines {
			t.Errorf("%d lines", len(v.Teletext))
		}
	})
}

func ExampleScanner() {
	line := make([]byte, 5120)
	Blank(line)
	if _, err := (AFD{Code: 10, Wide: true}).Packet(11, nil).Put(line, 1920, 0); err != nil {
		fmt.Println(err)
	}

	var s Scanner
	s.Reset(line, 1920, 11)
	for p := s.Next(); p != nil; p = s.Next() {
		if afd, ok := p.AFD(); ok {
			fmt.Printf("line %d: AFD %04b\n", p.Line, afd.Code)
		}
	}
	// Output: line 11: AFD 1010
}
