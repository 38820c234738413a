package mxfread

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"recorderd/internal/format/klv"
)

const (
	minRead   = 4 << 10
	maxRead   = 512 << 10
	readAhead = 8 // in reads of maxRead bytes
)

// Pass says how a Window goes through a file.
type Pass struct {
	// Sequential turns on reading ahead. It suits a caller that wants most of the bytes, in order.
	Sequential bool
	// Tee gets every byte of the file once, in order, if Finish is called.
	Tee      io.Writer
	Progress func(done, total int64)
}

// Window reads a file through a few buffers that start small. After an error
// it returns no more bytes, and Err returns the error.
type Window struct {
	ctx  context.Context
	r    io.ReaderAt
	size int64
	pass Pass
	err  error

	// When main must move only forward, side holds bytes that lie before main or cross its end.
	main, side chunk
	ahead      chan chunk
	free       chan []byte
	stop       context.CancelFunc
}

type chunk struct {
	offset int64
	b      []byte
	err    error
}

func (c *chunk) end() int64 { return c.offset + int64(len(c.b)) }

func (c *chunk) holds(offset, n int64) bool { return offset >= c.offset && offset+n <= c.end() }

// Window starts a pass through the file. Close ends it.
func (f *File) Window(ctx context.Context, pass Pass) *Window {
	return &Window{ctx: ctx, r: f.r, size: f.Size, pass: pass}
}

// Err returns the first error from reading, from writing to the Tee, or from the context.
func (w *Window) Err() error { return w.err }

// Close stops reading ahead, and waits until it has stopped.
func (w *Window) Close() {
	if w.stop != nil {
		w.stop()
		for range w.ahead {
		}
	}
}

// Finish gives the Tee the rest of the file and returns Err.
func (w *Window) Finish() error {
	for w.pass.Tee != nil && w.err == nil && w.main.end() < w.size {
		w.advance()
	}
	if w.err == nil && w.pass.Progress != nil {
		w.pass.Progress(w.size, w.size)
	}
	return w.err
}

func (w *Window) read(b []byte, offset, n int64) chunk {
	n = min(n, w.size-offset)
	if int64(cap(b)) < n {
		b = make([]byte, n)
	}
	got, err := w.r.ReadAt(b[:n], offset)
	if int64(got) < n {
		err = fmt.Errorf("cannot read at byte %d: %w", offset+int64(got), cmp.Or(err, io.ErrUnexpectedEOF))
		return chunk{offset, b[:0], err}
	}
	return chunk{offset, b[:n], nil}
}

func (w *Window) setMain(c chunk) {
	w.main = c
	w.err = cmp.Or(w.ctx.Err(), c.err)
	if w.err == nil && w.pass.Tee != nil {
		_, w.err = w.pass.Tee.Write(c.b)
	}
	if w.err == nil && w.pass.Progress != nil {
		w.pass.Progress(c.end(), w.size)
	}
}

// advance moves main to the bytes that follow it.
func (w *Window) advance() {
	if w.ahead != nil {
		w.free <- w.main.b
		w.setMain(<-w.ahead)
		return
	}
	w.setMain(w.read(w.main.b, w.main.end(), w.nextReadSize()))
	if w.pass.Sequential && len(w.main.b) == maxRead && w.size-w.main.end() > readAhead*maxRead {
		w.startReadingAhead()
	}
}

func (w *Window) nextReadSize() int64 { return min(max(2*int64(len(w.main.b)), minRead), maxRead) }

func (w *Window) startReadingAhead() {
	var ctx context.Context
	ctx, w.stop = context.WithCancel(w.ctx)
	w.ahead = make(chan chunk, readAhead+1)
	w.free = make(chan []byte, readAhead+1)
	for range readAhead {
		w.free <- nil
	}
	go func(offset int64) {
		defer close(w.ahead)
		for ; offset < w.size; offset += maxRead {
			select {
			case b := <-w.free:
				w.ahead <- w.read(b, offset, maxRead)
			case <-ctx.Done():
				return
			}
		}
	}(w.main.end())
}

