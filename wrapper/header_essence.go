package wrapper

import (
	"cmp"
	"fmt"

	"recorderd/capture"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
)

// Frame layouts (ST 377-1 §G.2.1).
const (
	fullFrame      = 0
	separateFields = 1
	mixedFields    = 3
)

func (h *header) fileDescriptor(c *mxf.Class, owner string, trackID int, container klv.UL) *mxf.Set {
	s := h.set(c, fmt.Sprint(owner, " descriptor ", trackID))
	if trackID != 0 {
		s.PutInt(mxf.LinkedTrackID, int64(trackID))
	}
	s.PutRational(mxf.SampleRate, h.Format.Rate.Num, h.Format.Rate.Den).PutLabel(mxf.EssenceContainer, container)
	// The duration is optional, and embARC misreads it in a DateTimeDescriptor.
	if h.duration != unknownDuration && c != mxf.DateTimeDescriptor {
		s.PutInt(mxf.ContainerDuration, h.duration)
	}
	return s
}

func (h *header) essenceDescriptors() []*mxf.Set {
	descriptors := []*mxf.Set{h.pictureDescriptor()}
	for _, e := range h.soundElements() {
		descriptors = append(descriptors, h.soundDescriptor(e))
	}
	for i, e := range h.elements[h.anc:] {
		c := [...]*mxf.Class{mxf.ANCDescriptor, mxf.VBIDescriptor}[i]
		descriptors = append(descriptors, h.fileDescriptor(c, topLevel, e.trackID, e.container))
	}
	return descriptors
}

// raster holds what the standards fix for a number of lines.
type raster struct {
	interlaced, progressive [2]int // the line maps
	standard                int64  // ST 377-1 §G.2.3; progressive SD has the next value
	primaries, equations    klv.UL
}

var rasters = map[int]raster{
	486:  {[2]int{21, 283}, [2]int{40, 0}, 1, mxf.Primaries525, mxf.Equations601},
	576:  {[2]int{23, 336}, [2]int{45, 0}, 1, mxf.Primaries625, mxf.Equations601},
	720:  {[2]int{}, [2]int{26, 0}, 5, mxf.Primaries709, mxf.Equations709},
	1080: {[2]int{21, 584}, [2]int{42, 0}, 4, mxf.Primaries709, mxf.Equations709},
}

func (h *header) pictureDescriptor() *mxf.Set {
	f := h.Format
	r := rasters[h.Format.Height]
	class := mxf.CDCIDescriptor
	if f.Pixels == capture.R210 {
		class = mxf.RGBADescriptor
	}
	s := h.fileDescriptor(class, topLevel, h.elements[0].trackID, h.picture.container)
	width := int64(f.Width)
	stored := int64(f.Width)
	height := int64(f.Height)
	if f.Pixels == capture.V210 && !h.Coding.compressed() {
		stored = (stored + 47) / 48 * 48 // §G.2.25
	}
	layout := int64(fullFrame)
	lines := r.progressive
	switch {
	case f.Interlaced && h.Coding.compressed():
		// JPEG 2000 has a codestream for each field. FFV1 has not, but FFmpeg writes it so, and MediaInfo expects that.
		layout = separateFields
		lines = r.interlaced
		height /= 2
	case f.Interlaced:
		layout = mixedFields
		lines = r.interlaced
	case f.SD():
		r.standard++
	}
	num, den := h.Aspect()
	s.PutInt(mxf.SignalStandard, r.standard).PutInt(mxf.FrameLayout, layout).
		PutInt(mxf.StoredWidth, stored).PutInt(mxf.StoredHeight, height).
		PutInt(mxf.SampledWidth, width).PutInt(mxf.SampledHeight, height).PutInt(mxf.SampledXOffset, 0).
		PutInt(mxf.SampledYOffset, 0).
		PutInt(mxf.DisplayWidth, width).PutInt(mxf.DisplayHeight, height).PutInt(mxf.DisplayXOffset, 0).
		PutInt(mxf.DisplayYOffset, 0).
		PutRational(mxf.AspectRatio, num, den).PutInts(mxf.VideoLineMap, lines[:]...).
		PutLabel(mxf.TransferCharacteristic, mxf.TransferRec709).PutLabel(mxf.ColorPrimaries, r.primaries)
	if code, constant := h.afd(); constant { // §G.2.5
		s.PutInt(mxf.ActiveFormatDescriptor, int64(code)<<3|int64(num/16)<<2)
	}
	if f.Interlaced {
		dominance := int64(1)
		if h.SecondFieldFirst {
			dominance = 2
		}
		s.PutInt(mxf.FieldDominance, dominance)
	}
	if h.picture.coding != (klv.UL{}) {
		s.PutLabel(mxf.PictureEssenceCoding, h.picture.coding)
	}
	if sub := h.codingSubDescriptor(); sub != nil {
		s.PutRefs(mxf.SubDescriptors, sub)
	}
	if f.Pixels == capture.R210 {
		return s.PutInt(mxf.ComponentMaxRef, 940).PutInt(mxf.ComponentMinRef, 64).Put(mxf.PixelLayout, h.pixelLayout())
	}
	extraBits := int64(2)
	if f.Pixels == capture.UYVY {
		extraBits = 0
	}
	if h.picture.coding == mxf.UYVYCoding { // §G.2.25 wants these stated, though the label implies them
		s.PutBool(mxf.ReversedByteOrder, false).PutInt(mxf.PaddingBits, 0)
	}
	return s.PutLabel(mxf.CodingEquations, r.equations).PutInt(mxf.ComponentDepth, 8+extraBits).
		PutInt(mxf.HorizontalSubsampling, 2).PutInt(mxf.VerticalSubsampling, 1).PutInt(mxf.ColorSiting, 0).
		PutInt(mxf.BlackRefLevel, 16<<extraBits).PutInt(mxf.WhiteRefLevel, 235<<extraBits).
		PutInt(mxf.ColorRange, 224<<extraBits+1)
}

