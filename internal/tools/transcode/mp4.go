package transcode

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/signal/subtitle"
	"recorderd/report"
	"recorderd/wrapper"
)

// mp4File is an access copy: H.264 and AAC for a browser.
type mp4File struct {
	ffmpegFile
	mix    stereoMix
	report *report.Report
}

func checkMP4(j *job) error { return needFFmpeg(j, "libx264", "aac", "mov_text") }

func createMP4(ctx context.Context, j *job) (container, error) {
	m := &mp4File{ffmpegFile: ffmpegFile{job: j}}
	texts, err := m.survey(ctx)
	if err != nil {
		return nil, err
	}
	inputs, outputs, err := m.textTracks(texts)
	if err != nil {
		return nil, err
	}
	d := &j.description
	sent := d.Format
	color := colorOf(d.Format)
	options := fmt.Sprintf("-map 0:v -vf %s -c:v libx264 -crf 21 -color_range tv -color_primaries %s -color_trc bt709 "+
		"-colorspace %[2]s -movflags +faststart+write_colr -f mp4", accessFilters(d), color)
	if sent.Channels > 0 {
		sent.Channels = 2
		options += " -map 0:a -c:a aac -b:a 320k -ar 48000"
	}
	return m, m.start(ctx, sent, slices.Concat(inputs, strings.Fields(options), outputs))
}

// survey chooses the audio, and returns the captions. FFmpeg needs both before the first frame.
func (m *mp4File) survey(ctx context.Context) ([]wrapper.TimedText, error) {
	j := m.job
	var audio audioSurvey
	leadIn := j.first
	if j.NoCaptions {
		leadIn = 0
	}
	summary, err := wrapper.NewSummary(j.description, j.in, leadIn)
	if err == nil {
		err = j.eachRecord(func(r *wrapper.Record) error {
			audio.add(r)
			return cmp.Or(ctx.Err(), summary.Add(r))
		})
	}
	if err != nil {
		return nil, codec.ExplainDamage(j.In, err)
	}
	var texts []wrapper.TimedText
	m.report, texts = summary.Finish(filepath.Base(j.Out), j.noted)
	m.report.Codec = "h264"
	if j.NoCaptions {
		texts = nil
	}
	if channels := j.description.Format.Channels; channels > 0 {
		m.mix, j.result.Audio = chooseMix(audio.live(channels), j.description.Metadata.ChannelLabels, func(c int) int {
			if !j.channels.all() {
				c = j.channels.kept[c]
			}
			return c + 1
		})
	}
	return texts, nil
}

// textTracks writes each caption service and the supplied subtitles as SRT, and returns FFmpeg's options for them.
func (m *mp4File) textTracks(texts []wrapper.TimedText) (inputs, outputs []string, err error) {
	j := m.job
	d := &j.description
	languages := make([]string, len(texts))
	if len(texts) > 0 {
		languages[0] = d.Metadata.Language // it need not be that of the further services
	}
	if d.Extras.Subtitles != "" {
		document, err := subtitle.Load(d.Extras.Subtitles)
		if err != nil {
			return nil, nil, err
		}
		texts = append(texts, wrapper.TimedText{Service: "subtitles", TTML: document.TTML})
		languages = append(languages, document.Language)
	}
	if err := os.MkdirAll(j.work.scratch(""), 0o777); err != nil {
		return nil, nil, err
	}
	for i, text := range texts {
		cues, err := subtitle.ReadCues(bytes.NewReader(text.TTML), d.Start, d.Format.Rate.Duration(j.end-j.first))
		if err != nil {
			m.report.Notes = append(m.report.Notes, fmt.Sprintf("There is no text track %s, because of %v.", text.Service, err))
		}
		if len(cues) == 0 {
			continue
		}
		track := len(j.result.TextTracks)
		path := j.work.scratch(fmt.Sprint(track, ".srt"))
		if err := os.WriteFile(path, cues.SRT(), 0o666); err != nil {
			return nil, nil, err
		}
		tag := fmt.Sprint("-metadata:s:s:", track)
		inputs = append(inputs, "-f", "srt", "-i", "file:"+path)
		outputs = append(outputs, "-map", fmt.Sprint(track+1), fmt.Sprint("-c:s:", track), "mov_text",
			tag, "language="+threeLetters(languages[i]), tag, "handler_name="+text.Service)
		j.result.TextTracks = append(j.result.TextTracks, text.Service)
	}
	return inputs, outputs, nil
}

