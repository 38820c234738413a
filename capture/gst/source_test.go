package gst

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/testutil/testenv"
	"recorderd/vanc"
)

const (
	pal   = "video/x-raw,width=720,height=576,framerate=25/1"
	black = "videotestsrc pattern=black "
)

func need(t *testing.T, elements ...string) {
	t.Helper()
	for _, element := range append(elements, "appsink", "videotestsrc") {
		if !gstreamer.HasElement(element) {
			testenv.Missing(t, "the GStreamer element "+element)
		}
	}
}

type frame struct {
	capture.Frame
	picture  []byte
	silenced int
}

func collect(s *Source) (frames []frame, err error) {
	defer s.Close()
	for {
		var f frame
		if err := s.Next(&f.Frame); errors.Is(err, io.EOF) {
			return frames, nil
		} else if err != nil {
			return frames, err
		}
		f.picture, f.silenced = make([]byte, f.Format.PictureBytes()), f.Silenced
		for piece := range slices.Chunk(f.picture, 100_003) {
			if _, err := io.ReadFull(s, piece); err != nil {
				return frames, err
			}
		}
		frames = append(frames, f)
	}
}

func drain(t *testing.T, s *Source, err error) (frames []frame) {
	t.Helper()
	if err == nil {
		frames, err = collect(s)
	}
	if err != nil {
		t.Fatal(err)
	}
	return frames
}

func play(t *testing.T, description string) []frame {
	t.Helper()
	s, err := Open(t.Context(), description)
	return drain(t, s, err)
}

func ffmpeg(t *testing.T, args string) []byte {
	t.Helper()
	return testenv.Run(t, "ffmpeg", strings.Fields("-v error "+args)...)
}

// One demuxer thread feeds both sinks, with no queue between.
func TestFilesComeThroughBitExact(t *testing.T) {
	need(t, "qtdemux", "matroskademux")
	for _, c := range []struct{ name, size, rate, options, demux, format string }{
		{"v210.mov", "720x486", "30000/1001", "-c:v v210 -c:a pcm_s24le", "qtdemux", "486p29.97 v210, 2 ch 48 kHz"},
		{"padded.mov", "1280x720", "60000/1001", "-c:v v210 -c:a pcm_s16be", "qtdemux", "720p59.94 v210, 2 ch 48 kHz"},
		{"r210.mov", "720x576", "25", "-c:v r210 -c:a pcm_s24le", "qtdemux", "576p25 r210, 2 ch 48 kHz"},
		// Not in QuickTime, whose 96 kHz sound GStreamer 1.22 at times ends after one buffer.
		{"96kHz.mkv", "720x576", "25", "-c:v rawvideo -pix_fmt uyvy422 -c:a pcm_s32le -ar 96000", "matroskademux",
			"576p25 uyvy, 2 ch 96 kHz"},
		{"decoded.mov", "720x576", "25", "-c:v v210 -c:a pcm_s24be", "decodebin", "576p25 v210, 2 ch 48 kHz"},
		{"coarse.mkv", "720x486", "30000/1001", "-c:v rawvideo -pix_fmt uyvy422 -c:a pcm_s16le", "matroskademux",
			"486p29.97 uyvy, 2 ch 48 kHz"},
		{"sound-first.mkv", "720x486", "30000/1001",
			"-c:v rawvideo -pix_fmt uyvy422 -field_order bb -c:a pcm_s24le -audio_preload 900000", "matroskademux",
			"486i29.97 uyvy, 2 ch 48 kHz"},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), c.name)
			ffmpeg(t,
				fmt.Sprintf("-f lavfi -i testsrc2=s=%s:r=%s,trim=end_frame=20 -f lavfi -i anoisesrc=r=48000:d=1:n=777 -ac 2 %s %s",
					c.size, c.rate, c.options, path))
			links := "d.video_0 ! appsink name=video d.audio_0 ! appsink name=audio"
			if c.demux == "decodebin" {
				links = "d. ! videoconvert ! appsink name=video d. ! audioconvert ! appsink name=audio"
			}
			frames := play(t, fmt.Sprintf("filesrc location=%s ! %s name=d %s", path, c.demux, links))
			if len(frames) != 20 {
				t.Fatalf("%d frames", len(frames))
			}
			pictures := ffmpeg(t, "-i "+path+" -c:v copy -f rawvideo -")
			sound := ffmpeg(t, "-i "+path+" -f s32le -")
			stride := len(pictures) / 20 / frames[0].Format.Height
			for n, f := range frames {
				if f.Format.String() != c.format || f.Counter != uint64(n) || f.SecondFieldFirst ||
					len(f.Sound) != 2*f.Format.Samples(int64(n)) {
					t.Fatalf("frame %d: %s, counter %d, %d samples", n, f.Format, f.Counter, len(f.Sound))
				}
				for row := range slices.Chunk(f.picture, f.Format.Pixels.RowBytes(f.Format.Width)) {
					if !bytes.HasPrefix(pictures, row) {
						t.Fatalf("picture %d differs", n)
					}
					pictures = pictures[stride:]
				}
				got, _ := binary.Append(nil, binary.LittleEndian, f.Sound)
				if !bytes.HasPrefix(sound, got) {
					t.Fatalf("the audio of frame %d differs", n)
				}
				sound = sound[len(got):]
			}
		})
	}
}

