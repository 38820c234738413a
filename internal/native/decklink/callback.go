package decklink

// Receiver is called on a thread of the driver, one call at a time, and must not block.
type Receiver interface {
	FormatChanged(Detected)
	// Arrived brings a picture, audio or both. They are valid only during the call.
	Arrived(Frame, Audio)
}

// Detected is the format that a card has found at its input.
type Detected struct {
	Mode       Code
	Name       string // the driver's name for the mode
	FieldOrder Code   // lowr, uppr, prog or "psf "
	RGB        bool
}

// Slots of a display mode.
const (
	slotModeName   = 3
	slotModeCode   = 4
	slotFieldOrder = 8
)

const detectedRGB = 2

type callback struct {
	generation *generation
	receiver   Receiver
}

var callbackTable = tableOf(formatChanged, arrived)

func newCallback(g *generation, receiver Receiver) object {
	return host(callbackTable(), &hosted{id: g.callback, value: callback{g, receiver}})
}

// formatChanged ignores which events the driver names: the receiver compares the mode with its own.
func formatChanged(this, _, modeAddress, flags uintptr) uintptr {
	c, ok := valueOf[callback](this)
	mode := object(modeAddress)
	if ok && mode != 0 {
		c.receiver.FormatChanged(Detected{
			Mode:       codeOf(mode.value(slotModeCode)),
			Name:       mode.text(slotModeName),
			FieldOrder: codeOf(mode.value(slotFieldOrder)),
			RGB:        flags&detectedRGB != 0,
		})
	}
	return uintptr(success)
}

func arrived(this, frame, audio uintptr) uintptr {
	c, ok := valueOf[callback](this)
	if ok {
		c.receiver.Arrived(Frame{object(frame), c.generation}, Audio{object(audio)})
	}
	return uintptr(success)
}
