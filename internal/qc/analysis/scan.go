package analysis

import (
	"encoding/binary"
	"math"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
)

// A picture is measured in tiles, whose means are nearly free of noise. A row of tiles is a band.
const (
	tileWidth   = 48 // 128 bytes of v210
	bandRows    = 8
	tileSamples = tileWidth * bandRows
)

// Limits on single samples. Those of luma are -5 % and 105 %, and chroma has the same margin.
const (
	lowest        = 20
	highestLuma   = 984
	highestChroma = 1004
	// bright is luma that no noise on black reaches, not even with set-up.
	bright = 220
)

// totals are what is counted over a whole picture.
type totals struct {
	lumaMin, lumaMax, chromaPeak uint16
	// chroma adds up the distances from neutral.
	chroma                     uint64
	bright, lumaOut, chromaOut int
	// signature almost certainly differs between pictures that differ, even if no mean does.
	signature uint64
}

// pictureStats is all that analysis needs to know of one picture.
type pictureStats struct {
	totals
	tiles []uint32 // sums of luma
	luma  uint64
}

// plane holds the measured rows as 8-bit luma.
type plane struct {
	samples     []byte
	width, rows int
}

func (p *plane) row(y int) []byte { return p.samples[y*p.width:][:p.width] }

// scanner measures the pictures of one format.
type scanner struct {
	format             capture.Format
	top, bands, across int
	vector             bool // whether whole tiles go to scanTiles
	row                scope.Row
}

func newScanner(f capture.Format) *scanner {
	s := &scanner{
		format: f,
		bands:  f.Height / bandRows,
		across: (f.Width + tileWidth - 1) / tileWidth,
		vector: canScan(f.Pixels),
	}
	if f.SD() { // captions and VITC lie at the top, and the head switch at the bottom
		s.top = bandRows
		s.bands -= 2
	}
	return s
}

func (s *scanner) newStats() *pictureStats {
	return &pictureStats{tiles: make([]uint32, s.bands*s.across)}
}

func (s *scanner) newPlane() *plane {
	const slack = 64 // vector code writes past a row's end
	rows := s.bands * bandRows
	return &plane{make([]byte, rows*s.format.Width+slack), s.format.Width, rows}
}

// samples is how many luma samples are measured, and as many of chroma.
func (s *scanner) samples() int { return s.bands * bandRows * s.format.Width }

func (s *scanner) measure(into *pictureStats, luma *plane, picture []byte) {
	into.totals = totals{lumaMin: math.MaxUint16}
	into.luma = 0
	clear(into.tiles)
	size := s.format.Pixels.RowBytes(s.format.Width)
	whole := 0
	if s.vector {
		whole = s.format.Width / tileWidth
	}
	for band := range s.bands {
		top := s.top + band*bandRows
		tiles := into.tiles[band*s.across:][:s.across]
		if whole > 0 {
			rows := picture[top*size:][:bandRows*size]
			scanTiles(&into.totals, tiles[:whole], s.format.Pixels, rows)
			copyLuma(luma, band*bandRows, whole, s.format.Pixels, rows)
		}
		if whole < s.across {
			s.scanRest(&into.totals, tiles, luma, picture, top, whole*tileWidth)
		}
	}
	// Scale the last tile of each band to a full tile: at 1280 pixels, it is only two thirds as wide.
	last := uint32(s.format.Width - (s.across-1)*tileWidth)
	for _, sum := range into.tiles {
		into.luma += uint64(sum)
	}
	for i := s.across - 1; i < len(into.tiles); i += s.across {
		into.tiles[i] = into.tiles[i] * tileWidth / last
	}
}

// scanRest measures a band from a pixel to its right edge, in plain Go.
func (s *scanner) scanRest(t *totals, tiles []uint32, luma *plane, picture []byte, top, from int) {
	f := s.format
	r := &s.row
	size := f.Pixels.RowBytes(f.Width)
	for y := top; y < top+bandRows; y++ {
		r.Load(f, picture, y, from)
		for x := from; x < f.Width; x += tileWidth {
			tiles[x/tileWidth] += t.addLuma(r.Y[x:min(x+tileWidth, f.Width)])
		}
		out := luma.row(y - s.top)[from:]
		for x, v := range r.Y[from:f.Width][:len(out)] {
			out[x] = byte(v >> 2)
		}
		t.addChroma(r.Cb[from/2 : f.Width/2])
		t.addChroma(r.Cr[from/2 : f.Width/2])
		signature := t.signature
		for row := picture[y*size:][f.Pixels.RowBytes(from):size]; len(row) >= 8; row = row[8:] {
			signature = sign(signature, binary.LittleEndian.Uint64(row))
		}
		t.signature = signature
	}
}

func sign(signature, word uint64) uint64 {
	signature = (signature ^ word) * 0x9e3779b97f4a7c15
	return signature ^ signature>>32
}

func (t *totals) addLuma(samples []uint16) (sum uint32) {
	least := uint32(t.lumaMin)
	most := uint32(t.lumaMax)
	var lit, out uint32
	for _, sample := range samples {
		v := uint32(sample)
		least = min(least, v)
		most = max(most, v)
		sum += v
		lit += (bright - v) >> 31
		out += ((v - lowest) | (highestLuma - v)) >> 31
	}
	t.lumaMin = uint16(least)
	t.lumaMax = uint16(most)
	t.bright += int(lit)
	t.lumaOut += int(out)
	return sum
}

func (t *totals) addChroma(samples []uint16) {
	var peak, sum, out int32
	for _, sample := range samples {
		v := int32(sample)
		distance := max(v-scope.Neutral, scope.Neutral-v)
		peak = max(peak, distance)
		sum += distance
		out -= ((v - lowest) | (highestChroma - v)) >> 31
	}
	t.chromaPeak = max(t.chromaPeak, uint16(peak))
	t.chroma += uint64(sum)
	t.chromaOut += int(out)
}
