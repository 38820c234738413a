package deliver

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"recorderd/internal/format/bagit"
	"recorderd/internal/input/metadata"
	"recorderd/internal/input/placeholder"
	"recorderd/internal/input/suggest"
	"recorderd/internal/input/textfile"
	"recorderd/internal/input/units"
)

// Limits on a profile and its templates.
const (
	maxProfileBytes = 1 << 20
	maxOutputs      = 100
)

// ErrProfile reports a profile that cannot be used.
var ErrProfile = errors.New("profile")

//go:embed profiles
var builtIn embed.FS

var builtInNames = []string{"as07", "ffv1", "ffv1-flac", "v210"}

// Profile says what a bag holds.
type Profile struct {
	// Bag is the name of its folder.
	Bag string `toml:"bag"`
	// Required are the metadata keys that must have a value.
	Required []string          `toml:"required"`
	BagInfo  map[string]string `toml:"bag_info"`
	Outputs  []Output          `toml:"file"`

	name string
}

// Output is one file of a bag, for each file of a recording.
type Output struct {
	Kind string `toml:"kind"`
	// Path counts from the bag's data folder.
	Path string `toml:"path"`

	// These are for media files, and are as the flags of transcode.
	AudioCodec    string `toml:"audio_codec"`
	AudioChannels string `toml:"audio_channels"`
	PixelAspect   string `toml:"pixel_aspect"`
	// Policies are MediaConch's.
	Policies []string `toml:"policies"`

	// About is the kind of media file that a side file describes, or "media" for one beside each.
	// By default it is the first.
	About string `toml:"about"`
	// Text is a template's, and Template the name of a file that holds it.
	Text     string `toml:"text"`
	Template string `toml:"template"`
}

// LoadProfile takes the name of a built-in profile, or the path of a file. Its errors are ErrProfile.
func LoadProfile(name string) (*Profile, error) {
	p, err := loadProfile(name)
	if err != nil {
		return nil, fmt.Errorf("%w %s: %w", ErrProfile, name, err)
	}
	return p, nil
}

func loadProfile(name string) (*Profile, error) {
	if slices.Contains(builtInNames, name) {
		text, _ := builtIn.ReadFile("profiles/" + name + ".toml") // a test loads each
		return parseProfile(name, string(text), "")
	}
	if !strings.ContainsAny(name, "./") {
		return nil, oneOf(name, append(slices.Clone(builtInNames), "the path of a .toml file"))
	}
	text, err := textfile.Read(name, maxProfileBytes)
	if err != nil {
		return nil, err
	}
	base := filepath.Base(name)
	return parseProfile(strings.TrimSuffix(base, filepath.Ext(base)), text.Content, filepath.Dir(name))
}

func oneOf(value string, allowed []string) error {
	if likely := suggest.Closest(value, allowed); likely != "" {
		return fmt.Errorf("%q is unknown; did you mean %s?", value, likely)
	}
	return fmt.Errorf("%q is unknown; use %s", value, strings.Join(allowed, ", "))
}

var profileKeys = []string{
	"bag", "required", "bag_info", "file", "kind", "path", "audio_codec", "audio_channels", "pixel_aspect", "policies",
	"about", "text", "template",
}

// parseProfile finds the templates and policies from dir.
func parseProfile(name, text, dir string) (*Profile, error) {
	if err := textfile.CheckTOMLNesting(text); err != nil {
		return nil, err
	}
	p := &Profile{Bag: "{{name}}", name: name}
	meta, err := toml.Decode(text, p)
	if err != nil {
		return nil, err
	}
	if unknown := meta.Undecoded(); len(unknown) > 0 {
		key := unknown[0][len(unknown[0])-1]
		if slices.Contains(profileKeys, key) {
			return nil, fmt.Errorf(
				"%s is in the wrong place: bag and required go at the top, and the rest under a [[file]]",
				key,
			)
		}
		return nil, fmt.Errorf("the key %w", oneOf(key, profileKeys))
	}
	if len(p.Outputs) > maxOutputs || !slices.ContainsFunc(p.Outputs, Output.isMedia) {
		return nil, fmt.Errorf("it needs a [[file]] of a media kind, and may have %d in all", maxOutputs)
	}
	for i := range p.Outputs {
		if err := p.Outputs[i].prepare(p, dir); err != nil {
			return nil, fmt.Errorf("file %d: %w", i+1, err)
		}
	}
	return p, p.checkBag()
}

