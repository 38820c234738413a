package main

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/internal/signal/pixels"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/transcode"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// withEachFFmpeg runs a test with the system's FFmpeg and MediaInfo, and then with conda-forge's.
func withEachFFmpeg(t *testing.T, test func(t *testing.T)) {
	t.Run("system", func(t *testing.T) {
		testenv.Need(t, "ffmpeg", "ffprobe", "mediainfo")
		test(t)
	})
	t.Run("conda", func(t *testing.T) {
		prefix := testenv.Conda(t, condaReaders...)
		dir := t.TempDir()
		for _, program := range []string{"ffmpeg", "ffprobe", "mediainfo"} {
			check(t, os.Symlink(filepath.Join(prefix, "bin", program), filepath.Join(dir, program)))
		}
		t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
		test(t)
	})
}

func streamsOf(t *testing.T, path string) string {
	return string(testenv.Run(t, "ffprobe", "-v", "error", "-show_streams", "-show_format", path))
}

func passesPolicies(t *testing.T, path string, policies ...string) {
	if strings.HasSuffix(t.Name(), "/conda") && os.Getenv("RECORDERD_TEST_LONG") == "" {
		return // each takes over half a second
	}
	for _, policy := range policies {
		t.Run(policy, func(t *testing.T) {
			file := testenv.Sample(t, "policies/"+policy+".xml")
			t.Setenv("HOME", t.TempDir()) // two runs that share a home folder fail on the lock of its database
			if out := testenv.Run(t, "mediaconch", "--force", "-fs", "-p", file, path); !bytes.HasPrefix(out, []byte("pass!")) {
				t.Errorf("%.2000s", out)
			}
		})
	}
}

type accessCase struct {
	mode, codec string
	pixels      capture.Pixels
	channels    int
	flags       string
}

func accessCases() []accessCase {
	cases := []accessCase{
		{"486i29.97", "uncompressed", capture.V210, 2, ""},
		{"576i25", "ffv1", capture.UYVY, 16, "--set aspect_ratio=16:9"},
		{"486p23.98", "j2k", capture.R210, 3, "--audio-bits 16"},
	}
	if os.Getenv("RECORDERD_TEST_LONG") == "" {
		return cases
	}
	packings := []capture.Pixels{capture.V210, capture.UYVY, capture.R210}
	for i, mode := range capture.Modes() {
		for k, codec := range []string{"uncompressed", "ffv1", "j2k"} {
			cases = append(cases, accessCase{mode.String(), codec, packings[(i+k)%3], []int{4, 1, 0, 8}[(i+k)%4], ""})
		}
	}
	return cases
}

func TestQuickTimeAndMP4FromEveryCodingAndRaster(t *testing.T) {
	const frames = 3
	for i, c := range accessCases() {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			text := fmt.Sprintf("mode = %q\npixels = %q\nchannels = %d", c.mode, c.pixels, c.channels)
			flags := "--no-analysis --set start_timecode=10:00:00:05 --set identifier=A-7 --codec " + c.codec + " " + c.flags
			master := recordFake(t, text, frames, strings.Fields(flags)...)
			plain := t.TempDir() + "/plain.mxf"
			succeeds(t, "transcode", master, plain, "--codec", "uncompressed")
			r, err := wrapper.Open(plain)
			check(t, err)
			defer r.Close()
			d := r.Description()
			var pictures []byte
			var audio []int32
			for range frames {
				f, err := r.Next()
				check(t, err)
				planar := make([]byte, pixels.LayoutOf(d.Format).Bytes)
				pixels.Unpack(d.Format, planar, f.Picture.Bytes())
				pictures = append(pictures, planar...)
				audio = append(audio, f.Sound...)
			}
			test := func(t *testing.T) {
				checkQuickTime(t, master, d, pictures, audio)
				checkMP4(t, master, d, frames)
			}
			if i == 1 && os.Getenv("RECORDERD_TEST_LONG") == "" {
				test(t) // the other two show enough of conda-forge's FFmpeg
			} else {
				withEachFFmpeg(t, test)
			}
		})
	}
}

func colorName(d wrapper.Description) string {
	return cmp.Or(map[int]string{486: "smpte170m", 576: "bt470bg"}[d.Format.Height], "bt709")
}

