package metadata

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"recorderd/wrapper"
)

// link is one place in the signal chain.
type link struct {
	prefix, kind, usage string
	of                  func(*Values) *wrapper.Device
}

// links are in the order that the signal passes them.
var links = []link{
	{"deck_", "Videotape recorder", "Played the tape", func(v *Values) *wrapper.Device { return &v.Deck }},
	{"tbc_", "Time base corrector", "Stabilized the signal", func(v *Values) *wrapper.Device { return &v.TBC }},
	{"converter_", "Converter", "Converted the signal to SDI", func(v *Values) *wrapper.Device { return &v.Converter }},
	{"card_", "Capture card", "Received the SDI signal", func(v *Values) *wrapper.Device { return &v.Card }},
}

// deviceFields maps the ends of the chain's keys to the fields of d.
func deviceFields(d *wrapper.Device) map[string]*string {
	return map[string]*string{"manufacturer": &d.Manufacturer, "model": &d.Model, "serial": &d.SerialNumber}
}

// freeKeys have a meaning, but take any text, and are kept whole in the supplementary metadata.
var freeKeys = func() []string {
	keys := []string{"operator", "tape_format"}
	for _, l := range links {
		for name := range deviceFields(&wrapper.Device{}) {
			keys = append(keys, l.prefix+name)
		}
	}
	return keys
}()

func (v *Values) readChain() {
	for _, l := range links {
		for name, field := range deviceFields(l.of(v)) {
			*field = v.Supplementary[l.prefix+name]
		}
	}
}

// Chain lists the devices of which anything is known. The user's values win over those of the card itself.
func (v *Values) Chain(card wrapper.Device) (chain []wrapper.Device) {
	all := *v
	for name, field := range deviceFields(&all.Card) {
		*field = cmp.Or(*field, *deviceFields(&card)[name])
	}
	for _, l := range links {
		d := l.of(&all)
		if d.Manufacturer+d.Model+d.SerialNumber == "" {
			continue
		}
		// Model and serial number hold 32 characters (AS-07 appendix D.2), and any property only 64 KiB.
		chain = append(chain, wrapper.Device{
			Type:         l.kind,
			Manufacturer: fmt.Sprintf("%.1000s", d.Manufacturer),
			Model:        fmt.Sprintf("%.32s", d.Model),
			SerialNumber: fmt.Sprintf("%.32s", d.SerialNumber),
			Usage:        l.usage,
		})
	}
	return chain
}

// TakeChain is the inverse of Chain. It returns the devices that are not part of the chain.
func (v *Values) TakeChain(devices []wrapper.Device) (rest []wrapper.Device) {
	rest = slices.Clone(devices)
	for _, l := range links {
		if i := slices.IndexFunc(rest, func(d wrapper.Device) bool { return d.Type == l.kind }); i >= 0 {
			*l.of(v) = rest[i]
			rest = slices.Delete(rest, i, i+1)
		}
	}
	return rest
}

// ChainField returns the field that a key such as tbc_model sets, or nil.
func (v *Values) ChainField(key string) *string {
	for _, l := range links {
		if name, ok := strings.CutPrefix(key, l.prefix); ok {
			return deviceFields(l.of(v))[name]
		}
	}
	return nil
}
