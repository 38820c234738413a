package record

import (
	"bytes"

	"recorderd/capture"
	"recorderd/internal/signal/baseband"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/vanc"
	"recorderd/wrapper"
)

// maxRestarts of a file's encoder bound the cost of an aspect that keeps changing.
const maxRestarts = 8

// shapeOf is what a frame, which may be nil, says of its picture.
func shapeOf(f *capture.Frame, signals *baseband.Result) wrapper.Shape {
	if f == nil || f.NoSignal {
		return wrapper.Shape{}
	}
	afd, sent := firstAFD(signals.ANC)
	if !sent && !f.Wide && signals.ANCErrors > 0 { // the damaged packet may have been the AFD
		return wrapper.Shape{}
	}
	return wrapper.Shape{
		Known:            true,
		Wide:             f.Format.SD() && (f.Wide || afd.Wide),
		SecondFieldFirst: f.Format.Interlaced && f.SecondFieldFirst,
	}
}

// readByCard marks the stored timecodes that came from the card and not from our own decoders.
func readByCard(f *capture.Frame, stored *timecode.Set) (kinds [timecode.Deck + 1]bool) {
	if f == nil {
		return kinds
	}
	kinds[timecode.Card] = true
	for _, card := range f.Timecodes {
		if card.Kind >= 0 && card.Kind <= timecode.Deck && stored[card.Kind] == card.Word {
			kinds[card.Kind] = true
		}
	}
	return kinds
}

func firstAFD(anc []byte) (vanc.AFD, bool) {
	var r vanc.Reader
	r.Reset(anc)
	for p := r.Next(); p != nil; p = r.Next() {
		if afd, ok := p.AFD(); ok && !p.Damaged {
			return afd, true
		}
	}
	return vanc.AFD{}, false
}

func (t *outputFile) followShape(s wrapper.Shape) {
	if t.FixedAspect {
		s.Wide = t.Wide
	}
	if s.Known {
		t.shape = s
	}
}

// relabelEncoder starts a new FFV1 encoder if the picture's shape has changed,
// since each slice header states the aspect and field order (RFC 9043).
func (t *outputFile) relabelEncoder(c *Channel, live bool) error {
	if t.encoder == nil || t.Coding.Codec != wrapper.FFV1 || t.shape == t.encoderShape {
		return nil
	}
	if t.restarts == maxRestarts || c.behind() {
		return nil
	}
	t.restarts++
	t.encoderShape = t.shape
	if err := t.drain(0, c); err != nil {
		return err
	}
	d := t.Description
	d.Wide = t.shape.Wide
	d.SecondFieldFirst = t.shape.SecondFieldFirst
	// If this fails, the old encoder still gives exact pictures, and the descriptor has the right labels.
	if next, err := t.recording.job.NewEncoder(d, live); err == nil {
		t.replaceEncoder(next)
	}
	return nil
}

func (t *outputFile) replaceEncoder(next Encoder) {
	if !bytes.Equal(next.Coding().Header, t.Coding.Header) {
		next.Close()
		return
	}
	t.encoder.Close()
	t.encoder = next
}

// followStart places the segments again if the writer has changed the master timecode's start.
func (t *outputFile) followStart() {
	if len(t.segments) == 0 {
		return
	}
	d := t.writer.Description()
	if d.Start == t.placedAt {
		return
	}
	t.placedAt = d.Start
	t.awaitsStart = false
	var err error
	d.Extras.Segments, err = placeSegments(t.segments, &d)
	t.warn(err)
	t.warn(t.writer.Amend(d.Extras))
}

// endSegments reports segments that cannot be placed because the source timecode never came.
func (t *outputFile) endSegments() {
	if t.awaitsStart {
		_, err := placeSegments(t.segments, &t.Description)
		t.warn(err)
	}
}

func (t *outputFile) warn(problem error) {
	if problem != nil {
		t.note(report.Event{Kind: report.Warning, Note: problem.Error() + "; went on without it"}, true)
	}
}

// followInfo takes what the source said of itself when the signal came, as it may have chosen its settings then.
func (t *recordLoop) followInfo(u *decodedFrame) {
	if u.picture == nil || u.slot.info == nil || u.slot.info == t.infoOf {
		return
	}
	t.infoOf = u.slot.info
	t.info = *t.infoOf
	if t.current != nil {
		extras := t.current.writer.Description().Extras
		describeSource(&extras, t.info)
		t.current.warn(t.current.writer.Amend(extras))
	}
}

func describeSource(e *wrapper.Extras, info capture.Info) {
	e.SourceLimits = info.Limits
	e.SourceSettings = nil
	card := []capture.Setting{{Name: "card", Value: info.Model}, {Name: "card_serial", Value: info.Serial}}
	for _, s := range append(card, info.Settings...) {
		if s.Value == "" {
			continue
		}
		if e.SourceSettings == nil {
			e.SourceSettings = map[string]string{}
		}
		e.SourceSettings[s.Name] = s.Value
	}
}
