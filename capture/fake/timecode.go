package fake

import (
	"encoding/binary"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/vanc"
)

// advanceLabel moves the timecode to the current frame.
func (s *Source) advanceLabel() {
	base := s.format.Rate.Base()
	step := int64(1)
	jump := s.now[timecodeJump]
	switch {
	case jump != nil && jump.At == s.frame:
		s.label = jump.label
		step = 0
	case s.frame == 0, s.now.any(timecodeStuck):
		step = 0
	case s.now.any(timecodeReverse):
		step = -1
	}
	s.label = timecode.FromFrames(s.label.Frames(base)+step, base, s.label.Drop)
}

func (s *Source) word() timecode.Word {
	w := s.label.Word(s.format.Rate.Base())
	binary.LittleEndian.PutUint32(w[4:], s.plan.UserBits)
	if s.now.any(timecodeInvalid) {
		w[1] |= 0x0f // the units of seconds
	}
	return w
}

// addTimecode sends the timecode on each carrier but LTC, which is audio.
func (s *Source) addTimecode(f *capture.Frame) {
	b := &s.blanking
	r := s.raster
	w := s.word()
	second := w
	if s.format.Interlaced {
		second = w.Marked(s.format.Rate.Base(), true)
	}
	if s.on[atcLTC] {
		b.put(f, vanc.ATC{Word: w, DBB1: vanc.ATCLTC}.Packet(r.packets, b.buffer[:0]))
	}
	if s.on[atcVITC1] {
		b.put(f, vanc.ATC{Word: w, DBB1: vanc.ATCVITC1}.Packet(r.packets, b.buffer[:0]))
	}
	if s.on[atcVITC2] {
		b.put(f, vanc.ATC{Word: second, DBB1: vanc.ATCVITC2}.Packet(r.packets+r.field2, b.buffer[:0]))
	}
	if s.on[vitc] {
		for field, w := range [...]timecode.Word{w, second} {
			b.luma.DrawVITC(w)
			b.putLuma(f, r.vitc+field*r.field2)
		}
	}
}

// appendLabel is Timecode.String without its allocation.
func appendLabel(text []byte, t timecode.Timecode) []byte {
	separator := byte(':')
	for i, n := range [...]int{t.Hour, t.Minute, t.Second, t.Frame} {
		if i == 3 && t.Drop {
			separator = ';'
		}
		if i > 0 {
			text = append(text, separator)
		}
		text = append(text, byte('0'+n/10), byte('0'+n%10))
	}
	return text
}
