package verify

import (
	"regexp"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

// schemes pairs AS-07's frameworks with the labels that announce them.
var schemes = []struct {
	framework *mxf.Class
	labels    []klv.UL
}{
	{mxf.CoreFramework, []klv.UL{mxf.CoreScheme}},
	{mxf.GSPFramework, []klv.UL{mxf.GSPScheme, mxf.GSPScheme2017}},
	{mxf.SegmentationFramework, []klv.UL{mxf.SegmentationScheme}},
	{mxf.CryptographicFramework, []klv.UL{mxf.CryptographicScheme}},
}

// placeOf returns the track and the package that own a framework.
func placeOf(framework *mxf.Set) (track, pkg *mxf.Set) {
	track = framework
	for range 3 { // by way of the segment and the sequence
		track = track.Owner
		if track == nil {
			return nil, nil
		}
	}
	return track, track.Owner
}

func (c *checker) checkDescriptive() {
	announced := c.preface.Labels(mxf.DMSchemes)
	for _, scheme := range schemes {
		frameworks := c.preface.All(scheme.framework)
		if len(frameworks) > 0 &&
			!slices.ContainsFunc(announced, func(l klv.UL) bool { return slices.ContainsFunc(scheme.labels, l.Is) }) {
			c.addForSet(dmTracks, c.preface, "the Preface does not list the scheme of %s", scheme.framework.Name)
		}
		for _, s := range frameworks {
			track, pkg := placeOf(s)
			alone := track.Is(mxf.StaticTrack) && pkg.Is(mxf.MaterialPackage) &&
				len(track.Ref(mxf.SequenceRef).Refs(mxf.StructuralComponents)) == 1
			if !alone && (s.Is(mxf.CoreFramework) || s.Is(mxf.GSPFramework)) {
				c.addForSet(dmTracks, s, "%s is not alone on a static track of the material package", nameOf(s))
			}
		}
	}
	if cores := c.preface.All(mxf.CoreFramework); len(cores) != 1 {
		c.addForSet(coreDMS, c.preface, "there are %d Core DMS frameworks, not one", len(cores))
	} else {
		c.checkCore(cores[0])
	}
	for _, s := range c.preface.All(mxf.Identifier) {
		kind := s.Text(mxf.IdentifierType)
		value := s.Text(mxf.IdentifierValue)
		role := s.Text(mxf.IdentifierRole)
		if !slices.Contains([]string{"Main", "Additional", "GSP"}, role) || !isIdentifier(kind, value) {
			c.addForSet(coreDMS, s, "%.80q is no identifier of the type %.20q and the role %.20q", value, kind, role)
		}
	}
	c.checkSegmentation()
	context := c.preface.First(mxf.CryptographicFramework).Ref(mxf.ContextSR)
	if !context.Label(mxf.MICAlgorithm).Is(mxf.CRC32CAlgorithm) ||
		!context.Label(mxf.MICCarriage).Is(mxf.SystemItemCarriage) {
		c.addForSet(cryptographic, context, "no Cryptographic Context says that the system items carry CRC-32C")
	}
}

func isIdentifier(kind, value string) bool {
	return kind == "Other" || kind == mxf.IdentifierTypeOf(value)
}

// mainIdentifier returns nil if there is none.
func mainIdentifier(s *mxf.Set, p *mxf.Property) *mxf.Set {
	for _, id := range s.Refs(p) {
		if id.Text(mxf.IdentifierRole) == "Main" {
			return id
		}
	}
	return nil
}

var afdCode = regexp.MustCompile(`^[01]{4}`)

func (c *checker) checkCore(s *mxf.Set) {
	if mainIdentifier(s, mxf.CoreIdentifiers) == nil {
		c.addForSet(coreDMS, s, "no identifier has the role Main")
	}
	if afd := s.Text(mxf.IntendedAFD); !afdCode.MatchString(afd) {
		c.addForSet(coreDMS, s, "IntendedAFD is %.40q, which does not begin with four binary digits", afd)
	}
	if flag := s.Text(mxf.Captions); flag != "Y" && flag != "N" {
		c.addForSet(coreDMS, s, "Captions is %.40q, not Y or N", flag)
	}
	switch layout := s.Label(mxf.AudioTrackLayout); mxf.SymbolOf(mxf.AudioLayouts, layout) {
	case "":
		c.addForSet(coreDMS, s, "AudioTrackLayout is %s, which is not in appendix B", layout)
	case "ST377_4MCA":
		if c.preface.First(mxf.MCALabelSubDescriptor) == nil {
			c.addForSet(coreDMS, s, "AudioTrackLayout is ST 377-4 MCA, but no channel has a label")
		}
	}
	hasText := mxfread.Find(c.streams, mxfread.TimedTextRole) != nil
	if hasText && s.Text(mxf.Captions) == "N" {
		c.addForSet(captionsFlag, s, "there is timed text, but the Core DMS says that there are no captions")
	}
	if !hasText && s.Text(mxf.Captions) == "Y" && !c.open && c.hasTextElsewhere() {
		c.addForSet(textBeside, s, "the captions are not in the file as a timed text track, as the shim asks")
	}
}

// hasTextElsewhere reports whether the captions' text is outside a timed text track.
// It is false for one of our files whose captions showed no text.
func (c *checker) hasTextElsewhere() bool {
	var report struct {
		TimedTextFile string `json:"timed_text_file"`
	}
	return !c.ours || c.Report(c.streams, &report) == nil && report.TimedTextFile != "" ||
		slices.ContainsFunc(c.streams, c.IsSubtitles)
}

func (c *checker) checkSegmentation() {
	var only *mxf.Set
	for _, s := range c.preface.All(mxf.SegmentationFramework) {
		track, pkg := placeOf(s)
		if only != nil && track != only || !track.Is(mxf.TimelineTrack) || !pkg.Is(mxf.MaterialPackage) ||
			track.Text(mxf.TrackName) != "AS_07_Segmentation" {
			c.addForSet(segmentation, s, "a part is not on the material package's one timeline track named AS_07_Segmentation")
		}
		only = track
		if s.Has(mxf.PartTotal) && s.Int(mxf.PartNumber) > s.Int(mxf.PartTotal) {
			c.addForSet(segmentation, s, "there is a part %d of %d", s.Int(mxf.PartNumber), s.Int(mxf.PartTotal))
		}
	}
}
