package capture

import "math"

const (
	// driftBlocks is how many blocks in a row must show the same drift. A step or a wobble does not.
	driftBlocks = 6
	// driftScales is how many block lengths are tried: 2, 4, 8 frames and so on. The last finds under 0.1 ppm.
	driftScales = 18
	// maxDrift is more than any clock is out. Audio that comes in blocks can seem to run that fast for a moment.
	maxDrift = 0.015
)

// driftMeter finds a steady difference between the audio that a source sends and the frames' share of it.
type driftMeter struct {
	excess float64 // samples so far
	scales [driftScales]driftScale
	// ppm is the drift that was found, or 0. It changes again only if a much larger one is found.
	ppm int
}

// driftScale averages the excess over blocks of one length, since it jitters from frame to frame.
type driftScale struct {
	sum, jitter float64
	frames      int
	blocks      int
	means       [driftBlocks]float64 // oldest first
	jitters     [driftBlocks]float64 // the largest change in one frame
}

// add takes the number of samples that came with a frame, and the frame's share.
func (m *driftMeter) add(samples, share int) {
	change := float64(samples - share)
	m.excess += change
	for i := range m.scales {
		length := 2 << i
		s := &m.scales[i]
		s.sum += m.excess
		s.jitter = max(s.jitter, math.Abs(change))
		s.frames++
		if s.frames < length {
			continue
		}
		s.endBlock()
		drift := s.drift(length, float64(share))
		if math.Abs(drift) < maxDrift && 1e6*math.Abs(drift) > 1.5*math.Abs(float64(m.ppm)) {
			m.ppm = int(math.Round(1e6 * drift))
		}
	}
}

func (s *driftScale) endBlock() {
	copy(s.means[:], s.means[1:])
	copy(s.jitters[:], s.jitters[1:])
	s.means[driftBlocks-1] = s.sum / float64(s.frames)
	s.jitters[driftBlocks-1] = s.jitter
	s.blocks++
	s.sum = 0
	s.jitter = 0
	s.frames = 0
}

// drift returns the rate of a steady rise or fall that stands out from the jitter, or 0.
// A sixteenth of a frame must have built up.
func (s *driftScale) drift(length int, share float64) float64 {
	rise := s.means[driftBlocks-1] - s.means[0]
	if s.blocks < driftBlocks || math.Abs(rise) < share/16 {
		return 0
	}
	step := rise / (driftBlocks - 1)
	for i := 1; i < driftBlocks; i++ {
		uneven := math.Abs(s.means[i]-s.means[i-1]-step) > math.Abs(step)/3
		if uneven || math.Abs(rise) < 3*s.jitters[i]/math.Sqrt(float64(length)) {
			return 0
		}
	}
	return step / float64(length) / share
}
