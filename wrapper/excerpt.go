package wrapper

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"recorderd/internal/format/mxf"
)

// Manifest returns the manifest that is in the file.
func (r *Reader) Manifest() []byte { return r.footer.ownStream(manifestScheme) }

// Excerpt returns the report and the captions, as timed text or nil, that a file
// called name would have if it were described by d, and held the noted events and
// the frames from first up to end. It reads no pictures, and does not move r.
func (r *Reader) Excerpt(name string, d Description, noted []Event, first, end int64) (*Report, []byte, error) {
	s, err := newSummary(d, r.scanner.id, r, first)
	if err == nil {
		err = r.EachRecord(first, end, s.Add)
	}
	if err != nil {
		return nil, nil, err
	}
	report, texts := s.Finish(name, noted)
	if len(texts) == 0 {
		return report, nil, nil
	}
	return report, texts[0].TTML, nil
}

// TimedText is one caption service as TTML.
type TimedText struct {
	// Service is its name in the report.
	Service string
	TTML    []byte
}

// Summary makes the report and the timed text that closing a master would make, for frames that are stored elsewhere.
type Summary struct {
	body    *body
	content content
}

// NewSummary starts the summary of a file that d describes, and that begins at frame first of source.
func NewSummary(d Description, source Source, first int64) (*Summary, error) {
	return newSummary(d, uuid.New(), source, first)
}

func newSummary(d Description, id uuid.UUID, source Source, first int64) (*Summary, error) {
	l, err := newLayout(d, id)
	if err != nil {
		return nil, err
	}
	s := &Summary{body: newBody(l, nil, nil)}
	return s, s.body.stats.leadUpTo(source, first)
}

// Add takes the next frame. It uses neither its picture nor its audio.
func (s *Summary) Add(r *Record) error {
	if r.Unreadable {
		return fmt.Errorf("frame %d fails its checksums", r.Number)
	}
	b := s.body
	b.describe(&s.content.system, &r.Frame, mxf.FrameRecord{Frame: uint32(b.frames), Audible: r.Audible})
	s.content.anc = r.ANC
	b.stats.add(&s.content)
	b.frames++
	return nil
}

// Finish returns the report of a file called name, and every caption service, the main one first.
func (s *Summary) Finish(name string, noted []Event) (*Report, []TimedText) {
	b := s.body
	b.stats.finish()
	services, _ := b.stats.captionServices(b.frames) // the report has the notes
	language := b.Metadata.Language
	var texts []TimedText
	for _, service := range services {
		b.stats.useCaptions(func() { texts = append(texts, TimedText{service.Name, service.TTML(language)}) })
		language = "" // it need not be that of the further services
	}
	const anyComponents = 1 << 30 // on a timecode track, of which a summary has none
	return b.report(name, noted, anyComponents), texts
}

// ContinueCaptions is for a copy that begins at one of source's frames. It gives the timed text the captions
// whose data came before that frame. Call it after Begin, and before the first frame.
func (w *Writer) ContinueCaptions(source Source, first int64) error {
	if w.body == nil || w.Frames() > 0 {
		return errors.New("wrapper: ContinueCaptions must come after Begin and before the first frame")
	}
	return w.body.stats.leadUpTo(source, first)
}

// leadUpTo decodes the captions that reach into an excerpt. It leaves out the frames that are damaged.
func (stats *frameStats) leadUpTo(source Source, first int64) error {
	err := source.EachRecord(0, first, func(r *Record) error {
		if !r.Unreadable {
			stats.useCaptions(func() { stats.captions.Add(r.Number, r.ANC) })
		}
		return nil
	})
	stats.useCaptions(func() { stats.captions.StartAt(first) })
	return err
}
