package wrapper

import (
	"errors"
	"fmt"
)

// Manifest returns the manifest that is in the file.
func (r *Reader) Manifest() []byte { return r.footer.ownStream(manifestScheme) }

// Excerpt returns the report and the captions, as timed text or nil, that a file
// called name would have if it were described by d, and held the noted events and
// the frames from first up to end. It reads no pictures, and does not move r.
func (r *Reader) Excerpt(name string, d Description, noted []Event, first, end int64) (*Report, []byte, error) {
	l, err := newLayout(d, r.scanner.id)
	if err != nil {
		return nil, nil, err
	}
	b := newBody(l, nil, nil)
	walk := r.fromStart()
	if err := walk.leadUpTo(first, b.stats); err != nil {
		return nil, nil, err
	}
	for ; b.frames < end-first; b.frames++ {
		if err := walk.Skip(1); err != nil {
			return nil, nil, err
		}
		if intact, err := walk.scanner.load(&walk.at, false); err != nil {
			return nil, nil, err
		} else if !intact {
			return nil, nil, fmt.Errorf("frame %d fails its checksums", walk.at.frame())
		}
		walk.at.system.Record.Frame = uint32(b.frames)
		walk.at.system.Record.Guessed = 0 // the timecodes of a closed file are final
		b.stats.add(&walk.at.content)
	}
	b.stats.finish()
	const anyComponents = 1 << 30 // on a timecode track, of which an excerpt has none
	text := b.stats.timedText(b.frames, d.Metadata.Language)
	return b.report(name, noted, anyComponents), text, nil
}

// TimedText is one caption service as TTML.
type TimedText struct {
	// Service is its name in the report.
	Service string
	TTML    []byte
}

// TimedTexts decodes every caption service in the frames from first up to end, and times it from first.
// The main service comes first. It reads no pictures, and does not move r.
func (r *Reader) TimedTexts(first, end int64) ([]TimedText, error) {
	walk := r.fromStart()
	stats := newFrameStats(r.scanner.layout, nil)
	if err := walk.leadUpTo(first, stats); err != nil {
		return nil, err
	}
	if err := walk.decodeCaptions(end-first, stats); err != nil {
		return nil, err
	}
	services, _ := stats.captionServices(end - first)
	language := r.scanner.Metadata.Language
	var texts []TimedText
	for _, s := range services {
		texts = append(texts, TimedText{s.Name, s.TTML(language)})
		language = "" // it need not be that of the further services
	}
	return texts, nil
}

// ContinueCaptions is for a copy that begins at one of r's frames. It gives the timed text the captions
// whose data came before that frame. Call it after BeginFrom, and before the first frame.
func (w *Writer) ContinueCaptions(r *Reader, first int64) error {
	if w.body == nil || w.Frames() > 0 {
		return errors.New("wrapper: ContinueCaptions must come after Begin and before the first frame")
	}
	return r.fromStart().leadUpTo(first, w.body.stats)
}

// leadUpTo moves from the start to an excerpt's first frame, and gives stats the captions that reach into it.
func (r *Reader) leadUpTo(first int64, stats *frameStats) error {
	err := r.decodeCaptions(first, stats)
	stats.useCaptions(func() { stats.captions.StartAt(first) })
	return err
}

// decodeCaptions passes over some frames, and numbers them from 0. It leaves out those that are damaged.
func (r *Reader) decodeCaptions(frames int64, stats *frameStats) error {
	for n := range frames {
		if err := r.Skip(1); err != nil {
			return err
		}
		intact, err := r.scanner.load(&r.at, false)
		if err != nil {
			return err
		}
		if intact {
			stats.useCaptions(func() { stats.captions.Add(n, r.at.anc) })
		}
	}
	return nil
}
