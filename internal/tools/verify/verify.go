// Package verify checks an MXF file against SMPTE ST 377-1, ST 377-2, ST 379-2
// and ST 384, the AS-07 Baseband Shim, and its own checksums. Its rules come
// from those documents: it knows nothing of how the writer lays a file out.
// It checks our own Matroska files against their checksums.
package verify

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"

	"recorderd/internal/format/matroska"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/storage/disk"
)

// Options choose how a file is checked.
type Options struct {
	// Quick reads no essence, and so tests no checksum.
	Quick    bool
	Progress func(done, total int64)
	// Tee gets every byte of the file once, in order, with zeros for a bad sector.
	Tee io.Writer
}

// File checks the file at path. An error means that it could not be read at all.
// What is wrong with it, a bad sector included, is in the Result.
func File(ctx context.Context, path string, o Options) (*Result, error) {
	f, size, err := mxfread.OpenPath(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r, err := check(ctx, f, size, o, strings.HasSuffix(path, ".part"))
	if err == nil {
		r.CheckUndo(disk.OS, path)
	}
	return r, err
}

// Reader is like File, but checks the first size bytes of r.
func Reader(ctx context.Context, r io.ReaderAt, size int64, o Options) (*Result, error) {
	return check(ctx, r, size, o, false)
}

// checker holds what the rules share.
type checker struct {
	*mxfread.File
	*findings
	window *mxfread.Window // for the one pass through the essence and the streams

	preface, core *mxf.Set
	tracks        map[*mxf.Set][]*mxfread.Track // by package
	containers    []*mxfread.Container
	main          *mxfread.Container // may be nil
	indexes       map[uint32]*mxfread.Index
	streams       []*mxfread.Stream

	ours bool
	// An open or truncated file breaks many rules. It gets one finding instead of all those.
	open, truncated bool
}

func check(ctx context.Context, r io.ReaderAt, size int64, o Options, part bool) (*Result, error) {
	found := newFindings(r, size, o.Quick)
	if matroska.Is(found.salvager) {
		return checkMatroska(ctx, found, o)
	}
	f, err := mxfread.Open(ctx, found.salvager, size)
	if err == nil {
		err = f.Survey()
	}
	switch {
	case errors.Is(err, mxfread.ErrNotMXF):
		found.add(notMXF, 0, "there is no header partition pack in its first 64 KiB")
		return found.finish(), nil
	case errors.Is(err, mxfread.ErrLimit):
		found.add(brokenKLV, 0, "%v", err)
		return found.finish(), nil
	case err != nil:
		return nil, err
	}
	c := &checker{
		File: f, findings: found, preface: f.Metadata.Preface, core: f.Metadata.Preface.First(mxf.CoreFramework),
		ours: f.IsOurs(), containers: f.Containers(), streams: f.Streams(),
		window: f.Window(ctx, mxfread.Pass{Sequential: !o.Quick, Tee: o.Tee, Progress: o.Progress}),
		tracks: map[*mxf.Set][]*mxfread.Track{},
	}
	defer c.window.Close()
	c.main = mxfread.Main(c.containers)
	c.result.AS07 = f.IsAS07()
	if c.main != nil {
		c.result.Frames = max(c.main.Duration, 0)
	}
	for _, p := range f.Packages(mxf.GenericPackage) {
		c.tracks[p] = mxfread.Tracks(p)
	}

	c.checkEnding(part)
	c.checkPartitions()
	c.checkCopies()
	if c.preface != nil {
		c.checkSets()
		c.checkExtensions()
		c.checkPackages()
		c.checkShim()
	}
	c.checkIndexes()
	sums := c.checkStreams()
	if !o.Quick {
		c.readThrough(sums)
	}
	if err := cmp.Or(c.window.Finish(), f.Err(), ctx.Err()); err != nil {
		return nil, err
	}
	return found.finish(), nil
}

// at is where a set of the chosen header metadata lies in the file.
func (c *checker) at(s *mxf.Set) int64 {
	s = cmp.Or(s, c.preface)
	if s == nil {
		return c.RunIn
	}
	return c.Source.Sets.Offset + s.Offset
}

// addForSet adds a finding about a set.
func (c *checker) addForSet(r *rule, s *mxf.Set, format string, args ...any) {
	c.add(r, c.at(s), format, args...)
}
