package config

import (
	"strconv"
	"strings"
)

// Setup is the black level of analogue NTSC in IRE, "7.5" or "0". It may be written as a number or as text.
type Setup string

// UnmarshalText normalises a number. It keeps other text, which the source's check then refuses.
func (s *Setup) UnmarshalText(text []byte) error {
	number := strings.TrimSpace(strings.TrimSuffix(strings.ToLower(string(text)), "ire"))
	value, err := strconv.ParseFloat(strings.Replace(number, ",", ".", 1), 64)
	if err != nil {
		*s = Setup(text)
		return nil //nolint:nilerr // the source's check lists the choices
	}
	*s = Setup(strconv.FormatFloat(value, 'f', -1, 64))
	return nil
}