func checkQuickTime(t *testing.T, master string, d wrapper.Description, pictures []byte, audio []int32) {
	out := t.TempDir() + "/a.mov"
	contains(t, succeeds(t, "transcode", master, out), "All 3 frames")
	f := d.Format
	want := pictures
	if f.Pixels == capture.UYVY {
		want = nil
		for _, sample := range pictures {
			want = binary.LittleEndian.AppendUint16(want, uint16(sample)<<2)
		}
	}
	if !bytes.Equal(ffmpeg(t, "-i", out, "-map", "0:v", "-f", "rawvideo", "-"), want) {
		t.Error("the pictures differ")
	}
	samples, _ := binary.Append(nil, binary.LittleEndian, audio)
	if f.Channels > 0 && !bytes.Equal(ffmpeg(t, "-i", out, "-map", "0:a", "-f", "s32le", "-"), samples) {
		t.Error("the audio differs")
	}
	order := "progressive"
	if f.Interlaced {
		order = map[bool]string{true: "tb", false: "bt"}[d.TopFieldFirst()]
	}
	scan := map[string]string{"progressive": "Progressive", "tb": "Interlaced TFF", "bt": "Interlaced BFF"}[order]
	num, den := d.Aspect()
	contains(t, streamsOf(t, out), "field_order="+order, fmt.Sprint("display_aspect_ratio=", num, ":", den),
		"color_primaries="+colorName(d), "color_transfer=bt709", "timecode=10:00:00:05", "identifier A-7",
		fmt.Sprint("avg_frame_rate=", f.Rate.Num, "/", f.Rate.Den))
	tag := map[bool]string{false: "v210", true: "r210"}[f.Pixels == capture.R210]
	contains(t, string(testenv.Run(t, "mediainfo", "--Inform=Video;%CodecID% %ScanType% %ScanOrder%", out)), tag+" "+scan)
	if tag == "v210" {
		passesPolicies(t, out, "apple-tn2162")
	}
	if tag == "v210" && f.Mode.String() == "486i29.97" && f.Channels == 2 {
		passesPolicies(t, out, "cavpp-v210")
	}
}

func checkMP4(t *testing.T, master string, d wrapper.Description, frames int) {
	out := t.TempDir() + "/a.mp4"
	succeeds(t, "transcode", master, out)
	f := d.Format
	height := f.Height
	if height == 486 {
		height = 480
	}
	if f.Interlaced {
		frames *= 2
	}
	color := colorName(d)
	contains(t, streamsOf(t, out), "codec_name=h264", "pix_fmt=yuv420p", "color_range=tv", "color_space="+color,
		"color_primaries="+color, fmt.Sprint("\nwidth=", f.Width, "\nheight=", height),
		fmt.Sprint("nb_frames=", frames, "\n"))
	data := slurp(t, out)
	if strings.Index(data, "moov") > strings.Index(data, "mdat") {
		t.Error("a browser must fetch the end before it can play")
	}
	// Whatever the master's packing, the picture shows the colours of the same raster's bars in v210.
	bars := recordFake(t, fmt.Sprintf("mode = %q", f.Mode), 1, "--no-analysis")
	row := func(path string) []byte {
		filter := fmt.Sprintf("crop=%d:2:0:%d,format=yuv444p", f.Width, height*7/8)
		return ffmpeg(t, "-i", path, "-map", "0:v", "-frames", "1", "-vf", filter, "-f", "rawvideo", "-")
	}
	got := row(out)
	want := row(bars)
	var differences []int
	for i := range want {
		differences = append(differences, max(int(got[i])-int(want[i]), int(want[i])-int(got[i])))
	}
	slices.Sort(differences)
	if d := differences[len(differences)*85/100]; d > 2 { // the rest are the edges
		t.Errorf("the colours are %d codes off", d)
	}
	if slices.Contains([]string{"486i29.97", "576i25"}, f.Mode.String()) && f.Channels > 0 {
		passesPolicies(t, out, "nypl-access")
	}
}

func TestAnMP4HasItsFieldsInOrderAndNoCaptionRows(t *testing.T) {
	for _, secondFirst := range []bool{false, true} {
		d := mxftest.Describe(t, "486i29.97")
		d.SecondFieldFirst = secondFirst
		master := t.TempDir() + "/a.mxf"
		// Each field is brighter than the one before it, and the caption rows are white.
		mxftest.Write(t, master, d, 4, func(n int64, f *wrapper.Frame) {
			f.Picture.Set(pixels.Draw(d.Format, func(component, _, y int) int {
				field := 2 * int(n)
				if (y%2 == 0) != d.TopFieldFirst() {
					field++
				}
				switch {
				case component > 0:
					return 512
				case y < 3:
					return 940
				}
				return 120 + 80*field
			}))
		})
		succeeds(t, "transcode", master, master+".mp4")
		shown := ffmpeg(t, "-i", master+".mp4", "-f", "rawvideo", "-")
		var levels []byte
		for picture := range slices.Chunk(shown, 720*480*3/2) {
			levels = append(levels, picture[720*200])
			if brightest := slices.Max(picture[:720*480]); brightest > 200 {
				t.Errorf("a caption row shows, at %d", brightest)
			}
		}
		if len(levels) != 8 || !slices.IsSorted(levels) || levels[7]-levels[0] < 100 {
			t.Errorf("the fields come as %v", levels)
		}
	}
}

