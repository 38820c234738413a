package main

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/capture/feed"
	"recorderd/internal/testutil/testenv"
)

// clip is a QuickTime file made by FFmpeg, with noise of its own on each channel.
type clip struct {
	capture.Format
	frames int64
	path   string
	sound  []byte // 32-bit
}

func ffmpeg(t testing.TB, args ...string) []byte {
	t.Helper()
	return testenv.Run(t, "ffmpeg", append([]string{"-v", "error", "-nostdin"}, args...)...)
}

func makeClip(t *testing.T, f capture.Format, frames int64) *clip {
	c := &clip{Format: f, frames: frames, path: t.TempDir() + "/clip.mov"}
	// Scaling a small picture up is quick, and fills the low bits too.
	picture := fmt.Sprintf(
		"testsrc2=size=192x108:rate=%d/%d,trim=end_frame=%d,format=yuv422p10le,scale=%d:%d:flags=bilinear",
		f.Rate.Num,
		f.Rate.Den,
		frames,
		f.Width,
		f.Height,
	)
	var sound, merged string
	for n := range f.Channels {
		sound += fmt.Sprintf("anoisesrc=seed=%d:r=%d:a=0.5[n%[1]d];", n, f.SampleRate)
		merged += fmt.Sprintf("[n%d]", n)
	}
	sound += fmt.Sprintf("%samerge=inputs=%d,atrim=end_sample=%d", merged, f.Channels, f.SamplesBefore(frames))
	coding := []string{"-c:v", "v210"}
	if f.Pixels == capture.UYVY {
		coding = []string{"-c:v", "rawvideo", "-pix_fmt", "uyvy422", "-vtag", "2vuy"}
	}
	ffmpeg(
		t,
		slices.Concat(
			[]string{"-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", sound},
			coding,
			[]string{"-c:a", "pcm_s24le", c.path},
		)...)
	c.sound = ffmpeg(t, "-i", c.path, "-vn", "-f", "s32le", "-")
	return c
}

// feed writes the clip as a feed, with its sound in steps that do not follow the cadence.
func (c *clip) feed(to io.WriteCloser) error {
	defer to.Close()
	cmd := exec.Command("ffmpeg", "-v", "error", "-i", c.path, "-an", "-c", "copy", "-f", "rawvideo", "-")
	pictures, err := cmd.StdoutPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		return err
	}
	w := feed.NewWriter(to, false)
	sent := 0
	for n := int64(0); n < c.frames && err == nil; n++ {
		f := capture.Frame{Format: c.Format, Counter: uint64(n)}
		for end := min(int(c.SamplesBefore(n+1)+n%7)*c.Channels*4, len(c.sound)); sent < end; sent += 4 {
			f.Sound = append(f.Sound, int32(binary.LittleEndian.Uint32(c.sound[sent:])))
		}
		err = w.WriteFrame(&f, pictures)
	}
	pictures.Close()
	return errors.Join(err, cmd.Wait())
}

// pictureSums has FFmpeg decode each picture. Version 5.1 shows the padding of 720p rows, hence the crop.
func (c *clip) pictureSums(t *testing.T, path string) (sums []string) {
	for line := range strings.Lines(string(ffmpeg(
		t, "-i", path, "-map", "0:v", "-vf", fmt.Sprintf("crop=%d:%d:0:0", c.Width, c.Height), "-f", "framecrc", "-",
	))) {
		if !strings.HasPrefix(line, "#") {
			sums = append(sums, line[strings.LastIndex(line, ","):])
		}
	}
	return sums
}

// checkCopy has FFmpeg compare a file with the clip, and MediaInfo describe it.
func (c *clip) checkCopy(t *testing.T, path string, sums []string, trackChannels, bits int) {
	t.Helper()
	defer os.Remove(path)
	succeeds(t, "verify", path)
	if got := c.pictureSums(t, path); int64(len(got)) != c.frames || !slices.Equal(got, sums) {
		t.Errorf("%d pictures differ from the clip's %d", len(got), len(sums))
	}
	dir := t.TempDir()
	args := []string{"-i", path}
	for first := 0; first < c.Channels; first += trackChannels {
		args = append(args, "-map", fmt.Sprint("0:a:", first/trackChannels), "-f", "s32le", fmt.Sprint(dir, "/", first))
	}
	ffmpeg(t, args...)
	for first := 0; first < c.Channels; first += trackChannels {
		var want []byte
		for samples := range slices.Chunk(c.sound, 4*c.Channels) {
			want = append(want, samples[4*first:4*min(first+trackChannels, c.Channels)]...)
		}
		for i := 1; bits == 16 && i < len(want); i += 4 {
			want[i] = 0
		}
		if !bytes.Equal([]byte(slurp(t, fmt.Sprint(dir, "/", first))), want) {
			t.Errorf("the track with channel %d differs from the clip's", first+1)
		}
	}
	info := testenv.Run(
		t,
		"mediainfo",
		"--Inform=General;%Format_Profile% %Format_Settings% %FrameCount% %AudioCount%",
		path,
	)
	if want := fmt.Sprintln(
		"OP-1a Closed / Complete",
		c.frames,
		(c.Channels+trackChannels-1)/trackChannels,
	); string(
		info,
	) != want {
		t.Errorf("MediaInfo says %q, not %q", info, want)
	}
}

