package transcode

import (
	"fmt"
	"os"
	"slices"

	"recorderd/internal/input/units"
	"recorderd/wrapper"
)

// The audio codecs.
const (
	PCM  = "pcm"
	FLAC = "flac"
)

// Options say what to make.
type Options struct {
	// The extension of Out chooses the kind of output.
	In, Out string
	// Codec is needed only from one master to another.
	Codec wrapper.Codec
	// From is the first frame to keep and To the first to leave out; either may be nil.
	From, To *units.Position
	// AudioChannels are the input's channels to keep, from 0, in their new order. Nil means all.
	AudioChannels []int
	// Header is "full" or "plain", for a master. By default it is as the input's.
	Header string
	// AudioCodec is PCM, which is the default, or FLAC. It is for Matroska.
	AudioCodec string
	// PixelAspect is WholeFrame, which is the default, BT601 or a ratio such as 10:11. It is for Matroska.
	PixelAspect string

	Replace, RemoveInput bool
	// Sums asks for the output's MD5 and SHA-256 in the Result.
	Sums bool
	// Progress is called for each frame that is written, and then for each that is checked.
	Progress func(checking bool, done, total int64)
	// NoCaptions leaves them out of an MP4, so that no frame before From is read.
	NoCaptions bool
}

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrOptions, fmt.Sprintf(format, args...))
}

// given lists the flags that are set, of those that only some outputs take.
func (o *Options) given() (flags []string) {
	add := func(flag string, set bool) {
		if set {
			flags = append(flags, flag)
		}
	}
	add("--codec", o.Codec != "")
	add("--header", o.Header != "")
	add("--audio-codec", o.AudioCodec != "")
	add("--pixel-aspect", o.PixelAspect != "")
	return flags
}

// check refuses what is wrong whatever the input holds, and returns the kind of output.
func (o *Options) check() (*outputKind, error) {
	kind, err := o.checkFlags()
	if err != nil {
		return nil, err
	}
	return kind, o.checkPaths()
}

func (o *Options) checkFlags() (*outputKind, error) {
	kind, err := kindOf(o.Out)
	if err != nil {
		return nil, err
	}
	for _, flag := range o.given() {
		if !slices.Contains(kind.flags, flag) {
			return nil, refuse("%s does not apply to a %s file; leave it out", flag, kind.extension)
		}
	}
	switch {
	case !slices.Contains([]wrapper.Codec{"", wrapper.Uncompressed, wrapper.FFV1, wrapper.JPEG2000}, o.Codec):
		return nil, refuse("unknown codec %q; use uncompressed, ffv1 or j2k", o.Codec)
	case o.Codec != "" && kind.codec != "" && o.Codec != kind.codec:
		return nil, refuse("%s is written with %s only; leave --codec out, or name an .mxf file", kind.name, kind.codec)
	case !slices.Contains([]string{"", "full", "plain"}, o.Header):
		return nil, refuse("unknown header %q; use full or plain", o.Header)
	case !slices.Contains([]string{"", PCM, FLAC}, o.AudioCodec):
		return nil, refuse("unknown audio codec %q; use pcm or flac", o.AudioCodec)
	case !slices.Contains([]string{"", WholeFrame, BT601}, o.PixelAspect) && parsePixelAspect(o.PixelAspect) == nil:
		return nil, refuse("%q is not a pixel aspect; use frame, bt601, or a ratio from 1:2 to 2:1 such as 10:11",
			o.PixelAspect)
	case o.RemoveInput && !kind.holdsEverything:
		return nil, refuse("--remove-input would lose the ancillary data and the metadata, which a %s file does not hold",
			kind.extension)
	case o.RemoveInput && (o.From != nil || o.To != nil):
		return nil, refuse(
			"--remove-input would lose the frames that --from and --to leave out; leave one or the other out")
	}
	return kind, nil
}

func (o *Options) checkPaths() error {
	in, err := os.Stat(o.In)
	if err != nil {
		return err
	}
	out, err := os.Stat(o.Out)
	if err == nil && os.SameFile(in, out) {
		return refuse("%s is the input itself; name another output", o.Out)
	}
	if err == nil && !out.Mode().IsRegular() {
		return refuse("%s is not a regular file; name another output", o.Out)
	}
	return nil
}