// pitches returns, for the left and the right, the fake source's channels whose tones are there. 0 is anything else.
func pitches(t *testing.T, path string) (sides [2][]int) {
	data := ffmpeg(t, "-i", path, "-map", "0:a", "-f", "f32le", "-")
	samples := make([]float32, len(data)/4)
	_, err := binary.Decode(data, binary.LittleEndian, samples)
	check(t, err)
	const length = 4800
	samples = samples[2*2048:][:2*length]
	for side := range sides {
		var rest float64
		for i := range length {
			rest += math.Pow(float64(samples[2*i+side]), 2) / length
		}
		for channel := range 6 {
			var sum complex128
			for i := range length {
				sum += cmplx.Rect(float64(samples[2*i+side])/length, 2*math.Pi*float64((440+110*channel)*i)/48000)
			}
			if power := 2 * math.Pow(cmplx.Abs(sum), 2); power > 1e-5 {
				sides[side] = append(sides[side], channel+1)
				rest -= power
			}
		}
		if rest > 2e-4 {
			sides[side] = append(sides[side], 0)
		}
	}
	return sides
}

func TestAnMP4HasOnlyTheChannelsThatPeopleListenTo(t *testing.T) {
	mute := func(channels ...int) func(*wrapper.Frame, int) {
		return func(f *wrapper.Frame, channel int) {
			for i := channel; slices.Contains(channels, channel+1) && i < len(f.Sound); i += 6 {
				f.Sound[i] = 0
			}
		}
	}
	for name, c := range map[string]struct {
		change       func(f *wrapper.Frame, channel int)
		ltc, coded   int
		labels, flag string
		want         [2][]int
	}{
		"the first pair":    {mute(), 0, 0, "", "all", [2][]int{{1}, {2}}},
		"a lone channel":    {mute(1, 3, 4, 5, 6), 0, 0, "", "all", [2][]int{{2}, {2}}},
		"LTC":               {mute(3, 4, 5, 6), 2, 0, "", "all", [2][]int{{1}, {1}}},
		"coded audio":       {mute(), 0, 2, "", "all", [2][]int{{3}, {4}}},
		"nothing else":      {mute(4, 5, 6), 3, 2, "", "all", [2][]int{}},
		"a choice":          {mute(), 0, 0, "", "6,3", [2][]int{{6}, {3}}},
		"surround, by name": {mute(), 0, 0, "L R C LFE Ls Rs", "all", [2][]int{{1, 3, 5}, {2, 3, 6}}},
	} {
		d := mxftest.Describe(t, "486p23.98")
		d.Format.Channels = 6
		d.Metadata.ChannelLabels = strings.Fields(c.labels)
		master := t.TempDir() + "/a.mxf"
		mxftest.Write(t, master, d, 4, func(n int64, f *wrapper.Frame) {
			f.Picture = nil
			for i := range f.Sound {
				at := float64(d.Format.SamplesBefore(n)+int64(i/6)) / 48000
				f.Sound[i] = int32(0.1*math.MaxInt32*math.Sin(2*math.Pi*float64(440+110*(i%6))*at)) &^ 0xff
			}
			for channel := range 6 {
				c.change(f, channel)
			}
			f.LTCChannel = max(c.ltc, 1) // as the recorder leaves it when it finds none
			if c.ltc == 0 {
				f.Timecodes = timecode.NoTimecodes()
			}
			for channel := range c.coded {
				f.Signals.Coded[channel] = capture.Coded{Bits: 20, Type: 28}
			}
		})
		succeeds(t, "transcode", master, master+".mp4", "--audio-channels", c.flag)
		testenv.Same(t, name, pitches(t, master+".mp4"), c.want)
	}
}

func TestAnExcerptAsMP4HasCaptionsAndNoLTC(t *testing.T) {
	text := "channels = 2\ncarriers = [\"ltc\", \"line21\"]\n[[caption]]\nat = 18\nframes = 3\ntext = \"Hi\"\n"
	master := recordFake(t, text, 24, "--set", "language=fr-CA")
	withEachFFmpeg(t, func(t *testing.T) {
		out := t.TempDir() + "/a.mp4"
		contains(t, succeeds(t, "transcode", master, out, "--from", "15"), "channel 1 on both sides")
		testenv.Same(t, "tones", pitches(t, out), [2][]int{{1}, {1}})
		contains(t, string(ffmpeg(t, "-i", out, "-f", "srt", "-")), "00:00:00,100 --> 00:00:00,200", "Hi")
		contains(t, streamsOf(t, out), "codec_name=mov_text", "language=fra")
	})
}