func (c *clip) recordFeed(t *testing.T, flags ...string) string {
	source, pipe := fifo(t)
	fed := make(chan error, 1)
	go func() { fed <- c.feed(pipe) }()
	path := t.TempDir() + "/feed.mxf"
	succeeds(t, append([]string{"record", "--source", source, "--output", path}, flags...)...)
	check(t, <-fed)
	return path
}

func TestEveryRasterComesBackBitExactAcrossAPartition(t *testing.T) {
	names := []string{"486i29.97", "576i25", "720p23.98"}
	if os.Getenv("RECORDERD_TEST_LONG") != "" {
		names = append(names, "486p23.98", "576p25", "1080i25", "1080p23.98")
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			m := modeOf(t, name)
			c := makeClip(
				t,
				capture.Format{Mode: m, Pixels: capture.V210, Channels: 4, SampleRate: 48000},
				int64(10*m.Rate.Base()+3),
			)
			sums := c.pictureSums(t, c.path)
			c.checkCopy(t, c.recordFeed(t), sums, 2, 24)

			testenv.Need(t, "gst-launch-1.0")
			scan := map[bool]string{false: "progressive", true: "interleaved"}[m.Interlaced]
			path := t.TempDir() + "/gst.mxf"
			out := succeeds(t, "record", "--output", path, "--source", "gst:filesrc location="+c.path+" ! qtdemux name=d "+
				"d.video_0 ! capssetter caps=video/x-raw,interlace-mode="+scan+" ! appsink name=video "+
				"d.audio_0 ! appsink name=audio")
			contains(t, out, " of "+name+" ")
			c.checkCopy(t, path, sums, 2, 24)
		})
	}
}

func TestEveryModeIn8And10Bits(t *testing.T) {
	for i, m := range capture.Modes() {
		pixels := []capture.Pixels{capture.V210, capture.UYVY}[i%2] // each raster has modes of both parities
		t.Run(m.String()+" "+string(pixels), func(t *testing.T) {
			t.Parallel()
			c := makeClip(t, capture.Format{Mode: m, Pixels: pixels, Channels: 2, SampleRate: 48000}, 6)
			aspect := "16:9"
			dar := "16:9"
			if m.SD() && i%3 > 0 {
				aspect = "4:3"
				dar = "4:3"
			}
			path := c.recordFeed(t, "--set", "aspect_ratio="+aspect, "--set", "start_timecode=10:00:00:00")
			space := map[int]string{486: "smpte170m", 576: "bt470bg"}[m.Height]
			contains(
				t,
				string(testenv.Run(t, "ffprobe", "-v", "error", "-show_streams", "-show_format", path)),
				fmt.Sprintf(
					"r_frame_rate=%d/%d",
					m.Rate.Num,
					m.Rate.Den,
				),
				"display_aspect_ratio="+dar,
				"color_primaries="+cmp.Or(space, "bt709"),
				"timecode=10:00:00:00",
			)
			c.checkCopy(t, path, c.pictureSums(t, c.path), 2, 24)
		})
	}
}

func TestSoundLayouts(t *testing.T) {
	for name, test := range map[string]struct {
		mode                                  string
		channels, rate, trackChannels, stored int
	}{
		"16 mono tracks at 59.94": {"486p59.94", 16, 48000, 1, 24},
		"96 kHz":                  {"486i29.97", 4, 96000, 2, 24},
		"16 bits, odd channels":   {"576i25", 3, 48000, 2, 16},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := modeOf(t, test.mode)
			c := makeClip(
				t,
				capture.Format{Mode: m, Pixels: capture.UYVY, Channels: test.channels, SampleRate: test.rate},
				int64(10*m.Rate.Base()+3),
			)
			path := c.recordFeed(
				t,
				"--audio-tracks",
				[]string{1: "mono", 2: "stereo"}[test.trackChannels],
				"--audio-bits",
				fmt.Sprint(test.stored),
			)
			c.checkCopy(t, path, c.pictureSums(t, c.path), test.trackChannels, test.stored)
		})
	}
}

func TestAudioChannelsChoosesAndOrders(t *testing.T) {
	c := makeClip(t, capture.Format{Mode: modeOf(t, "486i29.97"), Pixels: capture.V210, Channels: 4, SampleRate: 48000}, 1)
	chosen := c.recordFeed(t, "--audio-channels", "4,2")
	silent := c.recordFeed(t, "--audio-channels", "none")
	contains(
		t,
		string(testenv.Run(t, "ffprobe", "-v", "error", "-show_format", silent)),
		"nb_streams=3\n",
	) // picture and ANC
	var sound []byte
	for samples := range slices.Chunk(c.sound, 16) {
		sound = append(append(sound, samples[12:]...), samples[4:8]...)
	}
	c.sound, c.Channels = sound, 2
	c.checkCopy(t, chosen, c.pictureSums(t, c.path), 2, 24)
}
