package analysis

import (
	"math"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
)

// Second holds the levels of one second, in 44 bytes.
type Second struct {
	// Pictures is how many pictures were analysed. With none, luma and chroma mean nothing.
	Pictures uint16
	// Luma is in 10-bit code values, and chroma in their distance from neutral.
	LumaMin, LumaMean, LumaMax uint16
	ChromaMean, ChromaPeak     uint16
	// Peak and RMS are each channel's, in dBFS.
	Peak, RMS [capture.MaxChannels]int8
}

// levels adds frames up into seconds.
type levels struct {
	seconds []Second

	current               Second
	luma, chroma, samples uint64
	audio                 [capture.MaxChannels]scope.Loudness
}

func (l *levels) addPicture(s *pictureStats, samples int) {
	c := &l.current
	c.Pictures++
	if c.Pictures == 1 {
		c.LumaMin = s.lumaMin
	}
	c.LumaMin = min(c.LumaMin, s.lumaMin)
	c.LumaMax = max(c.LumaMax, s.lumaMax)
	c.ChromaPeak = max(c.ChromaPeak, s.chromaPeak)
	l.luma += s.luma
	l.chroma += s.chroma
	l.samples += uint64(samples)
}

// advanceTo closes the current second if it is not the given one.
func (l *levels) advanceTo(second int) {
	if second == len(l.seconds) {
		return
	}
	c := &l.current
	if l.samples > 0 {
		c.LumaMean = uint16((l.luma + l.samples/2) / l.samples)
		c.ChromaMean = uint16((l.chroma + l.samples/2) / l.samples)
	}
	for i, audio := range l.audio {
		c.Peak[i] = int8(math.Round(audio.Peak()))
		c.RMS[i] = int8(math.Round(audio.RMS()))
	}
	*l = levels{seconds: append(l.seconds, *c)}
}
