package analysis

import (
	"bytes"
	"image"
	"image/jpeg"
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
	// maxOfKind limits the illustrations of one kind of event and one severity, so that a repeating
	// fault leaves room for others.
	maxOfKind = 40
)

// Thumbnail is a small picture of one frame, with square pixels.
type Thumbnail struct {
	Frame int64
	JPEG  []byte
}

// EventKey names the event that a thumbnail illustrates.
type EventKey struct {
	Kind  report.Kind
	Frame int64
}

// thumbnails keeps a bounded number of thumbnails.
type thumbnails struct {
	format  capture.Format
	width   int
	preview scope.Preview

	filmstrip     []Thumbnail
	illustrations map[EventKey]Thumbnail
	interval      int64

	// detail shows the latest dropout, which is too thin for a picture of the whole frame.
	detail      *image.Gray
	detailFrame int64

	mu     sync.Mutex
	wanted []EventKey
	asked  map[[2]string]int
}

func newThumbnails(d *wrapper.Description) *thumbnails {
	num, den := d.Aspect()
	width := thumbnailHeight * num / den
	return &thumbnails{
		format:        d.Format,
		width:         width,
		interval:      int64(d.Format.Rate.Base()),
		illustrations: map[EventKey]Thumbnail{},
		detail:        image.NewGray(image.Rect(0, 0, width, thumbnailHeight)),
		asked:         map[[2]string]int{},
	}
}

func (t *thumbnails) want(e report.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	group := [2]string{string(e.Kind), string(e.Graded().Severity)}
	if t.asked[group] == maxOfKind {
		return
	}
	t.asked[group]++
	key := EventKey{e.Kind, e.Frame}
	if e.Kind == report.Dropout { // only analysis announces these, on its own goroutine
		var b bytes.Buffer
		_ = jpeg.Encode(&b, t.detail, &jpeg.Options{Quality: 80}) // a buffer takes every write
		t.illustrations[key] = Thumbnail{t.detailFrame, b.Bytes()}
	} else {
		t.wanted = append(t.wanted, key)
	}
}

// keepDetail keeps every line around a row.
func (t *thumbnails) keepDetail(frame int64, luma *plane, row int) {
	t.detailFrame = frame
	top := min(max(row-thumbnailHeight/2, 0), luma.rows-thumbnailHeight)
	step := luma.width << 16 / t.width
	for y := range thumbnailHeight {
		from := luma.row(top + y)
		to := t.detail.Pix[y*t.detail.Stride:][:t.width]
		for x := range to {
			to[x] = from[x*step>>16]
		}
	}
}

// offer keeps a thumbnail of the picture if one is wanted or due.
func (t *thumbnails) offer(frame int64, picture []byte) {
	t.mu.Lock()
	wanted := t.wanted
	t.wanted = nil
	t.mu.Unlock()
	n := len(t.filmstrip)
	due := n == 0 || frame/t.interval > t.filmstrip[n-1].Frame/t.interval
	if wanted == nil && !due {
		return
	}
	thumbnail := Thumbnail{frame, t.preview.JPEG(t.format, picture, t.width, thumbnailHeight)}
	for _, key := range wanted {
		t.illustrations[key] = thumbnail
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

// finish returns the illustrations. An event that no picture followed gets the filmstrip's last one before it.
func (t *thumbnails) finish() map[EventKey]Thumbnail {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, key := range t.wanted {
		for _, thumbnail := range t.filmstrip {
			if _, has := t.illustrations[key]; !has || thumbnail.Frame <= key.Frame {
				t.illustrations[key] = thumbnail
			}
		}
	}
	t.wanted = nil
	return t.illustrations
}
