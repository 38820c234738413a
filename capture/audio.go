package capture

const (
	// gapEdgeSamples is how far the edge of a gap may reach into the frame
	// beside it without marking that frame too.
	gapEdgeSamples = 32
	// cadence is the number of frames after which every sample count repeats.
	cadence = 5
)

// audioStream holds the audio that has been placed on the timeline and not yet
// cut into frames. Positions and lengths count samples per channel.
type audioStream struct {
	format  Format
	end     int64   // position after the last sample placed
	lastEnd int64   // position after the last sample that is not part of a gap
	spans   []span  // from the first uncut sample to end
	samples []int32 // of the spans that are not gaps
	start   int     // the first uncut element of samples
	out     []int32

	// offsets holds how far the source's audio ended from the end of its frame,
	// at each phase of the cadence. While they repeat, they are the source's
	// usual offsets, and audio that follows a gap is placed at the same offset.
	offsets  [cadence]int64
	started  bool
	unsteady int // frames until the offsets count as repeating again
	// lengths has every bit that was set in the length of any frame's audio.
	lengths int64
}

// span is audio, or a gap, which takes no memory however long it is.
type span struct {
	length int64
	gap    bool
}

// place adds the audio that came with a frame, so that it ends near the end of
// that frame. It returns the number of samples that it had to discard.
func (s *audioStream) place(audio []int32, frame int64) (surplus int) {
	channels := s.format.Channels
	if channels == 0 || len(audio) < channels {
		return 0
	}
	length := int64(len(audio) / channels)
	offset := s.end + length - s.format.SamplesBefore(frame+1)
	s.lengths |= length
	usual := s.offsets[frame%cadence]
	tolerance := s.tolerance()
	if abs(offset) > tolerance {
		if s.unsteady > 0 || abs(offset-usual) <= tolerance/2 { // no usual offset, or a drift that has added up
			usual = 0
		}
		if offset < usual {
			s.addGap(usual - offset)
		} else {
			surplus = int(min(offset-usual, length))
		}
		offset = usual
		s.started = s.started && usual == s.offsets[frame%cadence]
	}
	s.noteOffset(offset, frame)
	s.addAudio(audio[surplus*channels : int(length)*channels])
	return surplus
}

// followOn adds audio that came without a picture to a timeline that has a number
// of frames. It returns how many more frames the stream covers by at least half.
func (s *audioStream) followOn(audio []int32, frames int64) (more int64) {
	if behind := s.format.SamplesBefore(frames) - s.end; behind > s.tolerance() {
		s.addGap(behind)
	}
	s.lengths |= int64(len(audio) / s.format.Channels)
	s.addAudio(audio[:len(audio)/s.format.Channels*s.format.Channels])
	for s.end > s.format.SamplesBefore(frames+more)+int64(s.format.Samples(0)/2) {
		more++
	}
	return more
}

// placeHead takes the audio that came with a frame after a gap, which began at gapStart.
// If that is too little for the gap, only the last share is the frame's own: the head
// follows on from the audio before the gap. It returns what is left to place, and the
// number of samples whose place had already been filled with silence.
func (s *audioStream) placeHead(audio []int32, frame, gapStart int64) (rest []int32, surplus int) {
	channels := int64(s.format.Channels)
	if channels == 0 {
		return audio, 0
	}
	length := int64(len(audio)) / channels
	share := int64(s.format.Samples(frame))
	if s.unsteady == 0 {
		share += s.offsets[frame%cadence] - s.offsets[(frame+cadence-1)%cadence]
	}
	head := length - share
	complete := s.lastEnd+length >= s.format.SamplesBefore(frame+1)-s.tolerance()
	hadAudio := s.lastEnd >= s.format.SamplesBefore(max(gapStart-maxWaiting, 0))
	if complete || !hadAudio || head <= s.tolerance() {
		return audio, 0
	}
	late := min(s.end-s.lastEnd, head)
	if late < head {
		s.addAudio(audio[late*channels : head*channels])
	}
	return audio[head*channels:], int(late)
}

func (s *audioStream) noteOffset(offset, frame int64) {
	if !s.started {
		s.offsets = [cadence]int64{offset, offset, offset, offset, offset}
		s.started = true
	}
	s.unsteady = max(s.unsteady-1, 0)
	if abs(offset-s.offsets[frame%cadence]) > 1 {
		s.unsteady = cadence
	}
	s.offsets[frame%cadence] = offset
}

// finish ends the stream after a number of frames. A little padding there is no gap.
func (s *audioStream) finish(tail []int32, frames int64) {
	channels := s.format.Channels
	if channels == 0 {
		return
	}
	end := s.format.SamplesBefore(frames)
	if end-s.end > s.tolerance() {
		return // after a real gap, the tail's place is unknown
	}
	s.addAudio(tail[:len(tail)/channels*channels])
	padding := int(max(end-s.end, 0))
	s.addAudio(make([]int32, padding*channels))
}

// tolerance is half a frame. Sound that only ever comes in whole blocks, as of
// 1024 samples, may end up to a block from the frame's end without any loss.
func (s *audioStream) tolerance() int64 {
	share := int64(s.format.Samples(0))
	block := s.lengths & -s.lengths // the largest power of two that divides every length
	if block > maxWaiting*share {
		block = 0
	}
	return max(share/2, block-1)
}

func (s *audioStream) addGap(length int64) {
	s.spans = append(s.spans, span{length, true})
	s.end += length
}

func (s *audioStream) addAudio(audio []int32) {
	s.samples = append(s.samples[:copy(s.samples, s.samples[s.start:])], audio...)
	s.start = 0
	length := int64(len(audio) / s.format.Channels)
	s.spans = append(s.spans, span{length: length})
	s.end += length
	s.lastEnd = s.end
}

// covers reports whether all the audio of a frame has been placed.
func (s *audioStream) covers(frame int64) bool {
	return s.format.Channels == 0 || s.end >= s.format.SamplesBefore(frame+1)
}

// cut removes the next frame's audio and also returns the audio after it.
// The result silence counts the frame's samples that were filled with silence.
func (s *audioStream) cut(frame int64) (audio, ahead []int32, silence int) {
	channels := s.format.Channels
	if channels == 0 {
		return nil, nil, 0
	}
	if !s.covers(frame) {
		s.addGap(s.format.SamplesBefore(frame+1) - s.end)
	}
	share := int64(s.format.Samples(frame))
	s.peek(share + int64(s.format.Samples(frame+1)))
	for left := share; left > 0; {
		first := &s.spans[0]
		n := min(first.length, left)
		if first.gap {
			silence += int(n)
		} else {
			s.start += int(n) * channels
		}
		first.length -= n
		left -= n
		if first.length == 0 {
			s.spans = s.spans[:copy(s.spans, s.spans[1:])]
		}
	}
	return s.out[:int(share)*channels], s.out[int(share)*channels:], silence
}

// peek copies up to length samples into out.
func (s *audioStream) peek(length int64) {
	s.out = s.out[:0]
	from := s.samples[s.start:]
	for _, st := range s.spans {
		n := int(min(st.length, length)) * s.format.Channels
		if st.gap {
			s.out = append(s.out, make([]int32, n)...)
		} else {
			s.out = append(s.out, from[:n]...)
			from = from[n:]
		}
		length -= st.length
		if length <= 0 {
			return
		}
	}
}

func abs(n int64) int64 { return max(n, -n) }
