package record

import (
	"errors"
	"slices"
	"time"

	"recorderd/capture"
	qc "recorderd/internal/qc/analysis"
	"recorderd/internal/signal/baseband"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// decodedFrame is an aligned and decoded frame on its way to a file.
type decodedFrame struct {
	slot    *slot            // nil if it has none
	picture *wrapper.Picture // nil if it was lost
	audio   []int32          // of all the source's channels
	signals *baseband.Result
	shape   wrapper.Shape
	// readByCard marks the timecodes that the card read, and whose drop-frame flag the source may have guessed.
	readByCard [timecode.Deck + 1]bool
	faults     capture.Faults
	samples    int
	driftPPM   int
}

func (frame *decodedFrame) pictureBytes() []byte {
	if frame.picture == nil {
		return nil
	}
	return frame.picture.Bytes()
}

// outputFile is one file of a recording, while it is being written.
type outputFile struct {
	*plan
	recording    *Recording
	path         string
	writer       *wrapper.Writer
	release      func(*slot)
	onFirstFrame func()
	elapsed      time.Duration // before its first frame
	frames       int64         // that it was given; the encoder may still have some

	shape    wrapper.Shape     // of the latest picture, as it is to be shown
	placedAt timecode.Timecode // the start for which the segments were placed

	compressor
	fellBack bool

	analysis       *analysis // nil if the job has none
	afterProgramme bool      // whether an earlier file had programme

	frame       wrapper.Frame
	pickedAudio []int32
	input       qc.Input
}

func (out *outputFile) begin(compress, live bool) error {
	out.shape = wrapper.Shape{Known: true, Wide: out.Wide, SecondFieldFirst: out.SecondFieldFirst}
	out.encoderShape = out.shape
	out.placedAt = out.Start
	var fallback string
	if compress {
		encoder, err := out.startEncoder(out.Description, live)
		switch {
		case err == nil:
			out.encoder = encoder
			out.Coding = encoder.Coding()
		case live && (errors.Is(err, ErrTooSlow) || closed(out.recording.started)):
			out.fellBack = true
			fallback = err.Error() + "; recording uncompressed"
		default:
			return err
		}
	}
	if err := out.writer.Begin(out.Description); err != nil {
		out.stop(false)
		return err
	}
	for _, problem := range out.problems {
		out.warn(problem)
	}
	for _, warning := range out.warnings {
		out.note(report.Event{Kind: report.Warning, Note: warning}, true)
	}
	if fallback != "" {
		out.note(report.Event{Kind: report.CodecChange, Note: fallback}, true)
	}
	out.analysis = startAnalysis(out)
	return nil
}

// stop ends the goroutines that work for out. isLast says that the recording ends with it.
func (out *outputFile) stop(isLast bool) {
	if out.encoder != nil {
		out.encoder.Close()
		out.encoder = nil
	}
	out.analysis.stop(isLast)
}

// note announces an event and, if it has ended, puts it in the report.
func (out *outputFile) note(e report.Event, ended bool) {
	if ended {
		out.writer.Note(e)
	}
	out.announce(e, ended)
}

func (out *outputFile) announce(e report.Event, ended bool) {
	d := out.writer.Description()
	e.Timecode = d.Master(e.Frame).String()
	out.recording.announce(out.path, e, ended)
}

func (out *outputFile) store(frame *decodedFrame, c *Channel) error {
	s := frame.signals
	out.frame = wrapper.Frame{
		Picture:     frame.picture,
		Sound:       frame.audio,
		ANC:         s.ANC,
		VBI:         s.VBI,
		Timecodes:   s.Timecodes,
		LTCChannel:  s.LTCChannel + 1,
		VITCLine:    s.VITCLine,
		Faults:      frame.faults,
		Samples:     frame.samples,
		Shape:       frame.shape,
		GuessedDrop: frame.readByCard,
		Signals: wrapper.Signals{
			Coded:      s.Coded,
			Unreadable: s.Unreadable,
			DriftPPM:   frame.driftPPM,
			FaintLTC:   s.FaintLTC,
		},
	}
	out.input = qc.Input{
		Audio: frame.audio, CodedChannels: s.CodedMask, Timecodes: s.Timecodes, Faults: frame.faults,
		TopFieldFirst: out.TopFieldFirst() == (out.shape.SecondFieldFirst == out.SecondFieldFirst),
	}
	if s.Timecodes[timecode.LTC] != timecode.Absent {
		out.input.LTCChannel = s.LTCChannel + 1
	}
	if out.channels != nil {
		out.frame.Signals.Coded = out.pickCoded(s)
		out.frame.Sound = out.pickChannels(frame.audio)
		out.frame.LTCChannel = slices.Index(out.channels, s.LTCChannel) + 1
	}
	return out.storeFrame(&out.frame, &out.input, frame.slot, c)
}

// pickChannels returns the stored channels of a frame's audio.
func (out *outputFile) pickChannels(audio []int32) []int32 {
	out.pickedAudio = out.pickedAudio[:0]
	stride := len(audio) / max(out.Samples(out.frames), 1)
	for ; len(out.channels) > 0 && len(audio) > 0; audio = audio[stride:] {
		for _, c := range out.channels {
			out.pickedAudio = append(out.pickedAudio, audio[c])
		}
	}
	return out.pickedAudio
}

func (out *outputFile) storeFrame(f *wrapper.Frame, input *qc.Input, s *slot, c *Channel) error {
	out.frames++
	if out.analysis != nil {
		if f.Picture != nil && (!c.behind() || out.frames%analyseEvery == 1) {
			input.Picture = f.Picture.Bytes()
		}
		out.analysis.inputs <- input
	}
	if out.encoder != nil {
		out.submit(f, input, s)
		out.analysis.wait()
		return out.makeRoom(c)
	}
	err := out.write(f, c)
	out.analysis.wait()
	out.release(s)
	return err
}

func (out *outputFile) write(f *wrapper.Frame, c *Channel) error {
	began := time.Now()
	if err := out.writer.WriteFrame(f); err != nil {
		return err
	}
	if out.writer.Frames() == 1 {
		out.onFirstFrame()
	}
	out.followStart()
	if c.config.OnWrite != nil {
		c.config.OnWrite(time.Since(began), c.buffer.fill())
	}
	if !closed(out.recording.started) {
		close(out.recording.started)
	}
	return nil
}
