// Package qctools writes the report that QCTools opens: gzipped XML, with FFmpeg's figures for each frame.
package qctools

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"

	"recorderd/internal/codec"
	"recorderd/internal/signal/pixels"
	"recorderd/report"
	"recorderd/wrapper"
)

// Suffix follows the whole name of the file that a report is about.
const Suffix = ".qctools.xml.gz"

// audioFramesPerSecond is what QCTools expects.
const audioFramesPerSecond = 10

// The last filter compares the two fields.
const pictureFilters = "signalstats=stat=tout+vrep+brng,idet,split[a][b];" +
	"[a]field=top[top];[b]field=bottom[bottom];[top][bottom]psnr,metadata=print:file=-"

// writer writes the frames of both streams as they come.
type writer struct {
	description wrapper.Description
	comments    map[int64]string

	mu  sync.Mutex
	out *bufio.Writer
}

// Write measures decoded frames. Each event becomes a comment on its first frame.
func Write(ctx context.Context, to io.Writer, d wrapper.Description, events []report.Event, frames codec.Frames) error {
	zipped := gzip.NewWriter(to)
	w := &writer{description: d, comments: commentsOf(events), out: bufio.NewWriter(zipped)}
	fmt.Fprint(w.out, xml.Header, `<ffprobe:ffprobe xmlns:ffprobe="http://www.ffmpeg.org/schema/ffprobe">`, "\n<frames>\n")
	if err := w.measure(ctx, frames); err != nil {
		return err
	}
	fmt.Fprint(w.out, "</frames>\n")
	w.writeStreams()
	fmt.Fprint(w.out, "</ffprobe:ffprobe>\n")
	return cmp.Or(w.out.Flush(), zipped.Close())
}

func commentsOf(events []report.Event) map[int64]string {
	comments := map[int64]string{}
	for _, e := range events {
		text := fmt.Sprintf("%s (%s", e.Kind, e.Graded().Severity)
		if e.Frames > 1 {
			text += fmt.Sprintf(", %d frames", e.Frames)
		}
		text = strings.TrimSuffix(text+"): "+strings.TrimSpace(e.Source+" "+e.Note), ": ")
		comments[e.Frame] = strings.TrimPrefix(comments[e.Frame]+"; "+text, "; ")
	}
	return comments
}

func (w *writer) measure(ctx context.Context, frames codec.Frames) error {
	f := w.description.Format
	layout := pixels.LayoutOf(f)
	pictures, err := startFilter(ctx, w.writePicture, "-f", "rawvideo", "-pix_fmt", layout.Name,
		"-s", fmt.Sprintf("%dx%d", f.Width, f.Height), "-i", "pipe:0", "-vf", pictureFilters)
	if err != nil {
		return err
	}
	defer pictures.stop()
	var audio *filter
	if f.Channels > 0 {
		audio, err = startFilter(ctx, w.writeAudio, "-f", "s32le", "-ar", strconv.Itoa(f.SampleRate),
			"-ac", strconv.Itoa(f.Channels), "-i", "pipe:0", "-af", w.audioFilters())
		if err != nil {
			return err
		}
		defer audio.stop()
	}
	planar := make([]byte, layout.Bytes)
	var samples []byte
	var count int64
	err = frames.Each(ctx, func(frame *codec.Frame) error {
		count++
		pixels.Unpack(f, planar, frame.Data)
		if err := pictures.send(planar); err != nil || audio == nil {
			return err
		}
		samples, _ = binary.Append(samples[:0], binary.LittleEndian, frame.Sound) // int32 always encodes
		return audio.send(samples)
	})
	if err != nil {
		return err
	}
	w.moveLastComment(count)
	if audio != nil {
		err = audio.finish()
	}
	if err = cmp.Or(err, pictures.finish()); err == nil && pictures.frames != count {
		err = fmt.Errorf("FFmpeg measured %d of %d pictures", pictures.frames, count)
	}
	return err
}

// moveLastComment puts the events that follow the last frame on that frame. idet holds it back until its input ends.
func (w *writer) moveLastComment(frames int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.comments[frames-1] = strings.Trim(w.comments[frames-1]+"; "+w.comments[frames], "; ")
}

// audioFilters give the levels of all channels, and the phase and loudness of the first pair.
func (w *writer) audioFilters() string {
	f := w.description.Format
	return fmt.Sprintf("asetnsamples=n=%d:p=0,astats=metadata=1:reset=1:measure_perchannel=none,"+
		"pan=stereo|c0=c0|c1=c%d,aphasemeter=video=0,ebur128=metadata=1,ametadata=print:file=-",
		f.SampleRate/audioFramesPerSecond, min(f.Channels-1, 1))
}

func (w *writer) writePicture(number int64, tags []tag) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f := w.description.Format
	layout := pixels.LayoutOf(f)
	if comment := w.comments[number]; comment != "" {
		tags = append(tags, tag{"qctools.comment", comment})
	}
	w.writeFrame("video", 0, number, float64(f.Rate.Den)/float64(f.Rate.Num), fmt.Sprintf(
		`pkt_size="%d" width="%d" height="%d" pix_fmt="%s" pict_type="I"`, f.PictureBytes(), f.Width, f.Height, layout.Name,
	), tags)
}

func (w *writer) writeAudio(number int64, tags []tag) {
	w.mu.Lock()
	defer w.mu.Unlock()
	d := &w.description
	size := d.Format.SampleRate / audioFramesPerSecond * d.Format.Channels * d.SampleBits / 8
	w.writeFrame("audio", 1, number, 1.0/audioFramesPerSecond, fmt.Sprintf(`pkt_size="%d"`, size), tags)
}

// writeFrame makes each tag a direct child of its frame, since the reader skips any other.
func (w *writer) writeFrame(media string, stream int, number int64, seconds float64, more string, tags []tag) {
	fmt.Fprintf(w.out, `<frame media_type="%s" stream_index="%d" key_frame="1" pkt_pts="%d" pkt_pts_time="%.6f" `+
		`pkt_duration_time="%.6f" pkt_pos="0" %s>`+"\n", media, stream, number, float64(number)*seconds, seconds, more)
	for _, t := range tags {
		fmt.Fprintf(w.out, `<tag key="%s" value="`, t.key)
		_ = xml.EscapeText(w.out, []byte(t.value)) // Flush reports a failure
		fmt.Fprint(w.out, "\"/>\n")
	}
	fmt.Fprint(w.out, "</frame>\n")
}

func (w *writer) writeStreams() {
	d := &w.description
	f := d.Format
	layout := pixels.LayoutOf(f)
	fmt.Fprintf(w.out, "<streams>\n"+`<stream index="0" codec_type="video" width="%d" height="%d" pix_fmt="%s" `+
		`r_frame_rate="%d/%d" time_base="%[5]d/%[4]d" bits_per_raw_sample="%[6]d"/>`+"\n",
		f.Width, f.Height, layout.Name, f.Rate.Num, f.Rate.Den, layout.Bits)
	if f.Channels > 0 {
		fmt.Fprintf(w.out, `<stream index="1" codec_type="audio" sample_rate="%d" channels="%d" time_base="1/%d" `+
			`bits_per_raw_sample="%d"/>`+"\n", f.SampleRate, f.Channels, audioFramesPerSecond, d.SampleBits)
	}
	fmt.Fprint(w.out, "</streams>\n")
}
