package gst

import (
	"fmt"
	"slices"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
)

const audioCaps = "audio/x-raw,format={S32LE,S24LE,S24_32LE,S16LE,S32BE,S24BE,S16BE}," +
	"layout=interleaved,rate={48000,96000},channels=[1,16]"

// coding is how a sample lies in memory: its size, and which of its bytes
// become those of a left-justified word, highest first.
type coding struct {
	size  int
	bytes []int
}

var codings = map[string]coding{
	"S32LE": {4, []int{3, 2, 1, 0}}, "S24_32LE": {4, []int{2, 1, 0}}, "S24LE": {3, []int{2, 1, 0}},
	"S16LE": {2, []int{1, 0}},
	"S32BE": {4, []int{0, 1, 2, 3}}, "S24BE": {3, []int{0, 1, 2}}, "S16BE": {2, []int{0, 1}},
}

// pcm is the format of a buffer of audio.
type pcm struct {
	coding
	channels, rate int
}

// pcmOf returns a buffer's format and its length in samples.
func pcmOf(buffer *gstreamer.Sample) (pcm, int64, error) {
	c := buffer.Caps
	p := pcm{codings[c.Format], c.Channels, c.Rate}
	if p.size == 0 || p.channels < 1 || p.channels > capture.MaxChannels || p.rate != 48000 && p.rate != 96000 {
		return p, 0, fmt.Errorf("%w: the pipeline delivers %s; %s", capture.ErrFormat, c.Text, capsRemedy)
	}
	if len(buffer.Data)%(p.size*p.channels) != 0 {
		return p, 0, fmt.Errorf("a buffer of %d bytes is not whole samples of %s; put rawaudioparse before the appsink",
			len(buffer.Data), c.Text)
	}
	return p, int64(len(buffer.Data) / (p.size * p.channels)), nil
}

// decode appends the first keep channels of count samples, from sample first on.
func (p pcm) decode(audio []int32, data []byte, first, count int64, keep int) []int32 {
	audio = slices.Grow(audio, int(count)*keep)
	for i := int(first); i < int(first+count); i++ {
		for channel := range keep {
			sample := data[(i*p.channels+channel)*p.size:]
			var word uint32
			for _, b := range p.bytes {
				word = word<<8 | uint32(sample[b])
			}
			audio = append(audio, int32(word<<(32-8*len(p.bytes))))
		}
	}
	return audio
}
