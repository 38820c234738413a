package captions

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"recorderd/capture"
)

// Service is the text of one caption channel, CEA-708 service or teletext page.
type Service struct {
	// Name is cc1 to cc4, 708-1 to 708-63, or like teletext-888.
	Name string

	grid grid
	rate capture.Rate
	cues []cue
}

// Cues is the number of captions.
func (s Service) Cues() int { return len(s.cues) }

// Services returns every service with text in a recording that is frames long. The one with the
// most whole text comes first. The notes say, in sentences for the operator, what text was left out.
func (c *Collector) Services(frames int64) (services []Service, notes []string) {
	for _, p := range c.teletext.pages {
		p.show()
	}
	var best *track
	first := 0
	for t := range c.tracks {
		cues, unreadable := t.finished(c.origin, frames)
		if n := unreadable + t.leftOut; n > 0 {
			notes = append(notes, fmt.Sprintf(
				"The timed text leaves out %d of the captions of %s, since their character set is not known.", n, t.name))
		}
		if t.textMode {
			notes = append(notes, fmt.Sprintf("The timed text leaves out the text service that comes with %s.", t.name))
		}
		if len(cues) == 0 {
			continue
		}
		if best == nil || t.beats(best) {
			best = t
			first = len(services)
		}
		services = append(services, Service{Name: t.name, grid: t.grid, rate: c.rate, cues: cues})
	}
	if c.teletext.tooMany {
		notes = append(notes, fmt.Sprintf("The timed text leaves out the subtitle pages after the first %d.", maxPages))
	}
	if first > 0 {
		services = slices.Concat(services[first:first+1], services[:first], services[first+1:])
	}
	return services, notes
}

// TimedText returns the TTML of the first of the Services, or nil if there is none.
func (c *Collector) TimedText(frames int64, language string) []byte {
	if services, _ := c.Services(frames); len(services) > 0 {
		return services[0].TTML(language)
	}
	return nil
}

// finished returns the cues of the frames from origin on, timed from there, and the number that cannot be read.
func (t *track) finished(origin, frames int64) (cues []cue, unreadable int) {
	all := slices.Clip(t.cues)
	if t.cells > 0 {
		all = append(all, t.open(origin+frames))
	}
	for _, c := range all {
		c.begin -= origin
		c.end = min(c.end-origin, frames)
		if c.begin < 0 {
			c.runs = slices.Clone(c.runs)
			for i := range c.runs {
				c.runs[i].frames = int32(max(int64(c.runs[i].frames)+c.begin, 0))
			}
			c.begin = 0
		}
		switch {
		case c.begin >= c.end:
		case slices.ContainsFunc(c.runs, func(r run) bool { return !t.readable(r.text) }):
			unreadable++
		default:
			cues = append(cues, c)
		}
	}
	return cues, unreadable
}

// wholeness counts how much of a service's text has come through.
type wholeness struct {
	letters  int // characters other than spaces
	damaged  int // characters or blocks that were lost
	leftOut  int // teletext subtitles in a character set that is not known
	textMode bool
	// wide counts the 16-bit characters of CEA-708 beyond Latin 1, and doubleByte those that may not be Unicode.
	wide, doubleByte int
}

// put writes a cell, and counts it unless it replaces another.
func (w *wholeness) put(to *cell, c cell) {
	if to.blank() && !c.blank() {
		w.letters++
	}
	*to = c
}

// isDoubleByte reports whether a code could be one of KS X 1001, which Korea uses, or of GB 2312.
func isDoubleByte(code rune) bool {
	return code>>8 >= 0xa1 && code>>8 <= 0xfd && code&0xff >= 0xa1 && code&0xff <= 0xfe
}

// wideCharacter counts a 16-bit character, and returns it as Unicode.
func (w *wholeness) wideCharacter(code rune) (rune, bool) {
	if code > 0xff {
		w.wide++
	}
	printable := unicode.IsGraphic(code) || unicode.Is(unicode.Join_Control, code)
	switch {
	case isDoubleByte(code):
		w.doubleByte++
		if !printable {
			return unicode.ReplacementChar, true
		}
	case !printable:
		w.damaged++
	}
	return code, printable
}

// notUnicode reports whether the 16-bit characters are in some other set. CEA-708 does not say which they are in.
// But in Unicode, even of Korean text, most codes lie outside the range of the double-byte sets.
func (w *wholeness) notUnicode() bool { return 10*w.doubleByte > 9*w.wide }

func (w *wholeness) readable(text string) bool {
	return !w.notUnicode() || !strings.ContainsFunc(text, isDoubleByte)
}

// score is the amount of text, less a word for each piece of damage.
func (w *wholeness) score() int {
	const word = 5
	score := w.letters - word*w.damaged
	if w.notUnicode() {
		score -= w.doubleByte
	}
	return score
}

// beats reports whether t should be embedded, and not a service that is preferred.
// A translation may be longer without being more whole, so it needs twice the text.
func (t *track) beats(preferred *track) bool {
	percent := 100
	switch {
	case preferred.name == "cc1" && t.name == "708-1", preferred.name == "cc3" && t.name == "708-2":
		percent = 3 // these usually have the same words
	case preferred.doubleHeight: // no teletext page is preferred to another
		percent = 0
	}
	return t.score() > preferred.score()+max(preferred.score(), 0)*percent/100
}
