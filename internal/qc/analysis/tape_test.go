package analysis

import (
	"math"
	"math/rand/v2"
	"sync"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/timecode"
)

type picturePart = func(p *tapefault.Picture)

// sceneRow is a row of shapes and texture, long enough to pan over.
var sceneRow = sync.OnceValue(func() (row [3][8192]uint16) {
	for x := range row[0] {
		at := float64(x)
		row[0][x] = uint16(480 + 220*math.Sin(at/47) + 90*math.Sin(at/11) + 25*math.Sin(at/3))
		row[1][x] = uint16(512 + 90*math.Sin(at/67))
		row[2][x] = uint16(512 + 70*math.Cos(at/41))
	}
	return row
})

// drawScene draws a pan, in which each field has a time of its own.
func drawScene(p *tapefault.Picture, frame int64) {
	scene := sceneRow()
	for y := range p.Format.Height {
		field := 0
		if p.Format.Interlaced && (y%2 == 0) == (p.Format.Height == 486) {
			field = 1
		}
		x := (2*int(frame%1000)+field)*2 + int(40+40*math.Sin(float64(y)/30))
		luma, cb, cr := p.Row(y)
		copy(luma, scene[0][x:])
		copy(cb, scene[1][x/2:])
		copy(cr, scene[2][x/2:])
	}
}

func black(p *tapefault.Picture) { p.Fill(64, 512, 512) }
func blue(p *tapefault.Picture)  { p.Fill(139, 848, 457) }
func snow(p *tapefault.Picture)  { p.Snow(200) }
func bars(p *tapefault.Picture)  { p.DrawBars(tapefault.GoodBars) }
func clog(p *tapefault.Picture)  { p.Clog(150, 1) }

// box draws an area of white strokes, as text is.
func box(p *tapefault.Picture, left, top int) {
	for y := top; y < top+40; y++ {
		luma, _, _ := p.Row(y)
		for x := left; x < left+240; x++ {
			if x%16 < 6 {
				luma[x] = 900
			}
		}
	}
}

func slate(p *tapefault.Picture) {
	p.Fill(200, 600, 490)
	box(p, 240, 220)
}

type signal = func(t float64) float64

func quiet(float64) float64 { return 0 }

func sine(hz, dBFS float64) signal {
	return func(t float64) float64 { return math.Pow(10, dBFS/20) * math.Sin(2*math.Pi*hz*t) }
}

// music is a chord that swells, on a root.
func music(hz float64) signal {
	return func(t float64) float64 {
		w := 2 * math.Pi * hz * t
		return (0.05 + 0.02*math.Sin(5*t)) * (math.Sin(w) + math.Sin(1.26*w+1) + math.Sin(1.5*w+2))
	}
}

func hiss(dBFS float64) signal {
	random := rand.New(rand.NewPCG(7, 8))
	return func(float64) float64 { return math.Pow(10, dBFS/20) * random.NormFloat64() / math.Sqrt2 }
}

// part is a stretch of a tape.
type part struct {
	frames int64
	// picture draws over the scene, before the tape's noise is added, and fault after.
	picture, fault picturePart
	// repeats holds the picture before.
	repeats bool
	// audio is on every channel. Nil is music.
	audio    signal
	timecode bool
	faults   capture.Faults
}

func (b *bench) play(parts ...part) *bench {
	f := b.format
	p := tapefault.New(f)
	for _, part := range parts {
		channels := make([]signal, f.Channels)
		for c := range channels {
			channels[c] = part.audio
			if part.audio == nil {
				channels[c] = music(220 + 70*float64(c))
			}
		}
		for range part.frames {
			b.in.Faults = part.faults
			b.in.Timecodes[timecode.VITC] = timecode.Absent
			if part.timecode {
				b.in.Timecodes[timecode.VITC] = timecode.FromFrames(b.frame, 25, false).Word(25)
			}
			if !part.repeats {
				part.draw(p, b.frame)
				p.Store(b.packed)
			}
			b.add(b.packed, audioOf(f, b.frame, channels...))
		}
	}
	return b
}

func (part *part) draw(p *tapefault.Picture, frame int64) {
	p.Seed(frame)
	drawScene(p, frame)
	if part.picture != nil {
		part.picture(p)
	}
	p.AddNoise(tapeNoise)
	if part.fault != nil {
		part.fault(p)
	}
}
