package inspect

import (
	"cmp"
	"encoding/xml"
	"io"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

const maxSupplementary = 64 << 20

// Metadata is the Core DMS (AS-07 appendix D). Its JSON keys are those that set it for a recording.
type Metadata struct {
	Identifier         string   `json:"identifier,omitempty"`
	MainIdentifier     string   `json:"main_identifier,omitempty"`
	OtherIdentifiers   []string `json:"other_identifiers,omitempty"`
	Title              string   `json:"title,omitempty"`
	SecondaryTitle     string   `json:"secondary_title,omitempty"`
	Organization       string   `json:"organization,omitempty"`
	OrganizationCode   string   `json:"organization_code,omitempty"`
	OrganizationNature string   `json:"organization_nature,omitempty"`
	Language           string   `json:"language,omitempty"`
	SecondaryLanguages string   `json:"secondary_languages,omitempty"`
	AudioLayout        string   `json:"audio_layout,omitempty"`
	AudioLayoutComment string   `json:"audio_layout_comment,omitempty"`
	AFD                string   `json:"afd,omitempty"`
	PictureFormat      string   `json:"picture_format,omitempty"`
	Captions           string   `json:"captions,omitempty"`
	Shim               string   `json:"shim,omitempty"`
	Devices            []Device `json:"devices,omitempty"`
	// Supplementary has the keys that AS-07 has no field for.
	Supplementary map[string]string `json:"supplementary,omitempty"`
}

// Device is a machine that the signal came through.
type Device struct {
	Type         string `json:"type,omitempty"`
	Manufacturer string `json:"manufacturer,omitempty"`
	Model        string `json:"model,omitempty"`
	SerialNumber string `json:"serial_number,omitempty"`
	Usage        string `json:"usage,omitempty"`
}

// Integrity is the Cryptographic Context (AS-07 appendix I).
type Integrity struct {
	Checksum string `json:"checksum"`
	Carriage string `json:"carriage"`
	Cipher   string `json:"cipher"`
	KeyID    string `json:"key_id,omitempty"`
}

// Segment is one part of the programme (AS-07 §6.7.5).
type Segment struct {
	Part     int64  `json:"part"`
	Of       int64  `json:"of"`
	Frame    int64  `json:"frame"`
	Frames   int64  `json:"frames"`
	Timecode string `json:"timecode,omitempty"`
	Note     string `json:"note,omitempty"`
}

func (s *Summary) addMetadata(f *mxfread.File, streams []*mxfread.Stream) {
	preface := f.Metadata.Preface
	core := preface.First(mxf.CoreFramework)
	material := preface.First(mxf.MaterialPackage)
	s.Metadata = Metadata{
		Title:              cmp.Or(core.Text(mxf.WorkingTitle), material.Text(mxf.PackageName)),
		SecondaryTitle:     core.Text(mxf.SecondaryTitle),
		Organization:       core.Text(mxf.OrganizationName),
		OrganizationCode:   core.Text(mxf.OrganizationCode),
		OrganizationNature: core.Text(mxf.NatureOfOrganization),
		Language:           core.Text(mxf.PrimaryLanguage),
		SecondaryLanguages: core.Text(mxf.SecondaryLanguage),
		AudioLayout:        labelName(core.Label(mxf.AudioTrackLayout)),
		AudioLayoutComment: core.Text(mxf.AudioTrackLayoutComment),
		AFD:                core.Text(mxf.IntendedAFD),
		PictureFormat:      core.Text(mxf.PictureFormat),
		Captions:           core.Text(mxf.Captions),
		Shim:               core.Text(mxf.ShimName),
	}
	m := &s.Metadata
	m.Identifier, m.MainIdentifier, m.OtherIdentifiers = mxf.Identifiers(core)
	for _, d := range core.Refs(mxf.Devices) {
		m.Devices = append(m.Devices, Device{
			d.Text(mxf.DeviceType),
			d.Text(mxf.DeviceManufacturer),
			d.Text(mxf.DeviceModel),
			d.Text(mxf.DeviceSerialNumber),
			d.Text(mxf.DeviceUsageDescription),
		})
	}
	if stream := mxfread.Find(streams, mxfread.MetadataRole); stream != nil && stream.Found {
		s.addSupplementary(f.Reader(stream))
	}
	if c := preface.First(mxf.CryptographicContext); c != nil {
		s.Integrity = &Integrity{
			Checksum: cmp.Or(labelName(c.Label(mxf.MICAlgorithm)), "none"),
			Carriage: cmp.Or(labelName(c.Label(mxf.MICCarriage)), "encrypted triplet"),
			Cipher:   cmp.Or(labelName(c.Label(mxf.CipherAlgorithm)), "none"),
		}
		if c.Label(mxf.CipherAlgorithm) != (klv.UL{}) {
			s.Integrity.KeyID = c.UUID(mxf.CryptographicKeyID).String()
		}
	}
	s.addSegments(mxfread.Tracks(material))
}

func (s *Summary) addSupplementary(r io.Reader) {
	var document struct {
		Items []struct {
			Key   string `xml:"key,attr"`
			Value string `xml:",chardata"`
		} `xml:"item"`
	}
	if err := xml.NewDecoder(io.LimitReader(r, maxSupplementary)).Decode(&document); err != nil {
		s.problem("the supplementary metadata cannot be read: %v", err)
	}
	s.Metadata.Supplementary = map[string]string{}
	for _, item := range document.Items {
		s.Metadata.Supplementary[item.Key] = item.Value
	}
}

func (s *Summary) addSegments(tracks []*mxfread.Track) {
	clock, hasClock := mxfread.Master(tracks).Clock()
	for _, t := range tracks {
		var frame int64
		for _, c := range t.Components {
			if part := c.Ref(mxf.DMFramework); part.Is(mxf.SegmentationFramework) {
				segment := Segment{
					part.Int(mxf.PartNumber),
					part.Int(mxf.PartTotal),
					frame,
					c.Int(mxf.Duration),
					"",
					c.Text(mxf.EventComment),
				}
				if hasClock {
					segment.Timecode = clock.At(frame).String()
				}
				s.Segments = append(s.Segments, segment)
			}
			frame += c.Int(mxf.Duration)
		}
	}
}
