package analysis

import "math"

// black allows for set-up of 10 IRE, noise and a few dropouts, but not for a title or a dim scene.
func (s *pictureStats) black(samples int) bool {
	const mostLuma, mostChroma, unevenness = 160, 24, 24
	if s.bright > samples/1000 || s.luma > mostLuma*uint64(samples) || s.chroma > mostChroma*uint64(samples) {
		return false
	}
	limit := uint32(s.luma*tileSamples/uint64(samples)) + unevenness*tileSamples
	above := 0
	for _, sum := range s.tiles {
		if sum > limit {
			above++
		}
	}
	return above <= len(s.tiles)/200
}

// outOfRange lets 1 % of the samples pass, since every sharp edge overshoots.
func (s *pictureStats) outOfRange(samples int) bool { return max(s.lumaOut, s.chromaOut) > samples/100 }

// resembles reports whether two pictures differ by nothing but noise. Noise is
// slight and everywhere, whereas motion, however small, stands out in some tile.
func (s *pictureStats) resembles(other *pictureStats) bool {
	const mostNoise, standsOut = 2 * tileSamples, 10
	var sum, largest int64
	for i, tile := range s.tiles {
		change := int64(tile) - int64(other.tiles[i])
		change = max(change, -change)
		sum += change
		largest = max(largest, change)
	}
	if sum == 0 {
		return s.signature == other.signature
	}
	tiles := int64(len(s.tiles))
	return sum <= mostNoise*tiles && largest*tiles <= standsOut*sum
}

func (s *pictureStats) copyFrom(other *pictureStats) {
	s.totals = other.totals
	s.luma = other.luma
	copy(s.tiles, other.tiles)
}

// change compares the tiles of two pictures.
type change struct {
	// mean is the mean difference, in 10-bit codes.
	mean float64
	// correlation is near 1 within a shot. contrast is the later picture's over the earlier one's.
	correlation, contrast float64
	// isFade is set if brightness and contrast explain nearly all of the difference.
	isFade bool
	// isNoisy is set if few tiles are exactly as before. Noise changes them all, and motion seldom does.
	isNoisy bool
}

func (s *pictureStats) changeFrom(before *pictureStats) change {
	var sumA, sumB, aa, bb, ab, distance int64
	same := 0
	for i, tile := range s.tiles {
		a := int64(before.tiles[i])
		b := int64(tile)
		sumA += a
		sumB += b
		aa += a * a
		bb += b * b
		ab += a * b
		distance += max(a-b, b-a)
		if a == b {
			same++
		}
	}
	n := float64(len(s.tiles))
	// A floor of one code keeps even pictures from dividing by zero.
	floor := n * tileSamples * tileSamples
	varianceA := float64(aa) - float64(sumA)*float64(sumA)/n
	varianceB := float64(bb) - float64(sumB)*float64(sumB)/n
	covariance := float64(ab) - float64(sumA)*float64(sumB)/n
	unexplained := varianceB - covariance*covariance/max(varianceA, 1)
	return change{
		mean:        float64(distance) / n / tileSamples,
		correlation: (covariance + floor) / math.Sqrt((varianceA+floor)*(varianceB+floor)),
		contrast:    math.Sqrt((varianceB + floor) / (varianceA + floor)),
		isFade:      unexplained < 0.15*float64(aa+bb-2*ab),
		isNoisy:     same < len(s.tiles)*2/5,
	}
}

// sameShot reports whether the two pictures surely show one scene in one light.
// In fast motion they are less alike, so it compares with the change before.
func (c change) sameShot(before change) bool {
	least := min(0.8, max(before.correlation-0.15, 0.4))
	return c.correlation > least && c.contrast > 0.8 && c.contrast < 1.25
}

// unevenTiles returns the shares of the picture's middle, and of the rest, that stand out from its ground.
// It leaves out the tiles at either side, which may hold blanking.
func (s *pictureStats) unevenTiles(across int) (ground, middle, rest float64) {
	const tolerance = 14 * tileSamples
	bands := len(s.tiles) / across
	// The ground is the median of three tiles that a deck's on-screen text is unlikely to cover.
	a := s.tiles[bands*2/5*across+across/3]
	b := s.tiles[bands/2*across+across/2]
	c := s.tiles[bands*3/5*across+across*2/3]
	level := max(min(a, b), min(max(a, b), c))
	var uneven [2]int
	for band := range bands {
		part := 1
		if band >= bands/4 && band < bands*3/4 {
			part = 0
		}
		for _, tile := range s.tiles[band*across+1:][:across-2] {
			if tile > level+tolerance || tile+tolerance < level {
				uneven[part]++
			}
		}
	}
	half := float64(bands*(across-2)) / 2
	return float64(level) / tileSamples, float64(uneven[0]) / half, float64(uneven[1]) / half
}

// spread is the mean distance of the tiles from their mean, in 10-bit codes.
func (s *pictureStats) spread(samples int) float64 {
	mean := int64(s.luma) * tileSamples / int64(samples)
	var sum int64
	for _, tile := range s.tiles {
		sum += max(int64(tile)-mean, mean-int64(tile))
	}
	return float64(sum) / float64(len(s.tiles)) / tileSamples
}
