package mkvfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"recorderd/internal/format/reversible"
	"recorderd/internal/version"
	"recorderd/wrapper"
)

// timecodeTag is known to FFmpeg and MediaInfo.
const timecodeTag = "TIMECODE"

// textTags maps a tag to its field of m.
func textTags(m *wrapper.Metadata) map[string]*string {
	return map[string]*string{
		"IDENTIFIER": &m.Identifier, "TITLE": &m.Title, "SECONDARY_TITLE": &m.SecondaryTitle,
		"ORGANIZATION": &m.Organization, "ORGANIZATION_CODE": &m.OrganizationCode,
		"SECONDARY_LANGUAGES": &m.SecondaryLanguages, "AFD": &m.AFD,
		"AUDIO_LAYOUT": &m.AudioLayout, "AUDIO_LAYOUT_COMMENT": &m.AudioLayoutComment,
	}
}

// Tags returns the metadata under its keys in capitals, and under the names that AV Spex looks for.
func Tags(d *wrapper.Description, now time.Time) map[string]string {
	m := &d.Metadata
	given := d.Extras.Supplementary
	rate := d.Format.Rate
	// The user's own values for these win.
	tags := map[string]string{
		"CATALOG_NUMBER":      m.Identifier,
		"DESCRIPTION":         m.SecondaryTitle,
		"DATE_DIGITIZED":      d.Created.UTC().Format(time.DateOnly),
		"DATE_TAGGED":         now.UTC().Format(time.DateOnly),
		"ENCODER":             "recorderd " + version.String(),
		"ENCODED_BY":          cmp.Or(m.Organization, given["operator"]),
		"ENCODER_SETTINGS":    signalChain(d),
		"ORIGINAL_MEDIA_TYPE": given["tape_format"],
		"_ORIGINAL_FPS":       strconv.FormatFloat(float64(100*rate.Num/rate.Den)/100, 'f', -1, 64),
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		tags[strings.ToUpper(key)] = given[key]
	}
	set := func(name, value string) { tags[name] = cmp.Or(value, tags[name]) }
	for name, field := range textTags(m) {
		set(name, *field)
	}
	var devices []string
	for _, v := range m.Devices {
		devices = append(devices, words(v.Type+":", v.Manufacturer, v.Model, v.SerialNumber))
	}
	set("DEVICES", strings.Join(devices, "; "))
	set("OTHER_IDENTIFIERS", strings.Join(m.OtherIdentifiers, "; "))
	set("CHANNEL_LABELS", strings.Join(m.ChannelLabels, ","))
	set(timecodeTag, d.Start.String())
	set(reversible.Tag, strconv.Itoa(reversible.Version))
	if m.DialNorm != nil {
		set("DIALNORM", fmt.Sprint(*m.DialNorm))
	}
	delete(tags, reversible.VideoHashTag) // these are measured
	delete(tags, reversible.AudioHashTag)
	return tags
}

func words(texts ...string) string {
	return strings.Join(strings.Fields(strings.Join(texts, " ")), " ")
}

// chainLinks gives AV Spex's name for each device, with its metadata keys and its type in the device list.
var chainLinks = []struct{ name, keys, deviceType string }{
	{"Source_VTR", "deck_", "Videotape recorder"},
	{"TBC_Framesync", "tbc_", "Time base corrector"},
	{"ADC", "converter_", "Converter"},
	{"Capture_Device", "card_", "Capture card"},
	{"Computer", "computer_", "Recorder"},
}

// separators are those of the signal chain, which a value must not bring.
var separators = strings.NewReplacer(";", " ", ":", " ", ",", " ")

// signalChain returns "device: model, SN serial" for each device that is known.
// The metadata keys come first, since the device list shortens a long value.
func signalChain(d *wrapper.Description) string {
	var chain []string
	for _, link := range chainLinks {
		var listed wrapper.Device
		ofType := func(v wrapper.Device) bool { return v.Type == link.deviceType }
		if i := slices.IndexFunc(d.Metadata.Devices, ofType); i >= 0 {
			listed = d.Metadata.Devices[i]
		}
		value := func(key, otherwise string) string {
			return words(separators.Replace(cmp.Or(d.Extras.Supplementary[link.keys+key], otherwise)))
		}
		fields := []string{words(value("manufacturer", listed.Manufacturer), value("model", listed.Model))}
		if serial := value("serial", listed.SerialNumber); serial != "" {
			fields = append(fields, "SN "+serial)
		}
		fields = slices.DeleteFunc(append(fields, value("connection", "")), func(s string) bool { return s == "" })
		if len(fields) > 0 {
			chain = append(chain, link.name+": "+strings.Join(fields, ", "))
		}
	}
	return strings.Join(chain, "; ")
}

// metadataOf is the inverse of Tags, as far as that goes. The tags that have no field become keys in lower case.
func metadataOf(tags map[string]string) (m wrapper.Metadata, supplementary map[string]string) {
	supplementary = map[string]string{}
	fields := textTags(&m)
	for name, value := range tags {
		dialNorm, err := strconv.ParseInt(value, 10, 8)
		switch {
		case fields[name] != nil:
			*fields[name] = value
		case name == "OTHER_IDENTIFIERS":
			m.OtherIdentifiers = strings.Split(value, "; ")
		case name == "CHANNEL_LABELS":
			m.ChannelLabels = strings.Split(value, ",")
		case name == "DIALNORM" && err == nil:
			m.DialNorm = new(int8(dialNorm))
		case name != timecodeTag:
			supplementary[strings.ToLower(name)] = value
		}
	}
	return m, supplementary
}
