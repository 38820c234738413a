package fake

import (
	"math"
	"sync"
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

// ToneHz is the pitch of the tone on a channel, counted from 0.
func ToneHz(channel int) int { return 440 + 110*channel }

// tones fills interleaved sound with each channel's tone, from sample first on.
func tones(sound []int32, channels, rate int, first int64) {
	table := sine()
	for channel := range channels {
		step := ToneHz(channel) * sineSteps / rate
		phase := int(first % sineSteps * int64(step) % sineSteps)
		for i := channel; i < len(sound); i += channels {
			sound[i] = table[phase]
			if phase += step; phase >= sineSteps {
				phase -= sineSteps
			}
		}
	}
}
