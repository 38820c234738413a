package capture

import "time"

// Faults says what is wrong with a frame of the timeline. Files store these
// bits, so their values must never change.
type Faults uint16

// The faults.
const (
	Dropped      Faults = 1 << iota // the source lost the picture
	Overrun                         // the recorder lost the picture
	NoSignal                        // a gap on the tape
	AudioGap                        // silence replaces lost audio
	AudioSurplus                    // audio was discarded to stay in sync
	CounterJump                     // the source's counter ran backwards, or too far ahead to fill
	ANCError                        // an ancillary packet failed its checksum or parity
	Damaged                         // recovery found the frame damaged on the disk
)

const (
	// maxFill is the longest jump of the counter that counts as dropped pictures.
	maxFill = 60 * time.Second
	// maxWaiting is how many frames may wait for their audio. With one more, the oldest is delivered.
	maxWaiting = 2
)

// Aligned is one frame of the unbroken timeline. Its slices are valid during the call that delivers it.
type Aligned struct {
	Frame   *Frame // nil if nothing came
	Carrier any    // as given to Push
	Faults  Faults
	// Sound is this frame's audio, by the format's cadence. Ahead is up to a frame of the audio after it.
	Sound, Ahead []int32
	// Samples counts, per channel, the silence inserted in Sound and the surplus discarded at this frame.
	Samples int
	// DriftPPM is how much faster the audio's clock runs than the video's, in parts per million.
	// It is 0 until a steady drift has been found.
	DriftPPM int
}

// Aligner turns what a source delivers into one frame for each tick, each with
// its exact share of the audio, so that no loss moves what follows it.
type Aligner struct {
	format  Format
	deliver func(*Aligned) error
	audio   audioStream
	drift   driftMeter

	waiting []Aligned
	length  int64 // frames on the timeline, the waiting ones too
	// audioFrames is the length of the timeline after the last frame that could bring audio.
	audioFrames int64

	counter    uint64 // the one expected next
	counting   bool
	filled     int64 // frames added without a picture since the last one
	fillFaults Faults
	// unconfirmed counts the newest frames that were added only because a Dropped frame brought audio.
	unconfirmed int
}

// NewAligner returns an aligner that calls deliver for each frame, in order.
// An error from deliver comes back from the method that made the call.
func NewAligner(f Format, deliver func(*Aligned) error) *Aligner {
	return &Aligner{format: f, deliver: deliver, audio: audioStream{format: f}}
}

// Len is the number of frames on the timeline, delivered or not.
func (a *Aligner) Len() int64 { return a.length }

// Push adds a frame, which must stay unchanged until it has been delivered.
// A frame of another format only holds its place: it is delivered with a nil Frame.
//
// A Dropped frame is delivered with a nil Frame too, but with its audio. Its counter is ignored.
// If that audio turns out to belong to the next picture, its carrier is never delivered.
func (a *Aligner) Push(f *Frame, faults Faults, carrier any) error {
	if f.Dropped {
		return a.pushDropped(f, carrier)
	}
	if f.NoSignal {
		faults |= NoSignal
	}
	if f.Format != a.format {
		a.counting = false
		a.filled = 0
		a.unconfirmed = 0
		return a.add(Aligned{Carrier: carrier, Faults: faults})
	}
	a.settleUnconfirmed(f.Counter)
	missing, why, jumped := a.gapBefore(f.Counter)
	if jumped {
		faults |= CounterJump
	}
	audio := f.Sound
	surplus := 0
	if missing+a.filled > 0 {
		audio, surplus = a.audio.placeHead(audio, a.length+missing, a.audioFrames)
	} else if !f.NoSignal && !jumped && f.Silenced == 0 {
		a.measureDrift(audio)
	}
	a.counter = f.Counter + 1
	a.counting = true
	a.filled = 0
	surplus += a.audio.place(audio, a.length+missing)
	a.audioFrames = a.length + missing + 1
	if surplus > 0 {
		faults |= AudioSurplus
	}
	if f.Silenced > 0 {
		faults |= AudioGap
	}
	for range missing {
		if err := a.add(Aligned{Faults: why}); err != nil {
			return err
		}
	}
	return a.add(Aligned{Frame: f, Carrier: carrier, Faults: faults, Samples: surplus + f.Silenced})
}

