package web

import (
	"sync"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/internal/record"
	"recorderd/internal/signal/captions"
	"recorderd/timecode"
)

const (
	// previewExpiry is how long a channel stays tapped after the last request.
	previewExpiry = 3 * time.Second
	// A drawing is reused until it is this old, which limits the frame rate.
	largeMaxAge = 80 * time.Millisecond
	smallMaxAge = 200 * time.Millisecond
	// pictureTimeout is how long a request waits for a picture.
	pictureTimeout = 250 * time.Millisecond
	// Meters and timecodes are hidden after staleAfter without a frame.
	staleAfter = time.Second
	// maxCaptions bounds what the decoder keeps of past captions.
	maxCaptions = 1 << 20
)

// preview follows one channel for its viewers. The channel's goroutine only
// measures the audio and, when asked, copies some rows; requests do the drawing.
type preview struct {
	expiry *time.Timer

	mu        sync.Mutex // never held for long, since the channel waits for it
	format    capture.Format
	wide      bool
	at        time.Time
	frames    int64
	meter     *scope.Meter
	captions  *captions.Collector
	timecodes timecode.Set
	expires   [len(timecode.Set{})]int64 // the frame at which each timecode is cleared
	ltc       int
	audio     audioBuffer

	// requests holds the still while it waits for a picture, and filled when it has one.
	requests, filled chan *still

	drawMu   sync.Mutex // guards the rest
	drawing  *sync.Mutex
	still    still
	drawings map[detail]*drawing
	previews map[bool]*scope.Preview // by whether it is large
	traces   *scope.Traces
}

// detail is what a viewer asks to see.
type detail struct {
	// A large picture comes with its traces.
	large, highlight, chroma bool
	// field is 1 or 2 for that field alone.
	field int
}

// still is a copy of evenly spaced rows of a picture.
type still struct {
	rows    int // at most
	field   int
	format  capture.Format
	picture []byte
	whole   bool
}

// drawing is a picture and perhaps its traces, ready to send. Its slices are never changed.
type drawing struct {
	Picture  []byte `json:"picture,omitempty"`
	Waveform []byte `json:"waveform,omitempty"`
	Vectors  []byte `json:"vectors,omitempty"`

	at time.Time
}

func newPreview(allDrawing *sync.Mutex, expire func()) *preview {
	return &preview{
		expiry:   time.AfterFunc(previewExpiry, expire),
		drawing:  allDrawing,
		drawings: map[detail]*drawing{},
		previews: map[bool]*scope.Preview{false: {}, true: {}},
		requests: make(chan *still, 1),
		filled:   make(chan *still, 1),
	}
}

// onFrame is the channel's tap.
func (p *preview) onFrame(v *record.View) {
	p.measure(v)
	if v.Picture == nil || v.Hurry {
		return
	}
	select {
	case s := <-p.requests:
		// The viewer waits for the still even if the copy panics. There is only one, so there is room.
		defer func() { p.filled <- s }()
		s.copy(v.Format, v.Picture)
	default:
	}
}

func (p *preview) measure(v *record.View) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if v.Format != p.format {
		p.format = v.Format
		p.meter = scope.NewMeter(v.Format)
		p.captions = nil
	}
	if p.captions == nil || p.frames%1024 == 0 && p.captions.Size() > maxCaptions {
		p.captions = captions.NewCollector(v.Format.Rate)
	}
	p.meter.SetCoded(v.Coded)
	p.meter.Add(v.Audio)
	p.audio.add(v)
	p.captions.Add(p.frames, v.Signals.ANC)
	// A timecode that misses a few frames stays, so that the display does not flicker.
	for kind, word := range v.Signals.Timecodes {
		if word != timecode.Absent || p.frames >= p.expires[kind] {
			p.timecodes[kind] = word
			p.expires[kind] = p.frames + int64(v.Format.Rate.Base()/3)
		}
	}
	if v.Signals.Timecodes[timecode.LTC] != timecode.Absent {
		p.ltc = v.Signals.LTCChannel + 1
	} else if p.timecodes[timecode.LTC] == timecode.Absent {
		p.ltc = 0
	}
	p.frames++
	p.at = time.Now()
	p.wide = v.Wide
}

func (s *still) copy(f capture.Format, picture []byte) {
	s.whole = false
	s.picture, s.format = scope.AppendRows(s.picture[:0], f, picture, s.field, s.rows)
	s.whole = true
}

// draw renews a drawing if it is old and a picture comes in time.
func (p *preview) draw(want detail) drawing {
	asked := time.Now()
	p.drawMu.Lock()
	defer p.drawMu.Unlock()
	if p.drawings[want] == nil {
		p.drawings[want] = &drawing{}
	}
	d := p.drawings[want]
	maxAge := smallMaxAge
	rows := 288
	width := 480
	if want.large {
		maxAge = largeMaxAge
		rows = 576
		width = 960
	}
	if asked.Sub(d.at) < maxAge {
		return *d
	}
	p.still.rows = rows
	p.still.field = want.field
	if !p.fetch() {
		*d = drawing{at: time.Now()}
		return *d
	}
	p.drawing.Lock()
	defer p.drawing.Unlock()
	d.at = time.Now()
	picture := p.previews[want.large]
	picture.Highlight = want.highlight
	s := &p.still
	d.Picture = picture.JPEG(s.format, s.picture, min(width, s.format.Width), s.format.Height)
	if want.large {
		if p.traces == nil {
			p.traces = &scope.Traces{}
		}
		p.traces.Chroma = want.chroma
		p.traces.Draw(s.format, s.picture)
		d.Waveform, d.Vectors = p.traces.Deflated()
	}
	return *d
}

// fetch asks the channel to fill the still, and reports whether it did so in time.
func (p *preview) fetch() bool {
	p.requests <- &p.still
	select {
	case s := <-p.filled:
		return s.whole
	case <-time.After(pictureTimeout):
	}
	select {
	case s := <-p.filled:
		return s.whole
	case <-p.requests:
		return false
	}
}

// view is the answer to a viewer. It is empty while no frames come.
type view struct {
	drawing
	Live      bool           `json:"live"`
	Wide      bool           `json:"wide"`
	SD        bool           `json:"sd"`
	Audio     *scope.Reading `json:"audio,omitempty"`
	LTC       int            `json:"ltc_channel"`
	Timecodes [][2]string    `json:"timecodes"`
	Caption   string         `json:"caption"`
}

func (p *preview) view(want detail) view {
	d := p.draw(want)
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.at) > staleAfter {
		return view{Timecodes: [][2]string{}}
	}
	return view{
		drawing:   d,
		Live:      true,
		Wide:      p.wide || !p.format.SD(),
		SD:        p.format.SD(),
		Audio:     new(p.meter.Read()),
		LTC:       p.ltc,
		Timecodes: scope.AppendTimecodes([][2]string{}, p.timecodes, p.format.Rate),
		Caption:   p.captions.Current(),
	}
}
