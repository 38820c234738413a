package gstreamer

import (
	"fmt"
	"strconv"
	"time"
	"unsafe"
)

// Sink is an appsink.
type Sink struct {
	name    string
	depth   int
	element object
	caps    object // of the latest sample; held, so that its address identifies it
	parsed  *Caps
	spare   []*Sample
	apis    map[uintptr]string
}

// Sink returns the appsink of a name, or nil if there is none. It is set to
// take only caps, to hand over samples as they come, and to make the pipeline
// wait while it holds depth of them.
func (p *Pipeline) Sink(name, caps string, depth int) (*Sink, error) {
	element := lib.binByName.call(p.element, uintptr(cString(name)))
	if element == 0 {
		return nil, nil
	}
	if !isTrue(lib.isA.call(element, lib.appSinkType.call())) {
		release(element)
		return nil, fmt.Errorf("%w: the element named %s must be an appsink", ErrParse, name)
	}
	s := &Sink{name: name, depth: depth, element: element, apis: map[uintptr]string{}}
	p.sinks = append(p.sinks, s)
	for property, value := range map[string]string{
		"sync": "false", "drop": "false", "enable-last-sample": "false",
		"async": "false", // waiting for preroll would stop a demuxer that feeds both sinks from one thread
	} {
		lib.setArg.call(element, uintptr(cString(property)), uintptr(cString(value)))
	}
	return s, s.restrict(caps)
}

func (s *Sink) limit(depth int) {
	lib.setArg.call(s.element, uintptr(cString("max-buffers")), uintptr(cString(strconv.Itoa(depth))))
}

// restrict narrows any caps that the description gave the sink.
func (s *Sink) restrict(text string) error {
	caps := lib.capsFromString.call(uintptr(cString(text)))
	defer lib.unref.call(caps)
	if own := lib.sinkCaps.call(s.element); own != 0 {
		defer lib.unref.call(own)
		caps = lib.capsIntersect.call(caps, own)
		defer lib.unref.call(caps)
		if isTrue(lib.capsEmpty.call(caps)) {
			return fmt.Errorf("%w: %s asks for %s", ErrCaps, s.name, describe(own))
		}
	}
	lib.setSinkCaps.call(s.element, caps)
	return nil
}

// refused describes what the sink is offered, unless that is what it has taken.
func (s *Sink) refused() string {
	pad := lib.staticPad.call(s.element, uintptr(cString("sink")))
	defer release(pad)
	peer := lib.padPeer.call(pad)
	if peer == 0 {
		return ""
	}
	defer release(peer)
	offer := padCaps(peer)
	if offer == padCaps(pad) {
		return ""
	}
	return offer
}

// Caps returns the caps that the sink has been told to expect, or nil.
func (s *Sink) Caps() *Caps {
	pad := lib.staticPad.call(s.element, uintptr(cString("sink")))
	defer release(pad)
	caps := lib.padCaps.call(pad)
	if caps == 0 {
		return nil
	}
	defer lib.unref.call(caps)
	return parseCaps(caps)
}

// Ended reports whether the stream has ended and every sample has been pulled.
func (s *Sink) Ended() bool { return isTrue(lib.isEOS.callNoAlloc(s.element)) }

// Pull waits for a sample, and returns nil if none comes in time.
func (s *Sink) Pull(timeout time.Duration) *Sample {
	handle := lib.pull.callNoAlloc(s.element, uintptr(timeout))
	if handle == 0 {
		return nil
	}
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(Sample))
	}
	sample := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]

	if caps := lib.sampleCaps.callNoAlloc(handle); caps != s.caps || s.parsed == nil {
		s.holdCaps(caps)
		s.parsed = parseCaps(caps)
	}
	*sample = Sample{Caps: s.parsed, sink: s, handle: handle, buffer: lib.sampleBuffer.callNoAlloc(handle)}
	sample.read()
	return sample
}

func (s *Sink) holdCaps(caps object) {
	if s.caps != 0 {
		lib.unref.call(s.caps)
	}
	s.caps = caps
	if caps != 0 {
		lib.ref.call(caps)
	}
}

func (s *Sink) close() {
	s.holdCaps(0)
	release(s.element)
}

// Sample is a buffer with its caps. It is valid until Release.
type Sample struct {
	Caps *Caps  // the same pointer for as long as the caps stay the same
	Data []byte // GStreamer's own memory, read-only

	// Time is the running time or, if CardTime is set, a DeckLink's stream time.
	Time              time.Duration
	HasTime, CardTime bool

	Gap, Interlaced, TopFieldFirst bool

	sink           *Sink
	handle, buffer object
	mapped         bool
	info           cMapInfo
	result         uint64 // for C to write to
}

func (s *Sample) read() {
	if s.buffer == 0 {
		return
	}
	buffer := at[cBuffer](s.buffer)
	s.Gap = buffer.Flags&flagGap != 0
	s.Interlaced = buffer.Flags&flagInterlaced != 0
	s.TopFieldFirst = buffer.Flags&flagTopFirst != 0
	s.mapped = isTrue(lib.mapBuffer.callNoAlloc(s.buffer, uintptr(unsafe.Pointer(&s.info)), mapRead))
	if s.mapped {
		s.Data = unsafe.Slice(at[byte](s.info.Data), s.info.Size)
	}
	meta := lib.referenceMeta.callNoAlloc(s.buffer, lib.streamTimeCaps)
	if meta != 0 && at[cReferenceMeta](meta).Timestamp != noTime {
		s.Time = time.Duration(at[cReferenceMeta](meta).Timestamp)
		s.HasTime = true
		s.CardTime = true
		return
	}
	segment := lib.sampleSegment.callNoAlloc(s.handle)
	if buffer.PTS != noTime && segment != 0 && at[cSegment](segment).Format == formatTime {
		sign := int32(lib.runningTime.callNoAlloc(segment, formatTime, uintptr(buffer.PTS),
			uintptr(unsafe.Pointer(&s.result))))
		s.Time = time.Duration(sign) * time.Duration(s.result)
		s.HasTime = sign != 0
	}
}

// Release gives the sample back to GStreamer.
func (s *Sample) Release() {
	if s.mapped {
		lib.unmapBuffer.callNoAlloc(s.buffer, uintptr(unsafe.Pointer(&s.info)))
	}
	lib.unref.callNoAlloc(s.handle)
	s.Data = nil
	s.sink.spare = append(s.sink.spare, s)
}
