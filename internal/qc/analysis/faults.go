package analysis

import (
	"fmt"
	"math"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/report"
)

const (
	// A burst of dropouts has burstLines in several pictures, or twice as many in one. Fewer are stray.
	burstLines = 4
	// A stray streak under shortestStray samples of a 720-pixel line may be a glint. It counts only in the rate.
	shortestStray = 48
	// Saturation is in 10-bit codes. A picture under colourless has lost its colour, if it had over coloured.
	colourless = 5
	coloured   = 12
)

// pictureFaults follows the faults that pictures show.
type pictureFaults struct {
	a *Analyzer

	clog, outOfRange, colourLoss, bitDepth run
	clipped                                [2]run // whites, blacks
	repeats                                repeatFinder
	fieldOrder                             fieldOrderFinder

	dropouts run
	finder   dropoutFinder
	burst    damage
	// damagedLines were found in examinedFrames.
	damagedLines, examinedFrames int64

	saturation float64 // of the picture before
	// lastDamage is the frame after the last clog or burst of dropouts.
	lastDamage int64
	// movedAt is the last frame that was moving and noisy.
	movedAt int64
}

func newPictureFaults(a *Analyzer) *pictureFaults {
	flicker := a.second / 2
	f := &pictureFaults{
		a: a, lastDamage: math.MinInt32, movedAt: math.MinInt32,
		clog:       a.newRun(report.HeadClog, 1, flicker),
		outOfRange: a.newRun(report.OutOfRange, 1, flicker),
		colourLoss: a.newRun(report.ColorLoss, 3, flicker),
		bitDepth:   a.newRun(report.BitDepth, a.second/2, 0),
		dropouts:   a.newRun(report.Dropout, math.MaxInt64, flicker),
		repeats:    newRepeatFinder(a),
		fieldOrder: fieldOrderFinder{run: a.newRun(report.FieldOrder, fieldOrderFrames, a.second)},
	}
	for i := range f.clipped {
		f.clipped[i] = a.newRun(report.ClippedLevels, a.second/2, a.second)
	}
	f.clog.countsFrames = true
	f.outOfRange.countsFrames = true
	f.bitDepth.note = "the picture has 8 bits, padded to 10"
	f.dropouts.describe = f.describeDropouts
	return f
}

func (f *pictureFaults) update(p *picture, topFieldFirst bool) {
	// Noise has every other fault too.
	isNoise := p.content == snowContent || p.content == clogContent
	isPicture := !isNoise && !p.content.blank()
	f.followClog(p)
	f.followDropouts(p, isNoise)
	f.followRange(p, isNoise)
	f.followColour(p, isPicture)
	f.followCodes(p, isPicture)

	if !p.follows {
		f.repeats.finish()
		return
	}
	if p.content == movingContent && p.change.isNoisy && p.rows.hasNoise() && !p.change.isFade {
		f.movedAt = p.frame
	}
	f.repeats.update(p.frame, p.repeats() && isPicture, p.frame-f.movedAt <= f.a.second/4)
	if f.a.format.Interlaced && p.content == movingContent && !p.repeats() && p.change.correlation > 0.5 {
		f.fieldOrder.update(p.frame, p.rows, topFieldFirst)
	}
}

func (f *pictureFaults) followClog(p *picture) {
	clogged := p.content == clogContent
	if clogged {
		f.lastDamage = p.frame + 1
		if !f.clog.active() {
			f.clog.note = p.noise.describe()
		}
	}
	f.clog.update(p.frame, clogged)
}

func (f *pictureFaults) followDropouts(p *picture, isNoise bool) {
	if !p.follows || isNoise {
		f.finder.reset()
	}
	f.addDamage(p.frame-1, f.finder.confirm(p.rows, p.rows.now), p.rows.before)
	if p.follows && !isNoise && !p.repeats() {
		f.finder.search(p.rows)
		f.examinedFrames++
	}
}