// measureDrift leaves out a frame that lost or gained so much audio that no clock explains it.
func (a *Aligner) measureDrift(audio []int32) {
	if a.format.Channels == 0 {
		return
	}
	samples := len(audio) / a.format.Channels
	share := a.format.Samples(a.length)
	if abs(int64(samples-share)) <= a.audio.tolerance() {
		a.drift.add(samples, share)
	}
}

// pushDropped adds as many frames as f's audio lasts, and one if it has none.
func (a *Aligner) pushDropped(f *Frame, carrier any) error {
	frame := Aligned{Carrier: carrier, Faults: Dropped}
	frames := int64(1)
	if f.Format == a.format && f.Format.Channels > 0 && len(f.Sound) > 0 {
		frames = a.audio.followOn(f.Sound, a.length)
		if f.Silenced > 0 {
			frame.Faults |= AudioGap
			frame.Samples = f.Silenced
		}
	}
	a.fillFaults = Dropped
	for range frames {
		a.filled++
		a.unconfirmed++
		if err := a.add(frame); err != nil {
			return err
		}
		frame = Aligned{Faults: Dropped}
	}
	a.audioFrames = a.length
	return nil
}

// settleUnconfirmed removes the unconfirmed frames that, by a picture's counter, did not
// exist. Their audio came ahead of its picture, and stays where it is.
func (a *Aligner) settleUnconfirmed(counter uint64) {
	excess := a.filled - int64(counter-a.counter)
	if a.counting && excess > 0 && excess <= int64(min(a.unconfirmed, len(a.waiting))) {
		a.waiting = a.waiting[:len(a.waiting)-int(excess)]
		a.length -= excess
		a.filled -= excess
	}
	a.unconfirmed = 0
}

// gapBefore says how many frames are missing before a counter value, and why.
func (a *Aligner) gapBefore(counter uint64) (missing int64, why Faults, jumped bool) {
	if !a.counting {
		return 0, 0, false
	}
	missing = int64(counter - a.counter)
	why = Dropped
	if a.filled > 0 {
		// After a pause a counter may have stood still or started again.
		missing = max(missing-a.filled, 0)
		why = a.fillFaults
	}
	if missing < 0 || missing > a.format.Rate.Frames(maxFill) {
		return 0, 0, true
	}
	return missing, why, false
}

// Fill adds a frame for which nothing came. The next jump of the counter is
// assumed to include it.
func (a *Aligner) Fill(why Faults) error {
	a.filled++
	a.fillFaults = why
	a.unconfirmed = 0
	return a.add(Aligned{Faults: why})
}

// Flush delivers the frames that still wait, at the end of a recording. They
// may use tail, the audio that followed the last picture.
func (a *Aligner) Flush(tail []int32) error {
	a.audio.finish(tail, a.length)
	for len(a.waiting) > 0 {
		if err := a.deliverFirst(); err != nil {
			return err
		}
	}
	return nil
}

func (a *Aligner) add(frame Aligned) error {
	a.waiting = append(a.waiting, frame)
	a.length++
	// A frame also waits for the next one's audio, in which its LTC word may end.
	for len(a.waiting) > maxWaiting || len(a.waiting) > a.unconfirmed && a.audio.covers(a.first()+1) {
		if err := a.deliverFirst(); err != nil {
			return err
		}
	}
	return nil
}

func (a *Aligner) first() int64 { return a.length - int64(len(a.waiting)) }

func (a *Aligner) deliverFirst() error {
	frame := &a.waiting[0]
	var silence int
	frame.Sound, frame.Ahead, silence = a.audio.cut(a.first())
	if silence > gapEdgeSamples {
		frame.Faults |= AudioGap
		frame.Samples += silence
	}
	if frame.Faults&NoSignal != 0 { // there was no audio to lose
		frame.Faults &^= AudioGap | AudioSurplus
		frame.Samples = 0
	}
	frame.DriftPPM = a.drift.ppm
	err := a.deliver(frame)
	a.waiting = a.waiting[:copy(a.waiting, a.waiting[1:])]
	return err
}
