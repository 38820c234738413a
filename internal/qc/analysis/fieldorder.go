package analysis

// fieldOrderFrames of motion that speak for one order, and none for the other, settle it.
const fieldOrderFrames = 10

// fieldOrderFinder reports motion that contradicts the label.
type fieldOrderFinder struct {
	run run
	// agreeing counts the pictures that have agreed with the label since one last did not.
	agreeing int
}

// topIsFirst says which field the motion shows to be the earlier one, if it shows that at all.
// The earlier field is one field period from the other field of the picture before, and the later one is three.
func (c *rowComparer) topIsFirst() (top, known bool) {
	var crossed [2]float64
	var moved float64
	// Zones vote too, so that a title that crawls in the other order, or a flash, does not decide.
	var votes [2]int
	for first := rowsAbove; first+zoneRows <= len(c.sums)-rowsBelow; first += zoneRows {
		var zone [2]float64
		for y, sums := range c.sums[first:][:zoneRows] {
			zone[y%2] += float64(sums.crossed)
			moved += float64(sums.before)
		}
		for field := range zone {
			crossed[field] += zone[field]
			if zone[1-field] > 1.1*zone[field] {
				votes[field]++
			}
		}
	}
	for field := range crossed {
		// The same field of the picture before is two field periods away, so its difference lies between these.
		between := moved/2 > 0.7*crossed[field] && moved/2 < 1.05*crossed[1-field]
		if between && crossed[1-field] > 1.06*crossed[field] && votes[field] > 3*votes[1-field] {
			return field == 0, true
		}
	}
	return false, false
}

// fieldsAreApart reports whether the picture's own fields are a field period apart, as the earlier one is from the
// picture before. In a progressive picture they are much more alike, and there is no order to get wrong.
func (c *rowComparer) fieldsAreApart(topIsFirst bool) bool {
	const step = 10
	first := rowsAbove + 1
	if topIsFirst {
		first = rowsAbove
	}
	var own, crossed uint32
	for y := first; y < len(c.sums)-rowsBelow; y += step {
		own += betweenRows(c.part(c.now, y), c.part(c.now, y-1), c.part(c.now, y+1))
		crossed += c.sums[y].crossed
	}
	return float64(own) > 0.85*float64(crossed)
}

func (f *fieldOrderFinder) update(frame int64, c *rowComparer, labelledTop bool) {
	top, known := c.topIsFirst()
	if known && top != labelledTop {
		known = c.fieldsAreApart(top)
	}
	switch {
	case !known:
		if !f.run.announced {
			f.run.update(frame, false)
		}
	case top != labelledTop:
		f.agreeing = 0
		f.run.note = "the motion is bottom field first, but the label says top field first"
		if top {
			f.run.note = "the motion is top field first, but the label says bottom field first"
		}
		first := frame
		if frame == 1 { // the first picture has none before it
			first = 0
		}
		f.run.updateSince(first, frame, true)
	default:
		f.agreeing++
		if !f.run.announced || f.agreeing >= fieldOrderFrames/2 {
			f.run.end()
		}
	}
}
