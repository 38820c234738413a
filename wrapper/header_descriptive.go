package wrapper

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
)

const (
	shimName = "AS-07 Baseband Shim"
	// unknownOrganization fills a required property for which nothing was given.
	unknownOrganization = "Unknown"
	unknownLayout       = "Unknown"
	mcaLayout           = "ST377_4MCA"
	undetermined        = "und" // RFC 5646
	noAFD               = "0000"

	coreTrack = "AS_07_Core"

	coreTrackID          = 201
	segmentationTrackID  = 202
	cryptographicTrackID = 203
	firstStreamTrackID   = 1000 // plus the stream ID
)

func (h *header) schemes() []klv.UL {
	schemes := []klv.UL{mxf.CoreScheme, mxf.CryptographicScheme}
	if len(h.streams) > 0 {
		schemes = append(schemes, mxf.GSPScheme, mxf.TextBasedScheme)
	}
	if len(h.segments) > 0 {
		schemes = append(schemes, mxf.SegmentationScheme)
	}
	return schemes
}

// staticTrack carries one framework, as AS-07 §6.6.6 lays out.
func (h *header) staticTrack(owner string, id int, name string, framework *mxf.Set) *mxf.Set {
	t := track{owner, id, 0, name, mxf.DescriptiveData}
	segment := h.set(mxf.DMSegment, t.part("segment")).PutLabel(mxf.DataDefinition, t.data).
		PutRefs(mxf.DMFramework, framework)
	return h.newTrack(mxf.StaticTrack, t, segment)
}

func (h *header) descriptiveTracks() []*mxf.Set {
	tracks := []*mxf.Set{h.staticTrack(material, coreTrackID, coreTrack, h.coreFramework())}
	for _, s := range h.streams {
		if s.essence == nil && s.resourceOf == nil { // the others have descriptors (§6.2.4.2)
			tracks = append(tracks, h.streamTrack(s))
		}
	}
	if len(h.segments) > 0 {
		tracks = append(tracks, h.segmentationTrack())
	}
	return tracks
}

// mainIdentifier is universally unique (appendix E). RDD 48's manifest admits no other.
func (l *layout) mainIdentifier() string {
	return cmp.Or(l.Metadata.MainIdentifier, mxf.UniqueIdentifier(l.Metadata.Identifier), l.uid("identifier").URN())
}

// shownIdentifier is the one that people know the file by.
func (l *layout) shownIdentifier() string { return cmp.Or(l.Metadata.Identifier, l.mainIdentifier()) }

func (h *header) identifier(name, role, value string) *mxf.Set {
	return h.set(mxf.Identifier, name+" identifier "+role).PutText(mxf.IdentifierValue, value).
		PutText(mxf.IdentifierRole, role).PutText(mxf.IdentifierType, mxf.IdentifierTypeOf(value))
}

func (h *header) coreFramework() *mxf.Set {
	m := &h.Metadata
	identifiers := []*mxf.Set{h.identifier("core", "Main", h.mainIdentifier())}
	if own := h.shownIdentifier(); own != h.mainIdentifier() {
		identifiers = append(identifiers,
			h.identifier("core", "Additional", own).PutText(mxf.IdentifierComment, mxf.ArchiveIdentifierComment))
	}
	for i, value := range m.OtherIdentifiers {
		identifiers = append(identifiers, h.identifier(fmt.Sprint("core ", i), "Additional", value))
	}
	captions := "N"
	if h.Extras.Subtitles != "" || h.stats != nil && h.stats.captions.Present() {
		captions = "Y"
	}
	afd := m.AFD
	if code, _ := h.afd(); afd == "" {
		afd = fmt.Sprintf("%04b", code)
	}
	scan := strings.TrimSuffix(h.Format.Mode.String(), h.Format.Rate.String())
	pictureFormat := fmt.Sprintf("%s %s (%s Hz fps)", scan, h.aspectRatio(), h.Format.Rate)
	if h.stats == nil && h.Format.SD() && !h.Wide {
		pictureFormat += "\x00" // as long as with 16:9, so that an open header can change in place
	}
	layout, _ := labelOf(mxf.AudioLayouts, h.audioLayout())
	s := h.set(mxf.CoreFramework, "core").PutText(mxf.ShimName, shimName).PutRefs(mxf.CoreIdentifiers, identifiers...).
		PutText(mxf.OrganizationName, cmp.Or(m.Organization, unknownOrganization)).
		PutOptionalText(mxf.OrganizationCode, m.OrganizationCode).
		PutOptionalText(mxf.WorkingTitle, m.Title).PutOptionalText(mxf.SecondaryTitle, m.SecondaryTitle).
		PutText(mxf.PictureFormat, pictureFormat).
		PutText(mxf.IntendedAFD, afd).PutText(mxf.Captions, captions).
		PutOptionalText(mxf.PrimaryLanguage, m.Language).PutOptionalText(mxf.SecondaryLanguage, m.SecondaryLanguages).
		PutLabel(mxf.AudioTrackLayout, layout).PutOptionalText(mxf.AudioTrackLayoutComment, m.AudioLayoutComment)
	var devices []*mxf.Set
	for i, d := range m.Devices {
		devices = append(devices, h.set(mxf.Device, fmt.Sprint("device ", i)).PutOptionalText(mxf.DeviceType, d.Type).
			PutOptionalText(mxf.DeviceManufacturer, d.Manufacturer).PutOptionalText(mxf.DeviceModel, d.Model).
			PutOptionalText(mxf.DeviceSerialNumber, d.SerialNumber).PutOptionalText(mxf.DeviceUsageDescription, d.Usage))
	}
	if devices != nil {
		s.PutRefs(mxf.Devices, devices...)
	}
	return s
}

