package timecode

// Recount is for a source that does not know the tape's drop-frame flag, and
// guesses it until the count proves it. Call it with each word before Add.
//
// Drop-frame and non-drop counts differ after a minute's end. If w's flag differs from that of
// the frames before, and only counting with w's flag leads to w, those frames were guessed wrongly.
// Recount then gives them w's flag, so that Add finds no break, and returns true.
// It goes back no further than frames that proved their own flag.
func (t *Track) Recount(w Word) bool {
	now, ok := w.Timecode(t.base)
	if !ok || len(t.runs) == 0 || t.runs[len(t.runs)-1].Drop == now.Drop {
		return false
	}
	// Above 30 fps, GStreamer withholds the first four labels of a minute in both countings.
	var doubtful int64
	if t.base > 30 {
		doubtful = 4
	}
	runs := t.runs
	sequence := lastSequence(runs)
	guessed, other := t.countings(sequence[0], t.frames)
	guessed.Drop = now.Drop
	if other != now || guessed == now || t.proved(sequence, doubtful) {
		return false
	}
	for {
		t.flip(sequence)
		runs = runs[:len(runs)-len(sequence)]
		if len(runs) == 0 {
			return true
		}
		sequence = lastSequence(runs)
		if sequence[0].Drop == now.Drop || t.proved(sequence, 0) {
			return true
		}
	}
}

// lastSequence returns the last runs that have one count, with only gaps between them.
func lastSequence(runs []Run) []Run {
	first := len(runs) - 1
	last := runs[first]
	sameCount := func(r Run) bool { return r.Drop == last.Drop && r.Start-r.Frame == last.Start-last.Frame }
	for first > 0 && sameCount(runs[first-1]) {
		first--
	}
	return runs[first:]
}

// countings counts on from r's first label to a frame, with r's flag and with the other.
func (t *Track) countings(r Run, frame int64) (own, other Timecode) {
	first := FromFrames(r.Start, t.base, r.Drop)
	first.Drop = !r.Drop
	own = FromFrames(r.Start+frame-r.Frame, t.base, r.Drop)
	other = FromFrames(first.Frames(t.base)+frame-r.Frame, t.base, first.Drop)
	return own, other
}

// proved reports whether a sequence has labels that the other counting cannot give.
// It ignores the last skip frames.
func (t *Track) proved(sequence []Run, skip int64) bool {
	first := sequence[0]
	for _, frame := range []int64{first.Frame, max(sequence[len(sequence)-1].end()-1-skip, first.Frame)} {
		own, other := t.countings(first, frame)
		other.Drop = own.Drop
		if own != other {
			return true
		}
	}
	return false
}

// flip gives a sequence the other counting.
func (t *Track) flip(sequence []Run) {
	first := sequence[0]
	for i := range sequence {
		_, other := t.countings(first, sequence[i].Frame)
		sequence[i].Start = other.Frames(t.base)
		sequence[i].Drop = other.Drop
	}
}

// WithTime returns w with t's time address and drop-frame flag. Its user bits and other flags stay.
func (w Word) WithTime(t Timecode, base int) Word {
	masks := [...]byte{0x3f | DropFlag, 0x7f, 0x7f, 0x3f}
	if base > 30 {
		masks[fieldMarkByte(base)] |= fieldMark
	}
	address := t.Word(base)
	for i, mask := range masks {
		w[i] = w[i]&^mask | address[i]&mask
	}
	return w
}
