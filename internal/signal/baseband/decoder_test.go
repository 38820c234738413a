package baseband

import (
	"bytes"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/vanc"
)

func newFrame() *capture.Frame {
	var frame capture.Frame
	frame.Reset()
	return &frame
}

func addLine(frame *capture.Frame, f capture.Format, number int, packets ...vanc.Packet) []byte {
	line := frame.AddLine(number, capture.V210.RowBytes(f.Width))
	vanc.Blank(line)
	at := 0
	for _, p := range packets {
		at, _ = p.Put(line, f.Width, at)
	}
	return line
}

// list names each packet of an ANC element, with the data of the short ones.
func list(anc []byte) (names []string) {
	var r vanc.Reader
	r.Reset(anc)
	for p := r.Next(); p != nil; p = r.Next() {
		name := fmt.Sprintf("%d:%04x", p.Line, p.Type())
		if len(p.Data) <= 3 {
			name += fmt.Sprintf(":%x", p.Data)
		}
		names = append(names, name)
	}
	return names
}

func TestPacketsAndTimecodes(t *testing.T) {
	f := format(t, "486i29.97", 0)
	frame := newFrame()
	notBCD := timecode.Word{0x3f, 0x7a, 3, 4, 5, 6, 7, 8}
	frame.Timecode = label(f, 5)
	addLine(frame, f, 10, vanc.Packet{DID: 0x55, SDID: 1}, vanc.ATC{Word: notBCD}.Packet(0, nil),
		vanc.ATC{Word: label(f, 1), DBB1: vanc.ATCVITC1}.Packet(0, nil))
	addLine(frame, f, 12, vanc.ATC{Word: label(f, 9), DBB1: vanc.ATCVITC2}.Packet(0, nil))[12] ^= 0x10
	addLine(frame, f, 13)
	for _, line := range []int{277, 14, 16} {
		var l vanc.Luma
		l.DrawVITC(label(f, line))
		l.PutV210(addLine(frame, f, line))
	}
	frame.AddPacket(vanc.AFD{}.Packet(11, nil))

	d := NewDecoder(f)
	r := d.Decode(frame, nil, nil, nil)
	if got, want := list(r.ANC), []string{
		"10:5501:",
		"10:6060",
		"10:6060",
		"11:4105",
		"12:6060",
	}; !slices.Equal(got, want) {
		t.Errorf("packets are %v, want %v", got, want)
	}
	none := timecode.Absent
	if want := (timecode.Set{notBCD, label(f, 1), none, label(f, 14), none, label(f, 5), none}); r.Timecodes != want ||
		r.VITCLine != 14 ||
		r.ANCErrors != 1 {
		t.Errorf("timecodes %x, VITC line %d, %d errors", r.Timecodes, r.VITCLine, r.ANCErrors)
	}
	r = d.Decode(nil, nil, nil, nil)
	if !bytes.Equal(r.ANC, []byte{0, 0}) || len(r.VBI) != 2 || r.Timecodes != timecode.NoTimecodes() || r.ANCErrors != 0 {
		t.Errorf("a lost frame gave %+v", r)
	}
}

func TestLine21(t *testing.T) {
	text := [2]byte{0xc1, 0xc2}
	both := []string{"21:6102:8c942c", "284:6102:0c152c"}
	for name, c := range map[string]struct {
		field1, field2 int // rows; 0 is the first and -1 none
		sent           []vanc.Packet
		want           []string
	}{
		"in place":         {1, 2, nil, both},
		"a row up":         {0, 1, nil, both},
		"a row down":       {2, 3, nil, both},
		"field 1 alone":    {1, -1, nil, both[:1]},
		"field 2 alone":    {-1, 2, nil, both[1:]},
		"field 1 on row 2": {2, -1, nil, both[:1]},
		"field 2 on top":   {1, 0, nil, both},
		"already sent":     {1, -1, []vanc.Packet{vanc.CEA608{Pair: text}.Packet(12, nil)}, []string{"12:6102:80c1c2"}},
		"sent in a CDP": {
			1, 2, []vanc.Packet{vanc.CDP{CC: []vanc.CC{{Valid: true, Pair: text}}}.Packet(12, nil)},
			[]string{"12:6101", both[1]},
		},
		"only nulls sent": {1, -1, []vanc.Packet{vanc.CEA608{}.Packet(12, nil)}, []string{"12:6102:800000", both[0]}},
		"only 708 sent":   {1, -1, []vanc.Packet{vanc.CDP{Rate: 4}.Packet(12, nil)}, []string{"12:6101", both[0]}},
	} {
		for pixels, put := range map[capture.Pixels]func(*vanc.Luma, []byte){
			capture.V210: (*vanc.Luma).PutV210, capture.UYVY: (*vanc.Luma).PutUYVY, capture.R210: (*vanc.Luma).PutR210,
		} {
			f := format(t, "486i29.97", 0)
			frame := newFrame()
			f.Pixels = pixels
			frame.Packets = c.sent
			picture := make([]byte, f.PictureBytes())
			f.FillBlack(picture)
			for row, first := range map[int]byte{c.field1: 0x94, c.field2: 0x15} {
				if row >= 0 {
					var l vanc.Luma
					l.DrawLine21([2]byte{first, 0x2c})
					put(&l, picture[row*pixels.RowBytes(f.Width):])
				}
			}
			if got := list(NewDecoder(f).Decode(frame, picture, nil, nil).ANC); !slices.Equal(got, c.want) {
				t.Errorf("%s in %s: got %v, want %v", name, pixels, got, c.want)
			}
		}
	}
}

