// Package metadata turns the keys and values that people give, on the command
// line, in a file, a request or a batch sheet, into what a recording needs.
package metadata

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/input/units"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// Values is metadata that has been understood and checked.
type Values struct {
	wrapper.Metadata
	// Aspect is "4:3", "16:9" or, to follow the source, "".
	Aspect string
	// Start is the master timecode's first value, if one was given. StartFromSource takes the tape's.
	Start           *timecode.Timecode
	StartFromSource bool
	Segments        []Segment
	// These are what the user gave for the signal chain. The deck's and the card's own answers fill in the rest.
	Deck, TBC, Converter, Card wrapper.Device
	// Supplementary holds the keys of the signal chain, and those that AS-07 has no field for.
	Supplementary map[string]string
}

// Segment is a part of the programme, up to but not including To.
type Segment struct{ From, To units.Position }

// PlaceSegments turns the user's positions, which may be master timecodes, into frames.
func PlaceSegments(wanted []Segment, d *wrapper.Description) ([]wrapper.Segment, error) {
	var placed wrapper.Extras
	for _, s := range wanted {
		from, fromErr := s.From.Frame(d.Format.Rate, d.Start)
		to, toErr := s.To.Frame(d.Format.Rate, d.Start)
		if err := cmp.Or(fromErr, toErr); err != nil {
			return nil, fmt.Errorf("%w: segments: %w", wrapper.ErrDescription, err)
		}
		placed.Segments = append(placed.Segments, wrapper.Segment{Frame: from, Frames: to - from})
	}
	if err := placed.Check(); err != nil {
		return nil, err
	}
	return placed.Segments, nil
}

func text(field func(*Values) *string) func(*Values, string) error {
	return func(v *Values, s string) error {
		*field(v) = s
		return nil
	}
}

var setters = map[string]func(*Values, string) error{
	"identifier":           text(func(v *Values) *string { return &v.Identifier }),
	"title":                text(func(v *Values) *string { return &v.Title }),
	"secondary_title":      text(func(v *Values) *string { return &v.SecondaryTitle }),
	"organization":         text(func(v *Values) *string { return &v.Organization }),
	"organization_code":    text(func(v *Values) *string { return &v.OrganizationCode }),
	"audio_layout_comment": text(func(v *Values) *string { return &v.AudioLayoutComment }),
	"language":             (*Values).setLanguage,
	"secondary_languages":  (*Values).setSecondaryLanguages,
	"audio_layout":         (*Values).setLayout,
	"channel_labels":       (*Values).setChannelLabels,
	"dialnorm":             (*Values).setDialNorm,
	"afd":                  (*Values).setAFD,
	"aspect_ratio":         (*Values).setAspect,
	"start_timecode":       (*Values).setStart,
	"segments":             (*Values).setSegments,
}

// Keys lists the keys that have a meaning.
func Keys() []string {
	return slices.Sorted(slices.Values(slices.AppendSeq(slices.Clone(freeKeys), maps.Keys(setters))))
}

// Known reports whether a canonical key has a meaning.
func Known(key string) bool { return setters[key] != nil || slices.Contains(freeKeys, key) }

// Canonical returns the key that a spelling such as "Secondary Title" stands
// for, and any other key as it is, without the space around it.
func Canonical(key string) string {
	if folded := Fold(key); Known(folded) {
		return folded
	}
	return strings.TrimSpace(key)
}

// Fold normalises a heading: "Shelf  Mark" is shelf_mark.
func Fold(key string) string {
	isSeparator := func(r rune) bool { return r == '-' || r == '_' || unicode.IsSpace(r) }
	folded := strings.Join(strings.FieldsFunc(strings.ToLower(key), isSeparator), "_")
	if known := strings.ReplaceAll(folded, "organisation", "organization"); setters[known] != nil {
		return known
	}
	return folded
}

// Merge joins layers of metadata under their canonical keys. A later layer's value wins.
func Merge(layers ...map[string]string) map[string]string {
	merged := map[string]string{}
	for _, layer := range layers {
		for _, key := range slices.Sorted(maps.Keys(layer)) {
			merged[Canonical(key)] = layer[key]
		}
	}
	return merged
}

// Parse checks every value. An empty value counts as not given.
func Parse(given map[string]string) (Values, error) {
	var v Values
	given = Merge(given)
	for _, key := range slices.Sorted(maps.Keys(given)) {
		set := setters[key]
		value := given[key]
		switch {
		case key == "":
			return v, errors.New("a metadata key is empty")
		case strings.TrimSpace(value) == "":
		case set == nil && v.Supplementary == nil:
			v.Supplementary = map[string]string{key: value}
		case set == nil:
			v.Supplementary[key] = value
		default:
			if err := set(&v, value); err != nil {
				return v, fmt.Errorf("%s: %w", key, err)
			}
		}
	}
	v.readChain()
	if err := v.Check(); err != nil {
		return v, err
	}
	return v, (&wrapper.Extras{Supplementary: v.Supplementary}).Check()
}

func list(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
}

var languageTag = regexp.MustCompile(`^([A-Za-z]{2,3}|[xXiI])(-[A-Za-z0-9]{1,8})*$`)

