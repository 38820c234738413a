package analysis

import (
	"sync"

	"recorderd/capture"
	"recorderd/internal/qc/scope"
	"recorderd/report"
	"recorderd/wrapper"
)

const (
	thumbnailHeight = 108
	// When the filmstrip has maxFilmstrip pictures, every second one is dropped and the interval doubles.
	maxFilmstrip = 32
	// maxOfKind limits the illustrations of one kind of event, so that a repeating fault leaves room for others.
	maxOfKind = 40
)

// Thumbnail is a small picture of one frame, with square pixels.
type Thumbnail struct {
	Frame int64
	JPEG  []byte
}

// thumbnails keeps a bounded number of thumbnails.
type thumbnails struct {
	format  capture.Format
	width   int
	preview scope.Preview

	filmstrip, illustrations []Thumbnail
	interval                 int64

	mu     sync.Mutex
	wanted bool
	asked  map[report.Kind]int
}

func newThumbnails(d *wrapper.Description) thumbnails {
	num, den := d.Aspect()
	return thumbnails{
		format:   d.Format,
		width:    thumbnailHeight * num / den,
		interval: int64(d.Format.Rate.Base()),
		asked:    map[report.Kind]int{},
	}
}

func (t *thumbnails) want(kind report.Kind) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.wanted && t.asked[kind] < maxOfKind {
		t.wanted = true
		t.asked[kind]++
	}
}

// offer keeps a thumbnail of the picture if one is wanted or due.
func (t *thumbnails) offer(frame int64, picture []byte) {
	t.mu.Lock()
	wanted := t.wanted
	t.wanted = false
	t.mu.Unlock()
	n := len(t.filmstrip)
	due := n == 0 || frame/t.interval > t.filmstrip[n-1].Frame/t.interval
	if !wanted && !due {
		return
	}
	thumbnail := Thumbnail{frame, t.preview.JPEG(t.format, picture, t.width, thumbnailHeight)}
	if wanted {
		t.illustrations = append(t.illustrations, thumbnail)
	}
	if !due {
		return
	}
	if n == maxFilmstrip {
		for i := range n / 2 {
			t.filmstrip[i] = t.filmstrip[2*i]
		}
		t.filmstrip = t.filmstrip[:n/2]
		t.interval = 2 * t.interval
	}
	t.filmstrip = append(t.filmstrip, thumbnail)
}
