package analysis

import (
	"golang.org/x/sys/cpu"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
)

func canScan(p capture.Pixels) bool { return cpu.X86.HasAVX2 && p != capture.R210 }

// lanes is a vector of samples, or of what is counted of them: chroma, chroma, luma, luma, and so on.
type lanes [16]uint16

func alternate(chroma, luma uint16) (l lanes) {
	for i := 0; i < len(l); i += 4 {
		copy(l[i:], []uint16{chroma, chroma, luma, luma})
	}
	return l
}

// limits are the assembly's constants.
type limits struct{ centre, lowest, highest, bright lanes }

var laneLimits = limits{
	alternate(scope.Neutral, 0),
	alternate(lowest, lowest),
	alternate(highestChroma, highestLuma),
	alternate(bright, bright),
}

// band is the assembly's result. A lane sees 48 samples of each tile, so none overflows.
type band struct {
	least, most, out, bright lanes
	signature                [4]uint64
	// sums adds up each tile's distances from the centre.
	sums [1920 / tileWidth]lanes
}

//go:noescape
func scanV210(b *band, l *limits, rows *byte, stride, tiles int)

//go:noescape
func scanUYVY(b *band, l *limits, rows *byte, stride, tiles int)

// scanTiles measures the first tiles of a band with AVX2.
func scanTiles(t *totals, tiles []uint32, p capture.Pixels, rows []byte) {
	var b band
	if p == capture.V210 {
		scanV210(&b, &laneLimits, &rows[0], len(rows)/bandRows, len(tiles))
	} else {
		scanUYVY(&b, &laneLimits, &rows[0], len(rows)/bandRows, len(tiles))
	}
	pair := func(l *lanes, i int) uint32 { return uint32(l[i]) + uint32(l[i+1]) }
	for i := range tiles {
		l := &b.sums[i]
		tiles[i] = pair(l, 2) + pair(l, 6) + pair(l, 10) + pair(l, 14)
		t.chroma += uint64(pair(l, 0) + pair(l, 4) + pair(l, 8) + pair(l, 12))
	}
	for i := 0; i < len(b.least); i += 4 {
		t.lumaMin = min(t.lumaMin, b.least[i+2], b.least[i+3])
		t.lumaMax = max(t.lumaMax, b.most[i+2], b.most[i+3])
		t.chromaPeak = max(t.chromaPeak, b.most[i], b.most[i+1])
		t.chromaOut += int(pair(&b.out, i))
		t.lumaOut += int(pair(&b.out, i+2))
		t.bright += int(pair(&b.bright, i+2))
		t.signature = sign(t.signature, b.signature[i/4])
	}
}

// lumaShuffle takes the upper eight bits of each luma sample in 16 bytes: it gathers the two bytes that hold
// the sample into a word, and shifts that left by a multiplication.
type lumaShuffle struct {
	gather [16]byte
	shift  [8]uint16
	// pixels is how many there are in 16 bytes.
	pixels int
}

var lumaShuffles = map[capture.Pixels]*lumaShuffle{
	capture.V210: {
		gather: [16]byte{1, 2, 4, 5, 6, 7, 9, 10, 12, 13, 14, 15},
		shift:  [8]uint16{16, 64, 4, 16, 64, 4},
		pixels: 6,
	},
	capture.UYVY: {
		gather: [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
		shift:  [8]uint16{1, 1, 1, 1, 1, 1, 1, 1},
		pixels: 8,
	},
}

//go:noescape
func shuffleLuma(to, from *byte, s *lumaShuffle, pixels int)

// copyLuma puts the first tiles of a band into the plane, from row top on.
func copyLuma(p *plane, top, tiles int, packing capture.Pixels, rows []byte) {
	shuffle := lumaShuffles[packing]
	for y := range bandRows {
		shuffleLuma(&p.row(top + y)[0], &rows[y*len(rows)/bandRows], shuffle, tiles*tileWidth)
	}
}

func canCompare() bool { return cpu.X86.HasAVX2 }

// compareVectors is compareRow with AVX2. It is given the row's first sample in each plane.
//
//go:noescape
func compareVectors(sums *rowSums, now, before *byte, stride, samples int)
