package analysis

import "encoding/binary"

// streakContrast is how far, in 8-bit codes, a sample of a streak stands out from the four rows around it.
const streakContrast = 16

// rowSums compares one row of 8-bit luma with others. The first four are sums of absolute differences.
type rowSums struct {
	// above2 and above4 are against the two lines before it in its field.
	above2, above4 uint32
	// before is against the same row of the picture before. crossed is against that picture's other field.
	before, crossed uint32
	// outliers counts the samples that stand out by more than streakContrast.
	outliers uint32
	// copies counts the groups of eight samples that equal the line before.
	copies uint32
}

// Rows at the top and bottom of a plane lack the neighbours that a comparison needs.
const (
	rowsAbove = 4
	rowsBelow = 2
)

// rowComparer compares the rows of two pictures in a row.
type rowComparer struct {
	now, before *plane
	// The samples from left on are compared. There is a multiple of 32 of them.
	left, samples int
	vector        bool
	sums          []rowSums // by row; zero where nothing is compared
}

func newRowComparer(s *scanner) *rowComparer {
	c := &rowComparer{now: s.newPlane(), before: s.newPlane(), samples: s.format.Width &^ 31, vector: canCompare()}
	c.left = (s.format.Width - c.samples) / 2
	c.sums = make([]rowSums, c.now.rows)
	return c
}

// advance makes the current plane the one before, and returns the plane for the next picture.
func (c *rowComparer) advance() *plane {
	next := c.before
	c.before = c.now
	c.now = next
	return next
}

func (c *rowComparer) compare() {
	for y := rowsAbove; y < c.now.rows-rowsBelow; y++ {
		if c.vector {
			compareVectors(&c.sums[y], &c.now.row(y)[c.left], &c.before.row(y)[c.left], c.now.width, c.samples)
		} else {
			c.sums[y] = c.compareRow(y)
		}
	}
}

func (c *rowComparer) part(p *plane, y int) []byte { return p.row(y)[c.left:][:c.samples] }

func (c *rowComparer) compareRow(y int) (sums rowSums) {
	row := c.part(c.now, y)
	above2 := c.part(c.now, y-2)[:len(row)]
	sums.above2 = difference(row, above2)
	sums.above4 = difference(row, c.part(c.now, y-4))
	sums.before = difference(row, c.part(c.before, y))
	sums.crossed = betweenRows(row, c.part(c.before, y-1), c.part(c.before, y+1))
	around := c.rowsAround(c.now, y)
	for x, v := range row {
		if distance(int32(v), int32(above2[x])) > streakContrast && around.standsOut(x) != 0 {
			sums.outliers++
		}
	}
	for x := 0; x < len(row); x += 8 {
		if binary.LittleEndian.Uint64(row[x:]) == binary.LittleEndian.Uint64(above2[x:]) {
			sums.copies++
		}
	}
	return sums
}

func distance(a, b int32) uint32 {
	d := a - b
	return uint32((d ^ d>>31) - d>>31)
}

// difference is the sum of absolute differences.
func difference(a, b []byte) (sum uint32) {
	b = b[:len(a)]
	for x, v := range a {
		sum += distance(int32(v), int32(b[x]))
	}
	return sum
}

// betweenRows is the difference between a row and the mean of two others.
func betweenRows(row, upper, lower []byte) (sum uint32) {
	upper = upper[:len(row)]
	lower = lower[:len(row)]
	for x, v := range row {
		sum += distance(int32(v), (int32(upper[x])+int32(lower[x])+1)>>1)
	}
	return sum
}

// fiveRows is a row between the two above it and the two below.
type fiveRows [5][]byte

func (c *rowComparer) rowsAround(p *plane, y int) (rows fiveRows) {
	for i := range rows {
		rows[i] = c.part(p, y+i-2)
	}
	return rows
}

// standsOut is 1 for a sample of the middle row that is much brighter than the others, -1 for one much darker, or 0.
func (r *fiveRows) standsOut(x int) int {
	switch v := int(r[2][x]); {
	case v > int(max(r[0][x], r[1][x], r[3][x], r[4][x]))+streakContrast:
		return 1
	case v < int(min(r[0][x], r[1][x], r[3][x], r[4][x]))-streakContrast:
		return -1
	}
	return 0
}
