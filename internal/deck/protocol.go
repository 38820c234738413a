package deck

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"recorderd/timecode"
)

// Command is something that a deck can be told to do. Its zero value only asks for the status.
// A Command cannot be made from raw bytes, so no Command can write to the tape.
type Command struct {
	name string
	cue  timecode.Timecode
}

// The commands that need no data.
var (
	Play    = Command{name: "play"}
	Stop    = Command{name: "stop"}
	Rewind  = Command{name: "rewind"}
	Forward = Command{name: "forward"}
	Eject   = Command{name: "eject"}
)

// String is the command's name.
func (c Command) String() string { return c.name }

// Interrupts reports whether c stops the tape or moves it from where it is, given what the tape is doing.
func (c Command) Interrupts(now Transport) bool {
	return c != askStatus && c != Play && (c != Stop || now != Stopped)
}

// Cue winds to a timecode.
func Cue(t timecode.Timecode) Command { return Command{"cue", t} }

// The queries.
var (
	askType   = Command{name: "device type"}
	askStatus = Command{}
	askTime   = Command{name: "time"}
)

// allowed is every message that is ever sent, without its data and checksum.
var allowed = map[string]string{
	"play":        "\x20\x01",
	"stop":        "\x20\x00",
	"rewind":      "\x20\x20",
	"forward":     "\x20\x10",
	"eject":       "\x20\x0f",
	"cue":         "\x24\x31",
	"device type": "\x00\x11",
	"":            "\x61\x20\x0a",
	"time":        "\x61\x0c\x03",
}

// ParseCommand reads a command's name and, for cue, its timecode.
func ParseCommand(name, at string) (Command, error) {
	name = strings.ToLower(strings.TrimSpace(name))
	if name == "cue" {
		t, err := ParseTimecode(at)
		return Cue(t), err
	}
	if at != "" {
		return Command{}, errors.New("only cue takes a timecode")
	}
	for _, c := range []Command{Play, Stop, Rewind, Forward, Eject} {
		if c.name == name {
			return c, nil
		}
	}
	if name != "" && name != "status" {
		return Command{}, fmt.Errorf(
			"%.40q is not a deck command: they are status, play, stop, rewind, forward, cue and eject",
			name,
		)
	}
	return Command{}, nil
}

// topBase is the most frames that the protocol counts in a second.
const topBase = 30

// ParseTimecode reads a position on a tape.
func ParseTimecode(text string) (timecode.Timecode, error) {
	t, err := timecode.Parse(strings.TrimSpace(text))
	if err == nil && t.Frame >= topBase {
		err = fmt.Errorf("a deck counts frames up to %d, so it has no %s", topBase-1, t)
	}
	t.Drop = false // the deck takes drop-frame from the tape
	return t, err
}

// record is the message that overwrites a tape.
var record = []byte{0x20, 0x02, 0x22}

func checksum(b []byte) (sum byte) {
	for _, c := range b {
		sum += c
	}
	return sum
}

func (c Command) message() []byte {
	b := []byte(allowed[c.name])
	if c.name == "cue" {
		word := c.cue.Word(topBase)
		b = append(b, word[:4]...)
	}
	b = append(b, checksum(b))
	// Messages have no start mark, so a deck that missed the first bytes of a cue
	// could read its time as Record. Such a cue goes to an earlier frame.
	if bytes.Contains(b, record) {
		return Cue(timecode.FromFrames(c.cue.Frames(topBase)-1, topBase, false)).message()
	}
	return b
}

// reply is a deck's answer: its group, command and data.
type reply struct {
	group, command byte
	data           []byte
}

// replySize is the length of the reply that begins with a byte.
func replySize(first byte) int { return int(first&0x0f) + 3 }

// ErrRefused reports a NAK.
var ErrRefused = errors.New("the deck refused the command")

// nakCauses names the bits of a NAK's data byte.
var nakCauses = [8]string{
	0: "unknown command", 2: "checksum error", 4: "parity error", 5: "overrun", 6: "framing error", 7: "timeout",
}

func parseReply(b []byte) (reply, error) {
	if len(b) == 0 || len(b) != replySize(b[0]) || checksum(b[:len(b)-1]) != b[len(b)-1] {
		return reply{}, fmt.Errorf("the deck's answer is garbled (% x); check the cable", b)
	}
	r := reply{b[0] >> 4, b[1], b[2 : len(b)-1]}
	if r.is(1, 0x12, 1) {
		var causes []string
		for bit, cause := range nakCauses {
			if r.data[0]>>bit&1 != 0 && cause != "" {
				causes = append(causes, cause)
			}
		}
		return r, fmt.Errorf("%w (%s)", ErrRefused, strings.Join(causes, ", "))
	}
	return r, nil
}

func (r reply) is(group, command byte, size int) bool {
	return r.group == group && r.command == command && len(r.data) >= size
}

// answers reports whether r is the kind of reply that c asks for, and not a late one to something else.
func (r reply) answers(c Command) bool {
	switch c {
	case askType:
		return r.is(1, 0x11, 2)
	case askStatus:
		return r.is(7, 0x20, 3)
	case askTime:
		return r.group == 7 && r.command != 0x20
	}
	return r.is(1, 0x01, 0)
}

// time unpacks a time sense reply. It is fresh if the deck has just read it from the tape.
func (r reply) time() (w timecode.Word, fresh bool) {
	const stale = 0x10
	if kind := r.command &^ stale; len(r.data) < 4 || kind != 0x04 && kind != 0x06 { // LTC, VITC
		return timecode.Absent, false
	}
	copy(w[:4], r.data)
	// Clear the bits that do not follow ST 12.
	w[1] &= 0x7f
	w[2] &= 0x7f
	w[3] &= 0x3f
	return w, r.command&stale == 0
}
