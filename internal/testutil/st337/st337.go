// Package st337 makes ST 337 bursts with a random payload, for tests.
package st337

import "math/rand/v2"

// The data types of ST 338.
const (
	AC3    = 1
	DolbyE = 28
)

// Stream describes bursts that come at a fixed distance.
type Stream struct {
	Bits, Type int
	// Channel counts from 0. Subframe puts the bursts in that channel alone, and not in a pair.
	Channel  int
	Subframe bool
	// First is where the first burst begins, and Period how far apart they are, in samples of one channel.
	First, Period int
}

// Put replaces the stream's channels in interleaved, left-justified audio. The payload fills 90 % of each period.
func (s Stream) Put(audio []int32, channels int) {
	width := 2
	if s.Subframe {
		width = 1
	}
	r := rand.New(rand.NewPCG(uint64(s.Bits), uint64(s.Channel)))
	sync := map[int][2]uint32{16: {0xf872, 0x4e1f}, 20: {0x6f872, 0x54e1f}, 24: {0x96f872, 0xa54e1f}}[s.Bits]
	payload := s.Period * width * 9 / 10
	info := uint32(s.Type|(s.Bits-16)/4<<5) << (s.Bits - 16)
	preamble := [...]uint32{sync[0], sync[1], info, uint32(payload * s.Bits)}
	for n := range len(audio) / channels * width {
		var word uint32
		switch place := (n - s.First*width + s.Period*width) % (s.Period * width); {
		case place < len(preamble):
			word = preamble[place]
		case place < len(preamble)+payload:
			word = r.Uint32()
		}
		audio[n/width*channels+s.Channel+n%width] = int32(word << (32 - s.Bits))
	}
}
