package amend

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"recorderd/internal/input/metadata"
	"recorderd/wrapper"
)

// Change is one value that was corrected. An empty value means none.
type Change struct {
	Key string `json:"key"`
	Old string `json:"old"`
	New string `json:"new"`
}

func (c Change) String() string { return fmt.Sprintf("%s from %q to %q", c.Key, c.Old, c.New) }

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrRefused, fmt.Sprintf(format, args...))
}

// parse checks what can be checked without the file.
func parse(set map[string]string) (metadata.Values, error) {
	if _, given := set["start_timecode"]; given {
		return metadata.Values{}, refuse("start_timecode is stored in every frame, so only a new recording can change it")
	}
	v, err := metadata.Parse(set)
	if err != nil {
		return v, refuse("%v", err)
	}
	if _, given := set["aspect_ratio"]; given && v.Aspect == "" {
		return v, refuse("aspect_ratio cannot be empty: give 4:3 or 16:9")
	}
	return v, nil
}

// needsSurvey reports whether the frames have a say in any of the keys.
func needsSurvey(set map[string]string) bool {
	return slices.ContainsFunc([]string{"afd", "aspect_ratio", "audio_layout", "channel_labels"}, func(key string) bool {
		_, given := set[key]
		return given
	})
}

// apply returns the description that a recording with these values would have had, and how it differs from old.
func apply(old wrapper.Description, r *wrapper.Report, set map[string]string, v metadata.Values) (
	d wrapper.Description, changes []Change, err error,
) {
	d = old
	d.Extras.Supplementary = map[string]string{}
	maps.Copy(d.Extras.Supplementary, old.Extras.Supplementary)
	for _, key := range slices.Sorted(maps.Keys(set)) {
		switch text := metadata.TextFields(&d.Metadata)[key]; {
		case key == "identifier" && r.PreviousFile != "" && len(d.Metadata.OtherIdentifiers) == 1:
			// A continuation has the recording's identifier only as a further one.
			d.Metadata.OtherIdentifiers = slices.DeleteFunc([]string{v.Identifier}, func(id string) bool { return id == "" })
			if was := old.Metadata.OtherIdentifiers[0]; was != v.Identifier {
				changes = append(changes, Change{key, was, v.Identifier})
			}
		case key == "identifier":
			// Without one of the archive's, the file goes by its Main identifier.
			d.Metadata.Identifier = cmp.Or(v.Identifier, d.Metadata.MainIdentifier)
		case text != nil:
			*text = *metadata.TextFields(&v.Metadata)[key]
		case key == "dialnorm":
			d.Metadata.DialNorm = v.DialNorm
		case key == "channel_labels":
			d.Metadata.ChannelLabels = v.ChannelLabels
		case key == "aspect_ratio":
			err = setAspect(&d, v.Aspect)
		case key == "segments":
			d.Extras.Segments, err = metadata.PlaceSegments(v.Segments, &d)
		default:
			setSupplementary(&d, r, key, v.Supplementary[key])
		}
		if err != nil {
			return d, nil, err
		}
		was := cmp.Or(metadata.ValueOf(old, key), otherSpelling(old, key))
		if now := metadata.ValueOf(d, key); now != was || metadata.ValueOf(old, key) != was {
			changes = append(changes, Change{key, was, now})
		}
	}
	return d, changes, nil
}

// otherSpelling returns the value of a key such as Operator, which release 0.1.0 kept as it was typed.
func otherSpelling(d wrapper.Description, key string) string {
	for _, spelling := range slices.Sorted(maps.Keys(d.Extras.Supplementary)) {
		if metadata.Canonical(spelling) == key {
			return d.Extras.Supplementary[spelling]
		}
	}
	return ""
}

func setAspect(d *wrapper.Description, aspect string) error {
	wide := aspect == "16:9"
	switch {
	case !d.Format.SD() && !wide:
		return refuse("aspect_ratio 4:3 would be wrong, since %s is always 16:9", d.Format.Mode)
	case !d.Format.SD():
	case d.Coding.Codec == wrapper.FFV1 && wide != d.Wide:
		return refuse("each FFV1 picture states its aspect_ratio; transcode to uncompressed, amend that, and transcode back")
	default:
		d.Wide = wide
	}
	return nil
}

// setSupplementary also changes the device list, if the key is one of the signal chain.
func setSupplementary(d *wrapper.Description, r *wrapper.Report, key, value string) {
	maps.DeleteFunc(d.Extras.Supplementary, func(spelling, _ string) bool { return metadata.Canonical(spelling) == key })
	if value != "" {
		d.Extras.Supplementary[key] = value
	}
	var chain metadata.Values
	rest := chain.TakeChain(d.Metadata.Devices)
	if field := chain.ChainField(key); field != nil {
		*field = value
		card := wrapper.Device{Model: r.SourceSettings["card"], SerialNumber: r.SourceSettings["card_serial"]}
		d.Metadata.Devices = append(chain.Chain(card), rest...)
	}
}
