package transcode

import (
	"math/big"
	"strconv"
	"strings"
)

// The pixel aspects that have a name.
const (
	// WholeFrame makes the whole picture exactly 4:3 or 16:9.
	WholeFrame = "frame"
	// BT601 makes the middle 704 pixels of an SD picture so.
	BT601 = "bt601"
)

// parsePixelAspect reads a ratio such as 10:11. It returns nil if text is none, or is outside 1:2 to 2:1.
func parsePixelAspect(text string) *big.Rat {
	const largest = 1000 // keeps the aspect exact in FFV1's slice headers
	left, right, _ := strings.Cut(text, ":")
	width, _ := strconv.ParseInt(left, 10, 64) // 0 fails below
	height, _ := strconv.ParseInt(right, 10, 64)
	if min(width, height) < 1 || max(width, height) > min(largest, 2*min(width, height)) {
		return nil
	}
	return big.NewRat(width, height)
}

// displayAspect returns the shape of the output's whole picture.
func (j *job) displayAspect() [2]int {
	f := j.description.Format
	num, den := j.description.Aspect()
	pixel := parsePixelAspect(j.PixelAspect)
	if j.PixelAspect == BT601 && f.SD() {
		const activeWidth = 704
		activeHeight := f.Height
		if f.Height == 486 {
			activeHeight = 480
		}
		pixel = big.NewRat(int64(num*activeHeight), int64(den*activeWidth))
	}
	if pixel == nil {
		return [2]int{num, den}
	}
	display := pixel.Mul(pixel, big.NewRat(int64(f.Width), int64(f.Height)))
	return [2]int{int(display.Num().Int64()), int(display.Denom().Int64())}
}
