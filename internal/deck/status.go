package deck

import (
	"errors"
	"fmt"
	"time"

	"recorderd/timecode"
)

// Transport is what the tape is doing.
type Transport string

// The transport states.
const (
	Ejected    Transport = "ejected"
	Stopped    Transport = "stopped"
	Still      Transport = "still"
	Playing    Transport = "playing"
	Rewinding  Transport = "rewinding"
	Forwarding Transport = "forwarding"
	Cueing     Transport = "cueing"
	Shuttling  Transport = "shuttling"
	// Recording can only have been started at the deck itself.
	Recording Transport = "recording"
)

// Status is what a deck last said.
type Status struct {
	// Err is why the deck is not connected. If it is set, only Manufacturer and Model are valid.
	Err                 error
	Manufacturer, Model string

	Transport                     Transport
	Local, ServoLocked, EndOfTape bool
	// Alarm names the alarm that the deck has raised, or is empty.
	Alarm string
	// LockLost is set while the tape plays without the servo lock that it has had.
	LockLost bool
	// Timecode is nil if the deck has none.
	Timecode *timecode.Timecode

	cued bool
	// playedAt is when the deck last said that it plays. A reader may miss that status itself.
	playedAt time.Time
}

func (s Status) winding() bool {
	return s.Transport == Rewinding || s.Transport == Forwarding || s.Transport == Cueing || s.Transport == Shuttling
}

// setBits takes the data of a status sense reply. Old decks send fewer bytes than are asked for.
func (s *Status) setBits(data []byte) {
	has := func(i int, mask byte) bool { return i < len(data) && data[i]&mask != 0 }
	s.Local = has(0, 0x01)
	hadLock := s.Transport == Playing && (s.ServoLocked || s.LockLost)
	s.ServoLocked = has(2, 0x80)
	s.cued = has(2, 0x01)
	s.EndOfTape = has(8, 0x10)
	switch {
	case has(8, 0x04):
		s.Alarm = "a servo alarm"
	case has(8, 0x02):
		s.Alarm = "a system alarm"
	default:
		s.Alarm = ""
	}
	switch {
	case has(0, 0x20), has(1, 0x10):
		s.Transport = Ejected
	case has(1, 0x02): // it sets the play bit too
		s.Transport = Recording
	case has(4, 0x01):
		s.Transport = Cueing
	case has(1, 0x01):
		s.Transport = Playing
	case has(1, 0x08):
		s.Transport = Rewinding
	case has(1, 0x04):
		s.Transport = Forwarding
	case has(1, 0x20):
		s.Transport = Stopped
	case has(2, 0x02):
		s.Transport = Still
	case has(2, 0x38): // shuttle, jog, variable
		s.Transport = Shuttling
	default:
		s.Transport = Stopped
	}
	s.LockLost = hadLock && s.Transport == Playing && !s.ServoLocked
}

// ErrFault matches the error of a deck that has raised an alarm or is recording.
var ErrFault = errors.New("the deck")

// Fault returns an ErrFault if the deck has raised an alarm or is recording on its tape.
func (s Status) Fault() error {
	switch {
	case s.Transport == Recording:
		return fmt.Errorf("%w is recording on its tape", ErrFault)
	case s.Alarm != "" && s.Transport == Playing:
		return fmt.Errorf("%w reports %s while it plays", ErrFault, s.Alarm)
	case s.Alarm != "":
		return fmt.Errorf("%w reports %s and does not play", ErrFault, s.Alarm)
	}
	return nil
}

// models is keyed by device type, without the four bits that give the television standard.
var models = map[uint16][2]string{
	0x2021: {"Sony", "BVW-65"}, 0x2024: {"Sony", "BVW-70"}, 0x2025: {"Sony", "BVW-75"}, 0x2046: {"Sony", "BVW-D75"},
	0x2040: {"Sony", "PVW-2600"}, 0x2041: {"Sony", "PVW-2800"},
	0xb000: {"Sony", "DVW-A500"}, 0xb010: {"Sony", "DVW-500"}, 0xb004: {"Sony", "DVW-M2000"},
	0xb060: {"Sony", "MSW-M2000"}, 0xb070: {"Sony", "J series"},
	0x20e0: {"Sony", "HDW-F500"}, 0x20e2: {"Sony", "HDW-2000 series"}, 0x20e4: {"Sony", "J-H3"},
	0x20a0: {"Sony", "SRW-5000"}, 0x20a1: {"Sony", "SRW-5500"},
	0xf019: {"Panasonic", "AJ-D350"}, 0xf0e0: {"Blackmagic Design", "HyperDeck"},
}

func (s *Status) setType(data []byte) {
	model, known := models[uint16(data[0]&0xf0)<<8|uint16(data[1])]
	s.Manufacturer = model[0]
	s.Model = model[1]
	if !known {
		s.Model = fmt.Sprintf("9-pin device type %02X %02X", data[0], data[1])
	}
}
