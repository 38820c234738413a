package metadata

import (
	"cmp"
	"fmt"
	"strings"

	"recorderd/wrapper"
)

// TextFields are the keys whose values are stored as they are given.
func TextFields(m *wrapper.Metadata) map[string]*string {
	return map[string]*string{
		"identifier": &m.Identifier, "title": &m.Title, "secondary_title": &m.SecondaryTitle,
		"organization": &m.Organization, "organization_code": &m.OrganizationCode,
		"language": &m.Language, "secondary_languages": &m.SecondaryLanguages,
		"audio_layout": &m.AudioLayout, "audio_layout_comment": &m.AudioLayoutComment, "afd": &m.AFD,
	}
}

// ValueOf returns a key's value in d, as --set would give it.
func ValueOf(d wrapper.Description, key string) string {
	m := &d.Metadata
	var chain Values
	chain.TakeChain(m.Devices)
	var list []string
	switch text := TextFields(m)[key]; {
	case text != nil:
		return *text
	case chain.ChainField(key) != nil:
		return cmp.Or(d.Extras.Supplementary[key], *chain.ChainField(key))
	case key == "aspect_ratio":
		num, den := d.Aspect()
		return fmt.Sprint(num, ":", den)
	case key == "dialnorm" && m.DialNorm != nil:
		return fmt.Sprint(*m.DialNorm)
	case key == "channel_labels":
		for _, label := range m.ChannelLabels {
			list = append(list, cmp.Or(label, "-"))
		}
	case key == "segments":
		for _, s := range d.Extras.Segments {
			list = append(list, fmt.Sprint(s.Frame, "-", s.Frame+s.Frames))
		}
	default:
		return d.Extras.Supplementary[key]
	}
	return strings.Join(list, ", ")
}

// ValuesOf returns every key that has a value in d. For a file of a recording but the first, the identifier is its own.
func ValuesOf(d wrapper.Description) map[string]string {
	values := Merge(d.Extras.Supplementary)
	for _, key := range Keys() {
		if value := ValueOf(d, key); value != "" {
			values[key] = value
		}
	}
	values["start_timecode"] = d.Start.String()
	return values
}
