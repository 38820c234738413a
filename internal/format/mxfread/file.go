// Package mxfread reads the structure of any MXF file, even a damaged one or one from
// another writer: partitions, header metadata, index tables, content packages and streams.
// It does not check conformance, and its memory use does not grow with the essence.
package mxfread

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"recorderd/internal/format/mxf"
	"recorderd/partitioner"
)

// ErrNotMXF reports a file with no header partition pack and no Random Index Pack.
var ErrNotMXF = errors.New("not an MXF file")

const (
	maxRunIn     = 1<<16 - 1 // ST 377-1 §6.6
	maxMetadata  = 32 << 20  // without the fill that ends it
	footerSearch = 4 << 20   // how far from the end to search for a footer, if nothing points to it
)

// File is an MXF file whose header metadata has been read.
type File struct {
	Size, RunIn int64
	// Header and Footer are nil if they were not found. The footer is read only
	// if the header's metadata is not final, or by Survey.
	Header, Footer *Partition
	// Metadata is the best copy that could be read, and Source is its partition.
	// It is never nil, but its Preface may be.
	Metadata *mxf.Metadata
	Source   *Partition

	RIP       partitioner.RIP
	RIPOffset int64 // the file's size if there is no RIP
	RIPErr    error

	// Partitions are in file order: all of them after Survey, and those of the streams after Streams.
	Partitions []*Partition

	r        io.ReaderAt
	w        *Window
	rank     int // of Metadata
	surveyed bool
}

// OpenPath opens a regular file or a block device, and gives its size.
func OpenPath(path string) (*os.File, int64, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // or a FIFO would wait for ever
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, 0, fmt.Errorf("cannot open it: %w", cause.Err)
	}
	if err != nil {
		return nil, 0, err
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeDevice {
		err = errors.New("it is not a regular file; name an MXF file")
	}
	var size int64
	if err == nil {
		size, err = f.Seek(0, io.SeekEnd)
	}
	if err != nil {
		f.Close()
		return nil, 0, err
	}
	return f, size, nil
}

// Open reads the two ends of a file. It fails only if r does, or with ErrNotMXF.
func Open(ctx context.Context, r io.ReaderAt, size int64) (*File, error) {
	f := &File{Size: size, r: r, Metadata: &mxf.Metadata{}}
	f.w = f.Window(ctx, Pass{})
	f.RIP, f.RIPOffset, f.RIPErr = partitioner.ReadRIP(r, size)
	if f.RIPErr != nil {
		if !errors.Is(f.RIPErr, partitioner.ErrNoRIP) && !errors.Is(f.RIPErr, partitioner.ErrMalformed) {
			return nil, fmt.Errorf("cannot read its end: %w", f.RIPErr)
		}
		f.RIPOffset = size
	}
	limit := min(size, maxRunIn+maxPack)
	start := f.w.Find(0, limit, func(p Packet) bool {
		return p.Offset <= maxRunIn && p.Kind() == Pack && partitioner.Kind(p.Key[13]) == partitioner.Header
	})
	if start < limit {
		f.RunIn = start
		f.Header = f.partitionAt(start, f.RIPOffset)
	} else if len(f.RIP) == 0 {
		return nil, cmp.Or(f.w.err, ErrNotMXF)
	}
	f.consider(f.Header)
	if f.rank < finalRank {
		f.Footer = f.findFooter()
		f.consider(f.Footer)
	}
	return f, f.w.err
}

// Err returns the first read error.
func (f *File) Err() error { return f.w.err }

// Bytes returns a copy of an extent. The caller must limit its length.
func (f *File) Bytes(e Extent) []byte { return bytes.Clone(f.w.Bytes(e)) }

func (f *File) findFooter() *Partition {
	var offsets []int64
	if n := len(f.RIP); n > 0 {
		offsets = append(offsets, f.RIP[n-1].Offset)
	}
	if f.Header != nil {
		offsets = append(offsets, f.Header.FooterPartition)
	}
	for _, offset := range offsets {
		if p := f.partitionAt(f.RunIn+offset, f.RIPOffset); p != nil && p.Kind == partitioner.Footer {
			return p
		}
	}
	offset := f.w.Find(max(0, f.Size-footerSearch), f.Size, func(p Packet) bool {
		pack, ok := f.pack(p)
		return ok && pack.Kind == partitioner.Footer && f.RunIn+pack.ThisPartition == p.Offset
	})
	return f.partitionAt(offset, f.RIPOffset)
}

// finalRank is the rank of metadata that is undamaged, closed and complete.
const finalRank = 8

// consider uses a partition's metadata if it is at least as good as the copy found so far (ST 377-1 §7.5).
func (f *File) consider(p *Partition) {
	if p == nil || p.Sets.Length == 0 || f.rank == finalRank || f.Source != nil && f.Source.Offset == p.Offset {
		return
	}
	m, err := f.Decode(p)
	rank := 1
	if err == nil && len(p.Faults) == 0 {
		rank += 4
	}
	if p.Closed() {
		rank += 2
	}
	if p.Complete() {
		rank++
	}
	if rank >= f.rank && m.Preface != nil {
		f.Metadata = m
		f.Source = p
		f.rank = rank
	}
}

// Decode reads a partition's header metadata. After an error it still returns the sets that came before.
func (f *File) Decode(p *Partition) (*mxf.Metadata, error) {
	switch {
	case f.rank > 4 && f.Source.Sets == p.Sets:
		return f.Metadata, nil
	case p.Sets.Length > maxMetadata:
		return &mxf.Metadata{}, fmt.Errorf("%w: %d bytes of header metadata, limit %d",
			mxf.ErrLimit, p.Sets.Length, maxMetadata)
	}
	c := f.w.read(nil, p.Sets.Offset, p.Sets.Length)
	f.w.err = cmp.Or(f.w.err, c.err)
	return mxf.Decode(c.b)
}

// IsAS07 reports whether the file claims to be AS-07, by a scheme label or by any of its sets.
func (f *File) IsAS07() bool {
	for _, label := range f.Metadata.Preface.Labels(mxf.DMSchemes) {
		if label.HasPrefix(mxf.CoreScheme, 13) {
			return true
		}
	}
	for _, s := range f.Metadata.Sets {
		if mxf.IsAS07(s.Key) {
			return true
		}
	}
	return false
}

// IsOurs reports whether this program began the file.
func (f *File) IsOurs() bool {
	return f.Metadata.Preface.Ref(mxf.Identifications).UUID(mxf.ProductUID) == mxf.RecorderUID
}
