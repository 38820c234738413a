package analysis

const (
	// fullScale is the top of 16-bit audio, and so within 0.001 dB of the top of any other.
	fullScale = float32(0x7fff) / 0x8000
	// clipped samples in a row count as clipping; fewer may be the crest of a wave.
	clipped = 3

	// Below full scale, a top is flat if flatSamples in a row are within flatness of the frame's extreme.
	flatSamples = 4
	flatness    = 0.004
	// flatTops are needed in a frame, and none counts under quietestClip of full scale.
	flatTops     = 2
	quietestClip = 0.03
)

// clipFinder finds the clipping of one channel.
type clipFinder struct {
	atFullScale int // samples in a row, so far
}

func (f *clipFinder) atFull(c *channel) (clips bool) {
	if c.samples == nil || max(c.highest, -c.lowest) < fullScale {
		f.atFullScale = 0
		return false
	}
	for _, v := range c.samples {
		f.atFullScale++
		if -fullScale < v && v < fullScale {
			f.atFullScale = 0
		}
		clips = clips || f.atFullScale >= clipped
	}
	return clips
}

// belowFull finds the flat tops that an amplifier before the converter leaves.
func (*clipFinder) belowFull(c *channel) bool {
	return c.samples != nil && countFlatTops(c.samples, 1, c.highest)+countFlatTops(c.samples, -1, -c.lowest) >= flatTops
}

// countFlatTops looks at the side of the wave that sign chooses. A crest is nearly flat too, but it is round:
// half its length further on, it has fallen by four times as much. A clipped top has corners, and falls much faster.
func countFlatTops(samples []float32, sign, extreme float32) (tops int) {
	if extreme < quietestClip {
		return 0
	}
	flat := extreme * (1 - flatness)
	fallen := extreme * (1 - 16*flatness)
	for i := 0; i < len(samples); i += flatSamples {
		if sign*samples[i] < flat {
			continue
		}
		from := i
		for from > 0 && sign*samples[from-1] >= flat {
			from--
		}
		for i < len(samples) && sign*samples[i] >= flat {
			i++
		}
		reach := (i - from + 1) / 2
		if i-from >= flatSamples && from >= reach && i+reach <= len(samples) &&
			max(sign*samples[from-reach], sign*samples[i+reach-1]) < fallen {
			tops++
		}
		i -= flatSamples - 1
	}
	return tops
}
