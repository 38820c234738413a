// Package transcode copies a recording to another picture coding or to Matroska,
// and compares the copy with the input before the copy gets its final name.
package transcode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"recorderd/internal/codec"
	"recorderd/internal/input/units"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

var (
	// ErrOptions reports a request that cannot be met, whatever the state of the files.
	ErrOptions = errors.New("cannot transcode")
	// ErrDiffers reports a copy that did not read back as its input.
	ErrDiffers = errors.New("the copy differs from the input")
)

// Options say what to make.
type Options struct {
	// Out ends in .mxf or .mkv. For .mkv, Codec may be empty.
	In, Out string
	Codec   wrapper.Codec
	// From is the first frame to keep and To the first to leave out; either may be nil.
	From, To *units.Position

	Replace, RemoveInput bool
	// Progress is called for each frame that is written, and then for each that is checked.
	Progress func(checking bool, done, total int64)
}

// Result describes a finished copy.
type Result struct {
	*report.Report
	Input       string `json:"input"`
	Output      string `json:"output"`
	InputBytes  int64  `json:"input_bytes"`
	OutputBytes int64  `json:"output_bytes"`
	// FirstFrame is the input's number for the output's frame 0.
	FirstFrame     int64 `json:"first_frame"`
	FramesCompared int64 `json:"frames_compared"`
	// FramesBlacked were listed as damaged in the input, and could not be decoded.
	FramesBlacked int64 `json:"frames_blacked"`
	InputRemoved  bool  `json:"input_removed"`
}

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrOptions, fmt.Sprintf(format, args...))
}

func (o *Options) extension() string { return strings.ToLower(filepath.Ext(o.Out)) }
func (o *Options) matroska() bool    { return o.extension() == ".mkv" }

func (o *Options) check() error {
	if o.matroska() {
		o.Codec = cmp.Or(o.Codec, wrapper.FFV1)
	}
	switch {
	case !o.matroska() && o.extension() != ".mxf":
		return refuse("%q ends in neither .mxf nor .mkv", o.Out)
	case o.Codec == "":
		return refuse("give --codec uncompressed, ffv1 or j2k")
	case o.Codec != wrapper.Uncompressed && o.Codec != wrapper.FFV1 && o.Codec != wrapper.JPEG2000:
		return refuse("unknown codec %q; use uncompressed, ffv1 or j2k", o.Codec)
	case o.matroska() && o.Codec != wrapper.FFV1:
		return refuse("Matroska is written with ffv1 only; leave --codec out, or name an .mxf file")
	case o.RemoveInput && (o.From != nil || o.To != nil):
		return refuse("--remove-input would lose the frames that --from and --to leave out; leave one or the other out")
	}
	in, err := os.Stat(o.In)
	if err != nil {
		return err
	}
	out, err := os.Stat(o.Out)
	if err == nil && os.SameFile(in, out) {
		return refuse("%s is the input itself; name another output", o.Out)
	}
	if err == nil && !out.Mode().IsRegular() {
		return refuse("%s is not a regular file; name another output", o.Out)
	}
	return codec.Check(o.Codec)
}

// open opens one of our closed files, or says what to do instead.
func open(path string) (*wrapper.Reader, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // a FIFO would block for ever
		return nil, fmt.Errorf("%s is not a regular file: name a closed MXF recording", path)
	}
	r, err := wrapper.Open(path)
	switch {
	case err != nil && strings.HasSuffix(path, fileset.PartSuffix):
		return nil, fmt.Errorf("%s is being recorded or was interrupted: wait for it, or run recorderd recover on it", path)
	case errors.Is(err, wrapper.ErrForeign):
		return nil, fmt.Errorf("%w; only recorderd's own closed MXF files can be decoded", err)
	}
	return r, err
}

// container is a kind of output file.
type container interface {
	write(f *codec.Frame) error
	// finish completes the file; abort may follow it.
	finish() (*report.Report, error)
	abort()
	// reopen checks all but the frames of the finished file, and returns those, still coded.
	reopen() (codec.Frames, io.Closer, error)
}

// File makes o.Out. If it fails or ctx ends, nothing is left of the attempt.
// A Result comes with an error only if the input could not be removed.
func File(ctx context.Context, o Options) (*Result, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	in, err := open(o.In)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	j := &job{Options: o, in: in, result: Result{Input: o.In, Output: o.Out}}
	if err := j.trim(); err != nil {
		return nil, err
	}
	j.work, err = newWorkspace(o.In, o.Out)
	if err != nil {
		return nil, err
	}
	defer j.work.remove()
	if err := j.checkNames(); err != nil { // only now, since the workspace takes back what a killed attempt left
		return nil, err
	}
	err = j.run(ctx)
	if ctx.Err() != nil {
		return nil, fmt.Errorf("interrupted, so %s was not made: %w", o.Out, context.Cause(ctx))
	}
	if err != nil {
		return nil, err
	}
	if err := j.work.publish(o.Replace); err != nil {
		return nil, err
	}
	j.result.InputBytes = sizeOf(o.In)
	j.result.OutputBytes = sizeOf(o.Out)
	if o.RemoveInput {
		err = j.removeInput()
	}
	return &j.result, err
}

