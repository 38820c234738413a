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
)

// mkvAttachments gathers what Matroska has no track for, to attach it.
type mkvAttachments struct {
	job       *job
	timecodes bytes.Buffer
	table     *extract.TimecodeTable
	scc       bytes.Buffer
	captions  *captions.SCCWriter

	attachments []matroska.Attachment
	files       []*os.File
}

// newMKVAttachments opens the input's attachments at once, so that one that is lost does not fail the work at its end.
func (j *job) newMKVAttachments() (*mkvAttachments, error) {
	p := &mkvAttachments{job: j}
	d := &j.description
	p.table = extract.NewTimecodeTable(&p.timecodes, d.Format.Rate.Base())
	p.captions = captions.NewSCCWriter(&p.scc, d.Format.Rate, d.Start)
	for _, a := range d.Extras.Attachments {
		f, err := os.Open(a.Path)
		if err != nil {
			p.close()
			return nil, fmt.Errorf("%s: cannot read the attachment %s; recorderd verify lists the damage", j.In, a.Name)
		}
		mediaType, _, _ := strings.Cut(mime.TypeByExtension(filepath.Ext(a.Name)), ";")
		p.files = append(p.files, f)
		p.attachments = append(p.attachments, matroska.Attachment{
			Name: a.Name, MediaType: cmp.Or(mediaType, "application/octet-stream"), Content: f, Size: sizeOf(a.Path),
		})
	}
	return p, nil
}

func (p *mkvAttachments) add(f *codec.Frame) error {
	number := f.Number - p.job.first
	p.table.Add(number, p.job.description.Master(number).String(), f.Timecodes[:])
	return p.captions.Add(number, f.ANC)
}

func (p *mkvAttachments) finish() (*report.Report, []matroska.Attachment, error) {
	j := p.job
	report, timedText, err := j.in.Excerpt(filepath.Base(j.Out), j.description, j.noted, j.first, j.end)
	if err != nil {
		return nil, nil, codec.ExplainDamage(j.In, err)
	}
	report.Ancillary = nil // Matroska keeps what the packets mean, not the packets
	reportJSON, err := json.MarshalIndent(report, "", "  ")
	err = cmp.Or(err, p.table.Flush(), p.captions.Close())
	var all []matroska.Attachment
	for _, own := range []struct {
		name, mediaType string
		data            []byte
	}{
		{"manifest.xml", "application/xml", j.in.Manifest()}, {"report.json", "application/json", append(reportJSON, '\n')},
		{"timecodes.csv", "text/csv", p.timecodes.Bytes()},
		{"captions.ttml", "application/ttml+xml", timedText}, {"captions.scc", "text/plain", p.scc.Bytes()},
	} {
		if len(own.data) > 0 {
			all = append(
				all,
				matroska.Attachment{
					Name:      own.name,
					MediaType: own.mediaType,
					Content:   bytes.NewReader(own.data),
					Size:      int64(len(own.data)),
				},
			)
		}
	}
	for _, a := range p.attachments { // tools extract by name, so none may be taken twice
		name := a.Name
		for n := 2; slices.ContainsFunc(all, func(b matroska.Attachment) bool { return b.Name == a.Name }); n++ {
			a.Name = fmt.Sprint(strings.TrimSuffix(name, filepath.Ext(name)), "-", n, filepath.Ext(name))
		}
		all = append(all, a)
	}
	return report, all, err
}

func (p *mkvAttachments) close() {
	for _, f := range p.files {
		f.Close()
	}
}
