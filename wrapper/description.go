package wrapper

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"recorderd/capture"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// Description is all that is known about a file before its first frame.
type Description struct {
	// Format counts only the audio channels that are stored.
	Format capture.Format
	// Wide makes an SD picture 16:9. SecondFieldFirst reverses the mode's field order.
	// Both give way to the frames' Shapes, except that FixedAspect keeps Wide as it is.
	Wide, SecondFieldFirst bool
	FixedAspect            bool
	Coding                 Coding
	// VBI adds a track for blanking lines. Files at 25 and 50 Hz have one even without it.
	VBI bool

	// SampleBits is 24 or 16. Mono gives each channel a track; otherwise they go in pairs.
	SampleBits int
	Mono       bool
	// SequenceOffset is the place of the first frame in the audio's cadence (ST 382).
	SequenceOffset int

	// Start is the master timecode of the first frame.
	Start timecode.Timecode
	// StartFromSource replaces Start by counting back from the first valid source
	// timecode in a frame with a signal, if one comes within five minutes.
	StartFromSource bool
	// Created defaults to now.
	Created time.Time
	// AltHashTag puts the checksums under tag fffe, since bmx refuses AS-07's ffff.
	AltHashTag bool
	// PlainHeader is for readers that stop at what they do not know. It leaves out the ST 377-2 Extensions Header,
	// the ContainerConstraintsSubDescriptor and the timecodes' descriptions.
	PlainHeader bool

	Metadata Metadata
	Extras   Extras
}

// Metadata is what the header says of the content from the first frame on
// (AS-07 appendix D). Every field is optional.
type Metadata struct {
	// Identifier is the archive's name for the file; it defaults to a new UUID.
	Identifier       string
	OtherIdentifiers []string
	// MainIdentifier has the role Main (appendix E). It defaults to Identifier if that is a UUID, UMID or UL, and
	// else to a new UUID. A Reader sets it only if it differs from Identifier.
	MainIdentifier string

	Title, SecondaryTitle          string
	Organization, OrganizationCode string
	// Language is an RFC 5646 tag; SecondaryLanguages are more, with spaces between.
	Language, SecondaryLanguages string

	// AudioLayout is a name from appendix B, such as 2TracksAudio. If it is
	// empty, the layout is found from the channels that hold audio.
	AudioLayout, AudioLayoutComment string
	// ChannelLabels are ST 377-4 symbols (L, R, LFE, ...), one for each stored
	// channel; "" leaves a channel without one.
	ChannelLabels []string
	DialNorm      *int8

	// AFD is four binary digits, which other text may follow.
	AFD     string
	Devices []Device
}

// Device is one of the machines that a recording came through (appendix D.2).
type Device struct {
	Type, Manufacturer, Model, SerialNumber, Usage string
}

const (
	maxDevices     = 64
	maxIdentifiers = 64
	maxDeviceChars = 32 // of model and serial number (appendix D.2)
)

// Check returns an ErrDescription if d cannot be stored.
func (d *Description) Check() error {
	if err := d.Format.Check(); err != nil {
		return err
	}
	switch f := d.Format; {
	case f.Channels > 0 && d.SampleBits != 24 && d.SampleBits != 16:
		return fmt.Errorf("%w: %d-bit audio; use 24 or 16", ErrDescription, d.SampleBits)
	case f.Channels > 0 && d.SampleBits == 16 && f.SampleRate != 48000:
		return fmt.Errorf("%w: AS-07 allows %d Hz audio only at 24 bits", ErrDescription, f.SampleRate)
	case !d.Start.Valid(f.Rate.Base()) || d.Start.Drop && f.Rate.Den == 1:
		return fmt.Errorf("%w: the start timecode %s does not exist at %s frames a second (\";\" means drop-frame)",
			ErrDescription, d.Start, f.Rate)
	case d.Metadata.AudioLayout == mcaLayout && strings.Join(d.Metadata.ChannelLabels, "") == "":
		return fmt.Errorf("%w: the audio_layout %s needs channel labels; name the channels, or choose another layout",
			ErrDescription, mcaLayout)
	case len(d.Metadata.ChannelLabels) > f.Channels:
		return fmt.Errorf("%w: %d channel labels for %d stored audio channels", ErrDescription,
			len(d.Metadata.ChannelLabels), f.Channels)
	}
	if _, err := d.Coding.labels(d.Format); err != nil {
		return err
	}
	return d.Metadata.Check()
}

