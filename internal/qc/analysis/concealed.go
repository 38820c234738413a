package analysis

// A concealed stretch is at least copyGroups groups of eight samples long.
const copyGroups = 8

// hasNoise reports whether many rows differ from the line before them all along, as noise makes them.
func (c *rowComparer) hasNoise() bool {
	differing := 0
	for y := range c.sums {
		if s := &c.sums[y]; s.above2 >= c.faint() && s.copies <= 1 {
			differing++
		}
	}
	return differing > len(c.sums)*2/5
}

// faint is a sum of differences that is too small for two lines with noise.
func (c *rowComparer) faint() uint32 { return uint32(c.samples) * 3 / 10 }

// searchConcealed counts the lines that repeat the line before them, noise and all.
func (d *dropoutFinder) searchConcealed(c *rowComparer) {
	if !c.hasNoise() { // then a copy proves nothing
		return
	}
	faint := c.faint()
	examined := 0
	for y := rowsAbove; y < len(c.sums) && examined < maxSuspects; y++ {
		s := &c.sums[y]
		isWhole := min(s.above2, s.above4) < faint
		if s.before <= faint || !isWhole && s.copies < copyGroups {
			continue
		}
		examined++
		source := y - 2
		if isWhole && s.above4 < s.above2 { // PAL needs a delay of two lines to keep its colour
			source = y - 4
		}
		if c.copiesNoise(y, source, isWhole) {
			d.concealed++
			d.row = y
		}
	}
}

// copiesNoise reports whether a stretch of row y has noise, and yet equals the row source: nearly, if the whole
// row does, and otherwise exactly. Where the copies begin and end, the rows must differ as noise makes them.
func (c *rowComparer) copiesNoise(y, source int, isWhole bool) bool {
	const length = 8 * copyGroups
	for x := 0; x+length <= c.samples; x += 16 {
		part := func(p *plane, y int) []byte { return c.part(p, y)[x:][:length] }
		row := part(c.now, y)
		if !isWhole && string(row) != string(part(c.now, source)) {
			continue
		}
		copied := difference(row, part(c.now, source))
		if copied > length/4 || turns(row) < length/4 || difference(row, part(c.before, y)) < length/2 {
			continue
		}
		// edge finds the first line, up or down, that is no copy, and reports whether it is clearly none.
		edge := func(step int) bool {
			for next := y + step; next >= 0 && next < c.now.rows; next += step {
				if d := difference(part(c.now, next), part(c.now, next-step)); d > length/4 {
					return d > max(6*copied, length*2/3)
				}
			}
			return false
		}
		if edge(source-y) && edge(y-source) {
			return !c.noiseRecurs(x)
		}
	}
	return false
}

// noiseRecurs reports whether the same noise, from sample x on, is in rows of both fields. A deck copies only
// within a field. Grain that a program adds from a short table recurs anywhere, and is no concealment.
func (c *rowComparer) noiseRecurs(x int) bool {
	const length = 16
	recurring := 0
	for odd := 1; odd < c.now.rows; odd += 6 {
		noise := c.part(c.now, odd)[x:][:length]
		if turns(noise) < length/4 {
			continue
		}
		for even := 0; even < c.now.rows; even += 2 {
			if *(*[length]byte)(noise) == *(*[length]byte)(c.part(c.now, even)[x:]) {
				recurring++
				break
			}
		}
	}
	return recurring >= 2
}

// turns counts how often the samples change between rising and falling.
func turns(samples []byte) (count int) {
	direction := 0
	for x := 1; x < len(samples); x++ {
		step := int(samples[x]) - int(samples[x-1])
		if step*direction < 0 {
			count++
		}
		if step != 0 {
			direction = step
		}
	}
	return count
}
