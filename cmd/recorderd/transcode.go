package main

import (
	"errors"
	"fmt"
	"time"

	"recorderd/internal/input/units"
	"recorderd/internal/storage/disk"
	"recorderd/internal/tools/fixity"
	"recorderd/internal/tools/transcode"
	"recorderd/wrapper"
)

type transcodeCommand struct {
	In  string `arg:"" help:"The recording to read: NAME.mxf, or a NAME.mkv that recorderd wrote."`
	Out string `arg:"" help:"The file to create: OTHER.mxf, .mkv (FFV1 in Matroska), .mov (v210 in QuickTime) or .mp4 (an access copy)."`

	Codec         string `placeholder:"C" help:"The picture codec: uncompressed, ffv1 or j2k. Needed only from .mxf to .mxf."`
	From          string `placeholder:"POS" help:"The first frame to keep: a number from 0, a master timecode, or a time such as 40s."`
	To            string `placeholder:"POS" help:"The first frame to leave out."`
	AudioChannels string `placeholder:"LIST" help:"The audio channels to keep: 1-2, 1,3, all or none."`
	Header        string `placeholder:"KIND" help:"For .mxf: full, or plain for readers such as embARC and bmx. The default is the input's."`
	AudioCodec    string `placeholder:"C" help:"For .mkv: pcm (the default) or flac."`
	PixelAspect   string `placeholder:"A" help:"For .mkv: frame (the default: the whole picture is 4:3 or 16:9), bt601, or a ratio such as 10:11."`
	NoCaptions    bool   `hidden:"" help:"For .mp4: leave the captions out. The review page has them beside its clips."`
	RemoveInput   bool   `help:"Delete the input once the output is proved to hold all of it."`
	Force         bool   `help:"Replace the output if it exists."`
	jsonFlag
}

func optionalPosition(flag, text string) (*units.Position, error) {
	if text == "" {
		return nil, nil
	}
	p, err := units.ParsePosition(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	return &p, nil
}

func (c *transcodeCommand) Run(e *env) error {
	from, fromErr := optionalPosition("--from", c.From)
	to, toErr := optionalPosition("--to", c.To)
	channels, channelsErr := units.ParseChannels(c.AudioChannels)
	if err := errors.Join(fromErr, toErr, channelsErr); err != nil {
		return usageError(err)
	}
	line := e.newProgress()
	result, err := transcode.File(e.ctx, transcode.Options{
		In: c.In, Out: c.Out, Codec: wrapper.Codec(c.Codec), From: from, To: to, AudioChannels: channels,
		Header: c.Header, Replace: c.Force, RemoveInput: c.RemoveInput, Progress: c.progress(line),
		AudioCodec: c.AudioCodec, PixelAspect: c.PixelAspect, NoCaptions: c.NoCaptions,
	})
	line.clear()
	if result != nil {
		fixity.Forget(c.Out)
	}
	switch {
	case errors.Is(err, transcode.ErrOptions):
		return usageError(err)
	case disk.IsFull(err) && result == nil:
		return fmt.Errorf("there is no room for %s, so it was not made: free some space, or choose another disk", c.Out)
	case disk.IsTooLarge(err) && result == nil:
		return fmt.Errorf("%s would pass the size limit of its file system or of this process, so it was not made: "+
			"choose another disk, or copy a part with --from and --to", c.Out)
	case result == nil:
		return explain(err)
	case c.JSON:
		err = errors.Join(err, e.printJSON(result))
	default:
		c.print(e, result)
	}
	// Losses in the original recording appear in the summary, but do not change this command's exit status.
	if err == nil && result.FramesBlacked > 0 {
		return exitError{status: exitLosses}
	}
	return err
}

func (c *transcodeCommand) progress(line *progress) func(bool, int64, int64) {
	var began time.Time
	return func(checking bool, done, total int64) {
		if done == 1 {
			began = time.Now()
		}
		if checking {
			tellParent(total+done, 2*total)
		} else {
			tellParent(done, 2*total)
		}
		line.show(func() string {
			action := "writing"
			if checking {
				action = "checking"
			}
			text := fmt.Sprintf("%s %s: %s%d %%, frame %d of %d",
				action, c.Out, line.bar(done, total), 100*done/total, done, total)
			if spent := time.Since(began); spent > time.Second && done > 1 {
				each := spent / time.Duration(done-1)
				left := (each * time.Duration(total-done)).Round(time.Second)
				text += fmt.Sprintf(", %.1f a second, %s left", 1/each.Seconds(), left)
			}
			return text
		})
	}
}

func (c *transcodeCommand) print(e *env, r *transcode.Result) {
	e.printVerdict(r.Output, r.Report)
	checked := fmt.Sprintf("All %d frames were decoded again and match.", r.FramesCompared)
	if r.FramesCompared == 0 {
		checked = "It was decoded again, and has the right length."
	}
	e.printf("%s, %.1f MB, from %.1f MB. %s\n", r.Codec, float64(r.OutputBytes)/1e6, float64(r.InputBytes)/1e6, checked)
	if r.Audio != "" {
		e.printf("The audio is %s.\n", r.Audio)
	}
	if r.FramesBlacked > 0 {
		e.printf("Black stands in for %d of the input's damaged pictures, which could not be decoded.\n", r.FramesBlacked)
	}
	if r.InputRemoved {
		e.printf("Removed %s.\n", r.Input)
	}
}