// Check returns an ErrDescription if m cannot be stored.
func (m *Metadata) Check() error {
	texts := [][2]string{
		{"identifier", m.Identifier}, {"title", m.Title}, {"secondary_title", m.SecondaryTitle},
		{"organization", m.Organization}, {"organization_code", m.OrganizationCode}, {"language", m.Language},
		{"secondary_languages", m.SecondaryLanguages}, {"audio_layout_comment", m.AudioLayoutComment}, {"afd", m.AFD},
		{"identifier", m.MainIdentifier},
	}
	for _, id := range m.OtherIdentifiers {
		texts = append(texts, [2]string{"identifier", id})
	}
	for _, d := range m.Devices {
		if max(utf8.RuneCountInString(d.Model), utf8.RuneCountInString(d.SerialNumber)) > maxDeviceChars {
			return fmt.Errorf("%w: the model and serial number of the %s may have %d characters each", ErrDescription, d.Type,
				maxDeviceChars)
		}
		texts = append(texts, [2]string{"device", d.Type + d.Manufacturer + d.Model + d.SerialNumber + d.Usage})
	}
	for _, t := range texts {
		if err := checkText(t[0], t[1], klv.MaxItem/2); err != nil {
			return err
		}
	}
	if len(m.Devices) > maxDevices || len(m.OtherIdentifiers) > maxIdentifiers {
		return fmt.Errorf("%w: more than %d devices or %d identifiers", ErrDescription, maxDevices, maxIdentifiers)
	}
	if _, ok := afdCode(m.AFD); !ok {
		return fmt.Errorf("%w: afd %q; give four binary digits, such as 1000", ErrDescription, m.AFD)
	}
	if err := checkSymbol("audio_layout", m.AudioLayout, mxf.AudioLayouts); err != nil {
		return err
	}
	for _, symbol := range m.ChannelLabels {
		if err := checkSymbol("channel label", symbol, mxf.AudioChannels); err != nil {
			return err
		}
	}
	return nil
}

// checkText refuses what would not come back unchanged from MXF and XML.
func checkText(name, text string, limit int) error {
	if units := len(utf16.Encode([]rune(text))); units > limit {
		return fmt.Errorf("%w: %s is too long: %d characters, limit %d", ErrDescription, name, units, limit)
	}
	control := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, control) {
		return fmt.Errorf("%w: %s holds a control character or is not UTF-8; remove it", ErrDescription, name)
	}
	return nil
}

func checkSymbol(name, symbol string, table []mxf.Named) error {
	if _, ok := labelOf(table, symbol); ok || symbol == "" {
		return nil
	}
	var symbols []string
	for _, n := range table {
		symbols = append(symbols, n.Symbol)
	}
	return fmt.Errorf("%w: unknown %s %q; use one of %s", ErrDescription, name, symbol, strings.Join(symbols, ", "))
}

func labelOf(table []mxf.Named, symbol string) (klv.UL, bool) {
	i := slices.IndexFunc(table, func(n mxf.Named) bool { return n.Symbol == symbol })
	if i < 0 {
		return klv.UL{}, false
	}
	return table[i].Label, true
}

// afdCode reads the digits that begin an AFD text. No text means 0000 (AS-07 §6.2.14.1).
func afdCode(text string) (code byte, ok bool) {
	digits, _, _ := strings.Cut(text, " ")
	for _, digit := range []byte(digits) {
		code = code<<1 | digit&1
	}
	return code, text == "" || len(digits) == 4 && strings.Trim(digits, "01") == ""
}

// TopFieldFirst reports whether the field of a picture's top row comes first in time.
func (d *Description) TopFieldFirst() bool {
	return (d.Format.Height != 486) != d.SecondFieldFirst // the top row of 486 is line 283, of field 2
}

// Aspect is the shape of the whole picture.
func (d *Description) Aspect() (num, den int) {
	if d.Format.SD() && !d.Wide {
		return 4, 3
	}
	return 16, 9
}

// Master returns the master timecode of a frame.
func (d *Description) Master(frame int64) timecode.Timecode {
	base := d.Format.Rate.Base()
	return timecode.FromFrames(d.Start.Frames(base)+frame, base, d.Start.Drop)
}

// Advance makes d describe a file that begins at one of its frames, with the same timecodes and cadence of audio.
func (d *Description) Advance(frame int64) {
	const cadence = 5 // frames, at every rate that has one
	d.Start = d.Master(frame)
	if f := d.Format; f.SampleRate*f.Rate.Den%f.Rate.Num != 0 {
		d.SequenceOffset = int((int64(d.SequenceOffset) + frame) % cadence)
	}
}

// Samples is the number of audio samples, per channel, in a frame of the file.
func (d *Description) Samples(frame int64) int {
	return d.Format.Samples(frame + int64(d.SequenceOffset))
}
