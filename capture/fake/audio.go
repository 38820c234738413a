package fake

import (
	"math"
	"slices"
	"sync"

	"recorderd/capture"
	"recorderd/timecode"
)

const (
	sineSteps = 9600 // so that every multiple of 10 Hz is a whole step at 48 and 96 kHz
	toneLevel = 0.1  // -20 dBFS
)

var sine = sync.OnceValue(func() *[sineSteps]int32 {
	var table [sineSteps]int32
	for i := range table {
		table[i] = int32(math.Round(toneLevel*(1<<23)*math.Sin(2*math.Pi*float64(i)/sineSteps))) << 8
	}
	return &table
})

// toneHz is the pitch of the tone on a channel, counted from 0.
func toneHz(channel int) int { return 440 + 110*channel }

// tones fills interleaved audio with each channel's tone, from sample first on.
func tones(audio []int32, channels, rate int, first int64) {
	table := sine()
	for channel := range channels {
		step := toneHz(channel) * sineSteps / rate
		at := int(first % sineSteps * int64(step) % sineSteps)
		for i := channel; i < len(audio); i += channels {
			audio[i] = table[at]
			at += step
			if at >= sineSteps {
				at -= sineSteps
			}
		}
	}
}

// fullScale is the highest 24-bit sample, left-justified.
const fullScale = (1<<23 - 1) << 8

// audioState is the position of the audio in the current format.
type audioState struct {
	made  int64   // samples
	ahead float64 // samples by which drift has put it ahead of the pictures
	ltc   []int32
}

// addAudio appends the audio of the current frame, unless that is lost.
func (s *Source) addAudio(f *capture.Frame) {
	state := &s.audio
	channels := s.format.Channels
	frame := s.frame - s.formatSince
	if fault := s.now[drift]; fault != nil {
		state.ahead += fault.PPM / 1e6 * float64(s.format.Samples(frame))
	}
	end := s.format.SamplesBefore(frame+1) + int64(state.ahead)
	if fault := s.now[ragged]; fault != nil {
		const scatter = 7919 // a prime, to visit the offsets in a scattered order
		end += frame*scatter%int64(2*fault.Samples+1) - int64(fault.Samples)
	}
	first := state.made
	length := int(end - state.made)
	state.made = end
	if channels == 0 || s.now.any(drop, quiet, audioGap) {
		return
	}
	if fault := s.now[audioSurplus]; fault != nil {
		first -= int64(fault.Samples)
		length += fault.Samples // repeat the samples before
	}
	if len(f.Sound) > 60*s.format.SampleRate*channels {
		f.Sound = f.Sound[:0] // no card holds more audio while it waits for a picture
	}
	have := len(f.Sound)
	f.Sound = slices.Grow(f.Sound, length*channels)[:have+length*channels]
	samples := f.Sound[have:]
	if s.now.any(noSignal, silence, audioDropout) {
		clear(samples)
		return
	}
	tones(samples, channels, s.format.SampleRate, first%sineSteps+sineSteps)
	if s.now.any(clipping) {
		for i, sample := range samples {
			samples[i] = int32(min(max(20*int64(sample), math.MinInt32), fullScale))
		}
	}
	s.spoilSecondChannel(samples)
	if s.on[ltc] {
		s.putLTC(samples, length)
	}
}

// spoilSecondChannel silences channel 2, or makes it the inverse of channel 1.
func (s *Source) spoilSecondChannel(samples []int32) {
	channels := s.format.Channels
	if channels < 2 || !s.now.any(channelSilent, phase) {
		return
	}
	gain := int32(-1)
	if s.now.any(channelSilent) {
		gain = 0
	}
	for i := 1; i < len(samples); i += channels {
		samples[i] = gain * max(samples[i-1], -fullScale)
	}
}

// putLTC puts linear timecode in place of one channel's tone.
func (s *Source) putLTC(samples []int32, length int) {
	state := &s.audio
	base := s.format.Rate.Base()
	channels := s.format.Channels
	frames := 1
	peak := int32(fullScale / 4) // -12 dBFS
	if base > 30 {
		frames = 2
	}
	if s.now.any(timecodeAbsent) {
		peak = 0
	}
	channel := channels - 1
	if s.plan.LTCChannel > 0 {
		channel = min(channel, s.plan.LTCChannel-1)
	}
	state.ltc = timecode.AppendLTC(state.ltc[:0], s.word(), base, frames*length, peak)
	for i, sample := range state.ltc[s.label.Frame%frames*length:][:length] {
		samples[i*channels+channel] = sample &^ 0xff
	}
}
