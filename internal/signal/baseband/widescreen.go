package baseband

import "recorderd/vanc"

// Aspect is what wide-screen signalling says of a picture.
type Aspect int

// The aspects.
const (
	AspectNormal  Aspect = iota // 4:3, with or without a letterbox, or no signalling
	AspectWide                  // anamorphic 16:9
	AspectUnknown               // the signalling said 16:9, and has dropped out
)

const (
	wssLine = 23
	wssRows = 3 // at the top of the picture
	// wssMemory is for how many frames missing signalling counts as a dropout, and not as its end.
	wssMemory = 12
)

// wideScreen follows the wide-screen signalling of a 625-line signal.
type wideScreen struct {
	found bool // in this frame
	word  vanc.WSS
	// wideFor counts down from the last frame that said 16:9.
	wideFor int
}

func (w *wideScreen) slice(luma *vanc.Luma) bool {
	word, ok := luma.WSS()
	if ok && (!w.found || !w.word.Valid()) {
		w.found = true
		w.word = word
	}
	return ok
}

// aspect ends a frame.
func (w *wideScreen) aspect() Aspect {
	switch {
	case w.found && w.word.Anamorphic():
		w.wideFor = wssMemory
		return AspectWide
	case w.found && w.word.Valid(), w.wideFor == 0:
		w.wideFor = 0
		return AspectNormal
	case !w.found:
		w.wideFor--
	}
	return AspectUnknown
}
