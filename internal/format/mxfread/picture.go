package mxfread

import (
	"cmp"
	"fmt"
	"math"

	"recorderd/internal/format/mxf"
)

// Frame layouts (ST 377-1 §G.2.1).
const (
	separateFields = 1
	mixedFields    = 3
	segmentedFrame = 4
)

// Fields is the number of stored rectangles in a frame.
func Fields(descriptor *mxf.Set) int64 {
	if layout := descriptor.Int(mxf.FrameLayout); layout == separateFields || layout == segmentedFrame {
		return 2
	}
	return 1
}

// Interlaced reports whether a picture's fields were taken at different times.
func Interlaced(descriptor *mxf.Set) bool {
	layout := descriptor.Int(mxf.FrameLayout)
	return layout == separateFields || layout == mixedFields
}

// DisplaySize is the size of the frame that is shown.
func DisplaySize(d *mxf.Set) (width, height int64) {
	return cmp.Or(d.Int(mxf.DisplayWidth), d.Int(mxf.SampledWidth), d.Int(mxf.StoredWidth)),
		cmp.Or(d.Int(mxf.DisplayHeight), d.Int(mxf.SampledHeight), d.Int(mxf.StoredHeight)) * Fields(d)
}

// Raster returns the number of lines and the scan, such as 486i.
func Raster(descriptor *mxf.Set) string {
	_, height := DisplaySize(descriptor)
	if Interlaced(descriptor) {
		return fmt.Sprint(height, "i")
	}
	return fmt.Sprint(height, "p")
}

// RateName returns a track's edit rate with up to two decimals, such as 29.97.
func RateName(track *mxf.Set) string {
	num, den := track.Rational(mxf.EditRate)
	return fmt.Sprint(math.Round(100*float64(num)/float64(max(den, 1))) / 100)
}
