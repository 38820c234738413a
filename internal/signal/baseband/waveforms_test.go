package baseband

import (
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/signal/captions"
	"recorderd/timecode"
	"recorderd/vanc"
)

// withRows returns a black picture in whose rows draw has put waveforms.
func withRows(f capture.Format, draw map[int]func(*vanc.Luma)) []byte {
	picture := make([]byte, f.PictureBytes())
	f.FillBlack(picture)
	for row, drawRow := range draw {
		var l vanc.Luma
		drawRow(&l)
		l.PutV210(picture[row*f.Pixels.RowBytes(f.Width):])
	}
	return picture
}

func line21(pair [2]byte) func(*vanc.Luma) { return func(l *vanc.Luma) { l.DrawLine21(pair) } }

// popOn is a caption that says ABAB, and then some nulls.
var popOn = [][2]byte{
	{0x94, 0x20}, {0x94, 0x70}, {0xc1, 0xc2}, {0xc1, 0xc2}, {0x94, 0x2f}, {0x80, 0x80}, {0x80, 0x80}, {0x80, 0x80},
}

func TestCaptionsStayInTheirFieldWhereverTheirRowMoves(t *testing.T) {
	f := format(t, "486i29.97", 0)
	for _, rows := range [][]int{{1, 1, 0, 1, 1, 1, 1, 1}, {0, 1, 1, 1, 1, 1, 1, 1}, {2, 2, 2, 2, 2, 2, 2, 2},
		{1, 2, 3, 0, 4, 5, 2, 1}} {
		d := NewDecoder(f)
		for n, pair := range popOn {
			got := list(d.Decode(newFrame(), withRows(f, map[int]func(*vanc.Luma){rows[n]: line21(pair)}), nil, nil).ANC)
			if len(got) != 1 || !strings.HasPrefix(got[0], "21:") {
				t.Errorf("rows %v: frame %d gives %v", rows, n, got)
			}
		}
	}
}

func TestADropoutOfOneFieldDoesNotMoveTheOther(t *testing.T) {
	f := format(t, "486i29.97", 0)
	d := NewDecoder(f)
	command := line21(popOn[0]) // as many encoders send it in field 2 too
	d.Decode(newFrame(), withRows(f, map[int]func(*vanc.Luma){1: command, 2: command}), nil, nil)
	for row, line := range map[int]string{1: "21:", 2: "284:"} {
		got := list(d.Decode(newFrame(), withRows(f, map[int]func(*vanc.Luma){row: command}), nil, nil).ANC)
		if len(got) != 1 || !strings.HasPrefix(got[0], line) {
			t.Errorf("row %d gives %v", row, got)
		}
	}
}

func TestLine21GivesTheTextOnceWhateverThePacketsHold(t *testing.T) {
	f := format(t, "486i29.97", 0)
	null := [2]byte{0x80, 0x80}
	late := slices.Insert(slices.Clone(popOn), 0, null)
	for name, packet := range map[string]func(n int) vanc.Packet{
		"nulls": func(int) vanc.Packet { return vanc.CEA608{Pair: null}.Packet(12, nil) },
		"nulls in a CDP": func(int) vanc.Packet {
			return vanc.CDP{Rate: 4, CC: []vanc.CC{{Valid: true, Pair: null}}}.Packet(12, nil)
		},
		"a copy":      func(n int) vanc.Packet { return vanc.CEA608{Pair: popOn[n]}.Packet(12, nil) },
		"a late copy": func(n int) vanc.Packet { return vanc.CEA608{Pair: late[n]}.Packet(12, nil) },
		"a late copy in a CDP": func(n int) vanc.Packet {
			return vanc.CDP{Rate: 4, CC: []vanc.CC{{Valid: true, Pair: late[n]}}}.Packet(12, nil)
		},
	} {
		d := NewDecoder(f)
		collector := captions.NewCollector(f.Rate)
		for n, pair := range popOn {
			frame := newFrame()
			frame.AddPacket(packet(n))
			collector.Add(int64(n), d.Decode(frame, withRows(f, map[int]func(*vanc.Luma){1: line21(pair)}), nil, nil).ANC)
		}
		if text := string(collector.TimedText(int64(len(popOn)), "en")); strings.Count(text, "AB") != 2 {
			t.Errorf("%s: %s", name, text)
		}
	}
}

func vitcOf(hour, frame int) func(*vanc.Luma) {
	return func(l *vanc.Luma) { l.DrawVITC(timecode.Timecode{Hour: hour, Frame: frame % 25}.Word(25)) }
}

func TestVITCIsReadFromThePicturesTopRows(t *testing.T) {
	for mode, line := range map[string]int{"486i29.97": 22, "576i25": 337} {
		f := format(t, mode, 0)
		r := NewDecoder(f).Decode(newFrame(), withRows(f, map[int]func(*vanc.Luma){3: vitcOf(5, 7)}), nil, nil)
		if got, _ := r.Timecodes[timecode.VITC].Timecode(25); got.String() != "05:00:00:07" || r.VITCLine != line {
			t.Errorf("%s: %s on line %d", mode, got, r.VITCLine)
		}
	}
}

func TestTwoVITCsAreNeverSpliced(t *testing.T) {
	f := format(t, "576i25", 0)
	d := NewDecoder(f)
	hourOn := func(lines ...int) int {
		frame := newFrame()
		for _, line := range lines {
			var l vanc.Luma
			vitcOf(1+line/19, 0)(&l) // hour 1 on lines 12 and 14, and hour 2 below
			l.PutV210(addLine(frame, f, line))
		}
		got, _ := d.Decode(frame, nil, nil, nil).Timecodes[timecode.VITC].Timecode(25)
		return got.Hour
	}
	const none = 0
	got := []int{hourOn(12, 14, 19, 21), hourOn(14, 19, 21), hourOn(19, 21), hourOn(13, 19), hourOn(12, 14, 19, 21)}
	if want := []int{1, 1, none, 1, 1}; !slices.Equal(got, want) {
		t.Errorf("hours %v, not %v", got, want)
	}
	for range vitcMemory {
		hourOn(19, 21)
	}
	if got := []int{hourOn(19, 21), hourOn(12, 19)}; !slices.Equal(got, []int{2, 2}) {
		t.Errorf("after the first has ended: hours %v", got)
	}
}
