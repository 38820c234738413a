package deck

import (
	"errors"
	"fmt"
	"time"

	"go.bug.st/serial"
)

var errSilent = errors.New("the deck does not answer; check its power and the cable")

// port is the controller's end of the line.
type port struct {
	serial.Port
	timeout time.Duration
	buffer  [18]byte
}

func openPort(path string, timeout time.Duration) (*port, error) {
	p, err := serial.Open(path,
		&serial.Mode{BaudRate: 38400, DataBits: 8, Parity: serial.OddParity, StopBits: serial.OneStopBit})
	if err != nil {
		return nil, fmt.Errorf("cannot open %s (%w); check the name, and that this user is in the group dialout", path, err)
	}
	return &port{Port: p, timeout: timeout}, nil
}

// exchange sends a command and returns its reply, which is valid until the next call.
func (p *port) exchange(c Command) (reply, error) {
	if err := errors.Join(p.ResetInputBuffer(), p.SetReadTimeout(p.timeout)); err != nil {
		return reply{}, err
	}
	// In one write, since a deck drops a message with a pause of 10 ms in it.
	if _, err := p.Write(c.message()); err != nil {
		return reply{}, err
	}
	got := 0
	for got == 0 || got < replySize(p.buffer[0]) {
		n, err := p.Read(p.buffer[got:])
		if err != nil {
			return reply{}, err
		}
		if n == 0 {
			break
		}
		got += n
	}
	if got == 0 {
		return reply{}, errSilent
	}
	r, err := parseReply(p.buffer[:got])
	if err == nil && !r.answers(c) {
		err = fmt.Errorf("the deck answered an earlier query (% x); raise deck_timeout", p.buffer[:got])
	}
	return r, err
}
