package lineup

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/report"
)

const (
	// Bars are sought at several heights, since an ident or a fault may cover some. heightsNeeded must show them.
	heightsNeeded = 3
	// rowsAtHeight are averaged, from both fields.
	rowsAtHeight = 4
	// patchHeight is where SMPTE bars have their black and white, as a share of the height.
	patchHeight = 0.84

	// Bars that stay within mostDrift of the width stand still. Sliding ones move by leastSlide in each frame.
	mostDrift  = 0.005
	leastSlide = 0.001
	// slidingFrames in a row show that bars are moving.
	slidingFrames = 2

	// A reading is the median of the last keptFrames, so that it follows an adjustment and ignores a dropout.
	keptFrames = 45

	// Black within setupRange of 7.5 IRE is taken for set-up.
	setupCodes = 7.5 * codesPerIRE
	setupRange = 2 * codesPerIRE
)

var heights = [...]float64{0.12, 0.22, 0.33, 0.44, 0.54}

// The values that are measured in each frame.
const (
	blackValue = iota
	whiteValue
	spanValue // of the coloured bars
	gainValue
	hueValue
	values
)

// Bars follows the pictures of one format.
type Bars struct {
	format     capture.Format
	tolerances Tolerances
	colours    colours
	row        scope.Row
	profile    profile

	found         *layout // in the last picture, or nil
	shift, anchor float64 // of that picture, and of the first that stood still
	slid          int     // frames in a row in which the bars moved the same way; negative for left

	first, next int64
	name        string
	hasPatches  bool
	kept        [values][keptFrames]float64
	count       int
}

// NewBars returns a Bars.
func NewBars(f capture.Format, t Tolerances) *Bars {
	return &Bars{format: f, tolerances: t.orDefault(), colours: coloursOf(f)}
}

// Add takes a picture, and reports whether it shows bars that stand still.
// Moving bars are programme, also if they halt.
func (b *Bars) Add(frame int64, picture []byte) bool {
	m, measured, found := b.measure(picture)
	if !found {
		b.found = nil
		return false
	}
	if b.found == m.layout {
		b.followSlide(m.shift - b.shift)
	} else {
		b.slid = 0
	}
	b.found = m.layout
	b.shift = m.shift
	if max(b.slid, -b.slid) >= slidingFrames {
		b.count = 0
		return false
	}
	// A few pictures may fail, as in a dropout.
	if b.count == 0 || math.Abs(m.shift-b.anchor) > mostDrift || frame-b.next > int64(b.format.Rate.Base()/2) {
		b.first = frame
		b.anchor = m.shift
		b.count = 0
	}
	b.next = frame + 1
	b.name = m.layout.name
	for i, v := range measured {
		b.kept[i][b.count%keptFrames] = v
	}
	b.count++
	return true
}

func (b *Bars) followSlide(by float64) {
	switch {
	case by > leastSlide:
		b.slid = max(b.slid, 0) + 1
	case by < -leastSlide:
		b.slid = min(b.slid, 0) - 1
	case math.Abs(by) > 0 || max(b.slid, -b.slid) < slidingFrames:
		// Bars that moved and now repeat exactly are a freeze. With any noise they are bars that have settled.
		b.slid = 0
	}
}

// First is the frame since which the bars have stood still.
func (b *Bars) First() int64 { return b.first }

func (b *Bars) load(picture []byte, height float64, rows int) {
	b.profile.load(&b.row, b.format, picture, int(height*float64(b.format.Height)), rows)
}

