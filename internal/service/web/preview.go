package web

import (
	"bytes"
	"compress/zlib"
	"sync"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/internal/record"
	"recorderd/internal/signal/captions"
	"recorderd/timecode"
)

const (
	// linger is how long a channel stays tapped after the last request.
	linger = 3 * time.Second
	// A drawing is shared by all who ask within its life, which so limits the frame rate.
	largeLife, smallLife = 80 * time.Millisecond, 200 * time.Millisecond
	// patience is how long a request waits for a picture.
	patience = 250 * time.Millisecond
	// A feed's meters and timecodes are stale after so long with no frame.
	stale = time.Second
	// maxCaptions bounds what the decoder keeps of the captions that have gone by.
	maxCaptions = 1 << 20
)

// preview follows one channel for its viewers. The channel's goroutine only
// measures the sound and, when asked, copies some rows; requests do the drawing.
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
	expires   [len(timecode.Set{})]int64 // the frame at which each is given up
	ltc       int

	// orders holds the still while it waits for a picture, and filled when it has one.
	orders, filled chan *still

	turn         sync.Mutex // guards the rest
	drawing      *sync.Mutex
	still        still
	large, small drawing
	traces       *scope.Traces
	deflater     *zlib.Writer
}

// still is a copy of evenly spaced rows of a picture.
type still struct {
	rows    int // at most
	format  capture.Format
	picture []byte
}

// drawing is a picture and perhaps its traces, ready to send. Its slices are never changed.
type drawing struct {
	Picture  []byte `json:"picture,omitempty"`
	Waveform []byte `json:"waveform,omitempty"`
	Vectors  []byte `json:"vectors,omitempty"`

	at      time.Time
	preview *scope.Preview
}

func newFeed(drawing *sync.Mutex, expire func()) *preview {
	return &preview{
		expiry:  time.AfterFunc(linger, expire),
		drawing: drawing,
		orders:  make(chan *still, 1),
		filled:  make(chan *still, 1),
	}
}

// take is the channel's tap.
func (f *preview) take(v *record.View) {
	f.follow(v)
	if v.Picture == nil || v.Hurry {
		return
	}
	select {
	case s := <-f.orders:
		s.copy(v.Format, v.Picture)
		f.filled <- s // there is only one still, so there is room
	default:
	}
}

func (f *preview) follow(v *record.View) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if v.Format != f.format {
		f.format = v.Format
		f.meter = scope.NewMeter(v.Format)
		f.captions = nil
	}
	if f.captions == nil || f.frames%1024 == 0 && f.captions.Size() > maxCaptions {
		f.captions = captions.NewCollector(v.Format.Rate)
	}
	f.meter.Add(v.Sound)
	f.captions.Add(f.frames, v.Signals.ANC)
	// A timecode that misses a few frames stays, so that the display does not flicker.
	for kind, word := range v.Signals.Timecodes {
		if word != timecode.Absent || f.frames >= f.expires[kind] {
			f.timecodes[kind], f.expires[kind] = word, f.frames+int64(v.Format.Rate.Base()/3)
		}
	}
	if v.Signals.Timecodes[timecode.LTC] != timecode.Absent {
		f.ltc = v.Signals.LTCChannel + 1
	} else if f.timecodes[timecode.LTC] == timecode.Absent {
		f.ltc = 0
	}
	f.frames = f.frames + 1
	f.at = time.Now()
	f.wide = v.Wide
}

func (s *still) copy(f capture.Format, picture []byte) {
	size := f.Pixels.RowBytes(f.Width)
	step := (f.Height + s.rows - 1) / s.rows
	s.picture = s.picture[:0]
	for y := 0; y < f.Height; y += step {
		s.picture = append(s.picture, picture[y*size:][:size]...)
	}
	s.format, s.format.Height = f, len(s.picture)/size
}

// draw renews a drawing if it is old and a picture comes in time.
func (f *preview) draw(large bool) drawing {
	asked := time.Now()
	f.turn.Lock()
	defer f.turn.Unlock()
	d := &f.small
	life := smallLife
	rows := 288
	width := 480
	if large {
		d = &f.large
		life = largeLife
		rows = 576
		width = 960
	}
	if asked.Sub(d.at) < life {
		return *d
	}
	f.still.rows = rows
	if !f.fetch() {
		*d = drawing{at: time.Now(), preview: d.preview}
		return *d
	}
	f.drawing.Lock()
	defer f.drawing.Unlock()
	d.at = time.Now()
	if d.preview == nil {
		d.preview = &scope.Preview{}
	}
	s := &f.still
	d.Picture = d.preview.JPEG(s.format, s.picture, min(width, s.format.Width), s.format.Height)
	if large {
		if f.traces == nil {
			f.traces = &scope.Traces{}
			f.deflater, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed) // the level is valid
		}
		f.traces.Draw(s.format, s.picture)
		d.Waveform = f.deflate(f.traces.Waveform[:])
		d.Vectors = f.deflate(f.traces.Vectors[:])
	}
	return *d
}

// fetch has the channel fill the still.
func (f *preview) fetch() bool {
	f.orders <- &f.still
	select {
	case <-f.filled:
		return true
	case <-time.After(patience):
	}
	select {
	case <-f.filled:
		return true
	case <-f.orders:
		return false
	}
}

func (f *preview) deflate(trace []byte) []byte {
	var b bytes.Buffer
	f.deflater.Reset(&b)
	_, _ = f.deflater.Write(trace) // a buffer takes every write
	f.deflater.Close()
	return b.Bytes()
}

// view is the answer to a viewer. It is empty while no frames come.
type view struct {
	drawing
	Live      bool           `json:"live"`
	Wide      bool           `json:"wide"`
	SD        bool           `json:"sd"`
	Sound     *scope.Reading `json:"sound,omitempty"`
	LTC       int            `json:"ltc_channel"`
	Timecodes [][2]string    `json:"timecodes"`
	Caption   string         `json:"caption"`
}

func (f *preview) view(large bool) view {
	d := f.draw(large)
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Since(f.at) > stale {
		return view{Timecodes: [][2]string{}}
	}
	v := view{
		d,
		true,
		f.wide || !f.format.SD(),
		f.format.SD(),
		new(f.meter.Read()),
		f.ltc,
		[][2]string{},
		f.captions.Current(),
	}
	for kind, word := range f.timecodes {
		if t, ok := word.Timecode(f.format.Rate.Base()); ok {
			v.Timecodes = append(v.Timecodes, [2]string{timecode.Kind(kind).String(), t.String()})
		} else if word != timecode.Absent {
			v.Timecodes = append(v.Timecodes, [2]string{timecode.Kind(kind).String(), "invalid"})
		}
	}
	return v
}
