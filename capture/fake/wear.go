package fake

import "recorderd/internal/qc/tapefault"

// tapeNoise is a standard deviation, in 10-bit codes.
const tapeNoise = 6

// wornPicture is a picture with faults that change its rows one by one.
type wornPicture struct {
	*tapefault.Picture
	packed []byte
}

var misadjusted = tapefault.Bars{Amplitude: 0.75, Black: 104, White: 880, ChromaGain: 0.8, Hue: 10}

// wearPicture adds the faults of a tape to the picture that has been drawn.
func (s *Source) wearPicture() {
	now := &s.now
	isNoisy := s.plan.noisy || now.any(noise, bitDepth, clippedLevels)
	isWorn := now.any(dropout, headClog, snow, flatScreen, colourLoss, fieldOrder, stillBars, misadjustedBars)
	if now.any(noSignal) || !isNoisy && !isWorn {
		return
	}
	if s.worn == nil {
		s.worn = &wornPicture{tapefault.New(s.format), make([]byte, s.format.PictureBytes())}
	}
	w := s.worn
	s.drawContent(w)
	w.Seed(s.frame)
	if now.any(freeze, repeatedFrames) { // a frame store repeats the noise too
		w.Seed(s.shown)
	}
	if isNoisy {
		w.AddNoise(tapeNoise)
	}
	w.addFaults(now)
	w.Store(w.packed)
	size := len(s.picture.background)
	for y := range s.picture.rows {
		s.picture.rows[y] = w.packed[y*size:][:size]
	}
}

func (s *Source) drawContent(w *wornPicture) {
	for y, row := range s.picture.rows {
		w.LoadRow(y, row)
	}
	switch {
	case s.now.any(stillBars):
		w.DrawBars(tapefault.GoodBars)
	case s.now.any(misadjustedBars):
		w.DrawBars(misadjusted)
	case s.now.any(fieldOrder) && s.format.Interlaced:
		// The field that should be the later one shows the bars where they were half a frame before.
		later := 1
		if s.format.Height == 486 {
			later = 0
		}
		for y := later; y < s.format.Height; y += 2 {
			luma, cb, cr := w.Row(y)
			copy(luma, luma[2*s.picture.scale():])
			copy(cb, cb[s.picture.scale():])
			copy(cr, cr[s.picture.scale():])
		}
	}
}

func (w *wornPicture) addFaults(now *active) {
	if now.any(colourLoss) {
		w.RemoveColour()
	}
	if now.any(dropout) {
		w.AddStreaks(5, w.Format.Width/8)
	}
	if now.any(headClog) {
		w.Clog(200, 1)
	}
	if now.any(snow) {
		w.Snow(200)
	}
	if now.any(flatScreen) {
		w.Fill(139, 848, 457) // the blue of 75 % bars
	}
	if now.any(clippedLevels) {
		w.Clip(1, whiteLevel-4)
	}
	if now.any(bitDepth) {
		w.CutTo8Bits()
	}
}
