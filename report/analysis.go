package report

import (
	"fmt"
	"strings"
)

// Analysis is what was measured of the picture and audio. It is empty if analysis was off.
type Analysis struct {
	Programme *Programme `json:"programme,omitempty"`
	LineUp    *LineUp    `json:"line_up,omitempty"`
	Loudness  []Loudness `json:"loudness,omitempty"`
	Dropouts  *Dropouts  `json:"dropouts,omitempty"`
}

// Programme reaches from the first moving picture to the last. Frames is 0 if there is none.
type Programme struct {
	Frame  int64 `json:"frame"`
	Frames int64 `json:"frames"`
	// Timecode and LastTimecode are the master timecodes of its first and last frames.
	Timecode     string `json:"timecode,omitempty"`
	LastTimecode string `json:"last_timecode,omitempty"`
}

// LineUp is the measure of a tape's bars and tone. Either may be nil.
type LineUp struct {
	Bars *BarsReading `json:"bars,omitempty"`
	Tone *ToneReading `json:"tone,omitempty"`
}

// BarsReading is the measure of colour bars.
type BarsReading struct {
	Frame  int64 `json:"frame"`
	Frames int64 `json:"frames"`
	// Pattern is such as "SMPTE 75 %" or "EBU 100 % with set-up".
	Pattern string `json:"pattern"`
	// Black and White are 10-bit codes. The targets are those of the pattern.
	Black       float64 `json:"black"`
	White       float64 `json:"white"`
	BlackTarget float64 `json:"black_target"`
	WhiteTarget float64 `json:"white_target"`
	// ChromaGain is the amplitude over the pattern's, whatever the luma. Its target is 1, or 0.925 with set-up.
	ChromaGain   float64 `json:"chroma_gain"`
	ChromaTarget float64 `json:"chroma_target"`
	// Hue is in degrees, counter-clockwise on a vectorscope.
	Hue float64 `json:"hue"`
	// Advice says what is out of tolerance. It is empty for good bars.
	Advice []string `json:"advice,omitempty"`
}

func (b *BarsReading) String() string {
	return fmt.Sprintf("%s: black %.0f, white %.0f, chroma %.0f %%, hue %.1f°",
		b.Pattern, b.Black, b.White, 100*b.ChromaGain, b.Hue)
}

// ToneReading is the measure of a steady tone.
type ToneReading struct {
	Frame  int64   `json:"frame"`
	Frames int64   `json:"frames"`
	Hz     float64 `json:"hz"`
	// DBFS has the level of each channel. A full-scale sine is 0.
	DBFS []float64 `json:"dbfs"`
	// Advice says what is out of tolerance. It is empty for a good tone.
	Advice []string `json:"advice,omitempty"`
}

func (t *ToneReading) String() string {
	var levels []string
	for _, level := range t.DBFS {
		levels = append(levels, fmt.Sprintf("%.1f", level))
	}
	return fmt.Sprintf("%.0f Hz at %s dBFS", t.Hz, strings.Join(levels, ", "))
}

// Loudness is the EBU R 128 measure of a pair of stored channels, over the whole file.
type Loudness struct {
	// AudioChannels count from 1. The last of an odd number stands alone.
	AudioChannels []int `json:"audio_channels"`
	// IntegratedLUFS is nil if the pair never reaches -70 LUFS.
	IntegratedLUFS *float64 `json:"integrated_lufs"`
	TruePeakDBTP   float64  `json:"true_peak_dbtp"`
}

// Dropouts counts the damaged lines of a whole file.
type Dropouts struct {
	Lines int64 `json:"lines"`
	// PerMinute is over the pictures that were examined.
	PerMinute float64 `json:"per_minute"`
}

// Excerpt returns what still holds for the frames from first up to end, counted from first.
func (a Analysis) Excerpt(first, end int64) Analysis {
	clip := func(frame, frames *int64) bool {
		from := max(*frame, first)
		*frames = max(min(*frame+*frames, end)-from, 0)
		*frame = from - first
		return *frames > 0
	}
	var part Analysis
	if a.Programme != nil {
		part.Programme = &Programme{Frame: a.Programme.Frame, Frames: a.Programme.Frames}
		if !clip(&part.Programme.Frame, &part.Programme.Frames) {
			*part.Programme = Programme{}
		}
	}
	if a.LineUp == nil {
		return part
	}
	var kept LineUp
	if a.LineUp.Bars != nil {
		bars := *a.LineUp.Bars
		if clip(&bars.Frame, &bars.Frames) {
			kept.Bars = &bars
		}
	}
	if a.LineUp.Tone != nil {
		tone := *a.LineUp.Tone
		if clip(&tone.Frame, &tone.Frames) {
			kept.Tone = &tone
		}
	}
	if kept != (LineUp{}) {
		part.LineUp = &kept
	}
	return part
}
