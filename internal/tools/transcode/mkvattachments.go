package transcode

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"mime"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"recorderd/internal/codec"
	"recorderd/internal/format/matroska"
	"recorderd/internal/signal/captions"
	"recorderd/internal/tools/extract"
	"recorderd/report"
	"recorderd/vanc"
)

// mkvAttachments gathers what Matroska has no track for, to attach it.
type mkvAttachments struct {
	job       *job
	timecodes bytes.Buffer
	table     *extract.TimecodeTable
	scc       [len(extract.SCCNames)]bytes.Buffer
	captions  [len(extract.SCCNames)]*captions.SCCWriter

	attachments []matroska.Attachment
	files       []*os.File
}

// newMKVAttachments opens the input's attachments now, so that a lost one fails the transcode early and not at its end.
func (j *job) newMKVAttachments() (*mkvAttachments, error) {
	m := &mkvAttachments{job: j}
	d := &j.description
	m.table = extract.NewTimecodeTable(&m.timecodes, d.Format.Rate.Base())
	for field := range m.captions {
		m.captions[field] = captions.NewSCCWriter(&m.scc[field], d.Format.Rate, d.Start, vanc.CCType(field))
	}
	for _, a := range d.Extras.Attachments {
		f, err := os.Open(a.Path)
		if err != nil {
			m.close()
			return nil, fmt.Errorf("%s: cannot read the attachment %s; recorderd verify lists the damage", j.In, a.Name)
		}
		mediaType, _, _ := strings.Cut(mime.TypeByExtension(filepath.Ext(a.Name)), ";")
		m.files = append(m.files, f)
		m.attachments = append(m.attachments, matroska.Attachment{
			Name: a.Name, MediaType: cmp.Or(mediaType, "application/octet-stream"), Content: f, Size: sizeOf(a.Path),
		})
	}
	return m, nil
}

func (m *mkvAttachments) add(f *codec.Frame) error {
	number := f.Number - m.job.first
	m.table.Add(number, m.job.description.Master(number).String(), f.Timecodes[:])
	return cmp.Or(m.captions[0].Add(number, f.ANC), m.captions[1].Add(number, f.ANC))
}

func (m *mkvAttachments) finish() (*report.Report, []matroska.Attachment, error) {
	j := m.job
	report, texts, err := j.summarize()
	if err != nil {
		return nil, nil, err
	}
	report.Ancillary = nil // Matroska keeps what the packets mean, not the packets
	reportJSON, err := json.MarshalIndent(report, "", "  ")
	err = cmp.Or(err, m.table.Flush(), m.captions[0].Close(), m.captions[1].Close())
	var all []matroska.Attachment
	attach := func(name, mediaType string, data []byte) {
		if len(data) > 0 {
			content := bytes.NewReader(data)
			all = append(all, matroska.Attachment{Name: name, MediaType: mediaType, Content: content, Size: content.Size()})
		}
	}
	attach("manifest.xml", "application/xml", j.in.Manifest())
	attach("report.json", "application/json", append(reportJSON, '\n'))
	attach("timecodes.csv", "text/csv", m.timecodes.Bytes())
	if len(texts) > 0 {
		attach("captions.ttml", "application/ttml+xml", texts[0].TTML)
	}
	for field, name := range extract.SCCNames {
		attach(name, "text/plain", m.scc[field].Bytes())
	}
	for _, text := range texts[min(len(texts), 1):] {
		attach(extract.ServiceName(text.Service)+".ttml", "application/ttml+xml", text.TTML)
	}
	for _, a := range m.attachments { // tools extract by name, so none may be taken twice
		name := a.Name
		for n := 2; slices.ContainsFunc(all, func(b matroska.Attachment) bool { return b.Name == a.Name }); n++ {
			a.Name = fmt.Sprint(strings.TrimSuffix(name, filepath.Ext(name)), "-", n, filepath.Ext(name))
		}
		all = append(all, a)
	}
	return report, all, err
}

func (m *mkvAttachments) close() {
	for _, f := range m.files {
		f.Close()
	}
}