// Each sink in turn is starved by a single thread that is stuck at the other.
func TestCoarseInterleaving(t *testing.T) {
	need(t, "streamiddemux", "concat")
	video := black + "num-buffers=25 ! " + pal + ",format=UYVY ! c. "
	audio := "audiotestsrc num-buffers=200 samplesperbuffer=240 ! audio/x-raw,rate=48000,channels=1 ! c. "
	for _, description := range []string{
		video + audio + "d.src_0 ! appsink name=video d.src_1 ! appsink name=audio",
		audio + video + "d.src_0 ! appsink name=audio d.src_1 ! appsink name=video",
	} {
		frames := play(t, "concat name=c adjust-base=false ! streamiddemux name=d "+description)
		if len(frames) != 25 || slices.ContainsFunc(frames, func(f frame) bool { return len(f.Sound) != 1920 }) {
			t.Errorf("%d frames, or some without their audio, from %s", len(frames), description)
		}
	}
}

func TestSoundIsPlacedByTimestamp(t *testing.T) {
	need(t, "audiotestsrc", "concat")
	// Sound from 0 to 130 ms and from 250 ms on; pictures from 40 to 400 ms.
	tone := "audiotestsrc wave=square samplesperbuffer=480 num-buffers=%d timestamp-offset=%d ! " +
		"audio/x-raw,format=S24_32LE,rate=48000,channels=1 ! c. "
	frames := play(t,
		black+"num-buffers=9 timestamp-offset=40000000 ! "+pal+
			" ! appsink name=video concat name=c adjust-base=false ! appsink name=audio "+
			fmt.Sprintf(tone, 13, 0)+fmt.Sprintf(tone, 100, 250*time.Millisecond))
	var got [][3]int
	for _, f := range frames {
		got = append(got, [3]int{len(f.Sound), f.silenced, slices.IndexFunc(f.Sound, func(s int32) bool { return s != 0 })})
	}
	whole := [3]int{1920, 0, 0}
	none := [3]int{0, 0, -1}
	if want := [][3]int{whole, whole, {1920, 1440, 0}, none, none, {1920, 480, 480}, whole, whole,
		whole}; !slices.Equal(got, want) {
		t.Errorf("samples, silenced and first audio are %v, want %v", got, want)
	}
}

