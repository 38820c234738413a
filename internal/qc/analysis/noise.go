package analysis

import "slices"

// The picture is searched for noise in zones of 16 lines of one field.
const zoneRows = 32

// Levels of noise are mean differences between two lines, in 8-bit codes.
const (
	// Pictures have no detail as strong as loudNoise over a whole line, nor as free of any likeness between lines.
	loudNoise = 20
	// weakNoise counts only if the other field, or the moment before, has a third of it or less.
	weakNoise = 7
	noiseRise = 3
)

// noiseFinder tells where a picture has broken into noise.
type noiseFinder struct {
	zones [][2]noiseZone // by field
	// share is how much of each field is noise, and level is the mean difference between the lines of a field.
	share [2]float64
	level float64
}

type noiseZone struct {
	noisy bool
	// usual is the difference between lines when the zone was last free of noise.
	usual float64
	// level is that of the current picture, and isRandom whether nothing but noise explains it.
	level    float64
	isRandom bool
}

func newNoiseFinder(rows int) *noiseFinder {
	return &noiseFinder{zones: make([][2]noiseZone, (rows-rowsAbove-rowsBelow)/zoneRows)}
}

// find takes a picture. sameShot says whether it shows the same scene as the one before.
func (n *noiseFinder) find(c *rowComparer, sameShot bool) {
	n.share = [2]float64{}
	n.level = 0
	for i := range n.zones {
		fields := &n.zones[i]
		for field := range fields {
			fields[field].measure(c.sums[rowsAbove+i*zoneRows+field:][:zoneRows-1], c.samples)
		}
		for field := range fields {
			z := &fields[field]
			weak := z.level > weakNoise && z.level > noiseRise*z.usual && (sameShot || z.noisy)
			oneField := z.level > weakNoise && z.level > noiseRise*fields[1-field].level
			z.noisy = z.isRandom && (z.level > loudNoise || weak || oneField) &&
				(z.noisy || c.lacksPattern(rowsAbove+i*zoneRows+field))
			if z.noisy {
				n.share[field] += 1 / float64(len(n.zones))
			} else {
				z.usual = z.level
			}
			n.level += z.level / float64(2*len(n.zones))
		}
	}
}

// measure takes every second row of sums.
func (z *noiseZone) measure(sums []rowSums, samples int) {
	var above2, above4, before float64
	for y := 0; y < len(sums); y += 2 {
		above2 += float64(sums[y].above2)
		above4 += float64(sums[y].above4)
		before += float64(sums[y].before)
	}
	z.level = above2 / float64(samples*zoneRows/2)
	// Detail is more like the next line than like the one after, and more like the picture before. Noise is not.
	// A corrector may hold a picture of noise, so a zone that was noise need not change.
	z.isRandom = above2 > 0.85*above4 && above2 < 1.15*above4 && (before > 0.6*above2 || z.noisy)
	// A few whole lines that dropouts have spoilt are not noise.
	calm := 0
	for y := 0; y < len(sums); y += 2 {
		if float64(sums[y].above2) < above2/zoneRows {
			calm++
		}
	}
	z.isRandom = z.isRandom && calm <= zoneRows/8
}

// lacksPattern takes a closer look at the zone whose first row is top. Noise fills whole lines,
// and no line further down is more like a line than the next one is. Fine, regular detail fails one or the other.
func (c *rowComparer) lacksPattern(top int) bool {
	const parts = 8
	var byPart [parts]uint32
	var next uint32
	var further [3]uint32
	length := c.samples / parts
	for y := top; y < top+zoneRows-10; y += 8 {
		row := c.part(c.now, y)
		for i := range byPart {
			d := difference(row[i*length:][:length], c.part(c.now, y+2)[i*length:])
			byPart[i] += d
			next += d
		}
		for i := range further {
			further[i] += difference(row, c.part(c.now, y+6+2*i))
		}
	}
	slices.Sort(byPart[:])
	return byPart[1] > next/parts*2/5 && slices.Min(further[:]) > next*3/4
}

// allRandom reports whether every zone holds noise of some strength, and nothing else that is fine.
func (n *noiseFinder) allRandom() bool {
	random := 0
	for _, fields := range n.zones {
		for _, z := range fields {
			if z.isRandom && z.level > weakNoise || z.level > 2*loudNoise { // coarse snow spans two lines
				random++
			}
		}
	}
	return random >= len(n.zones)*2*9/10
}

// clogged reports whether a fifth of either field is noise.
func (n *noiseFinder) clogged() bool { return max(n.share[0], n.share[1]) >= 0.2 }

func (n *noiseFinder) describe() string {
	if min(n.share[0], n.share[1]) < max(n.share[0], n.share[1])/2 {
		return "one field breaks into noise"
	}
	return "both fields break into noise"
}
