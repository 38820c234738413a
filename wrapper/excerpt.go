package wrapper

import "fmt"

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
	if err := walk.Skip(first); err != nil {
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
