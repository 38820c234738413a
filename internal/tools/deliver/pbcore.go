package deliver

import (
	"path"
	"time"

	"recorderd/internal/format/bagit"
)

// pbcore describes a media file as a PBCore 2.1 instantiation. The schema fixes the order of the elements.
func (j *job) pbcore(m *media) element {
	s := m.source
	values := j.sources[0].metadata
	generation := "Preservation master"
	if m.Kind == "mp4" {
		generation = "Access copy"
	}
	annotation := func(kind, text string) element {
		return leaf("instantiationAnnotation", text).with("annotationType", kind)
	}
	var audio element
	if codec := m.audioCodec(); codec != "" {
		audio = branch("instantiationEssenceTrack", leaf("essenceTrackType", "Audio"), leaf("essenceTrackEncoding", codec))
	}
	return branch("pbcoreInstantiationDocument",
		leaf("instantiationIdentifier", path.Base(m.path)).with("source", "File name"),
		leaf("instantiationIdentifier", values["identifier"]).with("source", "Recording"),
		leaf("instantiationIdentifier", m.sums.MD5).with("source", "MD5"),
		leaf("instantiationDate", s.report.Created.UTC().Format(time.RFC3339)).with("dateType", "Recorded"),
		leaf("instantiationDigital", mediaKinds[m.Kind].mediaType),
		leaf("instantiationStandard", mediaKinds[m.Kind].container),
		leaf("instantiationLocation", path.Join(bagit.Payload, m.path)),
		leaf("instantiationMediaType", "Moving Image"),
		leaf("instantiationGenerations", generation),
		leaf("instantiationFileSize", m.sums.Bytes).with("unitsOfMeasure", "byte"),
		leaf("instantiationTimeStart", s.report.StartTimecode),
		leaf("instantiationDuration", s.duration()),
		branch("instantiationEssenceTrack",
			leaf("essenceTrackType", "Video"),
			leaf("essenceTrackEncoding", m.videoCodec()),
			leaf("essenceTrackAspectRatio", s.aspectRatio()),
		),
		audio,
		annotation("Title", values["title"]),
		annotation("Recorded signal", s.report.Mode),
		annotation("Tape format", values["tape_format"]),
		annotation("Operator", values["operator"]),
		annotation("Verdict", s.report.Summary),
	).with("xmlns", "http://www.pbcore.org/PBCore/PBCoreNamespace.html")
}