func (h *header) pixelLayout() []byte {
	if h.Coding.compressed() {
		return []byte{'R', 10, 'G', 10, 'B', 10, 15: 0}
	}
	return []byte{'F', 2, 'R', 10, 'G', 10, 'B', 10, 15: 0}
}

// afd is the source's value if it sent one, and otherwise the user's (AS-07 §6.2.14.1).
func (h *header) afd() (code byte, constant bool) {
	if h.stats != nil && h.stats.afd.seen {
		return h.stats.afd.code, !h.stats.afd.varies
	}
	code, _ = afdCode(h.Metadata.AFD)
	return code, true
}

func (h *header) soundDescriptor(e element) *mxf.Set {
	rate := h.Format.SampleRate
	block := int64(e.channels * h.SampleBits / 8)
	s := h.fileDescriptor(mxf.WAVEDescriptor, topLevel, e.trackID, e.container).
		PutRational(mxf.SampleRate, rate, 1).PutRational(mxf.AudioSamplingRate, rate, 1).PutBool(mxf.Locked, true).
		PutInt(mxf.ChannelCount, int64(e.channels)).PutInt(mxf.QuantizationBits, int64(h.SampleBits)).
		PutLabel(mxf.SoundEssenceCoding, mxf.PCMCoding).PutInt(mxf.BlockAlign, block).
		PutInt(mxf.AverageBytesPerSecond, block*int64(rate))
	if h.SequenceOffset != 0 {
		s.PutInt(mxf.SequenceOffset, int64(h.SequenceOffset))
	}
	if h.Metadata.DialNorm != nil {
		s.PutInt(mxf.DialNorm, int64(*h.Metadata.DialNorm))
	}
	var labels []*mxf.Set
	for channel, symbol := range h.Metadata.ChannelLabels {
		if label, named := labelOf(mxf.AudioChannels, symbol); named && channel >= e.first && channel < e.first+e.channels {
			name := fmt.Sprint("channel ", channel)
			labels = append(labels, h.set(mxf.AudioChannelLabelSubDescriptor, name).PutLabel(mxf.MCALabelDictionaryID, label).
				PutUUID(mxf.MCALinkID, h.uid(name+" link")).PutText(mxf.MCATagSymbol, "ch"+symbol).
				PutInt(mxf.MCAChannelID, int64(channel-e.first+1)))
		}
	}
	if labels != nil {
		s.PutRefs(mxf.SubDescriptors, labels...)
	}
	return s
}

func (h *header) streamDescriptor(s *stream) *mxf.Set {
	e := s.essence
	if e.container == mxf.STLContainer {
		return h.fileDescriptor(mxf.STLDescriptor, s.key(), s.trackID(), e.container).
			PutLabel(mxf.DataEssenceCoding, mxf.STLCoding).PutLabel(mxf.EventTextKind, mxf.STLCoding).
			PutText(mxf.EventTextLanguageCode, cmp.Or(s.language, undetermined)).
			PutInt(mxf.STLReferencePointTimecode, e.reference)
	}
	d := h.fileDescriptor(mxf.TimedTextDescriptor, s.key(), s.trackID(), e.container).
		PutUUID(mxf.ResourceID, h.streamID(s)).
		PutText(mxf.UCSEncoding, "UTF-8").PutText(mxf.NamespaceURI, e.profile).
		PutOptionalText(mxf.RFC5646LanguageTagList, s.language)
	var resources []*mxf.Set
	for _, r := range h.streams {
		if r.resourceOf == s {
			resources = append(resources, h.set(mxf.TimedTextResourceSubDescriptor, r.key()+" resource").
				PutUUID(mxf.AncillaryResourceID, h.streamID(r)).PutText(mxf.MIMEType, r.mime).
				PutInt(mxf.EssenceStreamID, int64(r.sid)))
		}
	}
	if resources != nil {
		d.PutRefs(mxf.SubDescriptors, resources...)
	}
	return d
}
