package wrapper

import (
	"slices"

	"recorderd/internal/format/mxf"
)

// revise returns the encoded metadata with h's descriptive values. The rest stays as it is, even if an
// earlier release wrote it. The streams of h are only those that closing makes.
func (h *header) revise(encoded []byte) ([]byte, error) {
	m, err := mxf.Decode(encoded)
	if err != nil {
		return nil, err
	}
	preface := m.Preface
	preface.PutTime(mxf.LastModifiedDate, h.now).PutRefs(mxf.Identifications, h.identifications()...).
		PutLabels(mxf.DMSchemes, h.schemes())
	h.reviseMaterial(preface.First(mxf.MaterialPackage))
	file := preface.First(mxf.SourcePackage)
	file.PutTime(mxf.PackageModifiedDate, h.now)
	if h.stats != nil {
		file.First(mxf.PictureDescriptor).Take(h.pictureDescriptor(), mxf.AspectRatio, mxf.ActiveFormatDescriptor)
	}
	for i, descriptor := range file.All(mxf.WAVEDescriptor) {
		descriptor.Take(h.soundDescriptor(h.soundElements()[i]), mxf.DialNorm, mxf.SubDescriptors)
	}
	if p := captionsPackage(preface); p != nil {
		language := (&mxf.Set{}).PutOptionalText(mxf.RFC5646LanguageTagList, h.Metadata.Language)
		p.Ref(mxf.Descriptor).Take(language, mxf.RFC5646LanguageTagList)
	}
	return h.encodeTree(preface)
}

func (h *header) reviseMaterial(p *mxf.Set) {
	core := h.coreFramework()
	core.Take(p.First(mxf.CoreFramework), mxf.Captions) // supplied subtitles count too
	if h.stats == nil {
		core.Take(p.First(mxf.CoreFramework), mxf.PictureFormat, mxf.IntendedAFD, mxf.AudioTrackLayout)
	}
	var tracks []*mxf.Set
	for _, t := range p.Refs(mxf.Tracks) {
		id := t.Int(mxf.TrackID)
		payload := t.First(mxf.GSPObject).UUID(mxf.PayloadSchemeID)
		isOwn := slices.ContainsFunc(ownSchemes, func(scheme string) bool { return mxf.PayloadScheme(scheme) == payload })
		switch {
		case id == coreTrackID:
			tracks = append(tracks, h.staticTrack(material, coreTrackID, coreTrack, core))
		case id != segmentationTrackID && !isOwn:
			tracks = append(tracks, t)
		}
	}
	for _, s := range h.streams {
		tracks = append(tracks, h.streamTrack(s))
	}
	if len(h.segments) > 0 {
		tracks = append(tracks, h.segmentationTrack())
	}
	p.PutRefs(mxf.Tracks, tracks...).PutTime(mxf.PackageModifiedDate, h.now)
	p.Take((&mxf.Set{}).PutOptionalText(mxf.PackageName, h.Metadata.Title), mxf.PackageName)
}