func sizeOf(path string) int64 {
	if info, err := os.Stat(path); err == nil {
		return info.Size()
	}
	return 0
}

// job is one transcode.
type job struct {
	Options
	in   *wrapper.Reader
	work *workspace

	first, end  int64 // in the input
	description wrapper.Description
	noted       []report.Event
	digests     []digest
	result      Result
}

// checkNames refuses now what publish would refuse hours later.
func (j *job) checkNames() error {
	paths := []string{j.Out}
	if !j.matroska() {
		paths = fileset.Closed(j.Out)
	}
	if j.Replace {
		paths = nil
	}
	for _, path := range append(paths, fileset.Part(j.Out)) {
		if _, err := os.Lstat(path); err == nil {
			return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
		}
	}
	return nil
}

func (j *job) removeInput() error {
	if j.result.FramesBlacked > 0 {
		return fmt.Errorf("%s is kept, since it may hold more of its damaged pictures than %s does", j.In, j.Out)
	}
	err := os.Remove(j.In)
	j.result.InputRemoved = err == nil
	if err != nil {
		return fmt.Errorf("%s is done, but the input is still there: %w", j.Out, err)
	}
	return nil
}

func (j *job) run(ctx context.Context) error {
	if err := j.describe(); err != nil {
		return err
	}
	var encoder *codec.Encoder
	var err error
	if j.Codec != wrapper.Uncompressed {
		encoder, err = codec.NewEncoder(j.Codec, j.description)
		if err != nil {
			return err
		}
		defer encoder.Close()
		defer context.AfterFunc(ctx, encoder.Close)()
		j.description.Coding = encoder.Coding()
	}
	create := j.createMXF
	if j.matroska() {
		create = j.createMatroska
	}
	out, err := create()
	if err != nil {
		return err
	}
	defer out.abort()
	if err := j.copy(ctx, encoder, out); err != nil {
		return err
	}
	j.result.Report, err = out.finish()
	if err != nil {
		return err
	}
	return j.compare(ctx, out)
}

// copy writes the frames, and keeps a digest of each.
func (j *job) copy(ctx context.Context, encoder *codec.Encoder, out container) error {
	decoder, err := codec.NewFrameDecoder(ctx, j.in.Description(), j.In, codec.Read(j.in, j.In, j.first, j.end))
	if err != nil {
		return err
	}
	defer decoder.Close()
	digester := newDigester(j.description.Format, j.matroska())
	next := codec.Frames(func() (*codec.Frame, error) {
		f, err := decoder.Next()
		if err == nil {
			j.digests = append(j.digests, digester.sum(f))
		}
		return f, err
	})
	if encoder != nil {
		defer encoder.Close() // before the check needs the cores and the memory
		next = next.Through(encoder.Pipeline, "cannot encode")
	}
	err = next.Each(ctx, func(f *codec.Frame) error {
		j.progress(false, f.Number-j.first+1)
		return out.write(f)
	})
	j.result.FramesBlacked = decoder.Blacked
	return err
}

// compare reads the output back from the disk, decodes it, and compares each frame with the input's digest.
func (j *job) compare(ctx context.Context, out container) error {
	coded, file, err := out.reopen()
	if err != nil {
		return err
	}
	defer file.Close()
	decoder, err := codec.NewFrameDecoder(ctx, j.description, "the copy", coded)
	if err != nil {
		return err
	}
	defer decoder.Close()
	digester := newDigester(j.description.Format, j.matroska())
	done := &j.result.FramesCompared
	err = decoder.Next.Each(ctx, func(f *codec.Frame) error {
		if *done < int64(len(j.digests)) {
			if part := digester.sum(f).differs(j.digests[*done]); part != "" {
				return fmt.Errorf("%w in the %s of frame %d, so it was deleted; check this host's disk and memory",
					ErrDiffers, part, *done)
			}
		}
		*done++
		j.progress(true, *done)
		return nil
	})
	if err == nil && *done != j.end-j.first {
		return fmt.Errorf("%w: it has %d frames, not %d, so it was deleted", ErrDiffers, *done, j.end-j.first)
	}
	return err
}

func (j *job) progress(checking bool, done int64) {
	if j.Progress != nil {
		j.Progress(checking, done, j.end-j.first)
	}
}
