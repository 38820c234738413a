package decklink

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// ErrNoCard reports a card number that no card has.
var ErrNoCard = errors.New("no such DeckLink card")

// These ids are those of drivers 11 to 15.3. A driver that refuses one is used without it.
var (
	idAttributes    = parseID("17D4BF8E-4911-473A-80A0-731CF6FF345B")
	idStatus        = parseID("5F558200-4028-49BC-BEAC-DB3FA4A96E46")
	idConfiguration = parseID("912F634B-2D4E-40A4-8AAB-8D80B73F1289")
)

const (
	slotNext = 3 // of every list

	// Of a card.
	slotModel       = 3
	slotDisplayName = 4

	// Of attributes, status and API information.
	slotFlag    = 3
	slotInteger = 4

	// Of the configuration.
	slotGetFlag    = 4
	slotSetInteger = 5
	slotGetInteger = 6
	slotGetDouble  = 8
	slotGetString  = 10

	busyCapturing = 1
)

// Answer is a fact that a driver may refuse to give.
type Answer int

// The answers.
const (
	Unknown Answer = iota
	No
	Yes
)

func answerOf(value, known bool) Answer {
	switch {
	case !known:
		return Unknown
	case value:
		return Yes
	}
	return No
}

// CardInfo describes a card. Each field has its zero value if the driver does not give it.
type CardInfo struct {
	Number                     int
	Model, DisplayName, Serial string
	LastingID                  int64
	// Inputs and AudioInputs are the names of the card's connectors.
	Inputs, AudioInputs           []string
	AudioChannels, AnalogChannels int
	CanDetect                     Answer // the format of its input
	Inactive                      bool   // switched off by the card's profile
	Busy                          Answer // some program is capturing from it
	SignalLocked                  Answer
	DetectedMode                  Code
}

// Card is one input of a DeckLink device.
type Card struct {
	number                                    int
	device, attributes, status, configuration object
}

// openAll returns every card, which the caller must close. They are in the order of their lasting IDs,
// as in GStreamer, so that a card has one number whichever source opens it.
func openAll() ([]*Card, error) {
	if err := load(); err != nil {
		return nil, err
	}
	list := object(callC(driver.newIterator))
	if list == 0 {
		return nil, fmt.Errorf("%w: %s does not answer; check that its kernel module is loaded and has the same version",
			ErrNoDriver, Library)
	}
	defer list.release()
	var cards []*Card
	order := map[*Card]int64{}
	for device := list.child(slotNext); device != 0; device = list.child(slotNext) {
		card := &Card{device: device, attributes: device.query(idAttributes), status: device.query(idStatus)}
		id, known := card.attributes.integer(slotInteger, "peid")
		if !known {
			id = int64(len(cards))
		}
		order[card] = id
		cards = append(cards, card)
	}
	slices.SortStableFunc(cards, func(a, b *Card) int { return cmp.Compare(order[a], order[b]) })
	for number, card := range cards {
		card.number = number
	}
	return cards, nil
}

// Cards describes each card. It does not disturb one that is in use.
func Cards() ([]CardInfo, error) {
	cards, err := openAll()
	var all []CardInfo
	for _, card := range cards {
		all = append(all, card.Info())
		card.Close()
	}
	return all, err
}

// Open returns the card of a number, counted from 0.
func Open(number int) (*Card, error) {
	cards, err := openAll()
	if err != nil {
		return nil, err
	}
	for _, card := range cards {
		if card.number != number {
			card.Close()
		}
	}
	if number < 0 || number >= len(cards) {
		return nil, fmt.Errorf("%w: the driver lists %d, numbered from 0; run recorderd doctor to see them",
			ErrNoCard, len(cards))
	}
	return cards[number], nil
}

// Close releases the card. Its settings go back to what they were.
func (c *Card) Close() {
	c.configuration.release()
	c.status.release()
	c.attributes.release()
	c.device.release()
}

// Info describes the card as it is now.
func (c *Card) Info() CardInfo {
	info := CardInfo{Number: c.number, Model: c.device.text(slotModel), DisplayName: c.device.text(slotDisplayName)}
	attribute := func(code Code) int64 {
		value, _ := c.attributes.integer(slotInteger, code)
		return value
	}
	info.LastingID = attribute("peid")
	info.Inputs = VideoConnectors.Names(attribute("vicn"))
	info.AudioInputs = AudioConnectors.Names(attribute("aicn"))
	info.AudioChannels = int(attribute("mach"))
	info.AnalogChannels = int(attribute("iach"))
	info.Inactive = codeOf(uintptr(attribute("dupx"))) == "dxin"
	info.CanDetect = answerOf(c.attributes.flag(slotFlag, "infd"))
	info.SignalLocked = answerOf(c.status.flag(slotFlag, "visl"))
	busy, known := c.status.integer(slotInteger, "busy")
	info.Busy = answerOf(busy&busyCapturing != 0, known)
	info.DetectedMode = c.DetectedMode()
	// Releasing a configuration resets it, so leave that of a capturing card alone.
	if info.Busy != Yes {
		info.Serial = c.settings().text(slotGetString, Code("disn").word())
	}
	return info
}

// DetectedMode returns the mode of the signal at the input, or "" if it is not known.
func (c *Card) DetectedMode() Code {
	value, known := c.status.integer(slotInteger, "dvim")
	mode := codeOf(uintptr(value))
	if !known || value == 0 || mode == "iunk" {
		return ""
	}
	return mode
}

// settings returns the card's configuration, or 0. It is held until Close, since it reverts when it is released.
func (c *Card) settings() object {
	if c.configuration == 0 {
		c.configuration = c.device.query(idConfiguration)
	}
	return c.configuration
}

// SetInteger changes a setting until Close.
func (c *Card) SetInteger(code Code, value int64) error {
	return c.settings().call(slotSetInteger, code.word(), uintptr(value)).err()
}

// Integer reads a setting.
func (c *Card) Integer(code Code) (int64, bool) { return c.settings().integer(slotGetInteger, code) }

// Flag reads a setting.
func (c *Card) Flag(code Code) (value, ok bool) { return c.settings().flag(slotGetFlag, code) }

// Double reads a setting.
func (c *Card) Double(code Code) (float64, bool) {
	return fetch[float64](c.settings(), slotGetDouble, code.word())
}

// Connectors names the bits of a mask of connectors, lowest first.
type Connectors []string

// The masks of the settings vicn and aicn.
var (
	VideoConnectors = Connectors{"sdi", "hdmi", "optical-sdi", "component", "composite", "svideo"}
	AudioConnectors = Connectors{"embedded", "aes", "analog", "analog-xlr", "analog-rca"}
)

// Names returns the names of the connectors in mask.
func (c Connectors) Names(mask int64) []string {
	var names []string
	for bit, name := range c {
		if mask>>bit&1 != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Mask returns the bit of one connector, or 0 if there is none of that name.
func (c Connectors) Mask(name string) int64 {
	for bit, candidate := range c {
		if candidate == name {
			return 1 << bit
		}
	}
	return 0
}