func TestLine21AsABlankingLine(t *testing.T) {
	f := format(t, "486i29.97", 0)
	frame := newFrame()
	var l vanc.Luma
	l.DrawLine21([2]byte{0x15, 0x2c})
	l.PutV210(addLine(frame, f, 284))
	if got := list(NewDecoder(f).Decode(frame, nil, nil, nil).ANC); !slices.Equal(got, []string{"284:6102:0c152c"}) {
		t.Errorf("got %v", got)
	}
}

func addTeletext(frame *capture.Frame, f capture.Format, lines ...int) {
	for _, line := range lines {
		var l vanc.Luma
		l.DrawWST(&[42]byte{0x15, 0x15, byte(line)})
		l.PutV210(addLine(frame, f, line))
	}
}

func TestTeletext(t *testing.T) {
	f := format(t, "576i25", 0)
	frame := newFrame()
	lines := []int{7, 8, 9, 10, 11, 12, 334}
	addTeletext(frame, f, lines...)
	d := NewDecoder(f)
	r := d.Decode(frame, nil, nil, nil)

	var reader vanc.Reader
	var stored, sliced []int
	reader.Reset(r.VBI)
	for e, ok := reader.NextEntry(); ok; e, ok = reader.NextEntry() {
		var l vanc.Luma
		e.Luma(&l)
		if data, _ := l.WST(); data[2] == byte(e.Line) {
			stored = append(stored, e.Line)
		}
	}
	reader.Reset(r.ANC)
	for p := reader.Next(); p != nil; p = reader.Next() {
		op47, _ := p.OP47(nil)
		for _, line := range op47.Teletext {
			if line.Data[2] == byte(line.Line) {
				sliced = append(sliced, line.Line)
			}
		}
	}
	if !slices.Equal(stored, lines) || !slices.Equal(sliced, lines) {
		t.Errorf("VBI has %v and OP-47 has %v, want %v", stored, sliced, lines)
	}
	frame.AddPacket(vanc.OP47{}.Packet(13, nil))
	r = d.Decode(frame, nil, nil, nil)
	if !slices.Equal(list(r.ANC), []string{"13:4302"}) || r.VBI[1] != 7 {
		t.Errorf("with the source's own OP-47: %v and %d lines", list(r.ANC), r.VBI[1])
	}
	r = d.Decode(nil, nil, nil, nil)
	if !bytes.Equal(r.VBI, []byte{0, 0}) {
		t.Errorf("a lost frame has VBI %x", r.VBI)
	}
}

func TestSecondFramesAreMarked(t *testing.T) {
	f := format(t, "720p59.94", 0)
	for name, sent := range map[string]func(n int) vanc.ATC{
		"marked":   func(n int) vanc.ATC { return vanc.ATC{Word: label(f, n)} },
		"repeated": func(n int) vanc.ATC { return vanc.ATC{Word: label(f, n&^1)} },
		"polarity": func(n int) vanc.ATC { return vanc.ATC{Word: label(f, n&^1).Marked(60, n&4 != 0)} },
		"in turns": func(n int) vanc.ATC { return vanc.ATC{Word: label(f, n&^1), DBB1: byte(1 + n%2)} },
	} {
		d := NewDecoder(f)
		for n := range 12 {
			frame := newFrame()
			frame.AddPacket(sent(n).Packet(9, nil))
			if got := d.Decode(frame, nil, nil, nil).Timecodes[sent(n).DBB1]; got != label(f, n) {
				t.Errorf("%s: frame %d has %x, want %x", name, n, got, label(f, n))
			}
		}
	}
}