func TestNegotiationAndMetas(t *testing.T) {
	need(t, "timecodestamper", "cccombiner", "ccconverter", "audioconvert")
	frames := play(t,
		black+`num-buffers=4 ! video/x-raw,format=I420,width=720,height=486,framerate=30000/1001 ! videoconvert
		! timecodestamper set=always drop-frame=false ! cccombiner name=cc ! appsink name=video
		fakesrc num-buffers=8 format=time sizetype=fixed sizemax=2 filltype=zero datarate=60
		! closedcaption/x-cea-608,format=raw,framerate=30000/1001
		! ccconverter ! closedcaption/x-cea-708,format=cdp,framerate=30000/1001 ! cc.caption
		audiotestsrc ! audio/x-raw,format=F32LE ! audioconvert ! appsink name=audio`)
	f := frames[2]
	if label, _ := f.Timecode.Timecode(30); len(frames) != 4 || label.String() != "00:00:00:02" || len(f.Sound) != 1602 {
		t.Errorf("%d frames; the third has timecode %s and %d samples", len(frames), label, len(f.Sound))
	}
	if len(f.Packets) != 1 || f.Packets[0].Type() != vanc.TypeCDP {
		t.Errorf("packets: %v", f.Packets)
	}
}

func TestScanAndShapeFromCaps(t *testing.T) {
	need(t, "capssetter", "qtdemux")
	mov := filepath.Join(t.TempDir(), "a.mov")
	ffmpeg(t, "-f lavfi -i testsrc2=s=720x576 -frames 3 -c:v v210 "+mov)
	f := play(t,
		"filesrc location="+mov+
			" ! qtdemux ! capssetter caps=video/x-raw,interlace-mode=interleaved,"+
			"field-order=bottom-field-first,pixel-aspect-ratio=16/11 ! appsink name=video")[0]
	if f.Format.String() != "576i25 v210, no audio" || !f.Wide || !f.SecondFieldFirst {
		t.Errorf("%s, wide %t, second field first %t", f.Format, f.Wide, f.SecondFieldFirst)
	}
	s, err := Open(t.Context(), "filesrc location="+mov+" ! qtdemux ! appsink name=video")
	drain(t, s, err)
	if len(s.Info().Limits) != 1 {
		t.Errorf("without capssetter, the limits are %q", s.Info().Limits)
	}
}

func TestLivePipelineKeepsAllItsSound(t *testing.T) {
	need(t, "audiotestsrc")
	frames := play(t, black+"is-live=true num-buffers=10 ! "+pal+" ! appsink name=video audiotestsrc ! appsink name=audio")
	if len(frames) != 10 || frames[0].Format.Pixels != capture.V210 ||
		slices.ContainsFunc(frames, func(f frame) bool { return len(f.Sound) != 1920 || f.silenced > 0 }) {
		t.Errorf("%d frames, or some without their audio", len(frames))
	}
}

func TestRepeatedPicturesAreSignal(t *testing.T) {
	need(t, "videorate")
	frames := play(t, black+"num-buffers=3 ! video/x-raw,framerate=5/1 ! videorate ! "+pal+" ! appsink name=video")
	if len(frames) < 6 || slices.ContainsFunc(frames, func(f frame) bool { return f.NoSignal }) {
		t.Errorf("%d frames, or some without signal", len(frames))
	}
}

func TestBadPipelines(t *testing.T) {
	need(t, "qtdemux", "audiotestsrc")
	mov := filepath.Join(t.TempDir(), "a.mov")
	ffmpeg(t, "-f lavfi -i testsrc2=d=0.1 -c:v mjpeg "+mov)
	for _, c := range []struct {
		description string
		kind        error
		says        string
	}{
		{"videotestsrc ! ! appsink name=video", capture.ErrSpec, "does not parse"},
		{"avdec_absent ! appsink name=video", capture.ErrSpec, "gstreamer1.0-libav"},
		{"appsink name=video", capture.ErrSpec, "single element"},
		{"videotestsrc ! appsink", capture.ErrSpec, "no appsink named video"},
		{"videotestsrc ! fakesink name=video", capture.ErrSpec, "must be an appsink"},
		{"videotestsrc ! video/x-raw,format=I420 ! appsink name=video", capture.ErrFormat, "I420"},
		{"videotestsrc ! appsink name=video caps=video/x-raw,format=NV12", capture.ErrFormat, "NV12"},
		{"videotestsrc ! video/x-raw,format=v210,width=640 ! appsink name=video", capture.ErrFormat, "640"},
		{"videotestsrc ! video/x-raw,height=720,interlace-mode=interleaved ! appsink name=video", capture.ErrFormat,
			"interleaved"},
		{"videotestsrc ! appsink name=video audiotestsrc ! audio/x-raw,rate=44100 ! appsink name=audio", capture.ErrFormat,
			"44100"},
		{"filesrc location=" + mov + " ! qtdemux ! appsink name=video", capture.ErrFormat, "image/jpeg"},
		{"filesrc location=" + mov + " ! qtdemux ! queue ! appsink name=video", capture.ErrFormat, "image/jpeg"},
		{"filesrc location=absent.mov ! qtdemux ! appsink name=video", nil, "absent.mov"},
		{"videotestsrc num-buffers=0 ! appsink name=video", nil, "before its first picture"},
	} {
		var frames []frame
		s, err := Open(t.Context(), c.description)
		if err == nil {
			frames, err = collect(s)
		}
		if err == nil || len(frames) > 0 || c.kind != nil && !errors.Is(err, c.kind) ||
			!strings.Contains(err.Error(), c.says) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: %d frames, %v", c.description, len(frames), err)
		}
		t.Log(err)
	}
}

