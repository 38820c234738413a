// Package transcode copies a recording to another picture coding or to Matroska,
// and compares the copy with the input before the copy gets its final name.
package transcode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"recorderd/internal/codec"
	"recorderd/internal/format/crc32c"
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
	// Audio and TextTracks say what an MP4 holds. It is lossy, so none of its frames count as compared.
	Audio      string   `json:"audio,omitempty"`
	TextTracks []string `json:"text_tracks,omitempty"`
	// MD5 and SHA256 are those of the output as it was read back, if Options.Sums asked for them.
	MD5    string `json:"md5,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
}

// File makes o.Out. If it fails or ctx ends, nothing is left of the attempt.
// A Result comes with an error only if the input could not be removed.
func File(ctx context.Context, o Options) (*Result, error) {
	kind, err := o.check()
	if err != nil {
		return nil, err
	}
	in, err := open(o.In)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	j := &job{Options: o, kind: kind, in: in, result: Result{Input: o.In, Output: o.Out}}
	if err := j.plan(); err != nil {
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
	kind *outputKind
	in   input
	work *workspace

	first, end int64 // in the input
	channels   channelChoice
	// description and noted are those of the output.
	description wrapper.Description
	noted       []report.Event
	digests     *digestFile
	// onCompared, if it is set, gets each decoded frame of the output.
	onCompared func(*codec.Frame)
	// lost says what the input holds and the output does not.
	lost   string
	result Result
}

// plan settles what depends on the input, and names a missing program before any work starts.
func (j *job) plan() error {
	d := j.in.Description()
	if j.Codec == "" && j.kind.codec == "" {
		j.Codec = j.in.firstCodec()
		if j.Codec == "" && j.Header != "" {
			j.Codec = d.Coding.Codec
		}
		if j.Codec == "" {
			return refuse("give --codec uncompressed, ffv1 or j2k")
		}
	}
	j.Codec = cmp.Or(j.Codec, j.kind.codec)
	j.lost = j.in.uncopied()
	if err := j.trim(); err != nil {
		return err
	}
	var err error
	j.channels, err = chooseChannels(j.AudioChannels, d.Format.Channels)
	if err != nil {
		return refuse("--audio-channels: %s %v", j.In, err)
	}
	if j.kind.check != nil {
		if err := j.kind.check(j); err != nil {
			return err
		}
	}
	return cmp.Or(codec.Check(j.Codec), codec.Check(d.Coding.Codec))
}

// checkNames refuses now what publish would refuse hours later.
func (j *job) checkNames() error {
	paths := []string{j.Out}
	if j.kind.files != nil {
		paths = j.kind.files(j.Out)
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
	if j.lost != "" {
		return fmt.Errorf("%s is kept, since %s lacks %s", j.In, j.Out, j.lost)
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
	var err error
	j.digests, err = newDigestFile(j.work.scratch("digests"))
	if err != nil {
		return err
	}
	defer j.digests.file.Close()
	var encoder *codec.Encoder
	if j.Codec != wrapper.Uncompressed {
		encoder, err = j.newEncoder()
		if err != nil {
			return err
		}
		defer encoder.Close()
		defer context.AfterFunc(ctx, encoder.Close)()
		j.description.Coding = encoder.Coding()
	}
	out, err := j.kind.create(ctx, j)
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
	return j.readBack(ctx, out)
}

func (j *job) newEncoder() (*codec.Encoder, error) {
	if j.kind.newEncoder != nil {
		return j.kind.newEncoder(j)
	}
	return codec.NewEncoder(j.Codec, j.description)
}

// copy writes the frames, and keeps a digest of each.
func (j *job) copy(ctx context.Context, encoder *codec.Encoder, out container) error {
	decoder, err := codec.NewFrameDecoder(ctx, j.in.Description(), j.In, j.in.read(ctx, j.first, j.end))
	if err != nil {
		return err
	}
	defer decoder.Close()
	digester := j.newDigester()
	next := codec.Frames(func() (*codec.Frame, error) {
		f, err := decoder.Next()
		if err != nil {
			return nil, err
		}
		if channel := j.channels.firstLost(f.Sound); channel > 0 && j.lost == "" {
			j.lost = fmt.Sprintf("audio channel %d, which is not silent at frame %d", channel, f.Number)
		}
		j.channels.applyToFrame(&f.Record)
		if j.kind.checksItself {
			return f, nil
		}
		sum := digester.sum(f)
		if f.Padding != nil && !digester.keepsPadding && j.lost == "" {
			j.lost = fmt.Sprintf("the padding bits of frame %d, which are not zero; Matroska keeps them", f.Number)
		}
		if j.kind.keepsPadding {
			f.PackedCRC = crc32c.Update(0, f.Data)
		}
		return f, j.digests.add(sum)
	})
	if encoder != nil {
		defer encoder.Close() // before the check needs the cores and the memory
		next = next.Through(encoder.Pipeline, "cannot encode")
	}
	err = next.EachAhead(ctx, func(f *codec.Frame) error {
		j.progress(false, f.Number-j.first+1)
		return out.write(f)
	})
	j.result.FramesBlacked = decoder.Blacked
	return err
}

// readBack lets the output check itself, from the disk.
func (j *job) readBack(ctx context.Context, out container) error {
	file, err := openWritten(j.path(), j.Sums)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := out.readBack(ctx, file); err != nil {
		return err
	}
	j.result.MD5, j.result.SHA256, err = file.sums()
	return err
}

// path is where the output is until it is published.
func (j *job) path() string { return j.work.output(filepath.Base(j.Out)) }

// eachRecord calls use for each frame of the output, with the chosen channels, but without its picture and audio.
func (j *job) eachRecord(use func(*wrapper.Record) error) error {
	return j.in.EachRecord(j.first, j.end, func(r *wrapper.Record) error {
		j.channels.applyToFrame(r)
		return use(r)
	})
}

// compare decodes the frames of the output, coded as j.description says, and compares each with the input's digest.
func (j *job) compare(ctx context.Context, coded codec.Frames) error {
	decoder, err := codec.NewFrameDecoder(ctx, j.description, "the copy", coded)
	if err != nil {
		return err
	}
	defer decoder.Close()
	digester := j.newDigester()
	done := &j.result.FramesCompared
	err = decoder.Next.Each(ctx, func(f *codec.Frame) error {
		if j.onCompared != nil {
			j.onCompared(f)
		}
		if *done < j.digests.count {
			want, err := j.digests.next()
			if err != nil {
				return err
			}
			if part := digester.sum(f).differs(want); part != "" {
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
