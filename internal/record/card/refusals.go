package card

import (
	"errors"
	"slices"
	"strings"
)

// The reasons for which both DeckLink sources refuse a card.
var (
	ErrBusy        = errors.New("the card is in use by another program or channel")
	ErrInactive    = errors.New("the card's profile has switched this input off; change it in Desktop Video Setup")
	ErrNoDetection = refuse("this card cannot detect the format of its input; set mode, as in --mode 576i25")
)

// TooFewChannels returns the capture.ErrSpec for a card that has fewer audio channels than are wanted.
func TooFewChannels(present, wanted int) error {
	return refuse("this card has %d audio channels, not %d", present, wanted)
}

// CheckConnector returns a capture.ErrSpec if a card lacks the wanted connector.
// It accepts any connector if present is nil, which means that the driver gives no list.
func CheckConnector(option, wanted string, present []string) error {
	if wanted == "" || present == nil || slices.Contains(present, wanted) {
		return nil
	}
	return refuse("this card has no %s %s connector; it has %s", wanted, option, strings.Join(present, ", "))
}
