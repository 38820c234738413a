package capture

const (
	// raggedSamples is how far the edge of a gap may reach into the frame
	// beside it without marking that frame too.
	raggedSamples = 32
	// cadence is the number of frames after which every sample count repeats.
	cadence = 5
)

// soundStream holds the sound that has been placed on the timeline and not yet
// cut into frames. Positions and lengths count samples per channel.
type soundStream struct {
	format  Format
	end     int64     // position after the last sample placed
	lastEnd int64     // position after the last sample that is not part of a gap
	stretch []stretch // from the first uncut sample to end
	samples []int32   // of the stretches that are not gaps
	start   int       // the first uncut element of samples
	out     []int32

	// offsets holds how far the source's sound ended from the end of its frame,
	// at each phase of the cadence. While they repeat, they are the source's
	// habit, and sound that follows a gap is placed to keep it.
	offsets  [cadence]int64
	started  bool
	unsteady int
	// lengths has every bit that was set in the length of any frame's sound.
	lengths int64
}

// stretch is sound, or a gap, which takes no memory however long it is.
type stretch struct {
	length int64
	gap    bool
}

// place adds the sound that came with a frame, so that it ends near the end of
// that frame. It returns the number of samples that it had to discard.
func (s *soundStream) place(sound []int32, frame int64) (surplus int) {
	channels := s.format.Channels
	if channels == 0 || len(sound) < channels {
		return 0
	}
	length := int64(len(sound) / channels)
	offset := s.end + length - s.format.SamplesBefore(frame+1)
	s.lengths |= length
	habit := s.offsets[frame%cadence]
	tolerance := s.tolerance()
	if abs(offset) > tolerance {
		if s.unsteady > 0 || abs(offset-habit) <= tolerance/2 { // no habit, or a drift that has added up
			habit = 0
		}
		if offset < habit {
			s.addGap(habit - offset)
		} else {
			surplus = int(min(offset-habit, length))
		}
		offset = habit
		s.started = s.started && habit == s.offsets[frame%cadence]
	}
	s.learn(offset, frame)
	s.addSound(sound[surplus*channels : int(length)*channels])
	return surplus
}

// followOn adds audio that came without a picture to a timeline that has a number
// of frames. It returns how many more frames the stream covers by at least half.
func (s *soundStream) followOn(audio []int32, frames int64) (more int64) {
	if behind := s.format.SamplesBefore(frames) - s.end; behind > s.tolerance() {
		s.addGap(behind)
	}
	s.lengths |= int64(len(audio) / s.format.Channels)
	s.addSound(audio[:len(audio)/s.format.Channels*s.format.Channels])
	for s.end > s.format.SamplesBefore(frames+more)+int64(s.format.Samples(0)/2) {
		more++
	}
	return more
}

// placeHead takes the audio that came with a frame after a gap, which began at gapStart.
// If that is too little for the gap, only the last share is the frame's own: the head
// follows on from the audio before the gap. It returns what is left to place, and the
// number of samples whose place had already been filled with silence.
func (s *soundStream) placeHead(audio []int32, frame, gapStart int64) (rest []int32, surplus int) {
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
		s.addSound(audio[late*channels : head*channels])
	}
	return audio[head*channels:], int(late)
}

func (s *soundStream) learn(offset, frame int64) {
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
func (s *soundStream) finish(tail []int32, frames int64) {
	channels := s.format.Channels
	if channels == 0 {
		return
	}
	missing := func() int64 { return s.format.SamplesBefore(frames) - s.end }
	if missing() <= s.tolerance() { // after a real gap, the tail's place is unknown
		s.addSound(tail[:len(tail)/channels*channels])
		s.addSound(make([]int32, int(max(missing(), 0))*channels))
	}
}

// tolerance is half a frame. Sound that only ever comes in whole blocks, as of
// 1024 samples, cannot end any nearer than a block, and has lost nothing by that.
func (s *soundStream) tolerance() int64 {
	share := int64(s.format.Samples(0))
	block := s.lengths & -s.lengths
	if block > maxWaiting*share {
		block = 0
	}
	return max(share/2, block-1)
}

func (s *soundStream) addGap(length int64) {
	s.stretch = append(s.stretch, stretch{length, true})
	s.end += length
}

func (s *soundStream) addSound(sound []int32) {
	s.samples = append(s.samples[:copy(s.samples, s.samples[s.start:])], sound...)
	s.start = 0
	length := int64(len(sound) / s.format.Channels)
	s.stretch = append(s.stretch, stretch{length: length})
	s.end += length
	s.lastEnd = s.end
}

// covers reports whether all the sound of a frame has been placed.
func (s *soundStream) covers(frame int64) bool {
	return s.format.Channels == 0 || s.end >= s.format.SamplesBefore(frame+1)
}

// cut removes the next frame's sound and looks at what follows it. Silence
// counts the samples of the frame that were made up.
func (s *soundStream) cut(frame int64) (sound, ahead []int32, silence int) {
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
		first := &s.stretch[0]
		n := min(first.length, left)
		if first.gap {
			silence += int(n)
		} else {
			s.start += int(n) * channels
		}
		first.length = first.length - n
		left = left - n
		if first.length == 0 {
			s.stretch = s.stretch[:copy(s.stretch, s.stretch[1:])]
		}
	}
	return s.out[:int(share)*channels], s.out[int(share)*channels:], silence
}

// peek copies up to length samples into out.
func (s *soundStream) peek(length int64) {
	s.out = s.out[:0]
	from := s.samples[s.start:]
	for _, st := range s.stretch {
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
