package transcode

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"recorderd/internal/codec"
	"recorderd/internal/format/matroska"
	"recorderd/report"
	"recorderd/wrapper"
)

// matroskaFile is a Matroska output, with the same audio tracks as the input.
type matroskaFile struct {
	job         *job
	file        *os.File
	writer      *matroska.Writer
	tracks      []int // their numbers of channels
	blocks      [][]byte
	attachments *mkvAttachments
}

func createMatroska(_ context.Context, j *job) (_ container, err error) {
	d := &j.description
	m := &matroskaFile{job: j}
	width := 2
	if d.Mono {
		width = 1
	}
	for left := d.Format.Channels; left > 0; left -= width {
		m.tracks = append(m.tracks, min(width, left))
	}
	m.blocks = make([][]byte, 1+len(m.tracks))
	m.attachments, err = j.newMKVAttachments()
	if err != nil {
		return nil, err
	}
	m.file, err = os.Create(j.path())
	if err != nil {
		m.attachments.close()
		return nil, err
	}
	num, den := d.Aspect()
	m.writer = matroska.NewWriter(m.file, matroska.Header{
		Format: d.Format, Configuration: d.Coding.Header, TopFieldFirst: d.TopFieldFirst(), Aspect: [2]int{num, den},
		Audio: m.tracks, SampleBits: d.SampleBits, Language: d.Metadata.Language,
		Title: d.Metadata.Title, Created: d.Created, Tags: tags(d),
	})
	return m, nil
}

// tags has the metadata under its keys in capitals. FFmpeg and MediaInfo know TIMECODE.
func tags(d *wrapper.Description) map[string]string {
	tags := map[string]string{}
	m := &d.Metadata
	for key, value := range d.Extras.Supplementary {
		tags[strings.ToUpper(key)] = value
	}
	var devices []string
	for _, v := range m.Devices {
		device := fmt.Sprint(v.Type, ": ", v.Manufacturer, " ", v.Model, " ", v.SerialNumber)
		devices = append(devices, strings.Join(strings.Fields(device), " "))
	}
	for key, value := range map[string]string{
		"TIMECODE":             d.Start.String(),
		"IDENTIFIER":           m.Identifier,
		"OTHER_IDENTIFIERS":    strings.Join(m.OtherIdentifiers, "; "),
		"SECONDARY_TITLE":      m.SecondaryTitle,
		"ORGANIZATION":         m.Organization,
		"ORGANIZATION_CODE":    m.OrganizationCode,
		"SECONDARY_LANGUAGES":  m.SecondaryLanguages,
		"AUDIO_LAYOUT":         m.AudioLayout,
		"AUDIO_LAYOUT_COMMENT": m.AudioLayoutComment,
		"CHANNEL_LABELS":       strings.Join(m.ChannelLabels, ","),
		"AFD":                  m.AFD,
		"DEVICES":              strings.Join(devices, "; "),
	} {
		tags[key] = cmp.Or(value, tags[key])
	}
	if m.DialNorm != nil {
		tags["DIALNORM"] = fmt.Sprint(*m.DialNorm)
	}
	return tags
}

// eachSample visits a frame's audio track by track, in the order of the bytes.
func (m *matroskaFile) eachSample(audio []int32, visit func(block *[]byte, sample *int32)) {
	stride := m.job.description.Format.Channels
	first := 0
	for i, channels := range m.tracks {
		for at := first; at < len(audio); at += stride {
			for c := range channels {
				visit(&m.blocks[1+i], &audio[at+c])
			}
		}
		first += channels
	}
}

func (m *matroskaFile) write(f *codec.Frame) error {
	for i := range m.tracks {
		m.blocks[1+i] = m.blocks[1+i][:0]
	}
	m.blocks[0] = f.Data
	m.eachSample(f.Sound, func(block *[]byte, sample *int32) {
		for shift := 32 - m.job.description.SampleBits; shift < 32; shift += 8 {
			*block = append(*block, byte(*sample>>shift))
		}
	})
	return cmp.Or(m.writer.WriteFrame(m.blocks...), m.attachments.add(f))
}

func (m *matroskaFile) finish() (*report.Report, error) {
	report, attachments, err := m.attachments.finish()
	if err != nil {
		return nil, err
	}
	return report, cmp.Or(m.writer.Finish(m.file, attachments), m.file.Sync(), m.file.Close())
}

func (m *matroskaFile) abort() {
	m.file.Close()
	m.attachments.close()
}

// readBack does not compare the header and the attachments, because the reader tests their checksums.
func (m *matroskaFile) readBack(ctx context.Context, file *writtenFile) error {
	r := matroska.NewReader(io.NewSectionReader(file, 0, file.size))
	d := &m.job.description
	number := int64(-1)
	return m.job.compare(ctx, func() (_ *codec.Frame, err error) {
		m.blocks, err = r.Next()
		if err != nil {
			return nil, err
		}
		number++
		f := &codec.Frame{Data: append([]byte{}, m.blocks[0]...)}
		f.Number = number
		f.Sound = make([]int32, d.Samples(number)*d.Format.Channels)
		for i, channels := range m.tracks {
			if len(m.blocks) != 1+len(m.tracks) || len(m.blocks[1+i]) != d.Samples(number)*channels*d.SampleBits/8 {
				return nil, fmt.Errorf("%w in the amount of audio in frame %d, so it was deleted", ErrDiffers, number)
			}
		}
		m.eachSample(f.Sound, func(block *[]byte, sample *int32) {
			for shift := 32 - d.SampleBits; shift < 32; shift += 8 {
				*sample = *sample | int32((*block)[0])<<shift
				*block = (*block)[1:]
			}
		})
		return f, nil
	})
}
