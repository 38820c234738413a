package wrapper

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// pixelsByDepth is the packing for each component depth. An RGBA descriptor has none.
var pixelsByDepth = map[int64]capture.Pixels{0: capture.R210, 8: capture.UYVY, 10: capture.V210}

// layoutOf is the inverse of header.encode, for all but the Extras.
func layoutOf(preface *mxf.Set) (*layout, error) {
	file := preface.First(mxf.SourcePackage)
	picture := file.First(mxf.PictureDescriptor)
	packageID := file.Bytes(mxf.PackageUID)
	if preface.Ref(mxf.Identifications).UUID(mxf.ProductUID) != productUID || picture == nil ||
		len(packageID) != mxf.UMID.Size() {
		return nil, ErrForeign
	}
	d := Description{Coding: codingOf(picture), Created: file.Time(mxf.PackageCreationDate)}
	f := &d.Format
	f.Width = int(picture.Int(mxf.SampledWidth))
	f.Height = int(picture.Int(mxf.SampledHeight))
	f.Rate.Num, f.Rate.Den = picture.Rational(mxf.SampleRate)
	f.Interlaced = picture.Int(mxf.FrameLayout) != fullFrame
	if picture.Int(mxf.FrameLayout) == separateFields {
		f.Height *= 2
	}
	f.Pixels = pixelsByDepth[picture.Int(mxf.ComponentDepth)]
	aspect, _ := picture.Rational(mxf.AspectRatio)
	d.Wide = f.SD() && aspect == 16
	d.SecondFieldFirst = picture.Int(mxf.FieldDominance) == 2
	d.PlainHeader = file.First(mxf.ContainerConstraintsSubDescriptor) == nil
	d.Metadata = metadataOf(preface.First(mxf.CoreFramework))
	describeAudio(&d, file.All(mxf.WAVEDescriptor))
	if err := f.Check(); err != nil {
		return nil, fmt.Errorf("the header is damaged: %w", err)
	}
	d.VBI = !d.alwaysHasVBI() && file.First(mxf.VBIDescriptor) != nil
	master := file.First(mxf.TimecodeComponent)
	d.Start = timecode.FromFrames(master.Int(mxf.StartTimecode), f.Rate.Base(), master.Bool(mxf.DropFrame))
	l, err := newLayout(d, uuid.UUID(packageID[16:]))
	if err != nil {
		return nil, fmt.Errorf("the header is damaged: %w", err)
	}
	return l, nil
}

func describeAudio(d *Description, descriptors []*mxf.Set) {
	d.SampleBits = 24
	var labels [capture.MaxChannels]string
	for i, s := range descriptors {
		channels := int(s.Int(mxf.ChannelCount))
		if i == 0 {
			d.Format.SampleRate, _ = s.Rational(mxf.AudioSamplingRate)
			d.SampleBits = int(s.Int(mxf.QuantizationBits))
			d.SequenceOffset = int(s.Int(mxf.SequenceOffset))
			d.Mono = channels == 1
		}
		if s.Has(mxf.DialNorm) {
			d.Metadata.DialNorm = new(int8(s.Int(mxf.DialNorm)))
		}
		for _, label := range s.Refs(mxf.SubDescriptors) {
			if channel := d.Format.Channels + int(label.Int(mxf.MCAChannelID)) - 1; channel >= 0 && channel < len(labels) {
				labels[channel] = mxf.SymbolOf(mxf.AudioChannels, label.Label(mxf.MCALabelDictionaryID))
				d.Metadata.ChannelLabels = slices.Clone(labels[:channel+1])
			}
		}
		d.Format.Channels += channels
	}
}

// metadataOf leaves out the values that stand for "not given", so that closing can find better ones.
func metadataOf(core *mxf.Set) Metadata {
	given := func(value, placeholder string) string {
		if value == placeholder {
			return ""
		}
		return value
	}
	m := Metadata{
		Title:              core.Text(mxf.WorkingTitle),
		SecondaryTitle:     core.Text(mxf.SecondaryTitle),
		Organization:       given(core.Text(mxf.OrganizationName), unknownOrganization),
		OrganizationCode:   core.Text(mxf.OrganizationCode),
		Language:           core.Text(mxf.PrimaryLanguage),
		SecondaryLanguages: core.Text(mxf.SecondaryLanguage),
		AudioLayout:        given(mxf.SymbolOf(mxf.AudioLayouts, core.Label(mxf.AudioTrackLayout)), unknownLayout),
		AudioLayoutComment: core.Text(mxf.AudioTrackLayoutComment),
		AFD:                given(core.Text(mxf.IntendedAFD), noAFD),
	}
	var main string
	m.Identifier, main, m.OtherIdentifiers = mxf.Identifiers(core)
	// Release 0.1.0 made any text Main. A copy of such a file gets a UUID.
	if main != m.Identifier && mxf.IdentifierTypeOf(main) != "Other" {
		m.MainIdentifier = main
	}
	for _, s := range core.Refs(mxf.Devices) {
		m.Devices = append(m.Devices, Device{
			s.Text(mxf.DeviceType), s.Text(mxf.DeviceManufacturer), s.Text(mxf.DeviceModel),
			s.Text(mxf.DeviceSerialNumber), s.Text(mxf.DeviceUsageDescription),
		})
	}
	return m
}
