package transcode

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/format/crc32c"
	"recorderd/report"
	"recorderd/wrapper"
)

// quickTimeFile holds v210 or r210, and PCM. FFmpeg only wraps them, since its v210 encoder clips the extreme codes.
type quickTimeFile struct {
	ffmpegFile
	stored  capture.Format
	summary *wrapper.Summary
	// These are of what FFmpeg must give back: the pictures as they are stored, and samples of 32 bits.
	pictures, audio streamSum
	samples         []byte
}

func checkQuickTime(j *job) error { return needFFmpeg(j) }

func createQuickTime(ctx context.Context, j *job) (container, error) {
	d := &j.description
	q := &quickTimeFile{ffmpegFile: ffmpegFile{job: j}, stored: d.Format}
	if d.Format.Pixels == capture.UYVY {
		q.stored.Pixels = capture.V210
	}
	var err error
	q.summary, err = wrapper.NewSummary(*d, j.in, j.first)
	if err != nil {
		return nil, codec.ExplainDamage(j.In, err)
	}
	// These give the values of Apple's TN2162 for fields that are woven into one picture.
	order := "progressive"
	if d.Format.Interlaced && d.TopFieldFirst() {
		order = "tb"
	} else if d.Format.Interlaced {
		order = "bt"
	}
	// TN2162 has one code for the BT.601 matrix, which is that of FFmpeg's smpte170m.
	matrix := strings.Replace(colorOf(d.Format), "bt470bg", "smpte170m", 1)
	if d.Format.Pixels == capture.R210 {
		matrix = "unknown"
	}
	num, den := d.Aspect()
	// In this timescale the edit lists hold every frame and every sample exactly.
	timescale := cmp.Or(d.Format.SampleRate, d.Format.Rate.Num)
	options := fmt.Sprintf("-map 0 -c copy -field_order %s -aspect %d:%d -color_primaries %s -color_trc bt709 "+
		"-colorspace %s -timecode %s -movie_timescale %d -movflags +write_colr -f mov",
		order, num, den, colorOf(d.Format), matrix, d.Start, timescale)
	return q, q.start(ctx, q.stored, strings.Fields(options))
}

func (q *quickTimeFile) write(f *codec.Frame) error {
	if err := q.summary.Add(&f.Record); err != nil {
		return err
	}
	picture := f.Data
	if q.job.description.Format.Pixels == capture.UYVY {
		picture = widen(picture, q.stored)
	}
	picture = forFFmpeg(q.stored, picture)
	q.pictures.add(picture)
	q.samples = q.samples[:0]
	for _, sample := range f.Sound {
		q.samples = binary.LittleEndian.AppendUint32(q.samples, uint32(sample))
	}
	q.audio.add(q.samples)
	return q.send(picture, f.Sound)
}

// widen turns UYVY into v210, which has the same samples in the same order, three to a word.
func widen(uyvy []byte, f capture.Format) []byte {
	v210 := make([]byte, f.PictureBytes())
	for y := range f.Height {
		from := uyvy[y*2*f.Width:][:2*f.Width]
		to := v210[y*f.Pixels.RowBytes(f.Width):]
		for ; len(from) >= 3; from = from[3:] {
			binary.LittleEndian.PutUint32(to, uint32(from[0])<<2|uint32(from[1])<<12|uint32(from[2])<<22)
			to = to[4:]
		}
		var last uint32
		for i, sample := range from {
			last |= uint32(sample) << (2 + 10*i)
			binary.LittleEndian.PutUint32(to, last)
		}
	}
	return v210
}

func (q *quickTimeFile) finish() (*report.Report, error) {
	r, _ := q.summary.Finish(filepath.Base(q.job.Out), q.job.noted)
	r.Codec = report.Codec(q.stored.Pixels)
	return r, q.complete()
}

// readBack has FFmpeg unwrap the file. Pictures and audio come through a pipe each, and are compared independently,
// since FFmpeg may run ahead with either.
func (q *quickTimeFile) readBack(ctx context.Context, file *writtenFile) error {
	type track struct {
		options string
		compare func(io.Reader) error
	}
	tracks := []track{{"-map 0:v -c copy -f rawvideo pipe:3", func(r io.Reader) error {
		return q.comparePictures(r, file)
	}}}
	if q.stored.Channels > 0 {
		tracks = append(tracks, track{"-map 0:a -f s32le pipe:4", q.compareAudio})
	}
	args := []string{"-f", "mov", "-i", "file:" + q.job.path()}
	var ours, theirs []*os.File
	for _, t := range tracks {
		r, w, err := widePipe()
		if err != nil {
			return err
		}
		defer r.Close()
		defer w.Close()
		ours = append(ours, r)
		theirs = append(theirs, w)
		args = append(args, strings.Fields(t.options)...)
	}
	process, err := startFFmpeg(ctx, args, theirs...)
	if err != nil {
		return err
	}
	defer process.stop()
	results := make(chan error, len(tracks))
	for i, t := range tracks {
		go func() { results <- t.compare(ours[i]) }()
	}
	for range tracks {
		if next := <-results; next != nil && err == nil {
			err = next
			process.kill()
		}
	}
	if err != nil {
		return err
	}
	return process.wait()
}

// streamSum stands for all the bytes of a track.
type streamSum struct {
	crc  uint32
	size int64
}

func (s *streamSum) add(b []byte) {
	s.crc = crc32c.Update(s.crc, b)
	s.size += int64(len(b))
}

// compare reads a track to its end, and calls step after each unit of its bytes.
func (s streamSum) compare(what string, r io.Reader, unit int, step func() error) error {
	var found streamSum
	for buffer := make([]byte, unit); ; {
		n, err := io.ReadFull(r, buffer)
		found.add(buffer[:n])
		if err != nil {
			break
		}
		if err := step(); err != nil {
			return err
		}
	}
	if found != s {
		return fmt.Errorf("%w in its %s, so it was deleted; check this host's disk and memory", ErrDiffers, what)
	}
	return nil
}

func (q *quickTimeFile) comparePictures(r io.Reader, file *writtenFile) error {
	j := q.job
	follower := j.newFollower(file, j.end-j.first)
	return q.pictures.compare("pictures", r, ffmpegRowBytes(q.stored)*q.stored.Height, func() error {
		j.result.FramesCompared++
		j.progress(true, j.result.FramesCompared)
		return follower.step()
	})
}

func (q *quickTimeFile) compareAudio(r io.Reader) error {
	return q.audio.compare("audio", r, 1<<16, func() error { return nil })
}
