package htmlreport

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"
	"time"

	"recorderd/internal/qc/analysis"
	"recorderd/internal/qc/scope"
	"recorderd/timecode"
)

const (
	// maxColumns is the width of a plot, however long the recording.
	maxColumns = 1000
	filmFrames = 8
)

// timeline is the drawing. Places along it are in per cent.
type timeline struct {
	Ticks     []tick
	Filmstrip []analysis.Thumbnail
	Plots     []plot
	Levels    template.URL // as CSV
}

type tick struct {
	At    float64
	Label string
}

// span is an event on its lane, or several that would overlap there.
type span struct {
	At, Width float64
	Row       *row // nil if it is not listed
}

// plot is a band between two levels and a line within it, as SVG paths in a square of 100.
type plot struct {
	Name, Legend, Class string
	Band, Line          string
	Rules               []tick
}

func (p *page) percent(frames int64) float64 {
	return math.Round(1e4*float64(frames)/float64(max(p.Frames, 1))) / 100
}

func (k *kind) addSpan(at, width float64, r *row) {
	if n := len(k.Spans); n > 0 {
		if last := &k.Spans[n-1]; at <= last.At+last.Width+100.0/maxColumns {
			last.Width = max(last.Width, math.Round(100*(at+width-last.At))/100)
			return
		}
	}
	k.Spans = append(k.Spans, span{at, width, r})
}

func (p *page) drawTimeline(found *analysis.Findings) {
	p.drawTicks()
	for i := range int64(filmFrames) {
		if len(found.Filmstrip) > 0 {
			distance := func(t analysis.Thumbnail) int64 {
				d := t.Frame - p.Frames*(2*i+1)/(2*filmFrames)
				return max(d, -d)
			}
			p.Filmstrip = append(p.Filmstrip,
				slices.MinFunc(found.Filmstrip, func(a, b analysis.Thumbnail) int { return int(distance(a) - distance(b)) }))
		}
	}
	if len(found.Seconds) == 0 {
		return
	}
	luma := func(v uint16) float64 { return float64(v) / scope.Levels }
	chroma := func(v uint16) float64 { return float64(v) / scope.Neutral }
	p.addPlot(
		plot{
			Name:   "Luma",
			Legend: "range and mean",
			Class:  "luma",
			Rules:  []tick{{100 * luma(scope.Black), "64"}, {100 * luma(scope.White), "940"}},
		},
		found.Seconds,
		func(s *analysis.Second) (low, middle, high float64, known bool) {
			return luma(s.LumaMin), luma(s.LumaMean), luma(s.LumaMax), s.Pictures > 0
		},
	)
	p.addPlot(plot{Name: "Chroma", Legend: "peak and mean", Class: "chroma", Rules: []tick{{100 * chroma(448), "448"}}},
		found.Seconds, func(s *analysis.Second) (low, middle, high float64, known bool) {
			return 0, chroma(s.ChromaMean), chroma(s.ChromaPeak), s.Pictures > 0
		})
	audio := func(dBFS int8) float64 { return max(1+float64(dBFS)/70, 0) }
	for c := range p.AudioChannels {
		legend := "silent"
		loudest := slices.MaxFunc(found.Seconds, func(a, b analysis.Second) int { return int(a.Peak[c]) - int(b.Peak[c]) })
		if peak := loudest.Peak[c]; peak > scope.Floor {
			legend = fmt.Sprintf("peak %d dBFS", peak)
		}
		p.addPlot(
			plot{Name: fmt.Sprint("Audio ", c+1), Legend: legend, Class: "audio", Rules: []tick{{100 * audio(-20), "-20"}}},
			found.Seconds,
			func(s *analysis.Second) (low, middle, high float64, known bool) {
				return 0, audio(s.RMS[c]), audio(s.Peak[c]), true
			},
		)
	}
	p.Levels = dataURL("text/csv", levelsCSV(found.Seconds, p.AudioChannels))
}

// drawTicks labels the timeline with the master timecode, at round intervals.
func (p *page) drawTicks() {
	start, err := timecode.Parse(p.StartTimecode)
	if err != nil {
		return
	}
	const most = 8
	step := int64(1)
	base := p.rate.Base()
	for _, seconds := range []int64{2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, p.Frames} {
		if step*int64(base)*most < p.Frames {
			step = seconds
		}
	}
	for n := int64(0); ; n += step {
		frame := n * int64(base)
		if start.Drop {
			frame = p.rate.Frames(time.Duration(n) * time.Second)
		}
		if frame > p.Frames-p.Frames/12 {
			return
		}
		p.Ticks = append(p.Ticks,
			tick{p.percent(frame), timecode.FromFrames(start.Frames(base)+frame, base, start.Drop).String()})
	}
}

// addPlot draws levels from 0 to 1. A column of several seconds keeps their extremes.
func (p *page) addPlot(
	to plot,
	seconds []analysis.Second,
	level func(*analysis.Second) (low, middle, high float64, known bool),
) {
	var band, line strings.Builder
	per := (len(seconds) + maxColumns - 1) / maxColumns
	length := p.rate.Duration(max(p.Frames, 1)).Seconds()
	x := func(second int) float64 { return min(100*float64(second)/length, 100) }
	joined := false
	for first := 0; first < len(seconds); first += per {
		least := 1.0
		sum := 0.0
		most := 0.0
		n := 0.0
		for i := first; i < min(first+per, len(seconds)); i++ {
			if low, middle, high, known := level(&seconds[i]); known {
				least = min(least, low)
				sum += middle
				most = max(most, high)
				n++
			}
		}
		if n > 0 {
			if !joined {
				fmt.Fprintf(&line, "M%.2f %.1f", x(first), 100-100*sum/n)
			}
			fmt.Fprintf(&line, "V%.1fH%.2f", 100-100*sum/n, x(first+per))
			fmt.Fprintf(&band, "M%.2f %.1fH%.2fV%.1fH%.2[1]fZ", x(first), 100-100*most, x(first+per), 100-100*least)
		}
		joined = n > 0
	}
	to.Band = band.String()
	to.Line = line.String()
	p.Plots = append(p.Plots, to)
}

func levelsCSV(seconds []analysis.Second, channels int) []byte {
	b := []byte("second,pictures,luma_min,luma_mean,luma_max,chroma_mean,chroma_peak")
	for c := range channels {
		b = fmt.Appendf(b, ",peak_%d,rms_%[1]d", c+1)
	}
	for i, s := range seconds {
		b = fmt.Appendf(b, "\n%d,%d", i, s.Pictures)
		if s.Pictures > 0 {
			b = fmt.Appendf(b, ",%d,%d,%d,%d,%d", s.LumaMin, s.LumaMean, s.LumaMax, s.ChromaMean, s.ChromaPeak)
		} else {
			b = append(b, ",,,,,"...)
		}
		for c := range channels {
			b = fmt.Appendf(b, ",%d,%d", s.Peak[c], s.RMS[c])
		}
	}
	return append(b, '\n')
}