// measure gives each value as the median of the heights that show bars.
func (b *Bars) measure(picture []byte) (m match, measured [values]float64, found bool) {
	var byHeight [values][len(heights)]float64
	var shifts [len(heights)]float64
	n := 0
	for i, height := range heights {
		if n+len(heights)-i < heightsNeeded {
			return m, measured, false
		}
		if n == 0 && b.found == nil && !b.mayShowBars(picture, height) {
			continue
		}
		b.load(picture, height, rowsAtHeight)
		here, ok := findBars(&b.profile, &b.colours)
		if !ok {
			continue
		}
		m = here
		m.fit, _ = m.layout.fit(&b.profile, &b.colours, m.shift)
		white, _ := m.layout.bar(&b.profile, 0, m.shift)
		black := point{luma: m.black}
		if m.layout.blackBar {
			black, _ = m.layout.bar(&b.profile, 7, m.shift)
		}
		for value, v := range [values]float64{black.luma, white.luma, m.span, cmplx.Abs(m.gain), cmplx.Phase(m.gain)} {
			byHeight[value][n] = v
		}
		shifts[n] = m.shift
		n++
	}
	if n < heightsNeeded {
		return m, measured, false
	}
	for value := range measured {
		measured[value] = median(byHeight[value][:n])
	}
	m.shift = median(shifts[:n])
	b.hasPatches = b.measurePatches(picture, m, &measured)
	return m, measured, true
}

// mayShowBars is a quick test, which most pictures fail.
// In every layout, green lies left of the middle and magenta right.
func (b *Bars) mayShowBars(picture []byte, height float64) bool {
	f := b.format
	b.row.Load(f, picture, int(height*float64(f.Height)), 0)
	const window, leastChroma = 4, 25
	var lowest, highest int
	for x := f.Width * 3 / 20; x < f.Width*7/20; x += window {
		sum := 0
		for i := x; i < x+window; i++ {
			sum += int(b.row.Cb[i]) + int(b.row.Cr[i]) - 2*scope.Neutral
		}
		lowest = min(lowest, sum)
		highest = max(highest, sum)
	}
	return min(-lowest, highest) > 2*window*leastChroma
}

// measurePatches takes black and white from the bottom of the picture, if they are there.
func (b *Bars) measurePatches(picture []byte, m match, measured *[values]float64) bool {
	b.load(picture, patchHeight, 2*rowsAtHeight)
	black, blackUneven := b.profile.mean(m.layout.black[0]+m.shift, m.layout.black[1]+m.shift)
	white, whiteUneven := b.profile.mean(m.layout.white[0]+m.shift, m.layout.white[1]+m.shift)
	span := measured[spanValue]
	const mostChroma = 50
	found := max(cmplx.Abs(black.chroma), cmplx.Abs(white.chroma)) < mostChroma &&
		max(blackUneven, whiteUneven) < 0.04*span &&
		math.Abs(black.luma-measured[blackValue]) < 0.12*span && white.luma > measured[whiteValue]-0.05*span
	if found {
		measured[blackValue] = black.luma
		measured[whiteValue] = white.luma
	}
	return found
}

// median sorts its argument.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// Reading measures the latest bars. Call it only after Add has reported some.
func (b *Bars) Reading() *report.BarsReading {
	var v [values]float64
	for i, kept := range b.kept {
		v[i] = median(kept[:min(max(b.count, 1), keptFrames)])
	}
	r := &report.BarsReading{
		Frame: b.first, Frames: b.next - b.first, Black: round(v[blackValue], 1), White: round(v[whiteValue], 1),
		BlackTarget: scope.Black, WhiteTarget: scope.White, Hue: round(v[hueValue]*180/math.Pi, 1),
	}
	// Only 525-line video has set-up. Elsewhere such a black is simply too high.
	hasSetup := b.format.Height == 486 && math.Abs(r.Black-scope.Black-setupCodes) <= setupRange
	if hasSetup {
		r.BlackTarget = round(scope.Black+setupCodes, 0)
	}
	scale := (scope.White - r.BlackTarget) / (scope.White - scope.Black)
	amplitude := 0.75
	if v[spanValue] > 0.875*(v[whiteValue]-v[blackValue]) { // the white is no brighter than the colours
		if b.hasPatches || v[spanValue] > 0.82*scale*(scope.White-scope.Black) || v[gainValue] > 0.9*scale {
			amplitude = 1
		} else {
			r.WhiteTarget = round(r.BlackTarget+0.75*(scope.White-r.BlackTarget), 0)
		}
	}
	r.Pattern = fmt.Sprintf("%s %.0f %%", b.name, 100*amplitude)
	if hasSetup {
		r.Pattern += " with set-up"
	}
	r.ChromaGain = round(v[gainValue]/amplitude, 3)
	r.ChromaTarget = round(scale, 3)
	r.Advice = b.tolerances.adviseOnBars(r)
	return r
}
