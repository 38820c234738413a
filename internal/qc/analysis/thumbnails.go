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
	// maxFilmstrip pictures are thinned to half, and the next come half as often.
	maxFilmstrip = 32
	// maxOfKind illustrations leave room for the others when one fault flaps.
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

func (a *thumbnails) want(kind report.Kind) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.wanted && a.asked[kind] < maxOfKind {
		a.wanted = true
		a.asked[kind]++
	}
}

// offer keeps a thumbnail of the picture if one is wanted or due.
func (a *thumbnails) offer(frame int64, picture []byte) {
	a.mu.Lock()
	wanted := a.wanted
	a.wanted = false
	a.mu.Unlock()
	n := len(a.filmstrip)
	due := n == 0 || frame/a.interval > a.filmstrip[n-1].Frame/a.interval
	if !wanted && !due {
		return
	}
	t := Thumbnail{frame, a.preview.JPEG(a.format, picture, a.width, thumbnailHeight)}
	if wanted {
		a.illustrations = append(a.illustrations, t)
	}
	if !due {
		return
	}
	if n == maxFilmstrip {
		for i := range n / 2 {
			a.filmstrip[i] = a.filmstrip[2*i]
		}
		a.filmstrip = a.filmstrip[:n/2]
		a.interval = 2 * a.interval
	}
	a.filmstrip = append(a.filmstrip, t)
}
