package wrapper

import (
	"fmt"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// relabel rewrites the system items that were written before their timecodes were
// known, since each must hold the master timecode of its frame (AS-07 §6.4.4.4).
//
// It can be cut off at any point. An item lies within one sector, so it is old or
// new but never torn. And a recovery reaches the same labels from either: it ignores
// the master words, and an item says how to restore the source's words as they came.
func (b *body) relabel() error {
	if b.stats.staleFrames == 0 {
		return nil
	}
	// The frames that the new labels follow from must not be lost while these are kept.
	if err := b.file.Sync(); err != nil {
		return err
	}
	s := scanner{layout: b.layout, file: b.file}
	var p located
	var item []byte
	end := int64(headerSize)
	for frame := range b.stats.staleFrames {
		found, err := s.probe(&p, b.offsetOf(frame, end), frame)
		if err != nil {
			return err
		}
		if !found {
			return fmt.Errorf("the system item of frame %d is damaged", frame)
		}
		end = p.end()
		if !b.correct(&p.system) && !b.rewriteLabels {
			continue
		}
		item = p.system.AppendTo(item[:0], pictureOffset-klv.HeaderSize)
		if _, err := b.file.WriteAt(item, p.offset); err != nil {
			return err
		}
	}
	return nil
}

// correct gives a system item frameStats' timecodes, and reports whether that changed it.
func (b *body) correct(s *mxf.SystemItem) bool {
	frame := int64(s.Record.Frame)
	base := b.Format.Rate.Base()
	master := b.Master(frame).Word(base)
	changed := s.Timecodes[0] != master
	s.Timecodes[0] = master

	for kind, stored := range s.Timecodes[1:] {
		label, valid := stored.Timecode(base)
		counted, known := b.stats.sources[kind].At(frame)
		if !valid || !known || label.Drop == counted.Drop {
			continue
		}
		changed = true
		s.Record.Recounted ^= 1 << kind
		if timecode.Kind(kind) != timecode.Card {
			s.Timecodes[1+kind][0] ^= timecode.DropFlag
			continue
		}
		// Above 30 fps, the card's labels at a minute's start were guessed too.
		if s.Record.Recounted&(1<<kind) != 0 {
			s.Record.CardAsSent = [4]byte(stored[:])
		}
		s.Timecodes[1+kind] = stored.WithTime(counted, base)
	}
	return changed
}

// undoRecount puts the source's words back as they came, in memory.
func undoRecount(s *mxf.SystemItem) {
	for kind := range s.Timecodes[1:] {
		word := &s.Timecodes[1+kind]
		switch {
		case s.Record.Recounted&(1<<kind) == 0:
		case timecode.Kind(kind) == timecode.Card:
			copy(word[:], s.Record.CardAsSent[:])
		default:
			word[0] ^= timecode.DropFlag
		}
	}
}

// openLabels are the values in an open header that can change while frames come.
type openLabels struct {
	wide, secondFieldFirst bool
	start                  timecode.Timecode
}

func (d *Description) openLabels() openLabels { return openLabels{d.Wide, d.SecondFieldFirst, d.Start} }

// publishDescription lets other goroutines see the description as it is now.
func (w *Writer) publishDescription(l *layout) { w.description.Store(new(l.Description)) }

// Description is the one given to Begin, as the frames so far have corrected it.
// Any goroutine may call it.
func (w *Writer) Description() Description {
	if d := w.description.Load(); d != nil {
		return *d
	}
	return Description{}
}

// followLabels keeps Description and the open header up to date, the header at most once a second.
func (w *Writer) followLabels() error {
	b := w.body
	labels := b.openLabels()
	if labels != w.description.Load().openLabels() {
		w.publishDescription(b.layout)
	}
	if labels == w.open.labels || b.frames < w.open.nextUpdate {
		return nil
	}
	w.open.labels = labels
	w.open.nextUpdate = b.frames + int64(b.Format.Rate.Base())
	metadata, err := w.open.header.encode()
	// Only values of a fixed size differ, so a write that is torn leaves a header that can be read.
	if err != nil || len(metadata) != w.open.size {
		return err
	}
	decoded, err := mxf.Decode(metadata)
	if err != nil {
		return err
	}
	w.previous = decoded.Preface
	return w.writeOpenHeader(b.layout, metadata)
}

// openHeader is the header that a file has while it is being written.
type openHeader struct {
	header     header
	size       int // of its metadata
	labels     openLabels
	nextUpdate int64 // the first frame at which it may be rewritten
}