// busyLine holds teletext at 625 lines, and otherwise packets.
func busyLine(frame *capture.Frame, f capture.Format, line int) {
	if f.Height != lines625 {
		addLine(frame, f, line, vanc.CDP{Rate: 4}.Packet(0, nil), vanc.ATC{}.Packet(0, nil))
		return
	}
	var l vanc.Luma
	var data [42]byte
	for i, v := range noise(uint64(line), len(data)) {
		data[i] = byte(v>>8) & 0x7f
		data[i] |= byte(^bits.OnesCount8(data[i])) << 7
	}
	l.DrawWST(&data)
	l.PutV210(addLine(frame, f, line))
}

func quietLine(frame *capture.Frame, f capture.Format, line int) {
	if line == 9 {
		addLine(frame, f, line, vanc.CDP{Rate: 4}.Packet(0, nil), vanc.ATC{}.Packet(0, nil))
	} else {
		addLine(frame, f, line)
	}
}

// noisyLine has noise in luma and chroma, as the blanking of a tape does. Noise of 100 is stored as a signal.
func noisyLine(rms float64) func(*capture.Frame, capture.Format, int) {
	return func(frame *capture.Frame, f capture.Format, line int) {
		r := rand.New(rand.NewPCG(uint64(line), 1))
		l := level(64)
		addNoise(&l, r, rms)
		v210 := addLine(frame, f, line)
		l.PutV210(v210)
		for i := 0; i < len(v210); i += 8 {
			v210[i] = byte(r.IntN(8))
		}
	}
}

// workload returns a function that decodes a frame with 16 channels of tone, the
// last with LTC, and 40 blanking lines that fill adds.
func workload(t testing.TB, mode string, fill func(frame *capture.Frame, f capture.Format, line int)) func() {
	f := format(t, mode, 16)
	frame := newFrame()
	for line := 1; line <= 40; line++ {
		fill(frame, f, line)
	}
	var audio []int32
	for i, v := range ltcSound(f, 12) {
		audio = append(append(audio, slices.Repeat([]int32{int32(2e8 * tone(1000, i))}, 15)...), v)
	}
	d := NewDecoder(f)
	picture := make([]byte, f.PictureBytes())
	n := int64(0)
	return func() {
		from := 16 * f.SamplesBefore(n)
		to := 16 * f.SamplesBefore(n+1)
		end := 16 * f.SamplesBefore(n+2)
		if d.Decode(frame, picture, audio[from:to], audio[to:end]).LTCChannel != 15 {
			t.Fatal("no LTC")
		}
		n = (n + 1) % 10
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	for _, mode := range []string{"486i29.97", "576i25", "1080p60"} {
		decode := workload(t, mode, busyLine)
		for range 10 {
			decode()
		}
		if n := testing.AllocsPerRun(20, decode); n > 0 {
			t.Errorf("%s: %v allocations a frame", mode, n)
		}
	}
}

func benchmark(b *testing.B, fill func(*capture.Frame, capture.Format, int), modes ...string) {
	for _, mode := range modes {
		b.Run(mode, func(b *testing.B) {
			decode := workload(b, mode, fill)
			b.ReportAllocs()
			for b.Loop() {
				decode()
			}
		})
	}
}

func BenchmarkBusyLines(b *testing.B)      { benchmark(b, busyLine, "486i29.97", "576i25", "1080p60") }
func BenchmarkQuietLines(b *testing.B)     { benchmark(b, quietLine, "486i29.97", "576i25", "1080p60") }
func BenchmarkNoisyLines(b *testing.B)     { benchmark(b, noisyLine(20), "486i29.97", "576i25") }
func BenchmarkUndecodedLines(b *testing.B) { benchmark(b, noisyLine(100), "486i29.97", "576i25") }

func FuzzDecode(f *testing.F) {
	f.Add(addLine(newFrame(), format(f, "486i29.97", 0), 9, vanc.CDP{Rate: 4}.Packet(0, nil))[:160], byte(0))
	f.Fuzz(func(t *testing.T, data []byte, mode byte) {
		modes := capture.Modes()
		frame := newFrame()
		copy(frame.AddLine(9, len(data)), data)
		audio := make([]int32, len(data))
		for i, b := range data {
			audio[i] = int32(b) << 24
		}
		d := NewDecoder(capture.Format{Mode: modes[int(mode)%len(modes)], Pixels: capture.V210, Channels: 3,
			SampleRate: 48000})
		for range 2 {
			if r := d.Decode(frame, data, audio, audio[:len(audio)/2]); len(list(r.ANC)) != int(r.ANC[0])<<8|int(r.ANC[1]) {
				t.Fatalf("the element does not read back: %x", r.ANC)
			}
		}
	})
}
