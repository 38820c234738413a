package decklink

// modeNames gives our name for each of the driver's modes that AS-07 allows.
var modeNames = map[Code]string{
	"ntsc": "486i29.97", "ntsp": "486p59.94",
	"pal ": "576i25", "palp": "576p50",
	"hp50": "720p50", "hp59": "720p59.94", "hp60": "720p60",
	"Hi50": "1080i25", "Hi59": "1080i29.97", "Hi60": "1080i30",
	"23ps": "1080p23.98", "24ps": "1080p24", "Hp25": "1080p25", "Hp29": "1080p29.97", "Hp30": "1080p30",
	"Hp50": "1080p50", "Hp59": "1080p59.94", "Hp60": "1080p60",
}

// ModeName returns our name for one of the driver's modes, or "" if AS-07 does not allow that mode.
func ModeName(code Code) string { return modeNames[code] }

// ModeCode is the inverse of ModeName.
func ModeCode(name string) Code {
	for code, candidate := range modeNames {
		if candidate == name {
			return code
		}
	}
	return ""
}
