package analysis

import (
	"math"

	"recorderd/internal/qc/lineup"
)

// content is what a picture shows.
type content int

const (
	unknownContent content = iota // the picture was lost or skipped
	noSignalContent
	blackContent
	snowContent
	flatContent
	barsContent
	clogContent
	stillContent // it is like the pictures before it
	movingContent
)

// blank reports whether it is what a tape, or a deck, shows where nothing was recorded.
func (c content) blank() bool { return c >= noSignalContent && c <= flatContent }

// identical pictures in a row count as a freeze; pull-down repeats fewer.
const identical = 4

// picture is all that is measured of the current picture.
type picture struct {
	scanner *scanner
	// held is the picture that a freeze would repeat.
	stats, before, held *pictureStats
	rows                *rowComparer
	noise               *noiseFinder
	sample              sample
	bars                *lineup.Bars

	frame   int64
	content content
	// follows is set if the frame before had a picture that was analysed. change is from the last one that was.
	follows   bool
	change    change
	isCut     bool
	sameShot  bool
	showsBars bool
	ground    float64 // the luma of a flat screen

	// exact counts the pictures in a row that are the same bit for bit. The first of them is exactSince.
	exact      int
	exactSince int64
	holding    bool
}

func newPicture(a *Analyzer) *picture {
	s := newScanner(a.format)
	p := &picture{
		scanner: s, stats: s.newStats(), before: s.newStats(), held: s.newStats(), rows: newRowComparer(s),
		bars: lineup.NewBars(a.format, a.settings.Tolerances), frame: -2,
	}
	p.noise = newNoiseFinder(p.rows.now.rows)
	return p
}

// interrupt forgets the pictures so far, at a frame that has none.
func (p *picture) interrupt() {
	p.holding = false
	p.frame = -2
}

func (p *picture) measure(frame int64, packed []byte) {
	p.follows = frame == p.frame+1
	p.frame = frame
	next := p.before
	p.before = p.stats
	p.stats = next
	p.scanner.measure(p.stats, p.rows.advance(), packed)
	p.rows.compare()
	p.sample.take(p.scanner.format, packed, frame)

	usual := p.change
	p.change = p.stats.changeFrom(p.before)
	p.isCut = p.change.correlation < 0.9 && p.change.mean > 4*usual.mean
	p.sameShot = p.change.sameShot(usual)
	p.noise.find(p.rows, p.sameShot)
	p.showsBars = p.bars.Add(frame, packed)
	p.content = p.classify()
}

func (p *picture) classify() content {
	samples := p.scanner.samples()
	isBlack := p.stats.black(samples)
	isStill := p.isStill(isBlack)
	switch {
	case isBlack:
		return blackContent
	case p.isSnow():
		return snowContent
	case p.noise.clogged():
		return clogContent
	case p.showsBars && p.frame-p.bars.First() >= int64(p.scanner.format.Rate.Base()/4):
		return barsContent
	case p.stats.resembles(p.before) || p.change.mean == 0:
		if p.isFlat() {
			return flatContent
		}
	}
	if isStill {
		return stillContent
	}
	return movingContent
}

// repeats reports whether the picture is the one before it, bit for bit.
func (p *picture) repeats() bool { return p.exact > 1 }

// isStill reports whether the picture repeats the held one, and holds it if not.
func (p *picture) isStill(isBlack bool) bool {
	same := p.holding && p.stats.signature == p.before.signature
	wasExact := p.exact >= identical
	p.exact++
	if !same {
		p.exact = 1
		p.exactSince = p.frame
	}
	// A frame store that repeats a frame adds no noise, so such a freeze is matched exactly. A tolerance would let a
	// slow scene before or after it blur its start and end.
	still := !isBlack && (p.exact >= identical || p.holding && !wasExact && p.stats.resembles(p.held))
	if !still {
		p.held.copyFrom(p.stats)
		p.holding = !isBlack
	}
	return still
}

// isSnow tells blank tape from a clog of both fields, which leaves false colour or traces of the picture.
func (p *picture) isSnow() bool {
	if !p.noise.allRandom() {
		return false
	}
	samples := p.scanner.samples()
	noise := 4 * p.noise.level
	chroma := float64(p.stats.chroma) / float64(samples)
	return chroma < 8+noise/8 && p.stats.spread(samples) < noise/4
}

// isFlat allows for a deck's on-screen text near the edges, but not for a title.
func (p *picture) isFlat() bool {
	const darkest, brightest, mostColours, mostDetail = 160, 800, 8, 6
	cb, cr, variety := p.sample.colour()
	ground, middle, rest := p.stats.unevenTiles(p.scanner.across)
	p.ground = ground
	text := 0.08
	if isBlue := cb > 100 && cr < 0; isBlue {
		text = 0.25
	}
	if ground < darkest && math.Hypot(cb, cr) < 3*mostColours { // it is nearly black, as a night sky is
		return false
	}
	return ground < brightest && middle < 0.005 && rest < text && variety < mostColours+cb*text/2 &&
		p.noise.level < mostDetail
}
