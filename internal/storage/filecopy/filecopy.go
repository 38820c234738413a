// Package filecopy writes a file and proves it: what was written is read back from the disk, and compared by SHA-256.
package filecopy

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

const (
	blockSize = 4 << 20
	// Each stretch is synced and read back while the next one is written. That also bounds the dirty pages,
	// whose writing would otherwise compete with a recording.
	stretchSize = 64 << 20
)

// ErrDiffers reports a file that does not read back as it was written.
var ErrDiffers = errors.New("it does not read back as it was written, so the disk may be failing")

// Sums are a file's checksums, in hex. MD5 is empty unless it was asked for.
type Sums struct {
	MD5    string `json:"md5,omitempty"`
	SHA256 string `json:"sha256"`
	Bytes  int64  `json:"bytes"`
}

// Hasher takes checksums beside the goroutine that gives it the bytes.
type Hasher struct {
	sha256, md5 hash.Hash
	bytes       int64
	block       []byte
	hashing     sync.WaitGroup
}

// NewHasher returns a Hasher for SHA-256 and, if asked, MD5.
func NewHasher(withMD5 bool) *Hasher {
	h := &Hasher{sha256: sha256.New()}
	if withMD5 {
		h.md5 = md5.New()
	}
	return h
}

// Write implements io.Writer.
func (h *Hasher) Write(b []byte) (int, error) {
	h.hashing.Wait()
	h.block = append(h.block[:0], b...)
	h.bytes += int64(len(b))
	h.hashing.Go(func() { h.sha256.Write(h.block) })
	if h.md5 != nil {
		h.hashing.Go(func() { h.md5.Write(h.block) })
	}
	return len(b), nil
}

// Sums returns the checksums of all that was written.
func (h *Hasher) Sums() Sums {
	h.hashing.Wait()
	s := Sums{SHA256: hex.EncodeToString(h.sha256.Sum(nil)), Bytes: h.bytes}
	if h.md5 != nil {
		s.MD5 = hex.EncodeToString(h.md5.Sum(nil))
	}
	return s
}

// forget drops a part of a file from the page cache, so that it is next read from the disk. A length of 0 is all.
func forget(f *os.File, offset, length int64) {
	_ = unix.Fadvise(int(f.Fd()), offset, length, unix.FADV_DONTNEED) // advice only
}

// Read passes all of a file to a writer, from the disk, and leaves none of it in the page cache. Progress may be nil.
func Read(ctx context.Context, to io.Writer, from *os.File, progress func(done int64)) error {
	forget(from, 0, 0)
	block := make([]byte, blockSize)
	for done := int64(0); ctx.Err() == nil; {
		n, err := from.ReadAt(block, done)
		forget(from, done, int64(n))
		done += int64(n)
		if _, err := to.Write(block[:n]); err != nil {
			return err
		}
		if progress != nil {
			progress(done)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Sum reads a file from the disk.
func Sum(ctx context.Context, path string, withMD5 bool, progress func(done int64)) (Sums, error) {
	f, err := os.Open(path)
	if err != nil {
		return Sums{}, err
	}
	defer f.Close()
	h := NewHasher(withMD5)
	err = Read(ctx, h, f, progress)
	return h.Sums(), err
}

// Writer writes a new file from its start.
type Writer struct {
	file          *os.File
	written, read *Hasher
	// handedOver is where the stretch that is being written begins.
	handedOver int64
	checking   sync.WaitGroup
	block      []byte
	err        error // of checking
}

// NewWriter writes to a file that is open for reading too. Follow it with Finish, also after an error.
func NewWriter(file *os.File, withMD5 bool) *Writer {
	return &Writer{file: file, written: NewHasher(false), read: NewHasher(withMD5)}
}

// Write implements io.Writer.
func (w *Writer) Write(b []byte) (int, error) {
	_, _ = w.written.Write(b) // it takes every write
	n, err := w.file.Write(b)
	if err == nil && w.written.bytes-w.handedOver >= stretchSize {
		err = w.handOver()
	}
	return n, err
}

func (w *Writer) handOver() error {
	w.checking.Wait()
	if w.err != nil {
		return w.err
	}
	from := w.handedOver
	length := w.written.bytes - from
	w.handedOver += length
	w.checking.Go(func() { w.err = w.readBack(from, length) })
	return nil
}

func (w *Writer) readBack(from, length int64) error {
	if err := w.file.Sync(); err != nil {
		return err
	}
	// The cache may hold the file in large pages, of which only whole ones are dropped.
	forget(w.file, max(from-stretchSize, 0), 0)
	if w.block == nil {
		w.block = make([]byte, min(blockSize, max(length, bytes.MinRead)))
	}
	_, err := io.CopyBuffer(w.read, io.NewSectionReader(w.file, from, length), w.block)
	forget(w.file, from, length)
	return err
}

// Finish makes the file durable, and returns its checksums if it reads back as it was written.
func (w *Writer) Finish() (Sums, error) {
	err := w.handOver()
	w.checking.Wait()
	if err = cmp.Or(err, w.err); err != nil {
		return Sums{}, err
	}
	sums := w.read.Sums()
	if sums.SHA256 != w.written.Sums().SHA256 {
		return Sums{}, fmt.Errorf("%s: %w", w.file.Name(), ErrDiffers)
	}
	return sums, nil
}
