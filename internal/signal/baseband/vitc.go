package baseband

import (
	"cmp"
	"slices"

	"recorderd/timecode"
	"recorderd/vanc"
)

// vitcMemory is for how many frames a dropout of the first VITC is not filled from a second one.
// After that the first is taken to have ended.
const vitcMemory = 300

// vitcLines follows one VITC on a tape that may carry two, each on lines of its own.
type vitcLines struct {
	sliced []slicedVITC // in this frame
	// own and other hold the lines that last agreed, or did not agree, with the VITC that is followed.
	own, other [626]bool
	missing    int // frames in a row
}

type slicedVITC struct {
	line int
	word timecode.Word
}

func (v *vitcLines) slice(luma *vanc.Luma, line int) bool {
	word, ok := luma.VITC()
	if ok && line >= 0 && line < len(v.own) {
		v.sliced = append(v.sliced, slicedVITC{line, word})
	}
	return ok
}

// choose returns the frame's VITC and its line, or timecode.Absent.
func (v *vitcLines) choose(base int) (timecode.Word, int) {
	sliced := v.sliced
	v.sliced = v.sliced[:0]
	if v.missing == vitcMemory {
		clear(v.own[:])
		clear(v.other[:])
	}
	slices.SortFunc(sliced, func(a, b slicedVITC) int { return cmp.Compare(a.line, b.line) })
	i := slices.IndexFunc(sliced, func(s slicedVITC) bool { return v.own[s.line] })
	if i < 0 {
		i = slices.IndexFunc(sliced, func(s slicedVITC) bool { return !v.other[s.line] })
	}
	if i < 0 {
		v.missing++
		return timecode.Absent, 0
	}
	v.missing = 0
	for _, s := range sliced {
		v.own[s.line] = s.word.Marked(base, false) == sliced[i].word.Marked(base, false)
		v.other[s.line] = !v.own[s.line]
	}
	// A line above that agrees is of field 1, or the first of its pair.
	i = slices.IndexFunc(sliced, func(s slicedVITC) bool { return v.own[s.line] })
	return sliced[i].word, sliced[i].line
}