func (f *pictureFaults) addDamage(frame int64, found damage, luma *plane) {
	lines := found.streaks + found.concealed
	if lines > 0 && !f.dropouts.active() {
		f.burst = damage{}
	}
	f.dropouts.update(frame, lines > 0)
	if lines == 0 {
		return
	}
	f.damagedLines += int64(lines)
	f.burst.streaks += found.streaks
	f.burst.concealed += found.concealed
	f.burst.longest = max(f.burst.longest, found.longest)
	f.dropouts.reportsShort = f.burst.concealed > 0 || f.burst.longest >= shortestStray*luma.width/720
	if f.dropouts.first == frame {
		f.a.thumbnails.keepDetail(frame, luma, found.row)
	}
	if f.isBurst() {
		f.lastDamage = frame + 1
		f.dropouts.announce()
	}
}

func (f *pictureFaults) isBurst() bool {
	r := &f.dropouts
	lines := f.burst.streaks + f.burst.concealed
	return lines >= 2*burstLines || lines >= burstLines && r.next-r.first-r.clean > 2
}

func (f *pictureFaults) describeDropouts(e *report.Event) {
	switch b := f.burst; {
	case b.concealed == 0:
		e.Note = countLines(b.streaks) + " with a streak"
	case b.streaks == 0:
		e.Note = countLines(b.concealed) + " concealed"
	default:
		e.Note = fmt.Sprintf("%s with a streak, and %d concealed", countLines(b.streaks), b.concealed)
	}
	if !f.isBurst() {
		e.Severity = report.SeverityNote
	}
}

func countLines(n int) string {
	if n == 1 {
		return "1 line"
	}
	return fmt.Sprintf("%d lines", n)
}

func (f *pictureFaults) followRange(p *picture, isNoise bool) {
	s := p.stats
	out := !isNoise && s.outOfRange(p.scanner.samples())
	if out && !f.outOfRange.announced {
		switch {
		case s.chromaOut > s.lumaOut:
			f.outOfRange.note = "chroma is too strong"
		case s.lumaMin >= lowest:
			f.outOfRange.note = "luma is above 105 %"
		case s.lumaMax <= highestLuma:
			f.outOfRange.note = "luma is below -5 %"
		default:
			f.outOfRange.note = "luma is outside -5 % to 105 %"
		}
	}
	f.outOfRange.update(p.frame, out)
}

// followColour begins a loss only within a shot. It then lasts, through any cut, until colour is back.
func (f *pictureFaults) followColour(p *picture, isPicture bool) {
	before := f.saturation
	now, isWidespread := p.sample.saturation()
	// A colour killer may take a few frames, so the level before is let fall only slowly.
	if !isPicture || !p.follows || !p.sameShot {
		before = 0
	}
	f.saturation = 0.6 * before
	if isWidespread {
		f.saturation = max(f.saturation, now)
	}
	if !isPicture {
		f.colourLoss.update(p.frame, false)
		return
	}
	begins := before > coloured && now < before/4
	goesOn := f.colourLoss.active() && f.colourLoss.pause == 0
	f.colourLoss.update(p.frame, now < colourless && begins || now < 2*colourless && goesOn)
}

func (f *pictureFaults) followCodes(p *picture, isPicture bool) {
	if bits := p.sample.bits(); bits > 0 && f.a.format.Pixels != capture.UYVY {
		f.bitDepth.update(p.frame, bits == 8)
	}
	for i, end := range [...]struct {
		name        string
		first, step int
	}{{"whites", scope.Levels - 1, -1}, {"blacks", 0, 1}} {
		code := 0
		if isPicture && p.content != barsContent && (p.change.isNoisy || p.repeats() && f.clipped[i].active()) {
			code = p.sample.clippedAt(end.first, end.step)
		}
		const darkestWhite, brightestBlack = 600, 200
		has := i == 0 && code > darkestWhite || i == 1 && code > 0 && code < brightestBlack
		if has && !f.clipped[i].active() {
			f.clipped[i].note = fmt.Sprintf("%s are cut off flat at code %d", end.name, code)
		}
		f.clipped[i].update(p.frame, has)
	}
}

// interrupt ends the faults that cannot go on through a frame with no picture.
func (f *pictureFaults) interrupt() {
	f.clog.end()
	f.outOfRange.end()
	f.colourLoss.end()
	f.repeats.finish()
}

func (f *pictureFaults) finish(p *picture) {
	f.addDamage(p.frame, f.finder.confirm(p.rows, nil), p.rows.now)
	f.interrupt()
	for _, r := range [...]*run{&f.dropouts, &f.bitDepth, &f.clipped[0], &f.clipped[1], &f.fieldOrder.run} {
		r.end()
	}
}
