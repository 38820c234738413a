package deck

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/timecode"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

func TestMessagesAreThePublishedBytes(t *testing.T) {
	want := map[Command]string{
		askType: "00 11 11", Stop: "20 00 20", Play: "20 01 21", Eject: "20 0F 2F", Forward: "20 10 30", Rewind: "20 20 40",
		Cue(timecode.Timecode{Hour: 1}): "24 31 00 00 00 01 56", askStatus: "61 20 0A 8B", askTime: "61 0C 03 70",
	}
	for c, text := range want {
		if got := c.message(); !bytes.Equal(got, unhex(text)) {
			t.Errorf("%v is % x, want %s", c, got, text)
		}
	}
	if len(allowed) != len(want) {
		t.Errorf("%d messages are allowed and %d were checked", len(allowed), len(want))
	}
}

func TestNoCueHoldsRecord(t *testing.T) {
	moved := 0
	for n := range int64(day) {
		at := timecode.FromFrames(n, topBase, false)
		b := Cue(at).message()
		sent, ok := timecode.Word{b[2], b[3], b[4], b[5]}.Timecode(topBase)
		if early := distance(sent, at); bytes.Contains(b, record) || !ok || early < 0 || early > topBase {
			t.Fatalf("a cue to %s is % x", at, b)
		} else if early > 0 {
			moved++
		}
	}
	if moved == 0 {
		t.Error("22:02:20:00 should have been moved")
	}
}

func TestOnlyTheListedCommandsParse(t *testing.T) {
	for _, name := range []string{"record", "rec", "edit", "time", "device type", "\x20\x02", "cue"} {
		if c, err := ParseCommand(name, ""); err == nil {
			t.Errorf("%q gave %v", name, c)
		}
	}
	if c, err := ParseCommand(" Play", ""); c != Play || err != nil {
		t.Errorf("got %v, %v", c, err)
	}
	for _, points := range [][2]string{
		{"01:00:00:00", "01:00:00:00"}, {"02:00:00:00", "01:00:00:00"}, {"", "01:00:00:45"}, {"1h", ""},
	} {
		if _, err := ParseTransfer(points[0], points[1]); err == nil {
			t.Errorf("%q was taken", points)
		}
	}
	if _, err := ParseTransfer("23:59:00:00", "00:30:00:00"); err != nil {
		t.Errorf("across midnight: %v", err)
	}
}

var replies = []string{"74 04 52 34 12 01 11", "74 20 00 81 80 00 95", "12 11 B0 00 D3", "11 12 01 24", "10 01 11"}

func TestPublishedReplies(t *testing.T) {
	parse := func(i int) reply {
		r, err := parseReply(unhex(replies[i]))
		if errors.Is(err, ErrRefused) != (i == 3) {
			t.Fatalf("%s: %v", replies[i], err)
		}
		return r
	}
	word, fresh := parse(0).time()
	if at, ok := word.Timecode(30); !fresh || !ok || at.String() != "01:12:34;12" {
		t.Errorf("time %s, fresh %t", at, fresh)
	}
	var s Status
	s.setBits(parse(1).data)
	s.setType(parse(2).data)
	if s != (Status{Manufacturer: "Sony", Model: "DVW-A500", Transport: Playing, ServoLocked: true}) {
		t.Errorf("status %+v", s)
	}
	s.setBits([]byte{0, 0x83, 0})
	if s.Transport != Recording {
		t.Errorf("record and play together are %s", s.Transport)
	}
	if parse(3).answers(Play) || !parse(4).answers(Play) || parse(1).answers(askTime) {
		t.Error("a reply was matched with the wrong command")
	}
	if _, err := parseReply(unhex("10 01 12")); err == nil {
		t.Error("a bad checksum passed")
	}
}

func FuzzReply(f *testing.F) {
	for _, text := range replies {
		f.Add(unhex(text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := parseReply(append(b, checksum(b)))
		var s Status
		switch {
		case err != nil:
		case r.answers(askType):
			s.setType(r.data)
			if s.Model == "" {
				t.Error("no model")
			}
		case r.answers(askStatus):
			s.setBits(r.data)
			if s.Transport == "" {
				t.Error("no transport")
			}
		default:
			if w, fresh := r.time(); fresh && w == timecode.Absent {
				t.Error("fresh and absent")
			}
		}
	})
}

// The deck is polled every 45 ms, frames come up to 20 ms late, and the tape's timecode jumps once.
func TestTimecodeTrackerCountsEveryFrame(t *testing.T) {
	for _, rate := range []capture.Rate{{Num: 25, Den: 1}, {Num: 30000, Den: 1001}, {Num: 60000, Den: 1001}} {
		base := rate.Base()
		began := time.Unix(1e9, 0)
		tape := func(frame int64) int64 { return 108000 + frame + frame/500*9000 }
		var r reading
		var w timecodeTracker
		var polled time.Duration
		var previous int64
		breaks := 0
		for frame := range int64(900) {
			now := rate.Duration(frame) + time.Duration(frame*7%21)*time.Millisecond
			for ; polled <= now; polled += 45 * time.Millisecond {
				word := timecode.FromFrames(tape(int64(polled/rate.Duration(1))), base, false).Word(base)
				word[1] &= 0x7f
				r.update(word, began.Add(polled))
			}
			at, ok := w.next(r, rate, frame, began.Add(now)).Timecode(base)
			count := at.Frames(base)
			if off := count - tape(frame); !ok || (frame < 500 || frame > 504) && max(off, -off) > int64(base/12) {
				t.Fatalf("%s: frame %d has %s, %d off", rate, frame, at, off)
			}
			if count != previous+1 && frame > 0 {
				breaks++
			}
			previous = count
		}
		if breaks != 1 {
			t.Errorf("%s: %d breaks", rate, breaks)
		}
		stuck := r.word
		r.update(stuck, r.last.Add(time.Second))
		if w.next(r, rate, 900, r.last) != stuck || w.next(r, rate, 901, r.last.Add(time.Second)) != timecode.Absent {
			t.Error("a stuck timecode must stick, and an old one go")
		}
	}
}
