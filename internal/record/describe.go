package record

import (
	"bytes"

	"recorderd/capture"
	"recorderd/internal/input/metadata"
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
	if !sent && !f.Wide && signals.Aspect == baseband.AspectUnknown {
		return wrapper.Shape{}
	}
	wide := afd.Wide || !sent && signals.Aspect == baseband.AspectWide
	return wrapper.Shape{
		Known:            true,
		Wide:             f.Format.SD() && (f.Wide || wide),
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

func (out *outputFile) followShape(s wrapper.Shape) {
	if out.FixedAspect {
		s.Wide = out.Wide
	}
	if s.Known {
		out.shape = s
	}
}

// relabelEncoder starts a new FFV1 encoder if the picture's shape has changed,
// since each slice header states the aspect and field order (RFC 9043).
func (out *outputFile) relabelEncoder(c *Channel, live bool) error {
	if out.encoder == nil || out.Coding.Codec != wrapper.FFV1 || out.shape == out.encoderShape {
		return nil
	}
	if out.restarts == maxRestarts || c.behind() {
		return nil
	}
	out.restarts++
	out.encoderShape = out.shape
	if err := out.drain(0, c); err != nil {
		return err
	}
	d := out.Description
	d.Wide = out.shape.Wide
	d.SecondFieldFirst = out.shape.SecondFieldFirst
	// If this fails, the old encoder still gives exact pictures, and the descriptor has the right labels.
	if next, err := out.startEncoder(d, live); err == nil {
		out.replaceEncoder(next)
	}
	return nil
}

func (out *outputFile) replaceEncoder(next Encoder) {
	if !bytes.Equal(next.Coding().Header, out.Coding.Header) {
		next.Close()
		return
	}
	out.encoder.Close()
	out.encoder = next
}

// followStart places the segments again if the writer has changed the master timecode's start.
func (out *outputFile) followStart() {
	if len(out.segments) == 0 {
		return
	}
	d := out.writer.Description()
	if d.Start == out.placedAt {
		return
	}
	out.placedAt = d.Start
	out.awaitsStart = false
	var err error
	d.Extras.Segments, err = metadata.PlaceSegments(out.segments, &d)
	out.warn(err)
	out.warn(out.writer.Amend(d.Extras))
}

// endSegments reports segments that cannot be placed because the source timecode never came.
func (out *outputFile) endSegments() {
	if out.awaitsStart {
		_, err := metadata.PlaceSegments(out.segments, &out.Description)
		out.warn(err)
	}
}

func (out *outputFile) warn(problem error) {
	if problem != nil {
		out.note(report.Event{Kind: report.Warning, Note: problem.Error() + "; went on without it"}, true)
	}
}

// followInfo takes what the source said of itself when the signal came, as it may have chosen its settings then.
func (loop *recordLoop) followInfo(frame *decodedFrame) {
	if frame.picture == nil || frame.slot.info == nil || frame.slot.info == loop.infoOf {
		return
	}
	loop.infoOf = frame.slot.info
	loop.info = *loop.infoOf
	if loop.current != nil {
		extras := loop.current.writer.Description().Extras
		describeSource(&extras, loop.info)
		loop.current.warn(loop.current.writer.Amend(extras))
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
