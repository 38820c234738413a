package wrapper

import (
	"encoding/binary"
	"fmt"

	"recorderd/capture"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// Frame is the content of one edit unit.
type Frame struct {
	// Picture may be nil, for black, if the file is uncompressed. The writer
	// uses the room around it, and is done with it when WriteFrame returns.
	Picture *Picture
	// Sound is interleaved and left-justified, with Description.Samples for each channel.
	Sound []int32
	// ANC and VBI are ST 436 element values, and may be nil. VBI is stored only if the file has that track.
	ANC, VBI []byte

	// Timecodes are the source's; start from timecode.NoTimecodes.
	Timecodes timecode.Set
	// GuessedDrop marks, by Kind, the timecodes whose drop-frame flag may be a guess. If the
	// count at a minute's end proves a guess wrong, the earlier timecodes are corrected.
	GuessedDrop [timecode.Deck + 1]bool
	// LTCChannel is the stored channel, from 1, that LTC was decoded from, or 0.
	LTCChannel, VITCLine int

	Signals Signals
	Shape   Shape
	Faults  capture.Faults
	// Samples counts the audio that was made up or discarded at this frame.
	Samples int
}

// noData is an ST 436 value with no entries.
var noData = []byte{0, 0}

// audibleLevel is -60 dBFS: a channel that never passes it holds only noise.
const audibleLevel = 1 << 31 / 1000

// content is a content package as the index and frameStats need it, whether it
// has just been built or has been read back.
type content struct {
	system mxf.SystemItem
	sizes  []int // of each element's value
	anc    []byte
}

func (c *content) frame() int64 { return int64(c.system.Record.Frame) }
func (c *content) size() int64  { return int64(c.system.Record.Size) }

func (c *content) faults() capture.Faults { return capture.Faults(c.system.Record.Flags) }

// assemble builds a frame's content package around its picture, padded to
// record.Size if that is more than it needs, and describes it in c.
func (l *layout) assemble(c *content, f *Frame, p *Picture, record mxf.FrameRecord) ([]byte, error) {
	frame := int64(record.Frame)
	data := [2][]byte{f.ANC, f.VBI}
	dataSize := 0
	for i := range l.elements[l.anc:] {
		if len(data[i]) == 0 {
			data[i] = noData
		}
		dataSize += len(data[i])
	}
	switch samples := l.Samples(frame) * l.Format.Channels; {
	case len(f.Sound) != samples:
		return nil, fmt.Errorf("wrapper: frame %d has %d audio samples, not %d", frame, len(f.Sound), samples)
	case !l.Coding.compressed() && p.size != l.Format.PictureBytes():
		return nil, fmt.Errorf("wrapper: frame %d has a picture of %d bytes, not %d", frame, p.size, l.Format.PictureBytes())
	case max(p.size, dataSize) > klv.MaxLength4:
		return nil, fmt.Errorf("wrapper: frame %d has an element of over %d bytes", frame, klv.MaxLength4)
	}
	size := max(l.packageSize(frame, p.size, dataSize), int(record.Size))
	p.ensureMemory(size)

	s := &c.system
	s.Hashes = append(s.Hashes[:0], p.crc)
	c.sizes = append(c.sizes[:0], p.size)
	b := p.memory[:pictureOffset+p.size]
	for i, e := range l.elements[1:] {
		start := len(b) + klv.HeaderSize
		if e.channels > 0 {
			b = klv.AppendHeader(b, e.key, int64(l.soundBytes(e, frame)))
			b = b[:start+l.soundBytes(e, frame)]
			record.Audible |= l.packAudio(b[start:], f.Sound, e)
		} else {
			b = klv.Append(b, e.key, data[i+1-l.anc])
		}
		s.Hashes = append(s.Hashes, crc32c.Update(0, b[start:]))
		c.sizes = append(c.sizes, len(b)-start)
	}
	b = klv.AppendFill(b, size-len(b))

	record.Size = uint32(size)
	l.describe(s, f, record)
	c.anc = data[0]
	klv.AppendHeader(s.AppendTo(b[:0], pictureOffset-klv.HeaderSize), l.elements[0].key, int64(p.size))
	return b, nil
}

// describe fills in a frame's system item, but for its checksums.
func (l *layout) describe(s *mxf.SystemItem, f *Frame, record mxf.FrameRecord) {
	frame := int64(record.Frame)
	record.Flags = uint16(f.Faults)
	record.Recording = l.recording()
	record.Samples = uint32(f.Samples)
	record.LTCChannel = uint8(f.LTCChannel)
	record.VITCLine = uint16(f.VITCLine)
	record.Labels = l.labels(f.Shape)
	f.Signals.store(&record)
	for kind, guessed := range f.GuessedDrop {
		if guessed {
			record.Guessed |= 1 << kind
		}
	}
	s.Record = record
	s.HashTag = mxf.HashArrayTag
	if l.AltHashTag {
		s.HashTag = mxf.AltHashArrayTag
	}
	s.Timecodes = append(append(s.Timecodes[:0], l.Master(frame).Word(l.Format.Rate.Base())), f.Timecodes[:]...)
}

// packAudio writes an element's channels as little-endian PCM (ST 382), and
// returns a bit for each channel that is audible.
func (l *layout) packAudio(b []byte, audio []int32, e element) (audible uint16) {
	width := l.SampleBits / 8
	stride := l.Format.Channels
	last := e.channels - 1
	shift := uint(32-l.SampleBits) & 31
	step := e.channels * width
	var peaks [2]int32
	// Each store runs on into the next sample's place, and the last into the key that follows.
	b = b[:len(b)+8]
	for i := e.first; i < len(audio); i += stride {
		left := audio[i]
		right := audio[i+last] // the same, for mono
		binary.LittleEndian.PutUint64(b, uint64(uint32(left)>>shift)|uint64(uint32(right)>>shift)<<(32-shift))
		peaks[0] = max(peaks[0], left^left>>31)
		peaks[1] = max(peaks[1], right^right>>31)
		b = b[step:]
	}
	for c, peak := range peaks[:e.channels] {
		if peak > audibleLevel {
			audible |= 1 << (e.first + c)
		}
	}
	return audible
}

// unpackAudio is the inverse of packSound.
func (l *layout) unpackAudio(audio []int32, b []byte, e element) {
	width := l.SampleBits / 8
	stride := l.Format.Channels
	for c := range e.channels {
		at := c * width
		for i := e.first + c; i < len(audio); i += stride {
			audio[i] = int32(binary.LittleEndian.Uint16(b[at+width-2:])) << 16
			if width == 3 {
				audio[i] |= int32(b[at]) << 8
			}
			at += e.channels * width
		}
	}
}

// elementAt returns the value of element i if b begins with all of it, as assemble frames it.
func (l *layout) elementAt(b []byte, i int) ([]byte, bool) {
	h, err := klv.ParseHeader(b)
	if err != nil || h.Key != l.elements[i].key || h.Size != klv.HeaderSize || h.Length > int64(len(b)-h.Size) {
		return nil, false
	}
	return b[h.Size : int64(h.Size)+h.Length], true
}

// split checks the framing and the checksums of the elements from first on,
// and of the fill after them, which ends b. It appends their values.
func (l *layout) split(values [][]byte, b []byte, first int, hashes []uint32) ([][]byte, bool) {
	for i := first; i < len(l.elements); i++ {
		value, ok := l.elementAt(b, i)
		if !ok || crc32c.Update(0, value) != hashes[i] {
			return values, false
		}
		values = append(values, value)
		b = b[klv.HeaderSize+len(value):]
	}
	key, _, rest, err := klv.Cut(b)
	return values, err == nil && key == klv.Fill && len(rest) == 0
}

// restore fills in what a frame's system item says of it.
func (f *Frame) restore(s *mxf.SystemItem) {
	copy(f.Timecodes[:], s.Timecodes[1:])
	f.LTCChannel = int(s.Record.LTCChannel)
	f.VITCLine = int(s.Record.VITCLine)
	f.Faults = capture.Faults(s.Record.Flags)
	f.Samples = int(s.Record.Samples)
	f.Shape = shapeOf(&s.Record)
	f.Signals = signalsOf(&s.Record)
}