func checkLanguage(tag string) error {
	if !languageTag.MatchString(tag) {
		return fmt.Errorf("%q is not an RFC 5646 language tag: write one such as en, en-US or deu", tag)
	}
	return nil
}

func (v *Values) setLanguage(s string) error {
	v.Language = strings.ReplaceAll(strings.TrimSpace(s), "_", "-")
	return checkLanguage(v.Language)
}

func (v *Values) setSecondaryLanguages(s string) error {
	tags := list(strings.ReplaceAll(s, "_", "-"))
	v.SecondaryLanguages = strings.Join(tags, " ")
	for _, tag := range tags {
		if err := checkLanguage(tag); err != nil {
			return err
		}
	}
	return nil
}

// layoutWords are everyday names for the layouts of AS-07 appendix B.
var layoutWords = map[string]string{
	"mono":   "1TrackAudio",
	"stereo": "2TracksAudio",
	"silent": "Silence",
	"mca":    "ST377_4MCA",
}

// symbolKey ignores case, punctuation, and appendix B's uneven plurals.
func symbolKey(s string) string {
	s = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, s)
	return strings.ReplaceAll(s, "tracks", "track")
}

// setLayout takes a layout's name, its label, or the last byte of that.
func (v *Values) setLayout(s string) error {
	key := strings.TrimPrefix(strings.TrimPrefix(symbolKey(s), "audiolayout"), "urnsmpteul")
	v.AudioLayout = layoutWords[key]
	if v.AudioLayout != "" {
		return nil
	}
	v.AudioLayout = s // Check lists the names if this one is none of them
	for _, n := range mxf.AudioLayouts {
		label := hex.EncodeToString(n.Label[:])
		lastByte := hex.EncodeToString(n.Label[len(klv.UL{})-1:])
		if key == symbolKey(n.Symbol) || key == label || key == lastByte {
			v.AudioLayout = n.Symbol
		}
	}
	return nil
}

func (v *Values) setChannelLabels(s string) error {
	for _, symbol := range list(s) {
		for _, n := range mxf.AudioChannels {
			if strings.EqualFold(symbol, n.Symbol) || strings.EqualFold(symbol, "ch"+n.Symbol) {
				symbol = n.Symbol
			}
		}
		v.ChannelLabels = append(v.ChannelLabels, strings.TrimPrefix(symbol, "-"))
	}
	return nil
}

func (v *Values) setDialNorm(s string) error {
	n, err := strconv.ParseInt(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(s)), "db")), 10, 8)
	if err != nil {
		return fmt.Errorf("%q is not a whole number of dB, such as -24", s)
	}
	v.DialNorm = new(int8(n))
	return nil
}

// setAFD takes a decimal code too, but not 10 or 11, because a spreadsheet turns 0010 and 0011 into those.
func (v *Values) setAFD(s string) error {
	v.AFD = strings.TrimSpace(s)
	n, err := strconv.Atoi(v.AFD)
	switch {
	case err != nil || len(v.AFD) >= 4:
	case n == 10 || n == 11:
		return fmt.Errorf("%d could be binary or decimal: write four binary digits, 00%[1]d or %04[1]b", n)
	case len(v.AFD) == 3:
		v.AFD = "0" + v.AFD
	case n >= 0 && n < 16:
		v.AFD = fmt.Sprintf("%04b", n)
	}
	return nil
}

func (v *Values) setAspect(s string) error {
	// A spreadsheet takes 4:3 for a time of day.
	compact := strings.Join(strings.Fields(strings.ToLower(s)), "")
	switch strings.NewReplacer("x", ":", "/", ":").Replace(compact) {
	case "4:3", "1.33", "4:03", "04:03", "4:03:00", "04:03:00", "4:03am", "04:03am", "4:03:00am", "04:03:00am":
		v.Aspect = "4:3"
	case "16:9", "1.78", "16:09", "16:09:00", "4:09pm", "04:09pm", "4:09:00pm", "04:09:00pm":
		v.Aspect = "16:9"
	default:
		return fmt.Errorf("%q is neither 4:3 nor 16:9", s)
	}
	return nil
}

func (v *Values) setStart(s string) error {
	s = strings.TrimSpace(s)
	if strings.EqualFold(s, "source") {
		v.StartFromSource = true
		return nil
	}
	t, err := timecode.Parse(s)
	if err != nil {
		return fmt.Errorf("%w, or source for the tape's first value", err)
	}
	v.Start = &t
	return nil
}

func (v *Values) setSegments(s string) error {
	for _, part := range strings.FieldsFunc(s, func(r rune) bool { return r == ',' || r == '\n' }) {
		from, to, ok := strings.Cut(part, "-")
		if !ok {
			return fmt.Errorf("%q is not FROM-TO", part)
		}
		var segment Segment
		var err error
		segment.From, err = units.ParsePosition(from)
		if err != nil {
			return err
		}
		segment.To, err = units.ParsePosition(to)
		if err != nil {
			return err
		}
		v.Segments = append(v.Segments, segment)
	}
	return nil
}
