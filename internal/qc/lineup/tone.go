package lineup

import (
	"math"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/report"
)

const (
	quietestTone = -50 // dBFS
	// Hum lies below lowestTone.
	lowestTone = 150 // Hz
	// leastPurity is the share of a frame's power that the tone must have. Hiss and distortion are the rest.
	leastPurity = 0.94
	// A tone is steady while it stays this near to its mean.
	mostLevelChange = 1.5  // dB
	mostPitchChange = 0.02 // for wow and flutter
	// meanFrames is how many frames the means follow.
	meanFrames = 15
)

// Tone follows the audio of one format.
type Tone struct {
	rate       float64
	tolerances Tolerances
	channels   []toneChannel

	first, next int64
	// levels are those of the last frame in which as many channels had tone as in any.
	levels   [capture.MaxChannels]toneChannel
	mostTone int
}

type toneChannel struct {
	level, hz float64 // hz is 0 without a tone
	frames    int
	// last is the level of the frame before.
	last float64
}

// NewTone returns a Tone for so many channels.
func NewTone(rate, channels int, t Tolerances) *Tone {
	return &Tone{rate: float64(rate), tolerances: t.orDefault(), channels: make([]toneChannel, channels)}
}

// AddChannel takes one channel of a frame, with 1 as full scale, and reports whether it is a steady tone.
// level is its RMS in dBFS. Samples that are nil hold no tone.
func (t *Tone) AddChannel(channel int, samples []float32, level float64) bool {
	c := &t.channels[channel]
	steady := math.Abs(level-c.last) < mostLevelChange && level > quietestTone
	c.last = level
	hz := 0.0
	if steady {
		hz = pitch(samples, level) * t.rate
	}
	if hz < lowestTone {
		*c = toneChannel{level: level, last: level}
		return false
	}
	if math.Abs(hz-c.hz) > mostPitchChange*hz {
		c.frames = 0
	}
	c.frames++
	weight := 1 / float64(min(c.frames, meanFrames))
	c.hz += (hz - c.hz) * weight
	c.level += (level - c.level) * weight
	return true
}

// EndFrame follows AddChannel for each channel. It reports whether any has tone, and since which frame.
func (t *Tone) EndFrame(frame int64) (found bool, first int64) {
	longest := 0
	withTone := 0
	for _, c := range t.channels {
		longest = max(longest, c.frames)
		withTone += min(c.frames, 1)
	}
	if longest == 0 {
		return false, 0
	}
	if longest == 1 || frame != t.next {
		t.first = frame - 1 // which the level was compared with
		t.mostTone = 0
	}
	t.next = frame + 1
	// An ident may interrupt one channel.
	if withTone >= t.mostTone {
		t.mostTone = withTone
		copy(t.levels[:], t.channels)
	}
	return true, t.first
}

// Reading measures the latest tone. Call it only after EndFrame has reported one.
func (t *Tone) Reading() *report.ToneReading {
	r := &report.ToneReading{Frame: t.first, Frames: t.next - t.first}
	for i, c := range t.levels[:len(t.channels)] {
		level := round(max(c.level, scope.Floor), 1)
		r.DBFS = append(r.DBFS, level)
		if c.frames == 0 {
			continue
		}
		if r.Hz == 0 {
			r.Hz = round(c.hz, 1)
		}
		if advice := t.tolerances.adviseOnTone(i+1, level); advice != "" {
			r.Advice = append(r.Advice, advice)
		}
	}
	return r
}

// pitch returns the cycles per sample of a sine, or 0 if the samples hold much else.
func pitch(samples []float32, level float64) float64 {
	amplitude := math.Pow(10, level/20)
	cycles := cyclesPerSample(samples, float32(amplitude/4))
	if cycles == 0 {
		return 0
	}
	// Goertzel's recurrence gives the power at that frequency.
	k := 2 * math.Cos(2*math.Pi*cycles)
	var last, before float64
	for _, v := range samples {
		next := float64(v) - before + k*last
		before = last
		last = next
	}
	found := 2 * math.Sqrt(last*last+before*before-k*last*before) / float64(len(samples))
	if found*found < leastPurity*amplitude*amplitude {
		return 0
	}
	return cycles
}

// cyclesPerSample times the upward crossings of zero. Each must follow a swing below -margin, so noise adds none.
func cyclesPerSample(samples []float32, margin float32) float64 {
	var first, last float64
	crossings := 0
	armed := false
	for i, v := range samples {
		if v < -margin {
			armed = true
		} else if armed && v >= 0 {
			armed = false
			last = float64(i) - float64(v/(v-samples[i-1]))
			if crossings == 0 {
				first = last
			}
			crossings++
		}
	}
	if crossings < 2 {
		return 0
	}
	return float64(crossings-1) / (last - first)
}
