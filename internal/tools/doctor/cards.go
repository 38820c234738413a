package doctor

import (
	"cmp"
	"fmt"
	"strings"

	"recorderd/capture/decklink"
	driver "recorderd/internal/native/decklink"
)

// Card is a DeckLink card that the driver lists. A field is empty if the driver does not give it.
type Card struct {
	Number      int      `json:"number"` // N in decklink:N and decklink-direct:N
	Model       string   `json:"model"`
	Name        string   `json:"name,omitempty"`
	Serial      string   `json:"serial,omitempty"`
	Inputs      []string `json:"inputs,omitempty"`
	AudioInputs []string `json:"audio_inputs,omitempty"`
	Busy        bool     `json:"busy"`
	Mode        string   `json:"mode,omitempty"` // of the signal at its input
}

// deckLink lists the driver and its cards. missing is the status if there are none.
func (r *Report) deckLink(missing Status) {
	const name = "DeckLink driver"
	cards, err := driver.Cards()
	if err != nil {
		r.add(name, missing, err.Error(), "only a DeckLink card needs it; it comes with Blackmagic Desktop Video")
		return
	}
	r.DriverVersion, _ = driver.Version() // the driver is loaded
	detail := "version " + cmp.Or(r.DriverVersion, "unknown")
	if len(cards) == 0 {
		r.add(name, missing, detail+", but it lists no card", "check that Desktop Video Setup shows the card")
		return
	}
	r.add(name, OK, detail, "")
	for _, info := range cards {
		card := Card{
			Number:      info.Number,
			Model:       info.Model,
			Name:        info.DisplayName,
			Serial:      info.Serial,
			Inputs:      info.Inputs,
			AudioInputs: info.AudioInputs,
			Busy:        info.Busy == driver.Yes,
			Mode:        decklink.ModeName(string(info.DetectedMode)),
		}
		r.Cards = append(r.Cards, card)
		r.add(fmt.Sprintf("card decklink:%d", card.Number), OK, describeCard(card, info), "")
	}
}

func describeCard(card Card, info driver.CardInfo) string {
	parts := []string{card.Model}
	add := func(present bool, text string) {
		if present {
			parts = append(parts, text)
		}
	}
	add(card.Name != "" && card.Name != card.Model, "named "+card.Name)
	add(card.Serial != "", "serial "+card.Serial)
	add(card.Inputs != nil, "inputs "+strings.Join(card.Inputs, ", "))
	add(card.AudioInputs != nil, "audio inputs "+strings.Join(card.AudioInputs, ", "))
	add(card.Inputs == nil, "the driver does not list its connectors")
	add(info.CanDetect == driver.No, "no format detection, so set mode")
	add(info.Inactive, "switched off by the card's profile")
	add(card.Busy, "in use")
	add(card.Mode != "", "signal "+card.Mode)
	return strings.Join(parts, "; ")
}