func TestFailureComesAfterTheFramesBeforeIt(t *testing.T) {
	need(t)
	s, err := Open(t.Context(), black+"! identity error-after=8 ! appsink name=video")
	if err != nil {
		t.Fatal(err)
	}
	if frames, err := collect(s); len(frames) != 7 || err == nil {
		t.Errorf("%d frames, %v", len(frames), err)
	}
}

func TestCancelEndsALiveWait(t *testing.T) {
	need(t)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	s, err := Open(ctx, "appsrc is-live=true ! appsink name=video")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := collect(s); !errors.Is(err, context.DeadlineExceeded) || !s.Info().Live {
		t.Errorf("live %t, %v", s.Info().Live, err)
	}
}

func BenchmarkFrame(b *testing.B) {
	s, err := Open(b.Context(),
		black+"num-buffers=1 ! video/x-raw,height=1080 ! imagefreeze ! timecodestamper ! appsink name=video "+
			"audiotestsrc wave=silence ! audio/x-raw,channels=8 ! appsink name=audio")
	if err != nil {
		b.Skip(err)
	}
	defer s.Close()
	var f capture.Frame
	picture := make([]byte, 1080*5120)
	b.ReportAllocs()
	for b.Loop() {
		if err := s.Next(&f); err != nil {
			b.Fatal(err)
		}
		if _, err := io.ReadFull(s, picture); err != nil {
			b.Fatal(err)
		}
	}
}

func TestVideoMetaGivesTheRows(t *testing.T) {
	l := layout{Format: capture.Format{Mode: capture.Mode{Width: 2, Height: 2}, Pixels: capture.UYVY}}
	r, err := l.rows([]byte("..abcd...efgh"), &gstreamer.Metas{Offset: 2, Stride: 7})
	if got, _ := io.ReadAll(&r); err != nil || string(got) != "abcdefgh" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := l.rows([]byte("..abcd...efg"), &gstreamer.Metas{Offset: 2, Stride: 7}); err == nil {
		t.Error("a short buffer was taken")
	}
}

func TestCounterSurvivesJitterAndDrift(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom(capture.Modes()).Draw(t, "mode").Rate
		speed := rapid.Float64Range(0.9995, 1.0005).Draw(t, "speed")
		var c clock
		c.place(0, true, rate)
		for i, n := 0, int64(0); i < 300; i++ {
			n += rapid.SampledFrom([]int64{1, 1, 1, 1, 1, 1, 2, 5}).Draw(t, "step")
			jitter := rapid.Float64Range(-0.08, 0.08).Draw(t, "jitter")
			if i%40 == 39 {
				jitter = 0.35
			}
			at := time.Duration((float64(n)*speed + jitter) * float64(rate.Duration(1)))
			if got := c.place(at, true, rate).counter; got != uint64(n) {
				t.Fatalf("frame %d counted as %d", n, got)
			}
		}
	})
}
