package extract

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/captions"
	"recorderd/internal/signal/subtitle"
	"recorderd/internal/tools/inspect"
	"recorderd/internal/version"
	"recorderd/timecode"
	"recorderd/vanc"
)

// maxTimedText bounds the memory that a timed text track takes.
const maxTimedText = 256 << 20

// SCCNames are the names of the SCC files, by field.
var SCCNames = [...]string{vanc.CCField1: "captions.scc", vanc.CCField2: "captions.field2.scc"}

// ServiceName is the name of a further service's file, without its extension.
func ServiceName(service string) string { return "captions." + service }

// captionPass decodes the captions of one essence container.
type captionPass struct {
	scc       [len(SCCNames)]*captions.SCCWriter
	collector *captions.Collector
}

func (j *job) planCaptions(rate capture.Rate, start timecode.Timecode) *captionPass {
	c := &captionPass{collector: captions.NewCollector(rate)}
	for field, name := range SCCNames {
		c.scc[field] = captions.NewSCCWriter(j.folder.add(name, "captions"), rate, start, vanc.CCType(field))
	}
	return c
}

func (c *captionPass) add(frame int64, anc []byte) {
	for _, w := range c.scc {
		_ = w.Add(frame, anc) // the folder remembers a write error
	}
	c.collector.Add(frame, anc)
}

func (j *job) finishCaptions(c *captionPass, frames int64) error {
	services, notes := c.collector.Services(frames)
	j.services = append(j.services, services...)
	j.notes = append(j.notes, notes...)
	return cmp.Or(c.scc[0].Close(), c.scc[1].Close())
}

// writeTimedText writes the file's own timed text, if it has any, as WebVTT and SRT. It writes every
// other service in those forms and as TTML. main is captions.ttml, which is written already if there is a track.
func (j *job) writeTimedText(main *file, track io.Reader, summary *inspect.Summary) error {
	language := summary.Metadata.Language
	services := j.services
	switch {
	case track != nil:
		ttml, err := io.ReadAll(io.LimitReader(track, maxTimedText))
		if err != nil {
			return err
		}
		name := ""
		// A report of release 0.1.0 does not name the track's service.
		if len(summary.CaptionServices) > 0 {
			name = summary.CaptionServices[0].Name
		}
		services = slices.DeleteFunc(services, func(s captions.Service) bool {
			return s.Name == name || name == "" && bytes.Equal(s.TTML(language), ttml)
		})
		j.convert("captions", ttml, name, language, summary)
	case len(services) > 0:
		ttml := services[0].TTML(language)
		_, _ = main.Write(ttml) // the folder remembers a write error
		j.convert("captions", ttml, services[0].Name, language, summary)
		services = services[1:]
	}
	for _, s := range services {
		ttml := s.TTML("") // the file's language need not be this service's
		j.folder.put(ServiceName(s.Name)+".ttml", main.Role, ttml)
		j.convert(ServiceName(s.Name), ttml, s.Name, "", summary)
	}
	return j.folder.err
}

// convert writes TTML as WebVTT and SRT.
func (j *job) convert(stem string, ttml []byte, service, language string, summary *inspect.Summary) {
	cues, err := subtitle.ReadCues(bytes.NewReader(ttml), j.start, time.Duration(summary.Seconds*float64(time.Second)))
	if err != nil {
		j.notes = append(j.notes, fmt.Sprintf("There is no %[1]s.vtt or %[1]s.srt, because of %v.", stem, err))
	}
	if len(cues) == 0 {
		return
	}
	m := &summary.Metadata
	header := subtitle.Header{
		Language: language, ResponsibleParty: m.Organization, MediaIdentifier: m.Identifier, OriginatingFile: j.name,
		FileCreator: "recorderd " + version.String(), Created: time.Now(), Title: m.Title,
		OriginHistory: "Converted from the timed text track of the originating file",
	}
	if service != "" {
		header.OriginHistory = "Decoded from the closed captions of the originating file"
		header.LocalUsage = "[service] " + service
	}
	if strings.HasPrefix(service, "teletext") {
		header.OriginHistory = "Decoded from the teletext of the originating file"
	}
	j.folder.put(stem+".vtt", "captions", cues.WebVTT(header))
	j.folder.put(stem+".srt", "captions", cues.SRT())
}
