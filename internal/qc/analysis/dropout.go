package analysis

import "slices"

const (
	// shortestStreak is in samples of a 720-pixel line. A streak may have gaps of streakGap samples.
	shortestStreak = 14
	streakGap      = 3
	// leastDetail is assumed between any two lines, in 8-bit codes, so that a faint streak never counts.
	leastDetail = 4
	// Picture detail that looks like a streak is sought up to so many rows away.
	detailReach = 14
	// maxSuspects of each sort are examined in a picture, which bounds the time.
	maxSuspects = 40
)

// streak is part of a row that stands out from the rows around it.
type streak struct {
	row, from, to int
	sign          int // 1 if it is bright
	contrast      int // in 8-bit codes
}

// dropoutFinder counts a picture's damaged lines. It takes a picture longer, since a thin line
// that is also in the other field, in the picture before or in the next one belongs to the scene.
type dropoutFinder struct {
	suspects []streak
	reach    int // in rows, for the search for detail like them
	// concealed counts the concealed lines of the picture that the suspects are in. row is the last of them.
	concealed, row int
	order          []uint32
}

// damage is what was found in one picture.
type damage struct {
	streaks, concealed int
	row                int // of one of them
	longest            int // streak, in samples
}

// confirm returns the damage of the picture that was searched. next is the picture after it, or nil at the end.
func (d *dropoutFinder) confirm(c *rowComparer, next *plane) damage {
	found := damage{concealed: d.concealed, row: d.row}
	for _, s := range d.suspects {
		if next == nil || !c.hasDetailLike(next, s, d.reach, false) {
			found.streaks++
			found.row = s.row
			found.longest = max(found.longest, s.to-s.from)
		}
	}
	d.reset()
	return found
}

func (d *dropoutFinder) reset() {
	d.suspects = d.suspects[:0]
	d.concealed = 0
}

// search looks for damage in the current picture.
func (d *dropoutFinder) search(c *rowComparer) {
	shortest := shortestStreak * c.now.width / 720
	examined := 0
	// Rows with more outliers go first, so that fine detail at the top cannot use up the search.
	d.order = d.order[:0]
	for y, sums := range c.sums {
		if int(sums.outliers) >= shortest*3/4 {
			d.order = append(d.order, sums.outliers<<16|uint32(y))
		}
	}
	slices.Sort(d.order)
	for _, key := range slices.Backward(d.order) {
		s := c.longestStreak(int(key & 0xffff))
		if s.to-s.from >= shortest && c.isIsolated(s) {
			d.suspects = append(d.suspects, s)
		}
		examined++
		if examined == maxSuspects {
			break
		}
	}
	// Among many streaks, each has another near it by chance.
	d.reach = min(max(4*detailReach/(len(d.suspects)+1), 3), detailReach)
	if d.reach < detailReach && c.haveScrolled(d.suspects) {
		d.suspects = d.suspects[:0]
	}
	d.suspects = slices.DeleteFunc(d.suspects, func(s streak) bool {
		return c.hasDetailLike(c.before, s, d.reach, false) || c.hasDetailLike(c.now, s, d.reach, true)
	})
	d.searchConcealed(c)
}

func (c *rowComparer) longestStreak(y int) (longest streak) {
	rows := c.rowsAround(c.now, y)
	var current streak
	for x := range c.samples {
		sign := rows.standsOut(x)
		if sign == 0 {
			continue
		}
		// A streak that flickers between black and white is still one.
		if current.to == 0 || x-current.to > streakGap {
			current = streak{row: y, from: x}
		}
		current.to = x + 1
		current.sign += sign
		if current.to-current.from > longest.to-longest.from {
			longest = current
		}
	}
	longest.sign = min(max(2*longest.sign+1, -1), 1)
	if length := longest.to - longest.from; length > 0 {
		part := func(i int) []byte { return rows[i][longest.from:longest.to] }
		longest.contrast = int(min(difference(part(2), part(0)), difference(part(2), part(4)))) / length
	}
	return longest
}

// isIsolated reports whether a streak stands out by much more than the lines around it differ from each other.
// The shorter it is, the more easily detail could look like it.
func (c *rowComparer) isIsolated(s streak) bool {
	length := s.to - s.from
	differ := func(a, b int) int {
		part := func(offset int) []byte { return c.part(c.now, min(s.row+offset, c.now.rows-1))[s.from:s.to] }
		return int(difference(part(a), part(b)))
	}
	around := max(differ(-2, 2), differ(-1, 1), (differ(-2, -4)+differ(2, 4))/2, (differ(-1, -3)+differ(1, 3))/2)
	factor := 4.0 + 60.0*float64(c.now.width)/720/float64(length)
	return float64(s.contrast*length) > factor*float64(max(around, leastDetail*length))
}

// haveScrolled reports whether most streaks were in the picture before, all the same number of rows away.
func (c *rowComparer) haveScrolled(streaks []streak) bool {
	for shift := -detailReach; shift <= detailReach; shift++ {
		moved := 0
		for _, s := range streaks {
			if c.isLike(c.before, s.row+shift, s) {
				moved++
			}
		}
		if 4*moved > 3*len(streaks) {
			return true
		}
	}
	return false
}

// hasDetailLike reports whether a plane has a thin line near a streak's place.
func (c *rowComparer) hasDetailLike(p *plane, s streak, reach int, isOwnPlane bool) bool {
	for shift := -reach; shift <= reach; shift++ {
		isOwnField := isOwnPlane && shift%2 == 0
		if !isOwnField && c.isLike(p, s.row+shift, s) {
			return true
		}
	}
	return false
}

// isLike reports whether row y of a plane has a thin line along a streak's samples, with half of its contrast.
func (c *rowComparer) isLike(p *plane, y int, s streak) bool {
	const mostSamples = 24
	if y < 2 || y >= p.rows-2 {
		return false
	}
	above := c.part(p, y-2)
	row := c.part(p, y)
	below := c.part(p, y+2)
	alike := 0
	count := 0
	for x := s.from; x < s.to; x += (s.to-s.from)/mostSamples + 1 {
		v := int(row[x])
		count++
		if 2*min(s.sign*(v-int(above[x])), s.sign*(v-int(below[x]))) > s.contrast {
			alike++
		}
	}
	return 5*alike >= 3*count
}