func (p *Profile) checkBag() error {
	_, err := placeholder.Path(p.Bag, sampleValues)
	if err == nil && strings.Contains(p.Bag, "/") {
		err = errors.New("it must be one name, with no /")
	}
	if err = cmp.Or(checkNames(p.Bag, false), err); err != nil {
		return fmt.Errorf("bag: %w", err)
	}
	for _, label := range slices.Sorted(maps.Keys(p.BagInfo)) {
		isOurs := func(own string) bool { return strings.EqualFold(own, label) }
		if slices.ContainsFunc(reservedLabels, isOurs) {
			return fmt.Errorf("bag_info: recorderd writes %s itself", label)
		}
		if err := cmp.Or(bagit.CheckLabel(label), checkNames(p.BagInfo[label], false)); err != nil {
			return fmt.Errorf("bag_info: %w", err)
		}
	}
	return nil
}

func (o Output) isMedia() bool { return mediaKinds[o.Kind].extension != "" }

// prepare checks an output, and reads its template.
func (o *Output) prepare(p *Profile, dir string) error {
	if !o.isMedia() && sideKinds[o.Kind] == nil {
		kinds := slices.Concat(slices.Sorted(maps.Keys(mediaKinds)), slices.Sorted(maps.Keys(sideKinds)))
		return fmt.Errorf("the kind %w", oneOf(o.Kind, kinds))
	}
	_, err := placeholder.Path(o.Path, sampleValues)
	if err = cmp.Or(checkNames(o.Path, !o.isMedia()), checkKnownInTime(o.Path), err); err != nil {
		return fmt.Errorf("path: %w", err)
	}
	hasTemplate := o.Text != "" || o.Template != ""
	switch {
	case o.isMedia() && (hasTemplate || o.About != ""):
		return errors.New("text, template and about are for side files")
	case o.isMedia():
		return o.prepareMedia(dir)
	case o.Kind == "framemd5" && (o.About == "mp4" || o.About == eachMedia):
		return errors.New("a framemd5 can be about only one lossless media file")
	case o.AudioCodec+o.AudioChannels+o.PixelAspect != "" || o.Policies != nil:
		return errors.New("audio_codec, audio_channels, pixel_aspect and policies are for media files")
	case o.About != "" && o.About != eachMedia &&
		!slices.ContainsFunc(p.Outputs, func(m Output) bool { return m.isMedia() && m.Kind == o.About }):
		return fmt.Errorf("about must be %q, or the kind of one of the profile's media files", eachMedia)
	case (o.Kind == "template") != hasTemplate, o.Text != "" && o.Template != "":
		return errors.New(`the kind "template" takes either text or template, and no other kind does`)
	case o.Template != "":
		text, err := textfile.Read(besideProfile(dir, o.Template), maxProfileBytes)
		if err != nil {
			return err
		}
		o.Text = text.Content
	}
	if !hasTemplate {
		return nil
	}
	o.Text = strings.ReplaceAll(o.Text, "\r\n", "\n")
	_, err = placeholder.File(o.Path, o.Text, sampleValues)
	if err = cmp.Or(checkNames(o.Text, true), err); err != nil {
		return fmt.Errorf("its template: %w", err)
	}
	return nil
}

func besideProfile(dir, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

func (o *Output) prepareMedia(dir string) error {
	if want := mediaKinds[o.Kind].extension; !strings.EqualFold(path.Ext(o.Path), want) {
		return fmt.Errorf("the path of a file of the kind %s must end in %s", o.Kind, want)
	}
	for i, policy := range o.Policies {
		o.Policies[i] = besideProfile(dir, policy)
		if err := checkPolicyFile(o.Policies[i]); err != nil {
			return err
		}
	}
	if _, err := units.ParseChannels(cmp.Or(o.AudioChannels, "all")); err != nil {
		return fmt.Errorf("audio_channels: %w", err)
	}
	options := o.transcodeOptions()
	options.Out = o.Path
	return options.CheckFlags()
}

// CheckMetadata names the required keys that have no value.
func (p *Profile) CheckMetadata(values map[string]string) error {
	var missing []string
	for _, key := range p.Required {
		if strings.TrimSpace(lookUp(values, key)) == "" {
			missing = append(missing, key)
		}
	}
	if missing != nil {
		return fmt.Errorf("the delivery profile %s needs the metadata %s", p.name, strings.Join(missing, ", "))
	}
	return nil
}

// lookUp finds a key however it is spelt, as "Shelf Mark" or shelf_mark.
func lookUp(values map[string]string, key string) string {
	for _, spelling := range slices.Sorted(maps.Keys(values)) {
		if metadata.Fold(spelling) == metadata.Fold(key) && values[spelling] != "" {
			return values[spelling]
		}
	}
	return ""
}