func TestQuickTimeAndMP4GiveTheirChecksums(t *testing.T) {
	master := recordFake(t, "", 3)
	for _, extension := range []string{".mov", ".mp4"} {
		r, err := transcode.File(t.Context(), transcode.Options{In: master, Out: master + extension, Sums: true})
		check(t, err)
		data := []byte(slurp(t, r.Output))
		testenv.Same(t, extension, r.MD5+r.SHA256, fmt.Sprintf("%x%x", md5.Sum(data), sha256.Sum256(data)))
		exits(t, exitUsage, "transcode", master, r.Output, "--force", "--remove-input")
	}
}

func TestAMissingOrFaultyFFmpegLeavesNoQuickTimeOrMP4(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	program, _ := exec.LookPath("ffmpeg")
	master := recordFake(t, "", 3)
	path := os.Getenv("PATH")
	// Each script stands in for FFmpeg. $last is the file that it is to write.
	const damage = `case $last in file:*) printf spoilt | dd of="${last#file:}" bs=1 seek=%d conv=notrunc;; esac`
	for _, c := range []struct{ script, extension, want string }{
		{"", ".mov", "no ffmpeg on the PATH"},
		{"", ".mp4", "no ffmpeg on the PATH"},
		{`$F "$@" | grep -v libx264`, ".mp4", "has no libx264 encoder"},
		{"echo 'av_write: No space left on device' >&2; exit 1", ".mov", "there is no room"},
		{"echo broken >&2; exit 1", ".mov", "ffmpeg failed: broken"},
		{`$F "$@" && ` + fmt.Sprintf(damage, 500_000), ".mov", "differs from the input in its pictures"},
		{`$F "$@" && ` + fmt.Sprintf(damage, 934_000), ".mov", "differs from the input in its audio"},
		{`case $last in file:*) head -c 2000000 <&3 | $F "$@" 3<&0; cat <&3 >/dev/null;; *) $F "$@";; esac`, ".mp4",
			"differs from the input"},
	} {
		dir := t.TempDir()
		t.Setenv("PATH", dir)
		if c.script != "" {
			script := fmt.Sprintf("#!/bin/sh\nPATH=%s\nF=%s\nfor last; do :; done\n%s\n", path, program, c.script)
			check(t, os.WriteFile(dir+"/ffmpeg", []byte(script), 0o777))
		}
		out := t.TempDir()
		_, log := exits(t, exitFailed, "transcode", master, out+"/a"+c.extension)
		contains(t, log, c.want)
		if left, _ := os.ReadDir(out); len(left) > 0 {
			t.Errorf("%s: %v is left", c.want, left)
		}
	}
}

func TestAnMP4PlaysInChromium(t *testing.T) {
	if os.Getenv("RECORDERD_TEST_LONG") == "" {
		t.Skip("only with RECORDERD_TEST_LONG=1")
	}
	master := recordFake(t, "", 30)
	succeeds(t, "transcode", master, filepath.Dir(master)+"/a.mp4")
	page := put(t, filepath.Dir(master)+"/a.html", `<video src="a.mp4" autoplay onerror="console.log('RESULT error')"
		onended="console.log('RESULT', videoWidth, videoHeight, webkitDecodedFrameCount, webkitAudioDecodedByteCount > 0)">`)
	testenv.Need(t, "chromium")
	log, err := os.Create(t.TempDir() + "/log")
	check(t, err)
	defer log.Close()
	browser := exec.Command("chromium", "--headless", "--no-sandbox", "--enable-logging=stderr", "--mute-audio",
		"--autoplay-policy=no-user-gesture-required", "--disable-background-networking",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir="+t.TempDir(), "file://"+page)
	browser.Stderr = log
	browser.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	check(t, browser.Start())
	defer func() {
		_ = syscall.Kill(-browser.Process.Pid, syscall.SIGKILL)
		_ = browser.Wait()
	}()
	result := regexp.MustCompile(`"RESULT [^"]*`)
	testenv.Eventually(t, "the end of the video", func() bool { return result.MatchString(slurp(t, log.Name())) })
	testenv.Same(t, "size, pictures and audio", result.FindString(slurp(t, log.Name())), `"RESULT 720 540 60 true`)
}
