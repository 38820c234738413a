// Package simdeck is a Sony 9-pin deck on a pseudo-terminal. It shares no code
// with the controller, so that each checks the other.
package simdeck

import (
	"errors"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"recorderd/timecode"
)

// Tape is what is in the deck, and how it behaves.
type Tape struct {
	Start        timecode.Timecode
	Base         int // 25 or 30
	Length, At   time.Duration
	WindingSpeed float64 // as a multiple of play speed
}

// Faults are the ways in which the deck misbehaves.
type Faults struct {
	Silent  bool // it ignores every message, but the tape keeps moving
	Garbled bool // its checksums are wrong
	Local   bool
	// Jammed stops the tape, whatever the commands. Alarm is the bits that are set in status byte 8.
	Jammed bool
	Alarm  byte
	// Recording is a press on the deck's record button.
	Recording bool
	Unlocked  bool // the servo, in play
	NoEndBit  bool // it does not report the end of the tape
}

// The transport commands, which also name the state that they bring about.
const (
	stop    = 0x00
	play    = 0x01
	eject   = 0x0f
	forward = 0x10
	rewind  = 0x20
	cue     = 0x31
)

// Deck is a running simulation.
type Deck struct {
	master, slave *os.File
	serving       sync.WaitGroup

	mu       sync.Mutex
	tape     Tape
	faults   Faults
	mode     byte
	target   time.Duration
	cued     bool
	moved    time.Time
	commands [][]byte
}

// Open starts a deck.
func Open(tape Tape) (*Deck, error) {
	master, slave, err := pty.Open()
	if err != nil {
		return nil, err
	}
	if _, err := term.MakeRaw(int(slave.Fd())); err != nil {
		return nil, errors.Join(err, master.Close(), slave.Close())
	}
	d := &Deck{master: master, slave: slave, tape: tape, moved: time.Now()}
	d.serving.Go(d.serve)
	return d, nil
}

// Path is the serial port to give the controller.
func (d *Deck) Path() string { return d.slave.Name() }

// Close unplugs the deck.
func (d *Deck) Close() {
	d.master.Close()
	_, _ = d.slave.Write(make([]byte, 18)) // ends a read that is under way
	d.slave.Close()
	d.serving.Wait()
}

// Set changes how the deck misbehaves.
func (d *Deck) Set(f Faults) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.move()
	d.faults = f
}

// Commands lists the messages, other than queries, that the deck has received.
func (d *Deck) Commands() [][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.commands)
}

func sum(b []byte) (s byte) {
	for _, c := range b {
		s += c
	}
	return s
}

func (d *Deck) serve() {
	for {
		m := make([]byte, 1, 18)
		if _, err := io.ReadFull(d.master, m); err != nil {
			return
		}
		m = m[:3+m[0]&0x0f]
		if _, err := io.ReadFull(d.master, m[1:]); err != nil {
			return
		}
		if _, err := d.master.Write(d.receive(m)); err != nil {
			return
		}
	}
}

func (d *Deck) receive(m []byte) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.faults.Silent {
		return nil
	}
	d.move()
	answer := d.answer(m)
	answer = append(answer, sum(answer))
	if d.faults.Garbled {
		answer[len(answer)-1]++
	}
	return answer
}

func (d *Deck) answer(m []byte) []byte {
	switch head := string(m[:2]); {
	case sum(m[:len(m)-1]) != m[len(m)-1]:
		return []byte{0x11, 0x12, 0x04}
	case head == "\x00\x11" && d.tape.Base == 25:
		return []byte{0x12, 0x11, 0x21, 0x25} // a BVW-75, for 625 lines
	case head == "\x00\x11":
		return []byte{0x12, 0x11, 0x20, 0x25}
	case head == "\x61\x20":
		status := d.status()[m[2]>>4:][:m[2]&0x0f]
		return append([]byte{0x70 | m[2]&0x0f, 0x20}, status...)
	case head == "\x61\x0c":
		return d.time()
	}
	d.commands = append(d.commands, m)
	switch {
	case m[0] == 0x24 && m[1] == cue:
		t, _ := timecode.Word{m[2], m[3], m[4], m[5]}.Timecode(d.tape.Base) // a bad one is not found
		t.Drop = d.tape.Start.Drop
		d.target = time.Duration(t.Frames(d.tape.Base)-d.tape.Start.Frames(d.tape.Base))*d.frame() + d.frame()/2
	case m[0] != 0x20 || !slices.Contains([]byte{stop, play, eject, forward, rewind}, m[1]):
		return []byte{0x11, 0x12, 0x01}
	}
	if !d.faults.Local && d.mode != eject {
		d.mode = m[1]
		d.cued = false
	}
	return []byte{0x10, 0x01}
}

func (d *Deck) frame() time.Duration {
	if d.tape.Base == 25 {
		return time.Second / 25
	}
	return time.Second * 1001 / 30000
}

// move brings the tape to where it is by now.
func (d *Deck) move() {
	t := &d.tape
	elapsed := time.Since(d.moved)
	d.moved = d.moved.Add(elapsed)
	goal := t.Length
	step := time.Duration(float64(elapsed) * t.WindingSpeed)
	if d.faults.Jammed {
		d.mode = stop
	}
	switch d.mode {
	case stop, eject:
		return
	case play:
		step = elapsed
	case rewind:
		goal = 0
	case cue:
		goal = min(max(d.target, 0), t.Length)
	}
	t.At += min(max(goal-t.At, -step), step)
	if t.At == goal {
		d.cued = d.mode == cue && goal == d.target
		d.mode = stop
	}
}

func (d *Deck) status() []byte {
	b := make([]byte, 30)
	set := func(i int, mask byte, on bool) {
		if on {
			b[i] |= mask
		}
	}
	b[1] = map[byte]byte{stop: 0xa0, play: 0x81, forward: 0x84, rewind: 0x88, cue: 0x80}[d.mode]
	set(0, 0x01, d.faults.Local)
	set(0, 0x20, d.mode == eject)
	set(2, 0x80, d.mode == play && !d.faults.Unlocked)
	set(1, 0x03, d.faults.Recording)
	set(8, d.faults.Alarm, true)
	set(2, 0x01, d.cued)
	set(4, 0x01, d.mode == cue)
	set(8, 0x10, d.tape.At == d.tape.Length && !d.faults.NoEndBit)
	return b
}

func (d *Deck) time() []byte {
	t := d.tape
	w := timecode.FromFrames(t.Start.Frames(t.Base)+int64(t.At/d.frame()), t.Base, t.Start.Drop).Word(t.Base)
	if d.mode != play { // LTC cannot be read from a tape at rest
		return append([]byte{0x74, 0x14}, w[:4]...)
	}
	return append([]byte{0x74, 0x04}, w[:4]...)
}
