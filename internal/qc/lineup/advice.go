// Package lineup recognises colour bars and steady tone, measures them, and says what to adjust.
package lineup

import (
	"cmp"
	"fmt"
	"math"

	"recorderd/internal/qc/scope"
	"recorderd/report"
)

// Tolerances say how far good bars and tone may be from their targets. A zero stands for the default.
type Tolerances struct {
	BlackIRE, WhiteIRE, ChromaPercent, HueDegrees, ToneDB float64
}

// DefaultTolerances are wide enough for a well adjusted VHS deck.
var DefaultTolerances = Tolerances{BlackIRE: 2, WhiteIRE: 3, ChromaPercent: 10, HueDegrees: 5, ToneDB: 1.5}

func (t Tolerances) orDefault() Tolerances {
	d := DefaultTolerances
	return Tolerances{
		BlackIRE: cmp.Or(t.BlackIRE, d.BlackIRE), WhiteIRE: cmp.Or(t.WhiteIRE, d.WhiteIRE),
		ChromaPercent: cmp.Or(t.ChromaPercent, d.ChromaPercent), HueDegrees: cmp.Or(t.HueDegrees, d.HueDegrees),
		ToneDB: cmp.Or(t.ToneDB, d.ToneDB),
	}
}

const codesPerIRE = (scope.White - scope.Black) / 100.0

// The alignment levels of SMPTE and of the EBU, in dBFS.
const (
	smpteTone = -20
	ebuTone   = -18
)

func direction(excess float64, above, below string) string {
	if excess > 0 {
		return above
	}
	return below
}

func (t Tolerances) adviseOnBars(r *report.BarsReading) (advice []string) {
	check := func(excess, tolerance float64, format, above, below string) {
		if math.Abs(excess) > tolerance {
			advice = append(advice, fmt.Sprintf(format, math.Abs(excess), direction(excess, above, below)))
		}
	}
	check((r.Black-r.BlackTarget)/codesPerIRE, t.BlackIRE, "Black is %.1f IRE %s.", "high", "low")
	check((r.White-r.WhiteTarget)/codesPerIRE, t.WhiteIRE, "White is %.1f IRE %s.", "high", "low")
	check(100*(r.ChromaGain/r.ChromaTarget-1), t.ChromaPercent, "Chroma is %.0f %% %s.", "high", "low")
	check(r.Hue, t.HueDegrees, "Hue is turned %.1f degrees %s.", "counter-clockwise", "clockwise")
	return advice
}

// adviseOnTone judges one channel, counted from 1, by the nearer alignment level.
func (t Tolerances) adviseOnTone(channel int, level float64) string {
	target := min(max(level, smpteTone), ebuTone)
	excess := level - target
	if math.Abs(excess) <= t.ToneDB {
		return ""
	}
	return fmt.Sprintf("The tone on channel %d is %.1f dB %s %.0f dBFS.",
		channel, math.Abs(excess), direction(excess, "above", "below"), target)
}

// round keeps so many decimals.
func round(v float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(v*scale)/scale + 0 // adding 0 turns -0 into 0
}
