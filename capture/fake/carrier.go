package fake

import (
	"fmt"
	"slices"
	"strings"

	"recorderd/capture"
)

// carrier is a way in which timecode or captions travel.
type carrier int

const (
	atcLTC carrier = iota
	atcVITC1
	atcVITC2
	vitc
	ltc
	line21
	cea608
	cea708
	wst
	op47
	carriers
)

var carrierNames = [carriers]string{
	"atc_ltc",
	"atc_vitc1",
	"atc_vitc2",
	"vitc",
	"ltc",
	"line21",
	"cea608",
	"cea708",
	"wst",
	"op47",
}

// fits reports whether a format has a place for c.
func (c carrier) fits(f capture.Format) bool {
	switch c {
	case vitc:
		return f.SD() && f.Interlaced
	case line21:
		return f.Height == 486 && f.Interlaced
	case wst:
		return f.Height == 576 && f.Interlaced
	case ltc:
		return f.Channels > 0
	}
	return true
}

// usual reports whether a tape of a format would have c.
func (c carrier) usual(f capture.Format) bool {
	teletext := f.Rate.Base()%25 == 0
	switch c {
	case atcVITC2:
		return f.Interlaced
	case ltc, cea608:
		return false
	case cea708:
		return !teletext && !line21.fits(f)
	case op47:
		return teletext && !wst.fits(f)
	}
	return true
}

// carriersOf says which carriers are on in a format.
func (s Scenario) carriersOf(f capture.Format) (on [carriers]bool) {
	for c := range carriers {
		on[c] = c.fits(f) && (s.Carriers == nil && c.usual(f) || slices.Contains(s.Carriers, carrierNames[c]))
	}
	return on
}

func (s Scenario) checkCarriers(formats []capture.Format) error {
	for _, name := range s.Carriers {
		c := carrier(slices.Index(carrierNames[:], name))
		if c < 0 {
			return fmt.Errorf("unknown carrier %q; use %s", name, strings.Join(carrierNames[:], ", "))
		}
		if !slices.ContainsFunc(formats, c.fits) {
			return fmt.Errorf("%s has no place for the carrier %s; remove it", formats[0], name)
		}
	}
	return nil
}
