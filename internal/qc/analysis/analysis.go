// Package analysis looks at the frames of a recording for black, freezes,
// silence, clipping and levels out of range, and keeps its levels and thumbnails.
package analysis

import (
	"math/bits"
	"strconv"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/report"
	"recorderd/wrapper"
)

// Settings are the shortest runs that are reported.
type Settings struct{ Black, Freeze, Silence time.Duration }

const (
	// silent is the RMS level, in dBFS, under which a channel holds nothing.
	silent = -60
	// fullScale is the top of 16-bit audio, and so within 0.001 dB of the top of any other.
	fullScale = 0x7fff << 16
	// clipped samples in a row count as clipping; fewer may be the crest of a wave.
	clipped = 3
	// identical pictures in a row count as a freeze; pull-down repeats fewer.
	identical = 4

	noPicture = capture.Dropped | capture.Overrun | capture.NoSignal
	noAudio   = capture.AudioGap | capture.NoSignal
)

// Analyzer follows one file. It implements record.Analyzer.
type Analyzer struct {
	format capture.Format
	frame  int64

	black, freeze, silence, clipping, outOfRange, skipped run

	scanner *scanner
	// now is the current picture. held is the one that a freeze would repeat.
	now, held *pictureStats
	holding   bool
	isBlack   bool
	last      struct {
		signature uint64
		count     int   // of pictures in a row that had it
		frame     int64 // of the first of them
	}

	atFullScale [capture.MaxChannels]int
	clips       uint16 // the channels that clip in the current run
	ltc         struct {
		channel int
		until   int64
	}

	levels     levels
	thumbnails thumbnails
}

// New returns an Analyzer that calls note for each run when it is long enough, and again when it has ended.
func New(d wrapper.Description, s Settings, note func(e report.Event, ended bool)) *Analyzer {
	a := &Analyzer{format: d.Format, scanner: newScanner(d.Format), thumbnails: newThumbnails(&d)}
	a.now = a.scanner.newStats()
	a.held = a.scanner.newStats()
	frames := d.Format.Rate.Frames
	const flicker = time.Second / 2
	a.black = run{kind: report.Black, minFrames: frames(s.Black), notify: note}
	a.freeze = run{kind: report.Freeze, minFrames: frames(s.Freeze), notify: note}
	a.silence = run{kind: report.Silence, minFrames: frames(s.Silence), notify: note}
	a.clipping = run{kind: report.Clipping, gap: frames(flicker), notify: note}
	a.outOfRange = run{kind: report.OutOfRange, gap: frames(flicker), notify: note}
	a.skipped = run{
		kind:   report.AnalysisSkipped,
		gap:    frames(2 * time.Second),
		notify: note,
		note:   "the picture was recorded but not analysed, for want of time",
	}
	return a
}

// Frame takes the next frame. Its picture is nil if it was lost or is to be
// skipped, and ltc is the channel, from 1, that carries timecode, or 0.
func (a *Analyzer) Frame(picture []byte, audio []int32, ltc int, faults capture.Faults) {
	a.levels.advanceTo(int(a.format.Rate.Duration(a.frame) / time.Second))
	a.skipped.update(a.frame, picture == nil && faults&noPicture == 0)
	a.analyseAudio(audio, ltc, faults&noAudio != 0)
	switch {
	case faults&noPicture != 0: // it has an event of its own
		a.black.end()
		a.freeze.end()
		a.outOfRange.end()
		a.isBlack = false
		a.holding = false
	case picture != nil:
		a.analysePicture(picture)
		a.thumbnails.offer(a.frame, picture)
	}
	a.frame++
}

func (a *Analyzer) analysePicture(picture []byte) {
	now := a.now
	samples := a.scanner.samples()
	a.scanner.measure(now, picture)
	a.levels.addPicture(now, samples)
	a.isBlack = now.black(samples)
	a.black.update(a.frame, a.isBlack)
	a.freeze.update(a.frame, a.frozen())

	out := now.outOfRange(samples)
	if out && !a.outOfRange.announced {
		switch {
		case now.chromaOut > now.lumaOut:
			a.outOfRange.note = "chroma is too strong"
		case now.lumaMin >= lowest:
			a.outOfRange.note = "luma is above 105 %"
		case now.lumaMax <= highestLuma:
			a.outOfRange.note = "luma is below -5 %"
		default:
			a.outOfRange.note = "luma is outside -5 % to 105 %"
		}
	}
	a.outOfRange.update(a.frame, out)
}

