package baseband

import "recorderd/timecode"

// framePairs follows one timecode above 30 fps, where two frames share an
// address. Most sources mark the second frame; some send the same word twice.
type framePairs struct {
	last    timecode.Word
	run     int  // the number of frames in a row that had last
	marks   bool // the source has been seen to mark a second frame
	repeats bool // the source has been seen to send a word just twice
}

// next returns w. If the source does not mark the second frame of a pair, next adds the field mark.
func (p *framePairs) next(w timecode.Word, base int) timecode.Word {
	beginsPair := p.run > 0 && isNextPair(p.last, w, base)
	switch {
	case w == timecode.Absent:
		p.run = 0
	case p.run > 0 && w == p.last:
		p.run++
	default:
		p.marks = p.marks || p.run > 0 && w == p.last.Marked(base, true)
		p.repeats = p.repeats || p.run == 2
		p.run = 1
	}
	p.last = w
	switch {
	case p.marks || p.run == 0:
		return w
	case p.run == 1 && (p.repeats || beginsPair):
		return w.Marked(base, false)
	case p.run == 2 || p.repeats:
		return w.Marked(base, true)
	}
	return w
}

func isNextPair(last, w timecode.Word, base int) bool {
	before, ok := last.Marked(base, false).Timecode(base)
	now, valid := w.Marked(base, false).Timecode(base)
	return ok && valid && now.Follows(before, 2, base, before.Drop)
}

func (d *Decoder) markSecondFrames() {
	set := &d.result.Timecodes
	// VITC1 and VITC2 may take turns, and then VITC2 is the second frame (ST 12-2).
	if w := set[timecode.ATCVITC2]; w != timecode.Absent && set[timecode.ATCVITC1] == timecode.Absent &&
		w == d.pairs[timecode.ATCVITC1].last {
		set[timecode.ATCVITC2] = w.Marked(d.base, true)
	}
	for kind := range d.pairs {
		set[kind] = d.pairs[kind].next(set[kind], d.base)
	}
	// The LTC word cannot tell by itself that the first frame, or the first after a gap, is the second of a pair.
	if w := set[timecode.ATCLTC]; w != timecode.Absent && set[timecode.ATCVITC1] == timecode.Absent &&
		w.Marked(d.base, true) == set[timecode.ATCVITC2] && !d.pairs[timecode.ATCLTC].marks {
		set[timecode.ATCLTC] = set[timecode.ATCVITC2]
	}
}
