package scope

import (
	"recorderd/capture"
	"recorderd/timecode"
)

// AppendRows appends at most limit evenly spaced rows of a picture, and returns their format.
// With field 1 or 2, they are all of that field.
func AppendRows(rows []byte, f capture.Format, picture []byte, field, limit int) ([]byte, capture.Format) {
	size := f.Pixels.RowBytes(f.Width)
	step := (f.Height + limit - 1) / limit
	first := 0
	if field != 0 && f.Interlaced {
		step += step % 2
		if (f.Height == 486) == (field == 1) { // the top row of 486 is in field 2
			first = 1
		}
	}
	for y := first; y < f.Height; y += step {
		rows = append(rows, picture[y*size:][:size]...)
	}
	f.Height = (f.Height - first + step - 1) / step
	return rows, f
}

// AppendTimecodes appends the name and the text of each timecode that is there.
func AppendTimecodes(list [][2]string, words timecode.Set, rate capture.Rate) [][2]string {
	for kind, word := range words {
		if t, ok := word.Timecode(rate.Base()); ok {
			list = append(list, [2]string{timecode.Kind(kind).String(), t.String()})
		} else if word != timecode.Absent {
			list = append(list, [2]string{timecode.Kind(kind).String(), "invalid"})
		}
	}
	return list
}
