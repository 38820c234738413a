package scope

import (
	"math"

	"recorderd/capture"
)

// Floor is the level, in dBFS, that stands for digital silence.
const Floor = -120

// Loudness adds up the samples of one channel.
type Loudness struct {
	peak, squares float64
	samples       int
}

// NewLoudness returns the loudness of left-justified samples, given their peak and the sum of their squares.
func NewLoudness(peak, squares float64, samples int) Loudness {
	return Loudness{peak, squares, samples}
}

// Measure returns the loudness of one channel of interleaved, left-justified audio.
func Measure(audio []int32, channel, channels int) Loudness {
	var lowest, highest int32
	var squares float64
	for i := channel; i < len(audio); i += channels {
		lowest = min(lowest, audio[i])
		highest = max(highest, audio[i])
		squares += float64(audio[i]) * float64(audio[i])
	}
	return Loudness{max(-float64(lowest), float64(highest)), squares, len(audio) / channels}
}

// Add makes l cover the samples of more too.
func (l *Loudness) Add(more Loudness) {
	*l = Loudness{max(l.peak, more.peak), l.squares + more.squares, l.samples + more.samples}
}

// Peak is the highest sample, in dBFS.
func (l Loudness) Peak() float64 { return decibels(l.peak) }

// RMS is in dBFS, where a sine wave reads the same as its peak.
func (l Loudness) RMS() float64 {
	return decibels(math.Sqrt(2 * l.squares / float64(max(l.samples, 1))))
}

func decibels(amplitude float64) float64 {
	return max(math.Round(200*math.Log10(amplitude/(1<<31)))/10, Floor)
}

// Meter follows the last two seconds of audio.
type Meter struct {
	channels int
	frames   []meterFrame // a ring
	next     int
	coded    uint32
}

type meterFrame struct {
	channels [capture.MaxChannels]Loudness
	products [capture.MaxChannels / 2]float64
}

// NewMeter returns a meter for frames of f.
func NewMeter(f capture.Format) *Meter {
	return &Meter{channels: f.Channels, frames: make([]meterFrame, 2*f.Rate.Base())}
}

// Add takes a frame's audio.
func (m *Meter) Add(audio []int32) {
	f := &m.frames[m.next]
	m.next = (m.next + 1) % len(m.frames)
	for c := range m.channels {
		f.channels[c] = Loudness{}
		if m.coded>>c&1 == 0 {
			f.channels[c] = Measure(audio, c, m.channels)
		}
	}
	for pair := range m.channels / 2 {
		var product float64
		for i := 2*pair + 1; i < len(audio) && m.coded>>(2*pair)&3 == 0; i += m.channels {
			product += float64(audio[i-1]) * float64(audio[i])
		}
		f.products[pair] = product
	}
}

// SetCoded takes a bit for each channel that now holds coded audio, whose samples have no level.
func (m *Meter) SetCoded(mask uint32) { m.coded = mask }

// Reading is what a meter shows.
type Reading struct {
	// Peak and RMS cover the last fifth of a second, and Hold two seconds, in dBFS for each channel.
	Peak []float64 `json:"peak"`
	RMS  []float64 `json:"rms"`
	Hold []float64 `json:"hold"`
	// Phase is each pair's correlation: 1 for mono, -1 if one side is inverted, 0 if either is silent.
	Phase []float64 `json:"phase"`
	// Coded marks the channels that hold ST 337 data. They read as silent.
	Coded []bool `json:"coded"`
}

// Read takes a reading.
func (m *Meter) Read() Reading {
	n := len(m.frames)
	var recent, all meterFrame
	for age := range n {
		f := &m.frames[(m.next+n-1-age)%n]
		for c := range m.channels {
			all.channels[c].Add(f.channels[c])
		}
		for pair := range m.channels / 2 {
			all.products[pair] += f.products[pair]
		}
		if age < n/10 {
			recent = all
		}
	}
	r := Reading{[]float64{}, []float64{}, []float64{}, make([]float64, m.channels/2), []bool{}}
	for c, l := range recent.channels[:m.channels] {
		r.Coded = append(r.Coded, m.coded>>c&1 != 0)
		r.Peak = append(r.Peak, l.Peak())
		r.RMS = append(r.RMS, l.RMS())
		r.Hold = append(r.Hold, all.channels[c].Peak())
	}
	for pair := range r.Phase {
		if energy := recent.channels[2*pair].squares * recent.channels[2*pair+1].squares; energy > 0 {
			r.Phase[pair] = math.Round(100*recent.products[pair]/math.Sqrt(energy)) / 100
		}
	}
	return r
}
