package analysis

// Audio is searched for mutes in blocks of 2 ms. Levels are peaks, with 1 as full scale.
const (
	blocksPerSecond = 500
	// A mute of 40 ms covers at least 19 whole blocks.
	shortestMute = 19
	// A mute is at most muteLevel (-52 dBFS) and 1/muteDepth (-28 dB) of the audio at its edges, which is
	// the loudest of edgeBlocks. A natural pause fades over more than that.
	muteLevel  = 0.0025
	muteDepth  = 25
	edgeBlocks = 3
	// Audio must have gone on for leadBlocks before the first mute, so that the pips of a countdown make none.
	leadBlocks = 150
	// quietestEdge is -44 dBFS.
	quietestEdge = 0.006
)

// muteFinder finds where one channel stops at once and comes back.
type muteFinder struct {
	peak   float32 // of the block that is being filled
	filled int
	recent [edgeBlocks]float32
	blocks int64
	lead   int64 // blocks of audio since the last pause that was no mute

	// muted counts the blocks of the current mute. It began at the frame first, and lasts up to the frame last.
	muted       int64
	first, last int64
	ceiling     float32 // that it must stay under
	floor       float32 // its own highest level
	// returned counts the blocks since its end.
	returned int
}

// add takes a frame, and reports whether a mute of under longest blocks has just ended.
func (m *muteFinder) add(frame int64, samples []float32, rate int, longest int64) (first, last int64, found bool) {
	if samples == nil {
		*m = muteFinder{}
		return 0, 0, false
	}
	size := rate / blocksPerSecond
	for len(samples) > 0 {
		n := min(size-m.filled, len(samples))
		m.peak = peakOf(m.peak, samples[:n])
		m.filled += n
		samples = samples[n:]
		if m.filled < size {
			break
		}
		if m.endBlock(frame, longest) {
			if !found {
				first = m.first
			}
			last = m.last
			found = true
		}
	}
	return first, last, found
}

func peakOf(peak float32, samples []float32) float32 {
	for _, v := range samples {
		if v > peak {
			peak = v
		} else if -v > peak {
			peak = -v
		}
	}
	return peak
}

func (m *muteFinder) endBlock(frame, longest int64) (ended bool) {
	level := m.peak
	edge := max(m.recent[0], m.recent[1], m.recent[2])
	m.recent[m.blocks%edgeBlocks] = level
	m.blocks++
	m.peak = 0
	m.filled = 0
	switch {
	case m.muted > 0 && m.returned == 0 && level <= m.ceiling:
		m.muted++
		m.last = frame
		m.floor = max(m.floor, level)
	case m.muted >= shortestMute && m.muted < longest && m.returned < edgeBlocks:
		m.returned++
		ended = level > max(quietestEdge, muteDepth/2*m.floor)
		if ended {
			m.muted = 0
		}
	case m.muted > 0:
		if m.muted >= shortestMute {
			m.lead = 0
		}
		m.muted = 0
	case level <= min(muteLevel, edge/muteDepth) && edge > quietestEdge && m.lead >= leadBlocks:
		m.muted = 1
		m.returned = 0
		m.first = frame
		m.last = frame
		m.ceiling = min(muteLevel, 2*edge/muteDepth)
		m.floor = level
	case max(level, edge) > muteLevel:
		m.lead++
	default:
		m.lead = max(m.lead-2, 0)
	}
	m.lead = min(m.lead, 4*leadBlocks)
	return ended
}