// at returns the bytes from offset on: at least n of them, unless the file ends first.
func (w *Window) at(offset, n int64) []byte {
	n = min(n, w.size-offset)
	if n <= 0 || offset < 0 {
		return nil
	}
	inOrder := func() bool {
		return w.pass.Tee != nil || w.ahead != nil || w.pass.Sequential && offset-w.main.end() < maxRead
	}
	for w.err == nil && offset >= w.main.end() && inOrder() {
		w.advance()
	}
	c := &w.main
	switch {
	case w.err != nil || c.holds(offset, n):
	case inOrder():
		c = &w.side
		if !c.holds(offset, n) {
			*c = w.read(c.b, offset, max(n, minRead))
			w.err = cmp.Or(w.ctx.Err(), c.err)
		}
	case offset >= c.offset && offset <= c.end():
		w.setMain(w.read(c.b, offset, max(n, w.nextReadSize())))
	default:
		w.setMain(w.read(c.b, offset, max(n, minRead)))
	}
	if w.err != nil {
		return nil
	}
	return c.b[offset-c.offset:]
}

// Bytes returns an extent's bytes, which are valid until the next call. The caller limits its length.
func (w *Window) Bytes(e Extent) []byte {
	b := w.at(e.Offset, e.Length)
	return b[:min(int64(len(b)), e.Length)]
}

// Each passes an extent of any length to f, piece by piece.
func (w *Window) Each(e Extent, f func([]byte)) {
	for offset := e.Offset; offset < e.End(); {
		b := w.at(offset, 1)
		if len(b) == 0 {
			return
		}
		b = b[:min(int64(len(b)), e.End()-offset)]
		f(b)
		offset += int64(len(b))
	}
}

// Copy writes an extent to out.
func (w *Window) Copy(out io.Writer, e Extent) (err error) {
	w.Each(e, func(b []byte) {
		if _, err = out.Write(b); err != nil {
			w.err = err
		}
	})
	return w.err
}

// Errors of Packet.
var (
	ErrNoKey   = errors.New("there is no KLV key here")
	ErrOverrun = errors.New("a KLV packet is longer than the room for it")
)

// Packet reads the key and length of a packet that must end by end.
func (w *Window) Packet(offset, end int64) (Packet, error) {
	p, err := w.anyPacket(offset, end)
	if end-offset >= int64(len(p.Key)) && !p.Key.IsSMPTE() {
		return p, ErrNoKey
	}
	return p, err
}

// anyPacket is Packet for header metadata, where a private set may have a UUID for a key.
func (w *Window) anyPacket(offset, end int64) (Packet, error) {
	if offset < 0 || offset > end {
		return Packet{Offset: offset}, ErrNoKey
	}
	h, err := klv.ParseHeader(w.Bytes(Extent{offset, min(klv.MaxHeaderSize, end-offset)}))
	p := Packet{h, offset}
	switch {
	case errors.Is(err, klv.ErrShort):
		return p, fmt.Errorf("%w: %d bytes are left", ErrOverrun, end-offset)
	case !h.Key.IsSMPTE() && h.Key[0] < 0x80:
		return p, ErrNoKey
	case err == nil && p.End() > end:
		return p, fmt.Errorf("%w: it claims %d bytes and %d are left", ErrOverrun, p.Length, end-p.Value().Offset)
	}
	return p, err
}

// Find searches from offset for a packet that accept returns true for. It returns the packet's offset, or end.
func (w *Window) Find(offset, end int64, accept func(Packet) bool) int64 {
	const n = int64(len(klv.Prefix))
	for offset+n <= end {
		b := w.at(offset, n)
		if int64(len(b)) < n {
			break
		}
		b = b[:min(int64(len(b)), end-offset)]
		i := bytes.Index(b, []byte(klv.Prefix))
		if i < 0 {
			offset += int64(len(b)) - n + 1
			continue
		}
		offset += int64(i)
		if p, err := w.Packet(offset, end); err == nil && accept(p) {
			return offset
		}
		offset++
	}
	return end
}
