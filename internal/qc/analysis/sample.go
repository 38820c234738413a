package analysis

import (
	"math"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
)

// Colour and the use of codes are measured in a few rows, which differ from picture to picture.
const (
	sampledRows = 16
	// cellsAcross divide the middle three quarters of a row. The sides may hold blanking or black bars.
	cellsAcross = 6
)

// sample is what the sampled rows of one picture hold.
type sample struct {
	row scope.Row
	// codes counts the luma of the rows that are not one even level, such as those of a letterbox.
	codes [scope.Levels]int32
	count int32
	// cells hold mean Cb and Cr, from neutral. They are nearly free of noise.
	cells [sampledRows * cellsAcross][2]float64
}

func (s *sample) take(f capture.Format, picture []byte, frame int64) {
	clear(s.codes[:])
	s.count = 0
	margin := f.Height / 20
	spacing := (f.Height - 2*margin) / sampledRows
	left := f.Width / 16 // in pairs of pixels
	width := f.Width / 16
	step := max(f.Width/720, 1)
	r := &s.row
	for i := range sampledRows {
		r.Load(f, picture, margin+i*spacing+int(frame%4)*(spacing/4), 0)
		for cell := range cellsAcross {
			var cb, cr int
			from := left + cell*width
			for x := from; x < from+width; x++ {
				cb += int(r.Cb[x])
				cr += int(r.Cr[x])
			}
			s.cells[i*cellsAcross+cell] = [2]float64{
				float64(cb)/float64(width) - scope.Neutral, float64(cr)/float64(width) - scope.Neutral,
			}
		}
		luma := r.Y[2*left:][:2*width*cellsAcross]
		if luma[0] == luma[len(luma)/3] && luma[0] == luma[len(luma)/2] && luma[0] == luma[len(luma)-1] {
			continue
		}
		for x := 0; x < len(luma); x += step {
			s.codes[luma[x]%scope.Levels]++
		}
		s.count += int32((len(luma) + step - 1) / step)
		s.addBright(r.Y[:2*left], step)
		s.addBright(r.Y[2*left+len(luma):f.Width], step)
	}
}

// addBright counts the samples at a row's side that cannot be blanking or a black bar.
func (s *sample) addBright(luma []uint16, step int) {
	for x := 0; x < len(luma); x += step {
		if luma[x] > bright {
			s.codes[luma[x]%scope.Levels]++
		}
	}
}

// colour returns the mean Cb and Cr, and the cells' mean distance from that, in 10-bit codes.
func (s *sample) colour() (cb, cr, variety float64) {
	n := float64(len(s.cells))
	for _, cell := range s.cells {
		cb += cell[0] / n
		cr += cell[1] / n
	}
	for _, cell := range s.cells {
		variety += (math.Abs(cell[0]-cb) + math.Abs(cell[1]-cr)) / n
	}
	return cb, cr, variety
}

// saturation returns the cells' mean distance from neutral, and whether much of the picture has colour.
func (s *sample) saturation() (mean float64, isWidespread bool) {
	const leastColour = 8
	withColour := 0
	for _, cell := range s.cells {
		distance := math.Abs(cell[0]) + math.Abs(cell[1])
		mean += distance / float64(len(s.cells))
		if distance > leastColour {
			withColour++
		}
	}
	return mean, withColour > len(s.cells)/3
}

// bits returns 8 if each group of four codes has only one in use, 10 if not, or 0 if too few are in use to tell.
func (s *sample) bits() int {
	const leastGroups, leastSamples = 24, 12
	var single, several int
	for code := 0; code < len(s.codes); code += 4 {
		c := s.codes[code:][:4]
		switch sum := c[0] + c[1] + c[2] + c[3]; {
		case sum < leastSamples:
		case sum == max(c[0], c[1], c[2], c[3]):
			single++
		default:
			several++
		}
	}
	switch {
	case several > 2:
		return 10
	case single >= leastGroups:
		return 8
	}
	return 0
}

// clippedAt returns the code at which the luma ends in a heap, or 0. It searches from the code first, by step.
// A heap with nothing beside it is a graphic, and one with codes beyond it is not the limit.
func (s *sample) clippedAt(first, step int) int {
	const shoulderCodes, searched = 16, 420
	beyond := int32(0)
	code := first
	for n := 0; beyond+s.codes[code] <= s.count/1000; n++ {
		if n == searched {
			return 0
		}
		beyond += s.codes[code]
		code += step
	}
	heap := s.codes[code]
	var shoulder, highest int32
	for i := 1; i <= shoulderCodes; i++ {
		shoulder += s.codes[code+i*step]
		highest = max(highest, s.codes[code+i*step])
	}
	if heap > s.count/33 && heap > 6*highest && shoulder > max(heap/100, s.count/1000) {
		return code
	}
	return 0
}
