package decklink

import (
	"cmp"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
)

// ModeName returns our name for one of the driver's four-letter modes, or the letters if it has none.
func ModeName(code string) string { return cmp.Or(driver.ModeName(driver.Code(code)), code) }

func modeOf(code driver.Code) (capture.Mode, bool) {
	mode, err := capture.ParseMode(driver.ModeName(code))
	return mode, err == nil
}

// The SMPTE numbers of all lines outside the picture. A card has only some of them.
var (
	lines486i  = lineRanges(1, 20, 264, 282)
	lines486p  = lineRanges(1, 42)
	lines576i  = lineRanges(1, 22, 311, 335, 624, 625)
	lines576p  = lineRanges(1, 44, 621, 625)
	lines720p  = lineRanges(1, 25, 746, 750)
	lines1080i = lineRanges(1, 20, 561, 583, 1124, 1125)
	lines1080p = lineRanges(1, 41, 1122, 1125)
)

// lineRanges expands pairs of a first and a last line.
func lineRanges(bounds ...int) []int {
	var lines []int
	for i := 0; i < len(bounds); i += 2 {
		for line := bounds[i]; line <= bounds[i+1]; line++ {
			lines = append(lines, line)
		}
	}
	return lines
}

// blankingLines lists the lines to ask for. A segmented frame (PsF) has the lines of an interlaced one.
func blankingLines(mode capture.Mode, segmented bool) []int {
	switch {
	case mode.Height == 486 && mode.Interlaced:
		return lines486i
	case mode.Height == 486:
		return lines486p
	case mode.Height == 576 && mode.Interlaced:
		return lines576i
	case mode.Height == 576:
		return lines576p
	case mode.Height == 720:
		return lines720p
	case mode.Interlaced || segmented:
		return lines1080i
	}
	return lines1080p
}

// secondFieldFirst reports whether the card's field order is the reverse of the mode's usual one.
func secondFieldFirst(mode capture.Mode, order driver.Code) bool {
	if mode.Height == 486 {
		return mode.Interlaced && order == "uppr"
	}
	return mode.Interlaced && order == "lowr"
}
