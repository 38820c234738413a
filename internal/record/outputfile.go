package record

import (
	"errors"
	"slices"
	"time"

	"recorderd/capture"
	"recorderd/internal/signal/baseband"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// decodedFrame is an aligned and decoded frame on its way to a file.
type decodedFrame struct {
	slot    *slot            // nil if it has none
	picture *wrapper.Picture // nil if it was lost
	sound   []int32          // of all the source's channels
	signals *baseband.Result
	shape   wrapper.Shape
	// readByCard marks the timecodes that the card read, and whose drop-frame flag the source may have guessed.
	readByCard [timecode.Deck + 1]bool
	faults     capture.Faults
	samples    int
}

func (u *decodedFrame) pictureBytes() []byte {
	if u.picture == nil {
		return nil
	}
	return u.picture.Bytes()
}

// outputFile is one file of a recording, while it is being written.
type outputFile struct {
	*plan
	recording *Recording
	path      string
	writer    *wrapper.Writer
	release   func(*slot)
	elapsed   time.Duration // before its first frame
	frames    int64         // that it was given; the encoder may still have some

	shape    wrapper.Shape     // of the latest picture, as it is to be shown
	placedAt timecode.Timecode // the start for which the segments were placed

	compressor
	fellBack bool

	analyzer Analyzer
	analyse  chan analysisInput
	analysed chan struct{}

	frame wrapper.Frame
	sound []int32
}

// analysisInput is one call of Analyzer.Frame.
type analysisInput struct {
	picture []byte
	sound   []int32
	ltc     int
	faults  capture.Faults
}

// analyseEvery so many pictures one is analysed even in a hurry, so that auto-stop never goes by a stale one.
const analyseEvery = 8

func (t *outputFile) begin(compress, live bool) error {
	job := &t.recording.job
	t.shape = wrapper.Shape{Known: true, Wide: t.Wide, SecondFieldFirst: t.SecondFieldFirst}
	t.encoderShape = t.shape
	t.placedAt = t.Start
	var fallback string
	if compress {
		encoder, err := job.NewEncoder(t.Description, live)
		switch {
		case err == nil:
			t.encoder, t.Coding = encoder, encoder.Coding()
		case live && (errors.Is(err, ErrTooSlow) || closed(t.recording.started)):
			t.fellBack = true
			fallback = err.Error() + "; recording uncompressed"
		default:
			return err
		}
	}
	if err := t.writer.Begin(t.Description); err != nil {
		t.stop()
		return err
	}
	for _, problem := range t.problems {
		t.warn(problem)
	}
	for _, warning := range t.warnings {
		t.note(report.Event{Kind: report.Warning, Note: warning}, true)
	}
	if fallback != "" {
		t.note(report.Event{Kind: report.CodecChange, Note: fallback}, true)
	}
	if job.NewAnalyzer != nil {
		t.analyzer = job.NewAnalyzer(t.Description, t.note)
		t.analyse = make(chan analysisInput)
		t.analysed = make(chan struct{}, 1)
		go t.runAnalyzer(t.analyse)
	}
	return nil
}

// runAnalyzer looks at each frame while the disk takes it.
func (t *outputFile) runAnalyzer(looks <-chan analysisInput) {
	for l := range looks {
		t.analyzer.Frame(l.picture, l.sound, l.ltc, l.faults)
		t.analysed <- struct{}{}
	}
	t.analyzer.Finish()
	close(t.analysed)
}

// stop ends the goroutines that work for t.
func (t *outputFile) stop() {
	if t.encoder != nil {
		t.encoder.Close()
		t.encoder = nil
	}
	if t.analyse != nil {
		close(t.analyse)
		<-t.analysed
		t.analyse = nil
	}
}

func (t *outputFile) black() bool { return t.analyzer != nil && t.analyzer.Black() }

// note announces an event and, if it has ended, puts it in the report.
func (t *outputFile) note(e report.Event, ended bool) {
	if ended {
		t.writer.Note(e)
	}
	d := t.writer.Description()
	e.Timecode = d.Master(e.Frame).String()
	t.recording.announce(t.path, e, ended)
}

func (t *outputFile) store(u *decodedFrame, c *Channel) error {
	s := u.signals
	t.frame = wrapper.Frame{
		Picture: u.picture, Sound: u.sound, ANC: s.ANC, VBI: s.VBI, Timecodes: s.Timecodes,
		LTCChannel: s.LTCChannel + 1, VITCLine: s.VITCLine, Faults: u.faults, Samples: u.samples, Shape: u.shape,
		GuessedDrop: u.readByCard,
	}
	if t.channels != nil {
		t.frame.Sound, t.frame.LTCChannel = t.pick(u.sound), slices.Index(t.channels, s.LTCChannel)+1
	}
	return t.storeFrame(&t.frame, u.slot, c)
}

// pick returns the stored channels of a frame's sound.
func (t *outputFile) pick(sound []int32) []int32 {
	t.sound = t.sound[:0]
	for stride := len(sound) / max(t.Samples(t.frames), 1); len(t.channels) > 0 && len(sound) > 0; sound = sound[stride:] {
		for _, c := range t.channels {
			t.sound = append(t.sound, sound[c])
		}
	}
	return t.sound
}

func (t *outputFile) storeFrame(f *wrapper.Frame, s *slot, c *Channel) error {
	t.frames++
	if t.analyzer != nil {
		l := analysisInput{sound: f.Sound, faults: f.Faults}
		if f.Timecodes[timecode.LTC] != timecode.Absent {
			l.ltc = f.LTCChannel
		}
		if f.Picture != nil && (!c.behind() || t.frames%analyseEvery == 1) {
			l.picture = f.Picture.Bytes()
		}
		t.analyse <- l
	}
	if t.encoder != nil {
		t.submit(f, s)
		t.awaitAnalyzer()
		return t.keepUp(c)
	}
	err := t.write(f, c)
	t.awaitAnalyzer()
	t.release(s)
	return err
}

func (t *outputFile) awaitAnalyzer() {
	if t.analyzer != nil {
		<-t.analysed
	}
}

func (t *outputFile) write(f *wrapper.Frame, c *Channel) error {
	began := time.Now()
	if err := t.writer.WriteFrame(f); err != nil {
		return err
	}
	t.followStart()
	if c.config.OnWrite != nil {
		c.config.OnWrite(time.Since(began), c.buffer.fill())
	}
	if !closed(t.recording.started) {
		close(t.recording.started)
	}
	return nil
}