// frozen reports whether the picture repeats the held one, and holds it if not.
func (a *Analyzer) frozen() bool {
	last := &a.last
	same := a.holding && a.now.signature == last.signature
	wasExact := last.count >= identical
	last.count++
	if !same {
		last.signature = a.now.signature
		last.count = 1
		last.frame = a.frame
	}
	// A frame store that repeats a frame adds no noise, so such a freeze is matched exactly. A tolerance would let a
	// slow scene before or after it blur its start and end.
	if last.count == identical && !a.freeze.announced && !a.isBlack {
		a.freeze.first = last.frame + 1
		a.freeze.next = a.frame
	}
	frozen := !a.isBlack && (same && last.count >= identical || a.holding && !wasExact && a.now.resembles(a.held))
	if !frozen {
		a.held.copyFrom(a.now)
		a.holding = !a.isBlack
	}
	return frozen
}

func (a *Analyzer) analyseAudio(audio []int32, ltc int, missing bool) {
	channels := a.format.Channels
	if ltc > 0 { // a word is missed now and then
		a.ltc.channel = ltc - 1
		a.ltc.until = a.frame + int64(a.format.Rate.Base())
	}
	quiet := channels > 0 && !missing
	clips := uint16(0)
	for c := range channels {
		l := scope.Measure(audio, c, channels)
		a.levels.audio[c].Add(l)
		isTimecode := c == a.ltc.channel && a.frame < a.ltc.until
		quiet = quiet && (isTimecode || l.RMS() < silent)
		if isTimecode || l.Peak() < 0 {
			a.atFullScale[c] = 0
		} else if a.clipsOn(audio, c) {
			clips |= 1 << c
		}
	}
	a.silence.update(a.frame, quiet)
	if !a.clipping.announced {
		a.clips = 0
	}
	if clips&^a.clips != 0 {
		a.clips |= clips
		a.clipping.note = channelList(a.clips)
	}
	a.clipping.update(a.frame, clips != 0)
}

func (a *Analyzer) clipsOn(audio []int32, channel int) (clips bool) {
	n := a.atFullScale[channel]
	for i := channel; i < len(audio); i += a.format.Channels {
		n++
		if -fullScale < audio[i] && audio[i] < fullScale {
			n = 0
		}
		clips = clips || n >= clipped
	}
	a.atFullScale[channel] = n
	return clips
}

func channelList(set uint16) string {
	var names []string
	for ; set != 0; set &= set - 1 {
		names = append(names, strconv.Itoa(bits.TrailingZeros16(set)+1))
	}
	if len(names) == 1 {
		return "channel " + names[0]
	}
	return "channels " + strings.Join(names, ", ")
}

// Black reports whether the last picture that was analysed was black.
func (a *Analyzer) Black() bool { return a.isBlack }

// RequestThumbnail asks for a thumbnail of the next picture. Any goroutine may call it.
func (a *Analyzer) RequestThumbnail(kind report.Kind) { a.thumbnails.want(kind) }

// Finish ends the runs that reach the end of the file.
func (a *Analyzer) Finish() {
	for _, r := range [...]*run{&a.black, &a.freeze, &a.silence, &a.clipping, &a.outOfRange, &a.skipped} {
		r.end()
	}
	if a.frame > 0 {
		a.levels.advanceTo(len(a.levels.seconds) + 1)
	}
}

// Findings are what analysis keeps besides its events.
type Findings struct {
	Seconds []Second
	// Filmstrip is spread evenly over the file. Illustrations were taken at events. Both are in order.
	Filmstrip, Illustrations []Thumbnail
}

// Findings may be called after Finish.
func (a *Analyzer) Findings() *Findings {
	return &Findings{a.levels.seconds, a.thumbnails.filmstrip, a.thumbnails.illustrations}
}
