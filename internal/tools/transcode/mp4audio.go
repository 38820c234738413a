package transcode

import (
	"fmt"
	"slices"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// audioSurvey counts, for each channel, the frames in which it holds each kind of signal.
type audioSurvey struct {
	audible, ltc, coded [capture.MaxChannels]int64
}

// holdsLTC is false for LTC that only leaks into a channel from another track.
// LTCChannel means nothing in a frame without LTC.
func holdsLTC(f *wrapper.Frame, channel int) bool {
	return f.Timecodes[timecode.LTC] != timecode.Absent && f.LTCChannel == channel+1 && !f.Signals.FaintLTC
}

func holdsCoded(f *wrapper.Frame, channel int) bool { return f.Signals.Coded[channel].Bits != 0 }

func (s *audioSurvey) add(r *wrapper.Record) {
	for channel := range capture.MaxChannels {
		switch {
		case holdsLTC(&r.Frame, channel):
			s.ltc[channel]++
		case holdsCoded(&r.Frame, channel):
			s.coded[channel]++
		case r.Audible>>channel&1 != 0:
			s.audible[channel]++
		}
	}
}

// live lists the channels, from 0, that a listener wants.
func (s *audioSurvey) live(channels int) (live []int) {
	var most int64
	for channel := range channels {
		// Worn LTC is decoded only now and then, but is as unpleasant in between.
		if 10*s.ltc[channel] <= s.audible[channel] && s.coded[channel] <= s.audible[channel] {
			live = append(live, channel)
			most = max(most, s.audible[channel])
		}
	}
	// A few clicks do not make a channel live.
	return slices.DeleteFunc(live, func(channel int) bool { return 100*s.audible[channel] < most })
}

// stereoMix has the gains of a channel on the left and on the right.
type stereoMix map[int][2]float64

// surroundGains are those of ITU-R BS.775's downmix, by ST 377-4 symbol.
var surroundGains = map[string][2]float64{
	"L": {1, 0}, "R": {0, 1}, "C": {minus3dB, minus3dB}, "Ls": {minus3dB, 0}, "Rs": {0, minus3dB},
}

const minus3dB = 0.7071

// chooseMix also says what it chose. The numbers are those of the channels in the master, from 1.
func chooseMix(live []int, labels []string, number func(channel int) int) (mix stereoMix, words string) {
	mix = surroundMix(live, labels)
	pair := slices.IndexFunc(live, func(c int) bool { return c%2 == 0 && slices.Contains(live, c+1) })
	switch {
	case len(live) == 0:
		return nil, "silent, since the channels hold only timecode or coded audio"
	case mix != nil:
		words = "a mix of the surround channels"
	case len(live) == 1:
		mix = stereoMix{live[0]: {1, 1}}
		words = fmt.Sprintf("channel %d on both sides", number(live[0]))
	default:
		left := live[max(pair, 0)]
		right := live[max(pair, 0)+1]
		mix = stereoMix{left: {1, 0}, right: {0, 1}}
		words = fmt.Sprintf("channel %d on the left and %d on the right", number(left), number(right))
	}
	return mix, words
}

// surroundMix returns nil unless the labels name a live centre, which holds the speech, beside left and right.
func surroundMix(live []int, labels []string) stereoMix {
	for _, needed := range []string{"L", "R", "C"} {
		if !slices.Contains(live, slices.Index(labels, needed)) {
			return nil
		}
	}
	const headroom = 1 + 2*minus3dB // so that no sum can clip
	mix := stereoMix{}
	for symbol, gains := range surroundGains {
		if channel := slices.Index(labels, symbol); slices.Contains(live, channel) {
			mix[channel] = [2]float64{gains[0] / headroom, gains[1] / headroom}
		}
	}
	return mix
}

// apply mutes a channel for a frame in which it holds timecode or coded audio.
func (mix stereoMix) apply(f *wrapper.Frame, channels int) []int32 {
	stereo := make([]int32, len(f.Sound)/channels*2)
	for channel, gains := range mix {
		if holdsLTC(f, channel) || holdsCoded(f, channel) {
			continue
		}
		for i := range stereo {
			stereo[i] += int32(gains[i%2] * float64(f.Sound[i/2*channels+channel]))
		}
	}
	return stereo
}