// accessFilters make a progressive 4:2:0 picture of the right shape.
func accessFilters(d *wrapper.Description) string {
	f := d.Format
	color := colorOf(f)
	labels := fmt.Sprintf("setparams=range=tv:color_primaries=%s:color_trc=bt709:colorspace=%[1]s", color)
	filters := []string{labels} // or FFmpeg would convert from what it guesses
	if f.Pixels == capture.R210 {
		// FFmpeg takes all RGB for full range, but SDI has black at 64 and white at 940.
		const stretch = "'clip((val-64)*1023/876,0,1023)'"
		filters = []string{
			fmt.Sprintf("lutrgb=r=%s:g=%[1]s:b=%[1]s", stretch),
			"scale=out_range=tv:out_color_matrix=" + color, "format=yuv444p10le", labels,
		}
	}
	num, den := d.Aspect()
	shape := fmt.Sprintf("setdar=%d/%d", num, den)
	switch f.Height {
	case 486:
		// Before the deinterlacer, which would spread the captions of rows 1 and 2. An even number keeps the fields' order.
		filters = append(filters, "crop=720:480:0:4")
	case 576:
		// The picture of BT.601 is 704 of the 720 samples, which gives 12:11 or 16:11.
		shape = fmt.Sprintf("setsar=%d/%d", num*576, den*704)
	}
	if f.Interlaced && d.TopFieldFirst() {
		filters = append(filters, "bwdif=mode=send_field:parity=tff:deint=all")
	} else if f.Interlaced {
		filters = append(filters, "bwdif=mode=send_field:parity=bff:deint=all")
	}
	return strings.Join(append(filters, shape, "format=yuv420p"), ",")
}

func (m *mp4File) write(f *codec.Frame) error {
	var stereo []int32
	if channels := m.job.description.Format.Channels; channels > 0 {
		stereo = m.mix.apply(&f.Frame, channels)
	}
	return m.send(forFFmpeg(m.job.description.Format, f.Data), stereo)
}

func (m *mp4File) finish() (*report.Report, error) { return m.report, m.complete() }

// readBack decodes the whole file, and checks its length. The coding is lossy, so there is nothing to compare.
func (m *mp4File) readBack(ctx context.Context, file *writtenFile) error {
	j := m.job
	f := j.description.Format
	r, w, err := widePipe()
	if err != nil {
		return err
	}
	defer r.Close()
	args := strings.Fields("-map 0:v -map 0:a? -fps_mode passthrough -f framecrc pipe:3")
	process, err := startFFmpeg(ctx, append([]string{"-f", "mp4", "-i", "file:" + j.path()}, args...), w)
	if err != nil {
		return err
	}
	defer process.stop()
	perFrame := int64(1)
	if f.Interlaced {
		perFrame = 2
	}
	frames := j.end - j.first
	follower := j.newFollower(file, frames*perFrame)
	var pictures, samples int64
	for lines := bufio.NewScanner(r); lines.Scan(); {
		var stream, decodeTime, showTime, duration int64
		if _, err := fmt.Sscanf(lines.Text(), "%d, %d, %d, %d,", &stream, &decodeTime, &showTime, &duration); err != nil {
			continue // a comment
		}
		if stream != 0 {
			samples += duration
			continue
		}
		pictures++
		j.progress(true, min((pictures+perFrame-1)/perFrame, frames))
		if err := follower.step(); err != nil {
			return err
		}
	}
	if err := process.wait(); err != nil {
		return fmt.Errorf("%w: it cannot be decoded, so it was deleted: %w", ErrDiffers, err)
	}
	const slack = 2 * 1024 // AAC has blocks of 1024 samples
	missing := f.Rate.Duration(frames).Seconds()*48000 - float64(samples)
	if pictures != frames*perFrame || f.Channels > 0 && math.Abs(missing) > slack {
		return fmt.Errorf("%w: it has %d pictures and %d audio samples for %d frames, so it was deleted",
			ErrDiffers, pictures, samples, frames)
	}
	return nil
}