func (h *header) audioLayout() string {
	switch {
	case h.Metadata.AudioLayout != "":
		return h.Metadata.AudioLayout
	case slices.ContainsFunc(h.Metadata.ChannelLabels, func(symbol string) bool { return symbol != "" }):
		return mcaLayout
	case h.stats == nil:
		return unknownLayout
	default:
		return h.stats.foundLayout()
	}
}

// cryptographicTrack says that the system items carry CRC-32C, and that nothing is encrypted (appendix I).
func (h *header) cryptographicTrack() *mxf.Set {
	context := h.set(mxf.CryptographicContext, "context").PutUUID(mxf.ContextID, h.uid("context id")).
		PutLabel(mxf.SourceEssenceContainer, mxf.MultipleContainer).PutLabel(mxf.CipherAlgorithm, klv.UL{}).
		PutLabel(mxf.MICAlgorithm, mxf.CRC32CAlgorithm).PutUUID(mxf.CryptographicKeyID, uuid.Nil).
		PutLabel(mxf.MICCarriage, mxf.SystemItemCarriage)
	return h.staticTrack(topLevel, cryptographicTrackID, "Cryptographic",
		h.set(mxf.CryptographicFramework, "cryptographic").PutRefs(mxf.ContextSR, context))
}

// streamTrack describes a generic stream that is not essence (appendix F).
func (h *header) streamTrack(s *stream) *mxf.Set {
	id := h.streamID(s).URN()
	language := cmp.Or(s.language, undetermined)
	// Appendix E gives a stream's identifier the role GSP, and appendix F demands Main.
	object := h.set(mxf.GSPObject, s.key()+" object").PutUUID(mxf.PayloadSchemeID, mxf.PayloadScheme(s.scheme)).
		PutText(mxf.TextMIMEMediaType, s.mime).PutText(mxf.RFC5646TextLanguageCode, language).
		PutText(mxf.TextDataDescription, s.name).PutInt(mxf.GenericStreamID, int64(s.sid)).
		PutRefs(mxf.GSPIdentifiers, h.identifier(s.key(), "GSP", id), h.identifier(s.key(), "Main", id)).
		PutText(mxf.GSPMIMEMediaType, s.mime).PutText(mxf.GSPDataDescription, s.role.register).
		PutOptionalText(mxf.GSPNote, s.note)
	if !s.isText() {
		framework := h.set(mxf.GSPBinaryFramework, s.key()+" framework").PutRefs(mxf.TextBasedObjectRef, object)
		return h.staticTrack(material, s.trackID(), "AS_07_GSP_BD_DMS", framework)
	}
	framework := h.set(mxf.GSPTextFramework, s.key()+" framework").PutRefs(mxf.TextBasedObjectRef, object).
		PutText(mxf.GSPPrimaryLanguage, language)
	return h.staticTrack(material, s.trackID(), "AS_07_GSP_TD_DMS", framework)
}

// segmentationTrack has the name and the form that §6.7.5.2.1.2 demands.
func (h *header) segmentationTrack() *mxf.Set {
	t := sequenceBuilder{h: h, track: track{material, segmentationTrackID, 0, "AS_07_Segmentation", mxf.DescriptiveData}}
	for i, s := range h.segments {
		framework := h.set(mxf.SegmentationFramework, fmt.Sprint("part ", i)).PutInt(mxf.PartNumber, int64(i+1)).
			PutInt(mxf.PartTotal, int64(len(h.segments)))
		t.add(mxf.DMSegment, s.Frame, s.Frames).PutOptionalText(mxf.EventComment, s.Note).PutRefs(mxf.DMFramework, framework)
	}
	return t.finish()
}
